"""The four paired nerves in phantoms that no bar was set on: python -m benchmarks.nerves [SEED ...]

In each head every nerve is healthy on one side, and absent on the other with its neighbours left in.
Even seeds have three shells, and odd seeds one.
"""

import sys
import tempfile

import numpy as np
from scipy.spatial import KDTree

from benchmarks.small_heads import FRONTAL_BASE, PROTOCOLS, imperfect_alignment, run_small, small_spec
from benchmarks.tables import print_table
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.phantom.cisterns import NERVES, SIDES, CisternPhantom

SEEDS = range(200, 240)
LIMIT_MM = 1.5
SECTION_MM = 2.0


def lopsided_head(seed, **fixed):
    """The phantom, and the names of its absent nerves."""
    random = np.random.default_rng([seed, 5])
    absent = [f"{random.choice(list(SIDES))}_{nerve}" for nerve in NERVES]
    return CisternPhantom(small_spec(seed, protocol=list(PROTOCOLS)[seed % 2], **fixed), absent=absent), absent


def errors(points, truth):
    """How far the tract's middle is from the true centreline in each 2 mm, and each point from the nerve, in mm."""
    distance, nearest = KDTree(truth.points).query(points)
    section = (nearest * np.linalg.norm(truth.points[1] - truth.points[0]) / SECTION_MM).astype(int)
    counts = np.bincount(section)
    middles = [points[section == index].mean(axis=0) for index in np.flatnonzero(counts > 0.1 * counts.max())]
    return KDTree(truth.points).query(middles)[0], np.maximum(distance - truth.radii[nearest], 0)


def score(case, phantom, absent):
    """A row for each nerve and side."""
    rows = []
    for nerve in case.nerves:
        points = read_tck(case.files(nerve).tck).points
        for side, segment in case.result(nerve)["segments"].items():
            row = {"nerve": nerve, "side": side, "absent": f"{side}_{nerve}" in absent} | segment
            if segment["supported"]:
                own = points[np.sign(phantom.pose.to_template(points)[:, 0]) == SIDES[side]]
                middle, beyond = errors(own, phantom.nerves[f"{side}_{nerve}"])
                row |= {"mean": middle.mean(), "most": middle.max(), "near": np.mean(beyond <= LIMIT_MM)}
            rows.append(row)
    return rows


def gyrus_verdicts(seed, folder, raised_mm=4.0):
    """Both olfactory tracts are absent, and the atlas is misplaced upwards, into the gyrus rectus."""
    spec = small_spec(seed, FRONTAL_BASE, list(PROTOCOLS)[seed % 2])
    phantom = CisternPhantom(spec, absent=[f"{side}_olfactory" for side in SIDES])
    alignment = imperfect_alignment(phantom)
    alignment.warp.data[..., 2] += raised_mm
    return list(run_small(phantom, folder, ["olfactory"], alignment).result("olfactory")["segments"].values())


def summary(rows):
    seen = [(row["mean"], row["most"]) for row in rows if row["supported"] and not row["absent"]]
    mean, most = np.reshape(seen, (-1, 2)).T
    return {
        f"Healthy: supported, and on average within {LIMIT_MM} mm of the true centreline": np.sum(mean <= LIMIT_MM),
        "The same, in every 2 mm of its length": np.sum(most <= LIMIT_MM),
        "Median of the mean distance, mm": f"{np.median(mean):.2f}",
        "Absent, with its neighbours left in: supported": sum(row["supported"] for row in rows if row["absent"]),
    }


def main(seeds):
    rows = []
    for seed in seeds:
        phantom, absent = lopsided_head(seed)
        with tempfile.TemporaryDirectory() as folder:
            found = score(run_small(phantom, folder, NERVES), phantom, absent)
        faults = [row for row in found if row["supported"] == row["absent"] or row.get("mean", 0) > LIMIT_MM]
        print(seed, f"SNR {phantom.spec.snr:.0f}", faults, file=sys.stderr)
        rows += found
    columns = [summary([row for row in rows if row["nerve"] == nerve]) for nerve in NERVES]
    header = [f"{len(seeds)} heads", *map(str.capitalize, NERVES)]
    print_table(header, ([title, *(one[title] for one in columns)] for title in columns[0]))
    impostors = []
    for seed in seeds[: len(seeds) // 4]:
        with tempfile.TemporaryDirectory() as folder:
            impostors += gyrus_verdicts(seed, folder)
    supported = sum(one["supported"] for one in impostors)
    print(f"With no olfactory tract and the atlas too high, {supported} of {len(impostors)} gyri recti were supported.")


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or SEEDS)

"""Relocation on tumours with known truth: python -m benchmarks.tumours [FIRST_SEED COUNT [OUT]]

Every case is run whole, with no mask, and then again with relocation off. Seeds under 500 were used in development.
"""

import json
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.pictures import draw
from benchmarks.stored import tract_points
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.phantom.spec import THREE_SHELLS
from support import PHILIPS
from support.tumour_heads import Head
from support.tumours import TumourSpec

WITHIN_MM, DEEP_MM, DEEP_SHARE = 3.0, 2.0, 0.01


def score(case, head):
    """A segment's error is the mean distance of its points from the true pathway.

    `drawn` takes in the lines that are marked as unsupported; `whole` asks for five supported segments too.
    """
    result, (points, segments, _) = case.result(), tract_points(case)
    truth = KDTree(np.vstack(list(head.segments.values())))
    errors = {
        name: round(float(truth.query(own[:: 1 + len(own) // 3000])[0].mean()), 2) if len(own) else None
        for name, own in ((name, points[segments == index]) for index, name in enumerate(result["segments"]))
    }
    deep = float((head.tumour.depth(points[::10]) > DEEP_MM).mean()) if len(points) else 0.0
    drawn = deep <= DEEP_SHARE and all(error is not None and error <= WITHIN_MM for error in errors.values())
    supported = [one["supported"] for one in result["segments"].values()]
    return {
        "status": result["relocation"]["status"],
        "chiasm": round(float(np.linalg.norm(result["rois"]["chiasm"]["centre"] - head.chiasm)), 1),
        "errors": list(errors.values()),
        "deep": round(deep, 4),
        "supported": supported,
        "drawn": drawn,
        "whole": drawn and all(supported),
        "astray": any(so and error > WITHIN_MM for so, error in zip(supported, errors.values(), strict=True)),
    }


def trial(head, folder, **options):
    dwi, t1 = head.save(folder)
    case = cnt.run(dwi, folder / "case", t1=t1, **options)
    timings, tumour = case.manifest["timings"], case.result()["tumour"]
    row = {"on": score(case, head), "mass": tumour is not None}
    row["added"] = round(
        timings["Looking for the chiasm"] / (sum(timings.values()) - timings["Looking for the chiasm"]), 3
    )
    row["displacement"] = tumour and tumour["displacement"]["mm"]
    return case, row


def healthy_philips(folder, **options):
    inputs, plain = {"dwi": PHILIPS / "dwi.nii.gz", "t1": PHILIPS / "T1w.nii.gz"}, cnt.Settings(corrections="none")
    return Head.of_philips(cnt.run(**inputs, out=folder / "healthy", settings=plain, **options))


def summarise(rows):
    for mode in ("on", "off"):
        scores = [row[mode] for row in rows]
        misses = [one for one in scores if one["chiasm"] > WITHIN_MM]
        print(
            f"relocation {mode}: chiasm within 3 mm in {len(scores) - len(misses)} of {len(scores)};",
            f"{sum(one['status'] == 'unsure' for one in misses)} of the misses and",
            f"{sum(one['status'] == 'unsure' for one in scores)} in all flagged unsure;",
            f"all five segments in place in {sum(one['drawn'] for one in scores)},",
            f"and supported too in {sum(one['whole'] for one in scores)};",
            f"a supported segment astray in {sum(one['astray'] for one in scores)}",
        )
    print(
        f"mass detected in {sum(row['mass'] for row in rows)}; added time {np.median([r['added'] for r in rows]):.0%}"
    )
    gaps = [abs(row["displacement"] - row["spec"]["displacement"]) for row in rows if row["mass"]]
    print(f"error of the displacement: median {np.median(gaps):.1f} mm, worst {max(gaps):.1f} mm")


def main(seeds, folder, out=None, **options):
    philips = cache(lambda: healthy_philips(folder, **options))

    @cache
    def phantom(number):
        protocol = THREE_SHELLS if number % 2 else {0: 2, 1000: 30}
        return Head.of_phantom(make_phantom(varied_spec(600 + number, protocol=protocol)))

    rows = []
    for seed in seeds:
        spec, real = TumourSpec.drawn(seed), seed % 5 in (0, 2)
        head = (philips() if real else phantom(seed // 10)).with_tumour(spec)
        case, row = trial(head, folder / "trial", **options)
        if out:
            draw(case, out / f"{seed}.png")
        row |= {"off": score(cnt.relocate(case, search=False, **options), head), "spec": vars(spec), "real": real}
        print(json.dumps(row), flush=True)
        rows.append(row)
        shutil.rmtree(folder / "trial")
    summarise(rows)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3]) if sys.argv[1:] else (500, 40)
    with tempfile.TemporaryDirectory() as scratch:
        main(range(first, first + count), Path(scratch), Path(sys.argv[3]) if sys.argv[3:] else None)

"""Relocation on tumours with known truth: python -m benchmarks.tumours [FIRST_SEED COUNT [OUT]]

Every case is run whole, with no mask, and then searched again with its T1 alone.
Seeds under 500 were used in development.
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
from benchmarks.stored import stored, tract_points
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.phantom.spec import THREE_SHELLS
from cranial_nerve_tract.tumour.relocation import examine_sella
from support import PHILIPS
from support.tumour_heads import Head
from support.tumours import CHIASM, TumourSpec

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


def on_t1_alone(case, head):
    alignment = stored(case, stages.REGISTRATION)
    found = examine_sella(head.t1, None, alignment, None, cnt.Settings(), Job(threads=1))
    centre = found.candidates[0].centre if found.candidates else alignment.from_template(CHIASM)
    return {
        "status": found.status,
        "chiasm": round(float(np.linalg.norm(centre - head.chiasm)), 1),
        "mass": bool(found.mass),
    }


def summarise(rows):
    both = [[row["on"] | {"mass": row["mass"]} for row in rows], [row["t1"] for row in rows]]
    counted = {
        "A mass detected": lambda one: one["mass"],
        "The chiasm within 3 mm": lambda one: one["chiasm"] <= WITHIN_MM,
        "Further off, and not `unsure`": lambda one: one["chiasm"] > WITHIN_MM and one["status"] != "unsure",
        "All called `unsure`": lambda one: one["status"] == "unsure",
    }
    print(f"| Of {len(rows)} | With the diffusion scan | The T1 alone |\n|---|---|---|")
    for title, counts in counted.items():
        print(f"| {title} |", *(f"{sum(map(counts, scores))} |" for scores in both))
    for title, key in (
        ("All five segments drawn within 3 mm, and clear of the tumour", "drawn"),
        ("The same, with all five supported", "whole"),
        ("A supported segment over 3 mm off", "astray"),
    ):
        print(f"| {title} | {sum(one[key] for one in both[0])} | |")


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
        row |= {"t1": on_t1_alone(case, head), "spec": vars(spec), "real": real}
        print(json.dumps(row), file=sys.stderr, flush=True)
        rows.append(row)
        shutil.rmtree(folder / "trial")
    summarise(rows)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3]) if sys.argv[1:] else (500, 40)
    with tempfile.TemporaryDirectory() as scratch:
        main(range(first, first + count), Path(scratch), Path(sys.argv[3]) if sys.argv[3:] else None)

"""Whole processes, timed in turns with the first release: python -m benchmarks.against_release [TURNS]

The release is taken from git, and needs picsl-greedy, which the tests install. RELEASE may name a checkout of it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from support import PHILIPS, ROOT, command_line

COMMIT = "9a31efb"
T1 = ("--t1", PHILIPS / "T1w.nii.gz")


def seconds(checkout, *arguments):
    environment = os.environ | {"PYTHONPATH": str(checkout / "CranialNerveTract")}
    start = time.perf_counter()
    subprocess.run(command_line(*arguments, "--quiet"), env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def turn(checkout, case):
    run = seconds(checkout, "run", "--dwi", PHILIPS / "dwi.nii.gz", *T1, "--out", case)
    size = sum(path.stat().st_size for path in case.rglob("*")) / 1e6
    x, y, z = cnt.open_case(case).result()["rois"]["chiasm"]["centre"]
    retracks = [seconds(checkout, "retrack", case, f"--roi=chiasm={x + shift},{y},{z}") for shift in (2, -2)]
    alone = seconds(checkout, "run", *T1, "--out", case / "alone") if checkout == ROOT else np.nan
    shutil.rmtree(case)
    return run, np.mean(retracks), size, alone


def main(folder, turns):
    release = Path(os.environ.get("RELEASE", folder))
    if release == folder:
        archive = subprocess.run(
            ["git", "archive", COMMIT, "CranialNerveTract"], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    rounds = [[turn(checkout, folder / "case") for checkout in (release, ROOT)] for _ in range(turns)]
    print(np.round(rounds, 2), file=sys.stderr)
    # The least, since the first turn may compile, and other work on the machine only ever adds time.
    before, now = np.min(rounds, axis=0)
    print(f"| philips-2mm, best of {turns} turns | {COMMIT} | Now | Ratio |\n|---|---|---|---|")
    for index, title in enumerate(("A default `run`, s", "`retrack` with the chiasm moved 2 mm, s", "The case, MB")):
        print(f"| {title} | {before[index]:.1f} | {now[index]:.1f} | {now[index] / before[index]:.2f} |")
    print(f"| The T1 alone, s, and its ratio to today's `run` | | {now[3]:.1f} | {now[3] / now[0]:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 3)

"""Whole processes, timed in turns with their baselines: python -m benchmarks.speed [TURNS]

The first release is taken from git, and needs picsl-greedy, which the tests install. RELEASE may name a checkout of it.
The machine must be otherwise idle.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks import baselines
from benchmarks.stored import placed_nerve, stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.track.routes import Plan
from support import PHILIPS, ROOT, command_line

COMMIT = "9a31efb"
T1 = ("--t1", PHILIPS / "T1w.nii.gz")
SCAN = ("--dwi", PHILIPS / "dwi.nii.gz", *T1)
TRACKERS = {"tckgen": (baselines.tckgen_sample, 40_000), "DIPY": (baselines.dipy_sample, 10_000)}
# One retrack can take a fifth longer than the next. This also moves the chiasm equally often in each direction.
RETRACKS_A_ROUTE = 3
# In a process of its own, since a child's peak memory is never reported as less than its parent's.
_MAKE_LARGE = """
import pathlib, sys
from cranial_nerve_tract.phantom import head, spec
head.make_phantom(spec.PhantomSpec(shape=(110, 110, 87))).save(pathlib.Path(sys.argv[1]))
"""


def measure_process(*arguments, checkout=ROOT, **variables):
    """Seconds and peak resident GB of one command, from its start to its exit."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "CranialNerveTract")} | variables
    start = time.perf_counter()
    child = subprocess.Popen(command_line(*arguments, "--quiet"), env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def fresh_run(inputs, out, **options):
    shutil.rmtree(out, ignore_errors=True)
    return measure_process("run", *inputs, "--out", out, **options)


def retrack_seconds(case, folder, index, checkout=ROOT):
    """With the chiasm moved 2 mm along one of six directions, in a copy that has none of the FODs which that needs."""
    centre = case.result()["rois"]["chiasm"]["centre"] + np.vstack([np.eye(3), -np.eye(3)])[index % 6] * 2
    copy = shutil.copytree(case.folder, Path(tempfile.mkdtemp(dir=folder), "case"))
    return measure_process("retrack", copy, "--roi=chiasm=" + ",".join(map(str, centre)), checkout=checkout)[0]


def tracking_seconds(case, folder, trackers=TRACKERS, after_each=lambda index: None):
    """For each tracker: the recipe's eight runs, and the streamlines that their samples kept."""
    plan, fods = Plan(placed_nerve(case)), stored(case, stages.FODS)
    published, totals = plan.nerve.tracking, {name: np.zeros(2) for name in trackers}
    for index, route in enumerate(route for name in plan.nerve.bundles for route in plan.bundle_routes(name)):
        for name, (sample, seeds) in trackers.items():
            seconds, kept = sample(fods, route, published, seeds, folder)
            totals[name] += baselines.whole_run_seconds(seconds, kept, seeds, published), kept
        after_each(index)
    return totals


def released_checkout(folder):
    if "RELEASE" in os.environ:
        return Path(os.environ["RELEASE"])
    archive = subprocess.run(["git", "archive", COMMIT, "CranialNerveTract"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    return folder


def main(folder, turns):
    checkouts, times = {"before": released_checkout(folder), "now": ROOT}, defaultdict(list)
    subprocess.run([sys.executable, "-c", _MAKE_LARGE, folder], check=True)
    large = ("--dwi", folder / "dwi.nii", "--t1", folder / "T1w.nii")
    for turn in range(turns):
        for name, checkout in checkouts.items():
            times["run", name].append(fresh_run(SCAN, folder / name, checkout=checkout)[0])
        times["first"].append(fresh_run(SCAN, folder / "other", NUMBA_CACHE_DIR=str(folder / f"kernels{turn}"))[0])
        times["T1"].append(fresh_run(T1, folder / "other")[0])
        for name, checkout in checkouts.items():
            seconds, peak = fresh_run(large, folder / "other", checkout=checkout)
            times["large", name].append(seconds)
            times["memory", name].append(peak)
    cases = {name: cnt.open_case(folder / name) for name in checkouts}

    def retrack_both(index):
        for turn in range(RETRACKS_A_ROUTE * index, RETRACKS_A_ROUTE * (index + 1)):
            for name, checkout in checkouts.items():
                times["retrack", name].append(retrack_seconds(cases[name], folder, turn, checkout))

    tracking = tracking_seconds(cases["now"], folder, after_each=retrack_both)
    model = baselines.recipe_model_seconds(read_dwi(PHILIPS / "dwi.nii.gz"), folder)
    print({key: np.round(values, 2).tolist() for key, values in times.items()}, file=sys.stderr)
    # The least, since a first turn may compile, and other work on the machine only ever adds time.
    best = {key: np.median(values) if key[0] == "retrack" else min(values) for key, values in times.items()}
    for name, case in cases.items():
        best["size", name] = sum(path.stat().st_size for path in case.folder.rglob("*") if path.is_file()) / 1e6
    print_tables(best, tracking, model)


def print_tables(best, tracking, model):
    print(f"| Against the first release | {COMMIT} | Now | Ratio |\n|---|---|---|---|")
    for key, title in {
        "run": "A default `run` of philips-2mm, s",
        "retrack": "`retrack` with the chiasm moved 2 mm, s",
        "size": "That case, MB",
        "large": "A three-shell phantom of 110 × 110 × 87 × 164, s",
        "memory": "Its peak memory, GB",
    }.items():
        before, now = best[key, "before"], best[key, "now"]
        print(f"| {title} | {before:.3g} | {now:.3g} | {now / before:.2f} |")
    run, retrack = best["run", "now"], best["retrack", "now"]
    print("\n| Against today's `run` | Seconds | Ratio |\n|---|---|---|")
    for key, title in {"first": "The first run after installing, which compiles", "T1": "The T1 alone"}.items():
        print(f"| {title} | {best[key]:.1f} | {best[key] / run:.2f} |")
    print("\n| The published recipe | Streamlines in its samples | Minutes | Times faster |\n|---|---|---|---|")
    for name, (seconds, kept) in tracking.items():
        print(f"| Tracking on {name}, against `retrack` | {kept:.0f} | {seconds / 60:.0f} | {seconds / retrack:,.0f} |")
    whole = model + tracking["tckgen"][0]
    print(f"| All of it on MRtrix, against `run` | | {whole / 60:.0f} | {whole / run:,.0f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 2)

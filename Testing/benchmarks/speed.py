"""Speed as a ratio to the published recipe on plain MRtrix, and peak memory: python -m benchmarks.speed

The recipe would take over an hour, so its CSD and its eight tckgen runs are timed on samples and extrapolated.
Its bet, topup, eddy, flirt and fnirt are left out, which favours it.
"""

import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks.stored import placed_nerve, stored
from cranial_nerve_tract.backends.mrtrix import MrtrixEngine, tckgen_command, write_scan
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.io.tracts import tck_header
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.phantom.spec import PhantomSpec
from cranial_nerve_tract.track.routes import Plan
from support import PHILIPS, command_line


def measure_process(*arguments):
    """Seconds and peak resident GB of one command, from its start to its exit."""
    start = time.perf_counter()
    child = subprocess.Popen(command_line(*arguments, "--quiet"), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def timed(command, folder):
    command = command.split() if isinstance(command, str) else command
    start = time.perf_counter()
    MrtrixEngine(cnt.Tools()).run(command, folder, Job())
    return time.perf_counter() - start


def recipe_model_seconds(scan, folder, voxels=6000):
    """Denoising and responses in full, and CSD of the whole head from a random sample of its voxels."""
    b0 = scan.mean_b0().data
    head = b0 > 0.1 * np.percentile(b0, 98)
    write_scan(folder, scan, head)
    seconds = timed("dwidenoise dwi.nii clean.nii", folder)
    seconds += timed("dwi2response dhollander clean.nii wm.txt gm.txt csf.txt -grad grad.b", folder)
    sample = head & (np.random.default_rng(0).random(head.shape) < voxels / head.sum())
    fit = "dwi2fod msmt_csd clean.nii wm.txt wm.nii csf.txt csf.nii -grad grad.b -mask mask.nii -force"
    times = []
    for mask in (np.zeros_like(head), sample):
        write_nifti(folder / "mask.nii", scan.image.with_data(mask))
        times.append(timed(fit, folder))
    return seconds + times[0] + max(times[1] - times[0], 0) * head.sum() / sample.sum()


def recipe_tracking_seconds(case, folder, seeds=100_000, after_each=lambda index: None):
    """Each run goes on until 1,000 streamlines or 5 million seeds."""
    plan, fods = Plan(placed_nerve(case)), stored(case, stages.FODS)
    published = plan.nerve.tracking
    write_nifti(folder / "fod.nii", fods.as_image())
    total = 0.0
    for index, route in enumerate(route for name in plan.nerve.bundles for route in plan.bundle_routes(name)):
        sample = replace(published, max_seeds=seeds)
        seconds = timed(
            tckgen_command(folder, f"run{index}", route, sample, sample.step_for(fods.grid.mean_voxel_size)), folder
        )
        kept = int(tck_header(folder / f"run{index}.tck")["count"])
        total += seconds * min(published.max_seeds / seeds, published.streamlines / max(kept, 1))
        after_each(index)
    return total


def retrack_seconds(case, folder, index):
    """With the chiasm moved 2 mm along one of six directions, in a copy that has none of the FODs which that needs."""
    centre = case.result()["rois"]["chiasm"]["centre"] + np.vstack([np.eye(3), -np.eye(3)])[index % 6] * 2
    copy = shutil.copytree(case.folder, folder / f"retrack{index}")
    return measure_process("retrack", copy, "--roi", "chiasm=" + ",".join(map(str, centre)))[0]


def peak_memory(spec, folder):
    dwi, t1 = make_phantom(spec).save(folder)
    return measure_process("run", "--dwi", dwi, "--t1", t1, "--out", folder / "large")


def main(folder):
    inputs = ("run", "--dwi", PHILIPS / "dwi.nii.gz", "--t1", PHILIPS / "T1w.nii.gz", "--corrections", "none")
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "compiled")
    first, _ = measure_process(*inputs, "--out", folder / "first")
    run, _ = measure_process(*inputs, "--out", folder / "case")
    case = cnt.open_case(folder / "case")
    model, retracks = recipe_model_seconds(read_dwi(PHILIPS / "dwi.nii.gz"), folder), []
    # In turns with tckgen, so that a machine whose speed drifts treats both alike.
    tracking = recipe_tracking_seconds(
        case, folder, after_each=lambda n: retracks.append(retrack_seconds(case, folder, n))
    )
    retrack = np.median(retracks)
    print(f"recipe: model {model / 60:.1f} min, tracking {tracking / 60:.1f} min")
    print(f"first run, which compiles: {first:.1f} s, {(model + tracking) / first:.0f} times faster")
    print(f"run: {run:.1f} s, {(model + tracking) / run:.0f} times faster", case.manifest["timings"])
    print(f"retrack: {retrack:.2f} s, {tracking / retrack:.0f} times faster", np.round(retracks, 2), flush=True)
    print(
        "110 × 110 × 87 × 164: {:.0f} s, peak {:.2f} GB".format(*peak_memory(PhantomSpec(shape=(110, 110, 87)), folder))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""Built-in FODs and densities against MRtrix's: python -m benchmarks.against_mrtrix PHILIPS_CASE [SEEDS]"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.cohort import dice
from benchmarks.stored import placed_nerve, stored
from benchmarks.tables import print_table, span
from cranial_nerve_tract.backends.builtin import BuiltinEngine
from cranial_nerve_tract.backends.mrtrix import MrtrixEngine
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.tensor import fit_tensors, fractional_anisotropy
from cranial_nerve_tract.streamlines import Streamlines
from cranial_nerve_tract.track.density import density
from cranial_nerve_tract.track.routes import Plan
from support import DATA

WHITE_MATTER_FA = 0.3


def angular_correlations(scan, responses, count):
    """In up to `count` voxels of white matter, with the same responses. Degree 0 is left out, as is usual."""
    brightness = scan.mean_b0().data
    white = (fractional_anisotropy(fit_tensors(scan, Job()).data) > WHITE_MATTER_FA) & (
        brightness > 0.5 * brightness.mean()
    )
    voxels = np.sort(np.random.default_rng(0).permutation(np.flatnonzero(white))[:count])
    ours, theirs = (
        engine.fit_fods(scan, responses, voxels, Job()).coefficients[:, 1:]
        for engine in (BuiltinEngine(), MrtrixEngine(cnt.Tools()))
    )
    return (ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)


def case_correlations(case, count=3000):
    return angular_correlations(stored(case, stages.SIGNAL), stored(case, stages.RESPONSES), count)


def three_shell_correlations(count=3000):
    with tempfile.TemporaryDirectory() as folder:
        command = ["mrconvert", "-quiet", DATA / "formats/three-shell-crop.mif", "dwi.nii"]
        subprocess.run([*command, "-export_grad_fsl", "dwi.bvec", "dwi.bval"], cwd=folder, check=True)
        scan = read_dwi(Path(folder) / "dwi.nii")
    brain = scan.mean_b0().data > 0
    responses = MrtrixEngine(cnt.Tools()).estimate_responses(scan, fit_tensors(scan, Job()), brain, Job())
    return angular_correlations(scan, responses, count)


def compare_densities(case, seeds):
    """Dice at 10% of the peak on the scan's grid, and the ratio of the yields of each run.

    tckgen gets `seeds` a run, and each built-in run is weighted to the count that tckgen reached. tckgen's streamlines
    are also dealt into two halves, to show how well it agrees with itself at half the count.
    """
    plan, fods = Plan(placed_nerve(case)), stored(case, stages.FODS)
    routes = [route for name in plan.nerve.bundles for route in plan.bundle_routes(name)]
    ours = BuiltinEngine().track(fods, routes, plan.nerve.tracking, 0, Job())
    theirs = MrtrixEngine(cnt.Tools()).track(fods, routes, replace(plan.nerve.tracking, max_seeds=seeds), 0, Job())
    pairs = list(zip(ours, theirs, strict=True))
    our_visits = sum(density(one.lines, fods.grid).data * (len(other.lines) / len(one.lines)) for one, other in pairs)
    their_lines = Streamlines.joined([one.lines for one in theirs])
    even = np.arange(len(their_lines)) % 2 == 0
    halves = [density(their_lines.selected(half), fods.grid).data for half in (even, ~even)]

    def overlap(*images):
        return round(float(dice(*(visits >= 0.1 * visits.max() for visits in images))), 3)

    return {
        "tckgen streamlines": [len(one.lines) for one in theirs],
        "built-in against tckgen": overlap(our_visits, sum(halves)),
        "tckgen half against half": overlap(*halves),
        "yield ratios": [round(one.probability / other.probability, 2) for one, other in pairs if other.probability],
    }


def rows(case, seeds):
    for name, values in (("philips-2mm", case_correlations(case)), ("a three-shell crop", three_shell_correlations())):
        title = f"Angular correlation with dwi2fod's FODs in {len(values):,} white-matter voxels of {name}"
        yield title, f"Mean {values.mean():.3f}, least {values.min():.3f}"
    found = compare_densities(case, seeds)
    yield "Streamlines that tckgen kept", sum(found["tckgen streamlines"])
    yield "Dice to tckgen's density, cut at 10% on the scan's grid", f"{found['built-in against tckgen']:.2f}"
    yield "One half of tckgen's streamlines against the other", f"{found['tckgen half against half']:.2f}"
    yield "Estimated yield over tckgen's, in the eight runs", span(found["yield ratios"], 2)


if __name__ == "__main__":
    with threadpool_limits(1):
        seeds = int(sys.argv[2]) if sys.argv[2:] else 400_000
        print_table(["Measure", "Result"], rows(cnt.open_case(sys.argv[1]), seeds))

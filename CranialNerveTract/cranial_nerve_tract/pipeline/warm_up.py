"""Compiling ahead of the first run, or beside it. As a script, it compiles and ends."""

import gc
import importlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ..atlas.nerve import parse_nerve
from ..atlas.placement import place
from ..backends.builtin import BuiltinEngine
from ..compiled import awaits_compiling
from ..diffusion import DiffusionScan, Gradients
from ..job import Job
from ..measure.profiles import TractMeasures
from ..model.harmonics import spread_directions
from ..model.responses import Responses
from ..model.tensor import fit_tensors
from ..process import without_window
from ..track.conditions import ScanConditions
from ..track.kernels import advance
from ..track.reconstruction import reconstruct
from ..track.routes import Plan
from ..volume import Grid, Volume

_MODULES = (
    "api.reconstruction",
    "register.builtin",
    "preprocess.builtin",
    "tumour.relocation",
    "export.report.document",
)
_NERVE = """
name = "straight"
space = "case"
left = [[0, 0, 0], [0, 0, 14]]
tracking = { algorithm = "ifod1", streamlines = 20 }
"""


@contextmanager
def compiling_beside(job: Job) -> Iterator[None]:
    """Have another process compile the later stages' kernels, since compiling would hold up every thread of this one.

    If it fails or comes too late, each kernel is compiled here when it is needed.
    """
    child = None
    if job.threads > 1 and awaits_compiling(advance):
        with suppress(OSError):
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=without_window(),
            )
    try:
        yield
    finally:
        if child:
            child.kill()
            child.wait()


def warm_up(job: Job) -> None:
    """Load and compile all that takes a run long to."""
    for module in _MODULES:
        job.check()
        importlib.import_module(f"..{module}", __package__)
    _track_straight_fibres(job)


def _track_straight_fibres(job: Job) -> None:
    directions = np.vstack([np.zeros(3), spread_directions(15, hemisphere=True)])
    bvalues, grid = np.repeat([0.0, 1000.0], [1, 15]), Grid.around([[0, 0, 0], [0, 0, 14]], 2.0, margin=8)
    signal = np.exp(-bvalues * (0.3e-3 + 1.4e-3 * directions[:, 2] ** 2)).astype(np.float32)
    scan = DiffusionScan(Volume(np.tile(signal, (*grid.shape, 1)), grid.affine), Gradients(bvalues, directions))
    wm = np.array([[3.5, 0, 0, 0, 0], [1.8, -0.7, 0.1, 0, 0]])
    responses = Responses(wm, np.array([[3.5], [1.6]]), np.array([[10.0], [0.5]]))
    engine, plan = BuiltinEngine(), Plan(place(parse_nerve(_NERVE, "The warm-up"), lambda points: points))
    fods = engine.fit_fods(scan, responses, plan.voxels(grid), job)
    _, tract = reconstruct(
        plan,
        fods,
        lambda routes: engine.track(fods, routes, plan.nerve.tracking, 0, job),
        0,
        job,
        conditions=ScanConditions(responses, 2.0),
        effort=0.1,
    )
    TractMeasures(plan.nerve, plan.nerve, tract, fit_tensors(scan, job), fods, np.eye(4))


if __name__ == "__main__":
    gc.disable()
    _track_straight_fibres(Job(threads=1))

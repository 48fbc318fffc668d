"""Loading and compiling ahead of the first run, while the user is still choosing its inputs."""

import importlib

import numpy as np

from ..atlas.nerve import parse_nerve
from ..atlas.placement import place
from ..backends.builtin import BuiltinEngine
from ..diffusion import DiffusionScan, Gradients
from ..job import Job
from ..model.harmonics import spread_directions
from ..model.responses import Responses
from ..track.conditions import ScanConditions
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


def warm_up(job: Job) -> None:
    """Track a few voxels of straight fibres. That compiles the slow kernels: the FOD fit and tracking."""
    for module in _MODULES:
        job.check()
        importlib.import_module(f"..{module}", __package__)
    directions = np.vstack([np.zeros(3), spread_directions(15, hemisphere=True)])
    bvalues, grid = np.repeat([0.0, 1000.0], [1, 15]), Grid.around([[0, 0, 0], [0, 0, 14]], 2.0, margin=8)
    signal = np.exp(-bvalues * (0.3e-3 + 1.4e-3 * directions[:, 2] ** 2)).astype(np.float32)
    scan = DiffusionScan(Volume(np.tile(signal, (*grid.shape, 1)), grid.affine), Gradients(bvalues, directions))
    wm = np.array([[3.5, 0, 0, 0, 0], [1.8, -0.7, 0.1, 0, 0]])
    responses = Responses(wm, np.array([[3.5], [1.6]]), np.array([[10.0], [0.5]]))
    engine, plan = BuiltinEngine(), Plan(place(parse_nerve(_NERVE, "The warm-up"), lambda points: points))
    fods = engine.fit_fods(scan, responses, plan.voxels(grid), job)
    reconstruct(
        plan,
        fods,
        lambda routes: engine.track(fods, routes, plan.nerve.tracking, 0, job),
        0,
        job,
        conditions=ScanConditions(responses, 2.0),
        effort=0.1,
    )

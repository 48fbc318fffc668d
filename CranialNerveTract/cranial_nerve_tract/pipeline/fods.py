"""The tissue responses, and the FODs, which are fitted only where a nerve's corridor leads."""

import numpy as np

from ..backends.engine import Engine
from ..case import stages
from ..diffusion import DiffusionScan
from ..job import Job
from ..model.fods import Fods
from ..model.responses import Responses
from ..register.alignment import Alignment
from ..tumour.mass import Mass
from ..volume import Array, Volume
from . import signal
from .graph import Graph, stage

_CLEAR_OF_MASS_MM = 4.0


@stage(stages.RESPONSES, "Estimating responses", revision=2)
def responses(
    scan: DiffusionScan, tensors: Volume, alignment: Alignment, mass: Mass | None, backend: Engine, job: Job
) -> Responses:
    brain = signal.inner_brain(scan.grid, alignment)
    if mass:
        brain &= mass.distance(scan.grid.points()) > _CLEAR_OF_MASS_MM
    return backend.estimate_responses(scan, tensors, brain, job)


@stage(stages.FODS, "Fitting FODs", revision=3, on_demand=True)
def fods(scan: DiffusionScan, responses: Responses, voxels: Array, backend: Engine, job: Job) -> Fods:
    return backend.fit_fods(scan, responses, voxels, job)


def fods_in(graph: Graph, voxels: Array) -> Fods:
    """The FODs of these voxels, given as sorted flat indices. Only those that the case lacks are fitted."""
    loaded = graph.store.load(stages.FODS, graph.key(fods))
    known = loaded[0] if loaded else Fods.empty(graph[signal.tensors].grid)
    if len(missing := np.setdiff1d(voxels, known.voxels, assume_unique=True)):
        graph.job.begin(fods.title)
        known = known.joined(graph.call(fods.compute, voxels=missing))
        known = graph.store.save(stages.FODS, graph.key(fods), known)
    return known.restricted_to(voxels)

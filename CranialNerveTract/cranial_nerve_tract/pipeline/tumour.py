"""Look for a tumour and the chiasm, then estimate the responses outside the tumour."""

import numpy as np
from scipy import ndimage

from ..atlas.images import template_image
from ..backends.engine import Engine
from ..case import stages
from ..case.stages import key_of
from ..case.tumour import FINDINGS, GivenTumour
from ..diffusion import DiffusionScan
from ..job import Job
from ..register.alignment import Alignment
from ..settings import Settings
from ..tumour.relocation import examine_sella
from ..version import SURVEY_REVISION
from ..volume import Array, Grid, Volume
from .cache import StageCache

_CLEAR_OF_MASS_MM = 4.0


def survey_and_responses(
    cache: StageCache,
    scan: DiffusionScan,
    t1: Volume | None,
    given: GivenTumour | None,
    settings: Settings,
    engine: Engine,
    job: Job,
) -> None:
    """Sets the keys of these two stages and of the FODs, which follow the responses."""
    keys, alignment = cache.keys, cache.require(stages.REGISTRATION)
    keys[FINDINGS.name] = key_of(
        SURVEY_REVISION, keys["signal"], given and given.record(), settings.relocate, settings.tumour_infiltrates
    )
    survey = cache.get(
        FINDINGS,
        "Looking for the chiasm",
        lambda: examine_sella(t1, scan, alignment, given.mass() if given else None, settings, job),
    )
    keys["responses"] = keys["fods"] = keys[FINDINGS.name if survey.mass else "signal"]

    def estimate() -> stages.Responses:
        brain = inner_brain(scan.grid, alignment)
        if survey.mass:
            brain &= survey.mass.distance(scan.grid.points()) > _CLEAR_OF_MASS_MM
        return engine.estimate_responses(scan, cache.require(stages.TENSORS), brain, job)

    cache.get(stages.RESPONSES, "Estimating responses", estimate)


def inner_brain(grid: Grid, alignment: Alignment) -> Array:
    brain = template_image("brain-mask").resampled(grid, np.linalg.inv(alignment.template_to_world)).data > 0.5
    return ndimage.binary_erosion(brain, iterations=max(1, round(4 / grid.mean_voxel_size)))

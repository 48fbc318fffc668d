"""Register and model: all that is shared by the nerves of a case."""

from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np

from ..atlas.nerve import Nerve
from ..backends.engine import Engine
from ..case import stages
from ..case.folder import FORMAT_VERSION, Case
from ..case.stages import key_of
from ..case.tumour import GivenTumour
from ..errors import InputError
from ..job import Job
from ..preprocess.orientation import better_axes
from ..settings import Settings, Tools
from ..version import __version__
from ..volume import Volume
from .cache import StageCache
from .highres import HighResolution, beyond_skull_base
from .inputs import Inputs
from .signal import SignalStages
from .tumour import inner_brain, survey_and_responses

_PACKAGES = ("numpy", "scipy", "numba", "nibabel", "picsl-greedy")


def prepare(
    case: Case,
    inputs: Inputs,
    settings: Settings,
    engine: Engine,
    job: Job,
    tumour: GivenTumour | None = None,
    t2: HighResolution | None = None,
    *,
    tools: Tools | None = None,
    nerves: Iterable[Nerve] = (),
) -> dict[str, Any]:
    """Make or reuse every shared stage, and return the manifest that names them. No result is touched."""
    signal = SignalStages(inputs, settings, engine, tools or Tools(), job)
    keys, tool_versions = signal.keys, signal.versions
    cache = StageCache(case, keys, job)

    def checked_tensors() -> Volume:
        tensors = signal.fit_tensors(scan)
        if doubt := better_axes(tensors, inner_brain(scan.grid, alignment), settings.gradient_axes):
            job.warn(
                "gradients_flipped",
                f"The gradients of {inputs.names['dwi']} look flipped or swapped: fibres continue {doubt[1] - 1:.0%} "
                f"better with --gradient-axes={doubt[0]}. Do not trust this result. Run it again with that flag.",
            )
        return tensors

    alignment = signal.register(cache)
    if t2:
        t2.register(case, inputs.b0, alignment, keys["registration"], job)
        tumour = t2.carried(tumour)
    if len(also_kept := beyond_skull_base(tumour, alignment)):
        keys["signal"] = keys["tensors"] = key_of(keys["signal"], also_kept.round().tolist())
    scan = signal.clean(cache, alignment, also_kept)
    quality = signal.quality(alignment, scan, nerves)
    cache.get(stages.TENSORS, "Fitting tensors", checked_tensors)
    try:
        survey_and_responses(cache, scan, inputs.t1, tumour, settings, engine, job)
    except InputError as error:
        raise InputError(f"{inputs.names['dwi']}: {error}") from error

    grid = inputs.anatomy.grid
    return {
        "format_version": FORMAT_VERSION,
        "inputs": inputs.sources,
        "parameters": asdict(settings),
        "seed": settings.seed,
        "versions": {"cranial-nerve-tract": __version__} | {name: version(name) for name in _PACKAGES} | tool_versions,
        "protocol": {
            "shells": scan.gradients.shells.round().tolist(),
            "volumes": np.bincount(scan.gradients.shell_of).tolist(),
            "voxel_size": scan.grid.voxel_size.round(3).tolist(),
        },
        "space": {"of": "t1" if inputs.t1 else "dwi", "shape": list(grid.shape), "affine": grid.affine.tolist()},
        "registration": {name: round(score, 3) for name, score in alignment.matches.items()},
        "quality": quality,
        "tumour": tumour and tumour.record(),
        "t2": t2 and t2.record,
        "stages": keys,
        "nerves": {},
        "timings": {},
        "warnings": list(job.warnings),
    }

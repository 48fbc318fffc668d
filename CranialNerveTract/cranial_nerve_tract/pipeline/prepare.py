"""From the inputs to every stage that the nerves of a case share, and the manifest that names them."""

from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version

import numpy as np

from ..atlas.nerve import Nerve
from ..backends.engine import make_engine
from ..case.folder import FORMAT_VERSION, Case
from ..case.records import Manifest, Protocol
from ..case.tumour import GivenTumour
from ..errors import InputError
from ..job import Job
from ..notices import codes_of
from ..settings import Settings, Tools
from ..version import __version__
from . import registration, signal
from .belonging import check_images_belong
from .graph import Graph
from .highres import HighResolution
from .inputs import AnatomyInputs, Inputs
from .programs import find_fsl

_PACKAGES = ("numpy", "scipy", "numba", "nibabel")


def check_tools(settings: Settings, tools: Tools) -> dict[str, str]:
    """The versions of the external programs that the settings need. Raises ToolError if one is missing."""
    fsl = find_fsl(settings, tools)
    return make_engine(settings.engine, tools).versions() | ({"fsl": fsl.version} if fsl else {})


def prepare(
    case: Case,
    inputs: Inputs | AnatomyInputs,
    settings: Settings,
    tools: Tools,
    job: Job,
    nerves: Sequence[Nerve],
    tumour: GivenTumour | None = None,
    t2: HighResolution | None = None,
    *,
    allow_other_t1: bool = False,
) -> tuple[Graph, Manifest]:
    """Make or reuse the stages. No result is touched."""
    graph = Graph(case, job, tools, settings, inputs=inputs, nerves=nerves, t2=t2)
    if not isinstance(inputs, Inputs):
        graph.leave_out(signal.dwi)
    elif not graph.holds(registration.alignment) and (template := graph[registration.template]):
        template.start()
    alignment = graph[registration.alignment]
    check_images_belong(graph, allow_other_t1=allow_other_t1)
    if t2:
        t2.register(case, graph[signal.first_correction].b0, alignment, graph.key(registration.alignment), job)
        tumour = t2.carried(tumour)
    graph.given["given_tumour"] = tumour
    quality, grid = graph[signal.quality], registration.anatomy_of(graph).grid
    protocol: Protocol = {"shells": [], "volumes": [], "voxel_size": grid.voxel_size.round(3).tolist()}
    if scan := graph[signal.scan]:
        graph[signal.dwi].scan = None
        protocol = {
            "shells": scan.gradients.shells.round().tolist(),
            "volumes": np.bincount(scan.gradients.shell_of).tolist(),
            "voxel_size": scan.grid.voxel_size.round(3).tolist(),
        }
    try:
        stages = graph.make_all()
    except InputError as error:
        raise InputError(f"{inputs.names.get('dwi') or inputs.names['t1']}: {error}") from error
    versions = {"cranial-nerve-tract": __version__} | {name: version(name) for name in _PACKAGES}
    return graph, {
        "format_version": FORMAT_VERSION,
        "inputs": inputs.sources,
        "parameters": asdict(settings),
        "seed": settings.seed,
        "versions": versions | check_tools(settings, tools),
        "protocol": protocol,
        "space": {"of": "t1" if inputs.t1 else "dwi", "shape": list(grid.shape), "affine": grid.affine.tolist()},
        "registration": {name: round(score, 3) for name, score in alignment.matches.items()},
        "quality": quality,
        "tumour": tumour.record() if tumour else None,
        "t2": t2.record if t2 else None,
        "stages": stages,
        "nerves": {},
        "timings": {},
        "warnings": list(job.warnings),
        "warning_codes": codes_of(job.warnings),
    }

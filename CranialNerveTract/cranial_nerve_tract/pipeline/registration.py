"""The anatomy, and the template and the scan registered to it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..case import stages
from ..case.folder import Case
from ..io.nifti import read_nifti, reoriented_to_ras
from ..job import Job
from ..register.alignment import Alignment
from ..volume import Volume
from . import signal
from .graph import Graph, derived, stage

if TYPE_CHECKING:
    from ..backends.fsl.programs import Fsl
    from ..preprocess.correction import Correction
    from .inputs import Inputs


class NamedImage(NamedTuple):
    """`name` is for messages, and `sha256` is its file's."""

    image: Volume
    name: str
    sha256: str


@derived(lambda t1: t1 and t1.sha256)
def t1(inputs: Inputs | None, case: Case) -> NamedImage | None:
    """From the inputs of a run, or else from the case."""
    if inputs:
        return NamedImage(inputs.t1, inputs.names["t1"], inputs.sources["t1"]["sha256"]) if inputs.t1 else None
    source = case.manifest["inputs"].get("t1")
    return NamedImage(read_nifti(case.anatomy), "The T1", source["sha256"]) if source else None


def anatomy_of(graph: Graph) -> Volume:
    """The image whose grid the results are on: the T1, or else the corrected b0."""
    if named := graph[t1]:
        return named.image
    return graph[signal.first_correction].b0 if graph.given["inputs"] else read_nifti(graph.case.anatomy)


@stage(stages.REGISTRATION, "Registering", revision=2)
def alignment(
    dwi: Inputs, first_correction: Correction, t1: NamedImage | None, fsl_registration: Fsl | None, job: Job
) -> Alignment:
    names = {"dwi_name": dwi.names["dwi"]} | ({"t1_name": t1.name} if t1 else {})
    upright = reoriented_to_ras(t1.image) if t1 else None
    if fsl_registration:
        from ..backends.fsl.registration import register_with_fsl

        return register_with_fsl(fsl_registration, first_correction.b0, upright, job, **names)
    from ..register.builtin import register

    return register(first_correction.b0, upright, job, **names)

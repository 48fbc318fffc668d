"""The anatomy, and the template and the scan registered to it."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..case import stages
from ..case.folder import Case
from ..case.tumour import SLAB
from ..io.nifti import read_nifti, reoriented_to_ras
from ..job import Beside, Job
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


@derived()
def template(t1: NamedImage, fsl_registration: Fsl | None, job: Job) -> Beside[Alignment] | None:
    """The template's fit to the T1. It needs nothing of the scan, so it can be started beside the corrections."""

    def fit(job: Job) -> Alignment:
        from ..register.builtin import register_t1

        return register_t1(reoriented_to_ras(t1.image), job, name=t1.name)

    return None if fsl_registration else Beside(fit, job)


@stage(stages.REGISTRATION, "Registering", revision=7)
def alignment(
    dwi: Inputs | None,
    first_correction: Correction | None,
    t1: NamedImage | None,
    template: Beside[Alignment] | None,
    fsl_registration: Fsl | None,
    job: Job,
) -> Alignment:
    from ..register import builtin

    if not dwi or not first_correction:
        assert t1
        return template.result() if template else builtin.register_t1(reoriented_to_ras(t1.image), job, name=t1.name)
    names = {"dwi_name": dwi.names["dwi"]} | ({"t1_name": t1.name} if t1 else {})
    upright = reoriented_to_ras(t1.image) if t1 else None
    if fsl_registration:
        from ..backends.fsl.registration import register_with_fsl

        return register_with_fsl(fsl_registration, first_correction.b0, upright, job, **names)
    if upright and template:
        return builtin.register_b0(first_correction.b0, upright, template.result(), job, **names)
    if first_correction.figures.get("distortion", {}).get("method") not in (None, "none"):
        return builtin.register(first_correction.b0, None, job, **names)
    from ..preprocess.builtin import voxel_axes
    from ..preprocess.uncorrected import register_distorted

    assert dwi.scan
    phase_axis = voxel_axes(dwi.scan.grid, dwi.encoding)[0]
    return register_distorted(dwi.scan, first_correction, phase_axis, job, dwi.names["dwi"])


@derived(lambda slab: slab and slab.sha256)
def given_slab(inputs: Inputs | None) -> NamedImage | None:
    if not inputs or not inputs.slab:
        return None
    return NamedImage(inputs.slab, inputs.names["slab"], inputs.sources["slab"]["sha256"])


@stage(SLAB, "Registering the slab", revision=1, when=lambda given_slab: given_slab)
def slab(given_slab: NamedImage, t1: NamedImage, alignment: Alignment, job: Job) -> Volume:
    """The part of the slab that shows the skull base, in the case's world."""
    from ..register.slab import register_slab

    return register_slab(reoriented_to_ras(given_slab.image), t1.image, alignment, job, name=given_slab.name)

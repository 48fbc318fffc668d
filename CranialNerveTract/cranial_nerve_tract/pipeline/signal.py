"""Correct, denoise and fit tensors: from the diffusion scan to the skull base that is modelled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..atlas.nerve import Nerve
from ..backends.engine import Engine
from ..case import stages
from ..case.corrections import CORRECTIONS, T1_CORRECTIONS
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.nifti import reoriented_to_ras
from ..job import Job
from ..measure.records import Quality, SignalToNoise
from ..model.tensor import fit_tensors
from ..register.alignment import Alignment
from ..volume import Array, Grid, Volume, transform_points
from .graph import derived, stage
from .programs import FslCorrections

if TYPE_CHECKING:
    from ..preprocess.correction import Correction
    from .inputs import Inputs
    from .registration import NamedImage

_NO_POINTS = np.empty((0, 3))


@derived(lambda dwi: {role: one["sha256"] for role, one in dwi.sources.items() if role not in ("t1", "slab")})
def dwi(inputs: Inputs, job: Job, *, corrections: str) -> Inputs:
    """The inputs, with the diffusion series as they were acquired: one for each direction, in their own voxels.

    `b0` stays as it was stored. A step that reads the T1 must ask for `t1`.
    """
    if isinstance(getattr(inputs, "scan", None), DiffusionScan):
        from ..preprocess.builtin import as_acquired

        assert inputs.scan
        inputs.scan, inputs.reverse = as_acquired(
            inputs.scan, inputs.encoding, inputs.reverse, inputs.names["dwi"], job, split=corrections != "none"
        )
    return inputs


@derived()
def snr(dwi: Inputs) -> SignalToNoise:
    from ..measure.quality import signal_to_noise

    assert dwi.scan, "asked for after the whole scan was let go"
    return signal_to_noise(dwi.scan, dwi.scan.mean_b0())


@stage(CORRECTIONS, "Correcting", revision=5, when=lambda *, corrections: corrections != "none")
def scan_correction(dwi: Inputs, fsl_corrections: FslCorrections | None, job: Job, *, gradient_axes: str) -> Correction:
    """Motion, eddy currents, lost slices, and distortion if there is a reverse series. The axes have been applied."""
    assert dwi.scan
    if not fsl_corrections:
        from ..preprocess.builtin import estimate_corrections

        return estimate_corrections(dwi.scan, dwi.encoding, dwi.reverse, job)
    from ..backends.fsl.corrections import correct_with_fsl

    if fsl_corrections.denoiser:
        job.begin("Denoising the whole head")
        dwi.scan = fsl_corrections.denoiser.denoise(dwi.scan, job)
    return correct_with_fsl(fsl_corrections.fsl, dwi.scan, dwi.encoding, dwi.reverse, dwi.names["dwi"], job)


@derived()
def first_correction(dwi: Inputs, scan_correction: Correction | None) -> Correction:
    """The one that needs no registration. With the corrections switched off, it changes nothing."""
    from ..preprocess.correction import Correction
    from ..preprocess.motion import Motion

    assert dwi.scan
    return scan_correction or Correction(dwi.scan.mean_b0(), Motion.none(len(dwi.scan.gradients.bvalues)))


def _needs_t1_field(t1: NamedImage | None, first_correction: Correction, *, corrections: str) -> bool:
    return bool(corrections == "builtin" and t1 and not first_correction.distortion)


@stage(T1_CORRECTIONS, "Fitting the distortion to the T1", revision=3, when=_needs_t1_field)
def t1_correction(
    dwi: Inputs, first_correction: Correction, t1: NamedImage, alignment: Alignment, job: Job
) -> Correction:
    from ..preprocess.builtin import with_field_from_t1

    assert dwi.scan
    box = _skull_base(first_correction.b0.grid, alignment, dwi.names["dwi"])
    fitted = with_field_from_t1(first_correction, dwi.scan, box, reoriented_to_ras(t1.image), alignment, job)
    # The b0 is the first correction's, and need not be kept twice.
    return replace(fitted, b0=fitted.b0.cropped((slice(0, 1),) * 3))


@derived()
def correction(first_correction: Correction, t1_correction: Correction | None) -> Correction:
    return replace(t1_correction, b0=first_correction.b0) if t1_correction else first_correction


@stage(stages.SIGNAL, "Denoising", revision=6)
def scan(
    dwi: Inputs,
    first_correction: Correction,
    alignment: Alignment,
    correction: Correction,
    round_tumour: Array,
    backend: Engine,
    job: Job,
    *,
    denoise: bool,
    corrections: str,
) -> DiffusionScan:
    """The skull base in the case's space. Denoising comes first, since it needs noise that resampling has not mixed."""
    assert dwi.scan
    box = _skull_base(first_correction.b0.grid, alignment, dwi.names["dwi"], round_tumour)

    def cleaned(source: DiffusionScan, own: Correction) -> DiffusionScan:
        if denoise and not own.scan:
            source = backend.denoise(source, job)
        if own.moves_voxels:
            job.begin("Resampling")
        return own.resampled(source, box, job)

    # The whole scan is most of the memory in use, and is not needed again.
    source, dwi.scan = correction.source_for(correction.scan or dwi.scan, box), None
    base = cleaned(source, correction)
    if correction.reverse and dwi.reverse and dwi.reverse.scan:
        from ..preprocess.opposed import combined

        job.begin("Denoising the reverse series")
        opposite = cleaned(correction.reverse.source_for(dwi.reverse.scan, box), correction.reverse)
        base = combined(base, opposite, correction, correction.reverse)
    base = base.moved(alignment.dwi_to_world)
    if corrections == "builtin":
        from ..measure.dropout import repair_orbits

        repair_orbits(base, alignment.from_template)
    return base


@derived()
def quality(
    snr: SignalToNoise,
    dwi: Inputs,
    alignment: Alignment,
    correction: Correction,
    scan: DiffusionScan,
    t1: NamedImage | None,
    nerves: Sequence[Nerve],
    job: Job,
    *,
    corrections: str,
) -> Quality:
    """The figures for case.json. What is wrong with them is also warned of. `snr` must come before `scan`."""
    from ..measure.quality import assess_quality

    raw_b0 = Volume(dwi.b0.data, alignment.dwi_to_world @ dwi.b0.affine)
    images = scan.grid, raw_b0, t1.image if t1 else None
    return assess_quality(corrections, snr, correction.figures, *images, alignment, nerves, dwi.names, job.warn)


@stage(stages.TENSORS, "Fitting tensors", revision=3)
def tensors(
    dwi: Inputs,
    scan: DiffusionScan,
    alignment: Alignment,
    fsl_corrections: FslCorrections | None,
    job: Job,
    *,
    gradient_axes: str,
) -> Volume:
    from ..preprocess.orientation import better_axes

    if fsl_corrections:
        from ..backends.fsl.tensors import dtifit

        fitted = dtifit(fsl_corrections.fsl, scan, job)
    else:
        fitted = fit_tensors(scan, job)
    if doubt := better_axes(fitted, inner_brain(scan.grid, alignment), gradient_axes):
        job.warn(
            "gradients_flipped",
            f"The gradients of {dwi.names['dwi']} look flipped or swapped: fibres continue {doubt[1] - 1:.0%} better "
            f"with the gradient axes set to {doubt[0]}. Do not trust this result. Run it again with that setting.",
        )
    return fitted


def inner_brain(grid: Grid, alignment: Alignment) -> Array:
    """A mask on `grid` of the template's brain, less its outer 4 mm."""
    from scipy import ndimage

    from ..atlas.images import template_image

    brain = template_image("brain-mask").resampled(grid, np.linalg.inv(alignment.template_to_world)).data > 0.5
    return np.asarray(ndimage.binary_erosion(brain, iterations=max(1, round(4 / grid.mean_voxel_size))))


def _skull_base(grid: Grid, alignment: Alignment, name: str, also_kept: Array = _NO_POINTS) -> Grid:
    """A box of the scan's own voxels, not a brain mask: orbits and cisterns stay."""
    from ..atlas.images import skull_base_grid

    points = np.vstack([transform_points(alignment.template_to_world, skull_base_grid(2).corners()), also_kept])
    box = grid.cropped(grid.window(transform_points(np.linalg.inv(alignment.dwi_to_world), points)))
    if min(box.shape) < 5:
        raise InputError(f"{name} does not cover the base of the brain, where the nerves are. Is it the right series?")
    return box

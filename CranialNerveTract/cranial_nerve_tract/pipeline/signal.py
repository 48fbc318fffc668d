"""Correct, register and denoise: from the inputs to the skull base that is modelled."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..atlas.images import skull_base_grid
from ..atlas.nerve import Nerve
from ..backends.engine import Engine
from ..case import stages
from ..case.corrections import CORRECTIONS, T1_CORRECTIONS
from ..case.stages import key_of
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.nifti import reoriented_to_ras
from ..job import Job
from ..measure.quality import assess_quality, signal_to_noise
from ..model.tensor import fit_tensors
from ..preprocess.builtin import estimate_corrections, with_field_from_t1
from ..preprocess.correction import Correction
from ..preprocess.motion import Motion
from ..register.alignment import Alignment
from ..settings import Settings, Tools
from ..version import METHODS_REVISION
from ..volume import Array, Grid, Volume, transform_points
from .cache import StageCache
from .inputs import Inputs

if TYPE_CHECKING:
    from ..backends.fsl.programs import Fsl


def find_fsl(settings: Settings, tools: Tools) -> "Fsl | None":
    """None if the settings need none. Raises ToolError if a program that they need is missing."""
    steps = [step for step in ("corrections", "registration") if getattr(settings, step) == "fsl"]
    if not steps:
        return None
    from ..backends.fsl.programs import Fsl

    fsl = Fsl(tools)
    fsl.require(steps)
    return fsl


class SignalStages:
    """The stages up to the tensors. `keys` are theirs, and `versions` those of the external programs."""

    def __init__(self, inputs: Inputs, settings: Settings, engine: Engine, tools: Tools, job: Job) -> None:
        assert inputs.scan
        self._inputs, self._settings, self._engine, self._job = inputs, settings, engine, job
        self._fsl = find_fsl(settings, tools)
        self._raw_b0, self._snr = inputs.b0, signal_to_noise(inputs.scan, inputs.b0)
        self._correction = Correction(inputs.b0, Motion.none(len(inputs.scan.gradients.bvalues)))
        engine_versions, fsl_version = engine.versions(), self._fsl and self._fsl.version
        self.versions = engine_versions | ({"fsl": fsl_version} if fsl_version else {})

        hashes = {role: source["sha256"] for role, source in inputs.sources.items()}
        cleaning = [settings.denoise, settings.gradient_axes, settings.engine, engine_versions]
        # FSL corrects the denoised scan. The built-in corrections are fitted to the raw one.
        by_fsl = [fsl_version, cleaning] if settings.corrections == "fsl" else None
        corrections = key_of(METHODS_REVISION, hashes, settings.corrections, by_fsl)
        registration = key_of(corrections, settings.registration, settings.registration == "fsl" and fsl_version)
        self.keys = {CORRECTIONS.name: corrections} | dict.fromkeys(("registration", T1_CORRECTIONS.name), registration)
        self.keys |= dict.fromkeys(("signal", "tensors"), key_of(registration, cleaning))

    def register(self, cache: StageCache) -> Alignment:
        """Afterwards the inputs hold the corrected b0."""
        inputs, method = self._inputs, self._settings.corrections
        if method != "none":
            self._correction = cache.get(CORRECTIONS, "Correcting", self._correct)
            inputs.b0, inputs.scan = self._correction.b0, self._correction.scan or inputs.scan
        return cache.get(stages.REGISTRATION, "Registering", self._register)

    def clean(self, cache: StageCache, alignment: Alignment, also_kept: Array) -> DiffusionScan:
        """The skull base, widened to hold the world points `also_kept`. Afterwards the inputs hold no scan."""
        inputs, method = self._inputs, self._settings.corrections
        box, wide_box = (
            _skull_base(inputs.b0.grid, alignment, inputs.names["dwi"], points) for points in (also_kept[:0], also_kept)
        )

        def fit_to_t1() -> Correction:
            assert inputs.scan and inputs.t1
            return with_field_from_t1(
                self._correction, inputs.scan, box, reoriented_to_ras(inputs.t1), alignment, self._job
            )

        if method == "builtin" and inputs.t1 and not self._correction.distortion:
            self._correction = cache.get(T1_CORRECTIONS, "Fitting the distortion to the T1", fit_to_t1)
        scan = cache.get(stages.SIGNAL, "Denoising", lambda: self._clean(wide_box).moved(alignment.dwi_to_world))
        inputs.scan = None
        return scan

    def fit_tensors(self, scan: DiffusionScan) -> Volume:
        if self._fsl and self._settings.corrections == "fsl":
            from ..backends.fsl.tensors import dtifit

            return dtifit(self._fsl, scan, self._job)
        return fit_tensors(scan, self._job)

    def quality(self, alignment: Alignment, scan: DiffusionScan, nerves: Iterable[Nerve]) -> dict[str, Any]:
        """The figures for case.json. What is wrong with them is also warned of."""
        inputs = self._inputs
        raw_b0 = Volume(self._raw_b0.data, alignment.dwi_to_world @ self._raw_b0.affine)
        figures = {"corrections": self._settings.corrections, "snr": self._snr} | self._correction.figures
        return assess_quality(figures, scan.grid, raw_b0, inputs.t1, alignment, nerves, inputs.names, self._job.warn)

    def _correct(self) -> Correction:
        inputs, job = self._inputs, self._job
        assert inputs.scan
        if not (self._fsl and self._settings.corrections == "fsl"):
            return estimate_corrections(inputs.scan, inputs.encoding, inputs.reverse, job)
        from ..backends.fsl.corrections import correct_with_fsl

        if self._settings.denoise:
            job.begin("Denoising the whole head")
            inputs.scan = self._engine.denoise(inputs.scan, job)
        return correct_with_fsl(self._fsl, inputs.scan, inputs.encoding, inputs.reverse, inputs.names["dwi"], job)

    def _register(self) -> Alignment:
        from ..register.builtin import register

        inputs = self._inputs
        names = {f"{role}_name": inputs.names[role] for role in ("dwi", "t1") if role in inputs.names}
        t1 = inputs.t1 and reoriented_to_ras(inputs.t1)
        if self._fsl and self._settings.registration == "fsl":
            from ..backends.fsl.registration import register_with_fsl

            return register_with_fsl(self._fsl, inputs.b0, t1, self._job, **names)
        return register(inputs.b0, t1, self._job, **names)

    def _clean(self, box: Grid) -> DiffusionScan:
        """Denoising comes first, since it needs noise that resampling has not yet mixed."""
        inputs, correction = self._inputs, self._correction
        assert inputs.scan
        source, inputs.scan = correction.source_for(inputs.scan, box), None
        if self._settings.denoise and not correction.scan:
            source = self._engine.denoise(source, self._job)
        if correction.moves_voxels:
            self._job.begin("Resampling")
        return correction.resampled(source, box, self._job)


def _skull_base(grid: Grid, alignment: Alignment, name: str, also_kept: Array) -> Grid:
    """A box of the scan's own voxels, not a brain mask: orbits and cisterns stay."""
    points = np.vstack([transform_points(alignment.template_to_world, skull_base_grid(2).corners()), also_kept])
    box = grid.cropped(grid.window(transform_points(np.linalg.inv(alignment.dwi_to_world), points)))
    if min(box.shape) < 5:
        raise InputError(f"{name} does not cover the base of the brain, where the nerves are. Is it the right series?")
    return box

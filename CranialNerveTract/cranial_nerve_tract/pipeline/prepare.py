"""Read, register and model: all that is shared by the nerves of a case."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage

from ..atlas.images import skull_base_grid, template_image
from ..backends.engine import Engine
from ..case import stages
from ..case.folder import FORMAT_VERSION, Case
from ..case.stages import Stage, StageStore, file_hash, key_of
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.dwi import find_gradient_file, read_dwi
from ..io.nifti import read_3d
from ..job import Job
from ..model.tensor import fit_tensors
from ..register.alignment import Alignment
from ..settings import Settings
from ..version import METHODS_REVISION, __version__
from ..volume import Array, Grid, Volume, transform_points

Value = TypeVar("Value")

COARSE_VOXEL_MM = 2.7
_PACKAGES = ("numpy", "scipy", "numba", "nibabel", "picsl-greedy")


@dataclass(eq=False)
class Inputs:
    """`scan` is dropped once its skull base is cut out, since a whole scan can be most of the memory in use."""

    files: dict[str, Path]
    scan: DiffusionScan | None
    b0: Volume
    t1: Volume | None

    @property
    def anatomy(self) -> Volume:
        return self.t1 or self.b0


def read_inputs(dwi: Path, bval: Path | None, bvec: Path | None, t1: Path | None, job: Job) -> Inputs:
    job.begin("Reading")
    files = {
        "dwi": dwi,
        "bval": bval or find_gradient_file(dwi, "bval"),
        "bvec": bvec or find_gradient_file(dwi, "bvec"),
    }
    anatomy = read_3d(t1, "a T1", job.warn) if t1 else None
    scan = read_dwi(dwi, files["bval"], files["bvec"], job.warn)
    b0 = scan.mean_b0()
    for path, image in ((dwi, b0), (t1, anatomy)):
        if image and (min(image.data.shape) < 5 or image.data.min() == image.data.max()):
            raise InputError(f"{path} is blank, or has fewer than five slices. Is it the right file?")
    if scan.grid.mean_voxel_size > COARSE_VOXEL_MM:
        job.warn(
            f"{dwi.name} has voxels of {scan.grid.mean_voxel_size:.1f} mm, about the width of the optic nerve. "
            "Whatever is found will look thicker than it is: check it against the anatomy."
        )
    if not t1:
        job.warn("There is no T1, so the regions are placed less surely, above all in the orbits. Review them.")
    return Inputs(files | ({"t1": t1} if t1 else {}), scan, b0, anatomy)


def prepare(case: Case, inputs: Inputs, settings: Settings, engine: Engine, job: Job) -> dict[str, Any]:
    """Make or reuse every shared stage, and return the manifest that names them. No result is touched."""
    store = StageStore(case.folder)
    hashes = {role: file_hash(path) for role, path in inputs.files.items()}
    tool_versions = engine.versions()
    keys = {"registration": key_of(METHODS_REVISION, hashes, settings.corrections, settings.registration)}
    keys["signal"] = key_of(keys["registration"], settings.denoise, settings.engine, tool_versions)
    keys |= dict.fromkeys(("tensors", "responses", "fods"), keys["signal"])

    def cached(stage: Stage[Value], title: str, compute: Callable[[], Value]) -> Value:
        if stored := store.load(stage, keys[stage.name]):
            for warning in stored[1]:
                job.warn(warning)
            return stored[0]
        job.begin(title)
        earlier = len(job.warnings)
        value = compute()
        store.save(stage, keys[stage.name], value, job.warnings[earlier:])
        return value

    def register() -> Alignment:
        from ..register.builtin import register

        names = {f"{role}_name": inputs.files[role].name for role in ("dwi", "t1") if role in inputs.files}
        return register(inputs.b0, inputs.t1, job, **names)

    def clean_signal() -> DiffusionScan:
        assert inputs.scan
        base = _skull_base(inputs.scan, alignment, inputs.files["dwi"])
        inputs.scan = None
        return engine.denoise(base, job) if settings.denoise else base

    alignment = cached(stages.REGISTRATION, "Registering", register)
    scan = cached(stages.SIGNAL, "Denoising", clean_signal)
    inputs.scan = None
    tensors = cached(stages.TENSORS, "Fitting tensors", lambda: fit_tensors(scan, job))
    try:
        cached(
            stages.RESPONSES,
            "Estimating responses",
            lambda: engine.estimate_responses(scan, tensors, _inner_brain(scan.grid, alignment), job),
        )
    except InputError as error:
        raise InputError(f"{inputs.files['dwi']}: {error}") from error

    grid = inputs.anatomy.grid
    return {
        "format_version": FORMAT_VERSION,
        "inputs": {role: {"path": str(path.absolute()), "sha256": hashes[role]} for role, path in inputs.files.items()},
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
        "stages": keys,
        "nerves": {},
        "timings": {},
        "warnings": list(job.warnings),
    }


def _skull_base(scan: DiffusionScan, alignment: Alignment, path: Path) -> DiffusionScan:
    """A box, not a brain mask: orbits and cisterns stay."""
    moved = scan.moved(alignment.dwi_to_world)
    base = moved.cropped(moved.grid.window(transform_points(alignment.template_to_world, skull_base_grid(2).corners())))
    if min(base.grid.shape) < 5:
        raise InputError(f"{path} does not cover the base of the brain, where the nerves are. Is it the right series?")
    return base


def _inner_brain(grid: Grid, alignment: Alignment) -> Array:
    brain = template_image("brain-mask").resampled(grid, np.linalg.inv(alignment.template_to_world)).data > 0.5
    return ndimage.binary_erosion(brain, iterations=max(1, round(4 / grid.mean_voxel_size)))

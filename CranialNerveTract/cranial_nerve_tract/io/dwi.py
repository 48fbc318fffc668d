"""A diffusion scan as NIfTI with FSL's gradient files."""

from pathlib import Path

import numpy as np

from ..diffusion import B0_LIMIT, DiffusionScan, Gradients
from ..errors import InputError
from ..volume import Array, rotation_of
from .nifti import Warn, read_nifti, reoriented_to_ras, require_file, stem_of, write_nifti
from .text import read_numbers

MIN_DIRECTIONS = 12
MAX_BVALUE = 50_000.0


def find_gradient_file(image: Path, kind: str) -> Path:
    """The `kind` ("bval" or "bvec") file beside the image."""
    require_file(image)
    stem = stem_of(image)
    beside = {path.name.lower(): path for path in sorted(image.parent.iterdir())}
    for name in (f"{stem}.{kind}", f"{stem}.{kind}s", f"{stem}.{kind}.txt", f"{kind}s", kind):
        if (image.parent / name).is_file():
            return image.parent / name
        if name.lower() in beside:
            return beside[name.lower()]
    raise InputError(
        f"{image} has no {stem}.{kind} beside it. Name the file with --{kind}. If the conversion wrote none, the "
        "series may be a derived map or not a diffusion scan, or anonymising removed the gradient tags."
    )


def read_dwi(
    path: Path, bval: Path | None = None, bvec: Path | None = None, warn: Warn = lambda _: None
) -> DiffusionScan:
    bval, bvec = bval or find_gradient_file(path, "bval"), bvec or find_gradient_file(path, "bvec")
    bvalues, vectors = _read_bvalues(bval), _read_vectors(bvec)
    image = read_nifti(path, warn)
    if image.data.ndim != 4:
        raise InputError(f"{path} has one volume, so it is not a diffusion scan. Is it the right file?")
    volumes = image.data.shape[3]
    for file, count, what in ((bval, len(bvalues), "b-values"), (bvec, len(vectors), "directions")):
        if count != volumes:
            raise InputError(
                f"{file} has {count} {what} but {path} has {volumes} volumes. Were they converted from the same series?"
            )

    norms = np.linalg.norm(vectors, axis=1)
    weighted = bvalues > B0_LIMIT
    is_trace = weighted & (norms < 1e-3)
    weighted &= ~is_trace
    if np.any(norms[weighted] > 1.8):
        raise InputError(f"{bvec} holds vectors of length {norms.max():.3g}, not directions. Is it the right file?")
    if np.any(np.abs(norms[weighted] - 1) > 0.02):
        warn(f"{bvec.name} has vectors that are not of unit length. Each b-value was scaled by the squared length.")
        bvalues = bvalues * norms**2
        weighted &= bvalues > B0_LIMIT
    directions = np.zeros_like(vectors)
    directions[weighted] = vectors[weighted] / norms[weighted, None]
    gradients = Gradients(np.where(weighted, bvalues, 0.0), directions).rotated(fsl_to_world(image.affine))
    if is_trace.any():
        warn(f"{path.name}: dropped {is_trace.sum()} trace volume(s), which have a b-value but no direction.")
        image, gradients = image.with_data(image.data[..., ~is_trace]), gradients[~is_trace]
    _check_protocol(gradients, path, bval, bvec)
    return DiffusionScan(reoriented_to_ras(image), gradients)


def write_dwi(path: Path, scan: DiffusionScan) -> None:
    """The image, with its .bval and .bvec beside it."""
    write_nifti(path, scan.image)
    vectors = scan.gradients.directions @ fsl_to_world(scan.image.affine)
    np.savetxt(path.with_name(f"{stem_of(path)}.bval"), scan.gradients.bvalues[None], fmt="%g")
    np.savetxt(path.with_name(f"{stem_of(path)}.bvec"), vectors.T, fmt="%.7f")


def fsl_to_world(affine: Array) -> Array:
    """FSL gives directions along the voxel axes, with x reversed in a right-handed image."""
    rotation = rotation_of(affine)
    return rotation * [-1, 1, 1] if np.linalg.det(rotation) > 0 else rotation


def _read_bvalues(path: Path) -> Array:
    table = read_numbers(path)
    if 1 not in table.shape:
        raise InputError(f"{path} has {len(table)} rows of {table.shape[1]}, not one. Were bval and bvec swapped?")
    if not np.all((table >= 0) & (table <= MAX_BVALUE)):
        raise InputError(f"{path} has b-values outside 0 to {MAX_BVALUE:.0f}. Give them in s/mm².")
    return table.ravel()


def _read_vectors(path: Path) -> Array:
    table = read_numbers(path)
    if 3 not in table.shape:
        raise InputError(
            f"{path} has {len(table)} row(s) of {table.shape[1]}, but directions need three rows or three columns. "
            "Is it truncated, or were bval and bvec swapped?"
        )
    # Some converters write NaN for the direction of an unweighted volume.
    return np.nan_to_num(table.T if len(table) == 3 else table)


def _check_protocol(gradients: Gradients, path: Path, bval: Path, bvec: Path) -> None:
    if not np.any(gradients.bvalues == 0):
        raise InputError(f"{bval} has no b-value of {B0_LIMIT:.0f} or less. Include an unweighted (b0) volume.")
    directions = gradients.directions[gradients.bvalues > 0]
    repeats_earlier = np.triu(np.abs(directions @ directions.T) > np.cos(np.radians(2)), k=1).any(axis=0)
    distinct = int((~repeats_earlier).sum())
    if distinct < MIN_DIRECTIONS:
        raise InputError(
            f"{path} has {distinct} diffusion direction(s), and tracking needs at least {MIN_DIRECTIONS}. "
            f"Is it the short reverse-phase series? If not, check {bvec.name}, and that {bval.name} is in s/mm²."
        )
    if np.linalg.matrix_rank(np.einsum("ni,nj->nij", directions, directions).reshape(-1, 9), tol=0.05) < 6:
        raise InputError(f"{bvec} has directions that all lie in one plane or cone. Convert the series again.")

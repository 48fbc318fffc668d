"""Gradient tables: FSL's pair of files, MRtrix's single one, and what any table must satisfy."""

from pathlib import Path

import numpy as np

from ..diffusion import B0_LIMIT, Gradients
from ..errors import InputError
from ..notices import Warn
from ..volume import Array, rotation_of
from .checks import stem_of
from .text import read_numbers
from .thresholds import LONGEST_GRADIENT, UNIT_LENGTH_TOLERANCE

MIN_DIRECTIONS = 12
MAX_BVALUE = 50_000.0
MAX_VOLUMES = 5_000
_SAME_DIRECTION_COSINE = np.cos(np.radians(2))


def find_beside(image: Path, ending: str, *, bare: bool = False) -> Path | None:
    """The file with the image's name and this ending, in any letter case. With `bare`, also one named just so."""
    stem = stem_of(image)
    beside = {path.name.lower(): path for path in sorted(image.parent.iterdir())}
    for name in (f"{stem}.{ending}", f"{stem}.{ending}s", f"{stem}.{ending}.txt", *([f"{ending}s", ending] * bare)):
        path = image.parent / name if (image.parent / name).exists() else beside.get(name.lower())
        if path and path.is_file():
            return path
    return None


def fsl_to_world(affine: Array) -> Array:
    """FSL gives directions along the voxel axes, with x reversed in a right-handed image."""
    rotation = rotation_of(affine)
    return rotation * [-1, 1, 1] if np.linalg.det(rotation) > 0 else rotation


def read_bvalues(path: Path) -> Array:
    table = read_numbers(path)
    if 1 not in table.shape:
        raise InputError(f"{path} has {len(table)} rows of {table.shape[1]}, not one. Were bval and bvec swapped?")
    return table.ravel()


def read_vectors(path: Path) -> Array:
    table = read_numbers(path)
    if 3 not in table.shape:
        raise InputError(
            f"{path} has {len(table)} row(s) of {table.shape[1]}, but directions need three rows or three columns. "
            "Is it truncated, or were bval and bvec swapped?"
        )
    return table.T if len(table) == 3 else table


def read_table(path: Path) -> Gradients:
    """MRtrix's x, y, z and b, in world axes."""
    table = read_numbers(path)
    if 4 not in table.shape:
        raise InputError(f"{path} has {table.shape[1]} columns, but a gradient table needs x, y, z and b.")
    table = table if table.shape[1] == 4 else table.T
    return Gradients(table[:, 3], table[:, :3])


def normalised(table: Gradients, bval: Path, bvec: Path, warn: Warn) -> tuple[Gradients, Array]:
    """Unit directions and true b-values, and which volumes have a b-value but no direction. Those become b0s."""
    # Some converters write NaN for the direction of an unweighted volume.
    bvalues, vectors = table.bvalues, _tamed(table.directions)
    if not np.all((bvalues >= 0) & (bvalues <= MAX_BVALUE)):
        raise InputError(f"{bval} has b-values outside 0 to {MAX_BVALUE:.0f}. Give them in s/mm².")
    norms = np.linalg.norm(vectors, axis=1)
    undirected = (bvalues > B0_LIMIT) & (norms < 1e-3)
    weighted = (bvalues > B0_LIMIT) & ~undirected
    if np.any(norms[weighted] > LONGEST_GRADIENT):
        raise InputError(f"{bvec} holds vectors of length {norms.max():.3g}, not directions. Is it the right file?")
    if np.any(np.abs(norms[weighted] - 1) > UNIT_LENGTH_TOLERANCE) and not _agree(bvalues[weighted], norms[weighted]):
        before, bvalues = _shells_of(bvalues[weighted]), bvalues * norms**2
        weighted &= bvalues > B0_LIMIT
        warn(
            "bvalues_scaled",
            f"{bvec.name} has vectors that are not of unit length. Each b-value was scaled by the squared length, "
            f"from {before} to {_shells_of(bvalues[weighted])} s/mm². Check those against the protocol.",
        )
    directions = np.zeros_like(vectors)
    directions[weighted] = vectors[weighted] / norms[weighted, None]
    return Gradients(np.where(weighted, bvalues, 0.0), directions), undirected


def _agree(bvalues: Array, lengths: Array) -> bool:
    """Whether the b-values already follow the vectors' lengths, so that scaling would count the lengths twice."""
    spread = np.ptp(np.log(lengths**2))
    return bool(spread > 4 * UNIT_LENGTH_TOLERANCE and np.ptp(np.log(bvalues / lengths**2)) < 0.6 * spread)


def _shells_of(bvalues: Array) -> str:
    shells = Gradients(bvalues, np.zeros((len(bvalues), 3))).shells if len(bvalues) else [0]
    return " and ".join(f"{shell:.0f}" for shell in shells)


def _tamed(vectors: Array) -> Array:
    """Without values that would overflow when they are squared."""
    return np.clip(np.nan_to_num(vectors), -1e9, 1e9)


def distinct_directions(vectors: Array) -> int:
    """How many of `vectors` (n, 3), of any length, are neither zero nor within 2° of an earlier one."""
    vectors = _tamed(vectors[:MAX_VOLUMES])
    lengths = np.linalg.norm(vectors, axis=1)
    units = (vectors[lengths > 0] / lengths[lengths > 0, None]).astype(np.float32)
    return int((~np.triu(np.abs(units @ units.T) > _SAME_DIRECTION_COSINE, k=1).any(axis=0)).sum())


def check_protocol(gradients: Gradients, name: object) -> None:
    if not np.any(gradients.bvalues == 0):
        raise InputError(f"{name} has no b-value of {B0_LIMIT:.0f} or less. Include an unweighted (b0) volume.")
    directions = gradients.directions[gradients.bvalues > 0]
    if (distinct := distinct_directions(directions)) < MIN_DIRECTIONS:
        raise InputError(
            f"{name} has {distinct} diffusion direction(s), and at least {MIN_DIRECTIONS} are needed. "
            "Is it the short reverse-phase series? If not, check its directions, and that each b-value is in s/mm²."
        )
    if np.linalg.matrix_rank(np.einsum("ni,nj->nij", directions, directions).reshape(-1, 9), tol=0.05) < 6:
        raise InputError(f"{name} has directions that all lie in one plane or cone. Convert the series again.")

"""A smooth displacement along an image's first axis, by Gauss-Newton steps (after Ruthotto 2012).

The displacement is in mm and lies on the faces between voxels, so each voxel has a shift and a stretch of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..volume import Array, Grid, Volume
from .pyramid import face_grid

# Beyond this stretch the image is about to fold, and the field is held back.
MAX_STRETCH = 0.8
_FOLD_WEIGHT = 10.0
_SOLVER_STEPS = 12


class Misfit(NamedTuple):
    """Each voxel's residual, and how it changes with the voxel's shift in mm and with its stretch.

    `rest` is the part of the squared residuals that no small step changes.
    """

    residual: Array
    by_shift: Array
    by_stretch: Array | float
    rest: float = 0.0


def shift_and_stretch(faces: Array, spacing: float) -> tuple[Array, Array]:
    return (faces[1:] + faces[:-1]) / 2, (faces[1:] - faces[:-1]) / np.float32(spacing)


def shifted(image: Volume, shift: Array) -> Array:
    """The image `shift` mm further along its first axis."""
    return _sampler(image, shift)(image.data)


def shifted_with_slope(image: Volume, shift: Array) -> tuple[Array, Array]:
    """The slope is per mm."""
    sampled = _sampler(image, shift)
    return sampled(image.data), sampled(np.gradient(image.data, float(image.grid.voxel_size[0]), axis=0))


def _sampler(image: Volume, shift: Array) -> Callable[[Array], Array]:
    length, stride = len(image.data), image.data[0].size
    at = np.arange(length, dtype=np.float32)[:, None, None] + shift / np.float32(image.grid.voxel_size[0])
    below = np.minimum(np.floor(np.clip(at, 0, length - 1, out=at)), length - 2)
    share, index = at - below, below.astype(np.intp) * stride + np.arange(stride).reshape(image.data.shape[1:])

    def sampled(data: Array) -> Array:
        flat = data.ravel()
        low = flat.take(index)
        return np.asarray(low + share * (flat[stride:].take(index) - low))

    return sampled


def on_faces(field: Volume | None, grid: Grid) -> Volume:
    """A field of another level, or none, as the start on `grid`."""
    faces = face_grid(grid)
    return Volume(field.sample(faces.points()) if field else np.zeros(faces.shape, np.float32), faces.affine)


def refined(field: Volume, misfit: Callable[[Array, Array], Misfit], stiffness: float, steps: int) -> Volume:
    """Lower the sum of the squared residuals and of `stiffness` times the field's squared gradient.

    `misfit` takes each voxel's shift and stretch.
    """
    size = field.grid.voxel_size.astype(np.float32)
    springs = np.float32(stiffness) / size**2

    def assess(faces: Array) -> tuple[float, Misfit, Array]:
        shift, stretch = shift_and_stretch(faces, size[0])
        found, excess = misfit(shift, stretch), stretch - np.clip(stretch, -MAX_STRETCH, MAX_STRETCH)
        bending = sum(spring * _squared(np.diff(faces, axis=axis)) for axis, spring in enumerate(springs))
        return _squared(found.residual) + found.rest + _FOLD_WEIGHT * _squared(excess) + bending, found, excess

    faces = field.data
    cost, found, excess = assess(faces)
    for _ in range(steps):
        step = _newton_step(faces, found, excess, springs, size[0])
        for length in (1.0, 0.4, 0.1):
            trial = assess(faces + length * step)
            if trial[0] < cost:
                break
        else:
            break
        faces, gain = faces + length * step, 1 - trial[0] / cost
        cost, found, excess = trial
        if gain < 0.005:
            break
    return field.with_data(faces)


def _newton_step(faces: Array, found: Misfit, excess: Array, springs: Array, spacing: float) -> Array:
    low, high = (found.by_shift / 2 + sign * found.by_stretch / spacing for sign in (-1, 1))
    fold = np.float32(_FOLD_WEIGHT) / spacing
    along = springs[0] + fold / spacing * (excess != 0)
    # The normal matrix is tridiagonal along each line, but for the springs between lines.
    diagonal, beside = np.full(faces.shape, 1e-4 * springs[0], np.float32), low * high - along
    diagonal[:-1] += low**2 + along
    diagonal[1:] += high**2 + along
    tension = springs[0] * np.diff(faces, axis=0) + fold * excess
    gradient = _between_lines(faces, springs)
    gradient[:-1] += low * found.residual - tension
    gradient[1:] += high * found.residual + tension

    def product(vector: Array) -> Array:
        result = _between_lines(vector, springs) + diagonal * vector
        result[:-1] += beside * vector[1:]
        result[1:] += beside * vector[:-1]
        return result

    return _conjugate_gradients(product, _line_solver(diagonal + 2 * springs[1:].sum(), beside), -gradient)


def _between_lines(values: Array, springs: Array) -> Array:
    result = np.zeros_like(values)
    for axis in (1, 2):
        pull = np.moveaxis(springs[axis] * np.diff(values, axis=axis), axis, 0)
        view = np.moveaxis(result, axis, 0)
        view[:-1] -= pull
        view[1:] += pull
    return result


def _line_solver(diagonal: Array, beside: Array) -> Callable[[Array], Array]:
    """Solves the tridiagonal systems of all lines at once."""
    pivots, factors = diagonal.copy(), np.empty_like(beside)
    for row in range(len(beside)):
        factors[row] = beside[row] / pivots[row]
        pivots[row + 1] -= factors[row] * beside[row]

    def solve(vector: Array) -> Array:
        result = vector.copy()
        for row in range(len(factors)):
            result[row + 1] -= factors[row] * result[row]
        result /= pivots
        for row in reversed(range(len(factors))):
            result[row] -= factors[row] * result[row + 1]
        return result

    return solve


def _conjugate_gradients(product: Callable[[Array], Array], guess: Callable[[Array], Array], wanted: Array) -> Array:
    from scipy.sparse.linalg import LinearOperator, cg

    def operator(function: Callable[[Array], Array]) -> LinearOperator:
        return LinearOperator((wanted.size,) * 2, lambda flat: function(flat.reshape(wanted.shape)), dtype=np.float32)

    solution, _ = cg(operator(product), wanted.ravel(), rtol=0.03, maxiter=_SOLVER_STEPS, M=operator(guess))
    return solution.reshape(wanted.shape)


def _squared(values: Array) -> float:
    return float(np.square(values).sum(dtype=np.float64))

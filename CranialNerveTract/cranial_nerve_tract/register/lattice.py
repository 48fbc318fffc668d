"""Blurring and resampling for registration, which repeats them hundreds of times.

A filter along one axis is a small matrix, and BLAS applies it about ten times faster than SciPy's filters do.
Outside its field of view an image is NaN.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import kernel
from ..volume import Array, Grid, Volume

# A Gaussian's standard deviation over its full width at half maximum.
SIGMA_PER_WIDTH = 0.42
_TRUNCATE_SIGMAS = 2.5
_NO_DISPLACEMENT = np.zeros((3, 0, 0, 0), np.float32)


def filtered(data: Array, matrices: Sequence[Array]) -> Array:
    """Apply one matrix (new length, old length) along each of the last three axes of `data`."""
    if data.ndim == 3 and data.flags.f_contiguous and not data.flags.c_contiguous:
        return np.ascontiguousarray(filtered(data.T, matrices[::-1]).T)
    along_x, along_y, along_z = matrices
    *channels, _, ny, nz = data.shape
    result = (along_x @ data.reshape(*channels, -1, ny * nz)).reshape(-1, ny, nz)
    result = (along_y @ result).reshape(-1, nz) @ along_z.T
    return np.asarray(result.reshape(*channels, len(along_x), len(along_y), len(along_z)))


def gaussian_matrix(length: int, sigma: float, at: Array | None = None, *, fade_at_edges: bool = False) -> Array:
    """Weights of a Gaussian of `sigma` voxels, centred on each voxel or on the voxel coordinates `at`."""
    offsets = (np.arange(length) if at is None else at)[:, None] - np.arange(length)
    sigma, reach = max(sigma, 0.1), max(int(_TRUNCATE_SIGMAS * sigma + 0.5), 0.5)
    weights = np.exp(-0.5 * (offsets / sigma) ** 2) * (np.abs(offsets) <= reach)
    whole = np.exp(-0.5 * (np.arange(-int(reach), int(reach) + 1) / sigma) ** 2).sum()
    return np.asarray(weights / (whole if fade_at_edges else weights.sum(axis=1, keepdims=True)), np.float32)


def blurred(data: Array, sigma: ArrayLike, *, fade_at_edges: bool = False) -> Array:
    """A Gaussian filter of `sigma` voxels along the last three axes. `data` must be finite."""
    axes = zip(data.shape[-3:], np.broadcast_to(np.asarray(sigma), 3), strict=True)
    matrices = [gaussian_matrix(length, one, fade_at_edges=fade_at_edges) for length, one in axes]
    return filtered(data.astype(np.float32, copy=False), matrices)


def reduced(image: Volume, spacing_mm: float) -> Volume:
    """Blurred for resampling at `spacing_mm`, and with no more voxels than that needs. `image` must be finite."""
    size = image.grid.voxel_size
    sigmas = SIGMA_PER_WIDTH * np.sqrt(np.maximum(spacing_mm**2 - size**2, 0)) / size
    steps = np.maximum((0.7 * spacing_mm / size).astype(int), 1)
    matrices = [
        gaussian_matrix(length, sigma, np.arange(0, length, step))
        for length, sigma, step in zip(image.data.shape, sigmas, steps, strict=True)
    ]
    return Volume(filtered(image.data.astype(np.float32, copy=False), matrices), image.affine @ np.diag([*steps, 1]))


def resampled(image: Volume, grid: Grid, grid_to_image_world: Array | None = None) -> Volume:
    """A trilinear copy on `grid`. It reaches to the outer faces of the image's voxels, and is NaN beyond."""
    to_world = grid.affine if grid_to_image_world is None else grid_to_image_world @ grid.affine
    values = np.empty(grid.shape, np.float32)
    data = np.ascontiguousarray(image.data, np.float32)
    _resample(data, np.linalg.inv(image.affine) @ to_world, _NO_DISPLACEMENT, np.float32(np.nan), values)
    return Volume(values, grid.affine)


def displaced(data: Array, displacement: Array) -> Array:
    """`data` at each of its voxels plus `displacement` (3, x, y, z), in voxels; zero outside."""
    values = np.empty(data.shape, np.float32)
    _resample(data, np.eye(4), displacement, np.float32(0), values)
    return values


@kernel
def _resample(data: Array, m: Array, displacement: Array, outside: np.float32, values: Array) -> None:
    nx, ny, nz = data.shape
    for x in range(values.shape[0]):
        for y in range(values.shape[1]):
            for z in range(values.shape[2]):
                u = m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3]
                v = m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3]
                w = m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3]
                if displacement.size:
                    u, v, w = u + displacement[0, x, y, z], v + displacement[1, x, y, z], w + displacement[2, x, y, z]
                if u < -0.5 or v < -0.5 or w < -0.5 or u > nx - 0.5 or v > ny - 0.5 or w > nz - 0.5:
                    values[x, y, z] = outside
                    continue
                # Clamped as integers, so that a coordinate that is not a number reads nothing outside the image.
                i, j, k = min(max(int(u), 0), nx - 1), min(max(int(v), 0), ny - 1), min(max(int(w), 0), nz - 1)
                fu, fv, fw = max(u - i, 0.0), max(v - j, 0.0), max(w - k, 0.0)
                a, b, c = np.uint64(i), np.uint64(j), np.uint64(k)
                d, e, f = np.uint64(min(i + 1, nx - 1)), np.uint64(min(j + 1, ny - 1)), np.uint64(min(k + 1, nz - 1))
                low = (1 - fv) * ((1 - fw) * data[a, b, c] + fw * data[a, b, f])
                low += fv * ((1 - fw) * data[a, e, c] + fw * data[a, e, f])
                high = (1 - fv) * ((1 - fw) * data[d, b, c] + fw * data[d, b, f])
                high += fv * ((1 - fw) * data[d, e, c] + fw * data[d, e, f])
                values[x, y, z] = (1 - fu) * low + fu * high

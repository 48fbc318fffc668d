"""Coarse copies of an image on its own axes, for fits that go from coarse to fine."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from ..register.lattice import filtered
from ..volume import Array, Grid, Volume, translation


def reduced(image: Volume, spacing: float, blur: float = 0.5) -> Volume:
    """A 3D image at about `spacing` mm, or its own if that is coarser. `blur` is the Gaussian's share of `spacing`."""
    data, affine, matrices = image.data.astype(np.float32, copy=False), image.affine, []
    for axis, (size, count) in enumerate(zip(image.grid.voxel_size, data.shape, strict=True)):
        kept = min(count, max(3, round(count * size / spacing)))
        step = count / kept
        centres = (np.arange(kept) + 0.5) * step - 0.5
        sigma = max(blur * spacing / size, 0.5 if kept < count else 0.01)
        weights = np.exp(-0.5 * np.minimum(((np.arange(count) - centres[:, None]) / sigma) ** 2, 50))
        weights[weights < 1e-9] = 0  # arithmetic on the tiniest floats is slow
        matrices.append((weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))
        scaling = np.eye(4)
        scaling[axis, axis], scaling[axis, 3] = step, centres[0]
        affine = affine @ scaling
    return Volume(filtered(data, matrices), affine)


def blurred(image: Volume, sigma_mm: float) -> Array:
    axes = zip(image.data.shape, (sigma_mm / image.grid.voxel_size).tolist(), strict=True)
    return filtered(image.data.astype(np.float32, copy=False), [_mirrored_gaussian(*axis) for axis in axes])


@lru_cache(maxsize=64)
def _mirrored_gaussian(length: int, sigma: float) -> Array:
    return np.asarray(ndimage.gaussian_filter1d(np.eye(length, dtype=np.float32), sigma, axis=0, truncate=2.5))


def axis_first(image: Volume, axis: int) -> Volume:
    """The same 3D image, with one voxel axis moved to the front."""
    order = [axis, *(other for other in range(3) if other != axis)]
    return Volume(np.ascontiguousarray(image.data.transpose(order)), image.affine[:, [*order, 3]])


def axis_vector(grid: Grid, axis: int) -> Array:
    """The unit vector of a voxel axis in the world."""
    return grid.affine[:3, axis] / grid.voxel_size[axis]


def nearest_axis(grid: Grid, direction: Array) -> int:
    return int(np.abs(direction @ grid.affine[:3, :3] / grid.voxel_size).argmax())


def face_grid(grid: Grid) -> Grid:
    """The faces between voxels along the first axis, and the two outer ones."""
    return Grid((grid.shape[0] + 1, *grid.shape[1:]), grid.affine @ translation([-0.5, 0, 0]))


def world_gradient(image: Volume) -> Array:
    """(x, y, z, 3), per mm."""
    return np.moveaxis(np.array(np.gradient(image.data)), 0, -1) @ np.linalg.inv(image.affine[:3, :3]).astype(
        np.float32
    )


def tissue_level(data: Array) -> float:
    """The typical intensity of what is not air."""
    bright = data[data > 0.7 * data.mean()]
    return max(float(np.median(bright)), 1e-20) if len(bright) else 1.0


def head_mask(image: Volume) -> Array:
    return ndimage.binary_fill_holes(image.data > 0.4 * tissue_level(image.data))

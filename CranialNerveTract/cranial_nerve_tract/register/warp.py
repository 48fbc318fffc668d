"""A smooth warp between two images on one lattice, by greedy ascent of their local correlation.

The scheme is that of Yushkevich's Greedy, against which it is tested: each step is smoothed, and so is their sum.
"""

import numpy as np

from ..job import Job
from ..volume import Array, Volume
from .lattice import blurred, displaced, filtered, gaussian_matrix

# How many voxels of the lattice make one of each level, and the steps taken there.
LEVELS = ((4, 30), (2, 20), (1, 6))
_WINDOW_RADIUS_VOXELS = 2
# Of the whole image's variance. It keeps the noise in air and in the eyeballs from counting as structure.
_VARIANCE_FLOOR = 1e-3


def fit_warp(fixed: Volume, moving: Volume, smoothing_mm: tuple[float, float], job: Job) -> Volume:
    """Displacements (x, y, z, 3) in mm from each fixed voxel to its place in the moving image.

    Both lie on one axis-aligned grid of cubic voxels, and are NaN where they should not count. `smoothing_mm`
    holds the standard deviations by which each step, and then the whole warp, is smoothed at the finest level.
    """
    spacing = fixed.grid.mean_voxel_size
    step_sigma, warp_sigma = (one / spacing for one in smoothing_mm)
    images = np.stack([*_weighted(fixed.data), *_weighted(moving.data)])
    warp, previous = np.zeros((3, 1, 1, 1), np.float32), LEVELS[0][0]
    for factor, steps in LEVELS:
        level = _shrunk(images, factor)
        growing = [
            _growing(old, new, previous / factor) for old, new in zip(warp.shape[1:], level.shape[1:], strict=True)
        ]
        warp, previous = filtered(warp, growing) * np.float32(previous / factor), factor
        for _ in range(steps):
            job.check()
            step = blurred(_ascent(level, warp), step_sigma, fade_at_edges=True)
            step /= max(float(np.sqrt(np.einsum("i...,i...", step, step).max())), 1e-12)
            # Composition keeps a large warp invertible. The last level's few small steps can simply be added.
            earlier = np.stack([displaced(part, step) for part in warp]) if factor > 1 else warp
            warp = blurred(earlier + step, warp_sigma)
    return fixed.with_data(np.ascontiguousarray(np.moveaxis(warp, 0, -1)) * np.float32(spacing))


def _weighted(data: Array) -> tuple[Array, Array]:
    """The image at unit variance, times its weight, and that weight."""
    seen = np.isfinite(data)
    mean, spread = (data[seen].mean(), data[seen].std() or 1.0) if seen.any() else (0.0, 1.0)
    return np.where(seen, (data - mean) / spread, 0).astype(np.float32), seen.astype(np.float32)


def _shrunk(images: Array, factor: int) -> Array:
    if factor == 1:
        return images
    return filtered(images, [gaussian_matrix(n, factor / 2, np.arange(0, n, factor)) for n in images.shape[1:]])


def _growing(old: int, new: int, ratio: float) -> Array:
    places = np.minimum(np.arange(new) / ratio, old - 1)
    return np.asarray(np.maximum(1 - np.abs(places[:, None] - np.arange(old)), 0), np.float32)


def _ascent(level: Array, warp: Array) -> Array:
    """The gradient (3, x, y, z) of the summed, signed, squared correlation in a window round each voxel."""
    moving_weight = displaced(level[3], warp)
    fixed = level[0] / np.maximum(level[1], 1e-3)
    moving = displaced(level[2], warp) / np.maximum(moving_weight, 1e-3)
    weight = level[1] * moving_weight
    windows = [
        (np.abs(np.arange(n)[:, None] - np.arange(n)) <= _WINDOW_RADIUS_VOXELS).astype(np.float32) for n in fixed.shape
    ]
    weighted_fixed, weighted_moving = weight * fixed, weight * moving
    count = filtered(weight, windows)
    share = 1 / np.maximum(count, 1e-3)
    mean_fixed, mean_moving = (filtered(one, windows) * share for one in (weighted_fixed, weighted_moving))
    covariance = filtered(weighted_fixed * moving, windows) * share - mean_fixed * mean_moving
    fixed_variance = filtered(weighted_fixed * fixed, windows) * share - mean_fixed**2 + _VARIANCE_FLOOR
    moving_variance = filtered(weighted_moving * moving, windows) * share - mean_moving**2 + _VARIANCE_FLOOR
    gain = count * np.abs(covariance) / (fixed_variance * moving_variance)
    loss = gain * covariance / moving_variance
    force = weighted_fixed * filtered(gain, windows) - weighted_moving * filtered(loss, windows)
    force -= weight * filtered(gain * mean_fixed - loss * mean_moving, windows)
    # At the edge of what was seen, the image's slope is that of the edge.
    force *= moving_weight > 0.9
    slopes = np.array(np.gradient(moving))
    for axis in range(3):
        slopes[axis] *= np.minimum(np.roll(moving_weight, 1, axis), np.roll(moving_weight, -1, axis)) > 0.01
    return np.asarray(slopes * force)

"""A coarse search for the head's pose that needs no start.

For each rotation, one Fourier correlation tries every translation. Necks, far-off origins and thin slabs
therefore cannot mislead it, as they do a start from the image's centre.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.spatial.transform import Rotation

from ..job import Job
from ..volume import Array, Grid, Volume, translation
from .match import detail

SPACING_MM = 6.0
Angles = tuple[int, ...]

# Pitch, roll and yaw in degrees.
USUAL_TILTS: list[Angles] = [(pitch, 0, 0) for pitch in range(-36, 37, 12)]
WIDE_TILTS: list[Angles] = list(itertools.product(range(-60, 61, 15), range(-30, 31, 15), range(-45, 46, 15)))


def rigid(angles: Sequence[float]) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    return matrix


def search_poses(
    fixed: Volume, moving: Volume, tilts: Sequence[Angles], sizes: Sequence[float], job: Job
) -> list[Array]:
    """One fixed-to-moving transform for each tilt and relative size of the moving head, best first."""
    scene = moving.resampled(Grid.around(moving.grid.corners(), SPACING_MM / 2), outside=np.nan)
    scene = _coarse_detail(scene)
    pattern = _coarse_detail(fixed)
    occupied = pattern.grid.to_world(np.argwhere(np.abs(pattern.data) > 0.3 * np.abs(pattern.data).max()))
    centre = occupied.mean(axis=0)
    grid = Grid.around([0, 0, 0], SPACING_MM, margin=np.linalg.norm(occupied - centre, axis=1).max())
    # Half a pattern of padding is enough: a wrapped overlap is smaller than the true one.
    size = [fft.next_fast_len(max(s + p // 2, p), real=True) for s, p in zip(scene.data.shape, grid.shape, strict=True)]
    spectrum = fft.rfftn(scene.data, size)

    def best_shift(angles: Angles, scale: float) -> tuple[float, Array]:
        upright = translation(centre) @ rigid(angles).T @ np.diag([1 / scale] * 3 + [1])
        turned = pattern.resampled(grid, upright).data
        scores = fft.irfftn(spectrum * np.conj(fft.rfftn(turned, size)), size)
        half = np.array(grid.shape) // 2
        middle = (np.array(np.unravel_index(scores.argmax(), size)) + half + half // 2) % size - half // 2
        return float(scores.max() / np.linalg.norm(turned)), translation(scene.grid.to_world(middle)) @ np.linalg.inv(
            upright
        )

    found = []
    for angles, scale in itertools.product(tilts, sizes):
        job.check()
        found.append(best_shift(angles, scale))
    return [pose for _, pose in sorted(found, key=lambda scored: -scored[0])]


def _coarse_detail(image: Volume) -> Volume:
    fine = image.with_data(detail(image, scale_mm=12.0)).smoothed_for(1.5 * SPACING_MM)
    return fine.resampled(Grid.around(image.grid.corners(), SPACING_MM))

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
from ..volume import Array, Grid, Volume, transform_points, translation
from .lattice import reduced, resampled
from .match import detail

SPACING_MM = 6.0
_DETAIL_MM = 12.0
Angles = tuple[int, ...]

# Pitch, roll and yaw in degrees.
USUAL_TILTS: list[Angles] = [(pitch, 0, 0) for pitch in range(-36, 37, 12)]
WIDE_TILTS: list[Angles] = list(itertools.product(range(-60, 61, 15), range(-30, 31, 15), range(-45, 46, 15)))


def rigid(angles: Sequence[float]) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
    return matrix


class PoseSearch:
    """Looks for patterns in `moving`."""

    def __init__(self, moving: Volume, job: Job) -> None:
        self._scene = _coarse_detail(resampled(moving, Grid.around(moving.grid.corners(), SPACING_MM / 2)))
        self._seen, self._job = moving.grid.covers(self._scene.grid.points()), job

    def poses(
        self, fixed: Volume, tilts: Sequence[Angles], sizes: Sequence[float], in_view: Array | None = None
    ) -> list[Array]:
        """One fixed-to-moving transform for each tilt and relative size of the moving head, best first.

        `in_view` is a point in the fixed image's world, in mm, that must land inside the moving image.
        """
        scene, pattern = self._scene, _coarse_detail(fixed)
        occupied = pattern.grid.to_world(np.argwhere(np.abs(pattern.data) > 0.3 * np.abs(pattern.data).max()))
        centre = occupied.mean(axis=0)
        radius = max(sizes) * np.linalg.norm(occupied - centre, axis=1).max()
        grid = Grid.around([0, 0, 0], SPACING_MM, margin=radius)
        half = np.array(grid.shape) // 2
        # Half a pattern of padding is enough: a wrapped overlap is smaller than the true one.
        lengths = zip(scene.data.shape, grid.shape, strict=True)
        size = [fft.next_fast_len(max(own + other // 2, other), real=True) for own, other in lengths]
        spectrum = fft.rfftn(scene.data, size)
        seen = np.pad(self._seen, [(0, padded - own) for padded, own in zip(size, self._seen.shape, strict=True)])

        found = []
        for angles, scale in itertools.product(tilts, sizes):
            self._job.check()
            to_fixed = translation(centre) @ rigid(angles).T @ np.diag([1 / scale] * 3 + [1])
            turned = np.nan_to_num(resampled(pattern, grid, to_fixed).data, copy=False)
            scores = fft.irfftn(spectrum * np.conj(fft.rfftn(turned, size)), size)
            if in_view is not None:
                voxel = np.rint(grid.to_voxels(transform_points(np.linalg.inv(to_fixed), in_view))).astype(int)
                scores *= np.roll(seen, tuple(-voxel), (0, 1, 2))
            middle = (np.array(np.unravel_index(scores.argmax(), size)) + half + half // 2) % size - half // 2
            pose = translation(scene.grid.to_world(middle)) @ np.linalg.inv(to_fixed)
            found.append((float(scores.max() / np.linalg.norm(turned)), pose))
        return [pose for _, pose in sorted(found, key=lambda scored: -scored[0])]


def _coarse_detail(image: Volume) -> Volume:
    fine = reduced(image.with_data(detail(image, scale_mm=_DETAIL_MM)), 1.5 * SPACING_MM)
    return fine.resampled(Grid.around(image.grid.corners(), SPACING_MM))

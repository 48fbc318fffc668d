"""Rigid and affine fits of two images on one lattice, by the correlation of their local contrast.

The steps are inverse compositional (Baker and Matthews 2004): the fixed image's gradient is taken once.
"""

import numpy as np
from scipy.linalg import expm

from ..volume import Array, Volume, translation
from .lattice import blurred, resampled
from .match import MIN_OVERLAP, detail
from .thresholds import HEAD_SHAPE_SPREAD, HEAD_SIZE_SPREAD, USUAL_HEAD_SIZE

# Neighbouring voxels share their errors, so the data count as one observation for each cube of this side.
_INDEPENDENT_MM = 15.0
_CONVERGED_MM = 0.05
_MOST_STEPS = 12
_MOST_STEP_VOXELS = 1.0
_HEAD_RADIUS_MM = 60.0
# A step divides by the correlation, which is near zero at a poor start.
_LEAST_CORRELATION = 0.3


def _generators() -> Array:
    """(12, 4, 4): three shifts, three turns, then six strains, of which the first is the change of size."""
    generators = np.zeros((12, 4, 4))
    for axis, (one, other) in enumerate(((1, 2), (2, 0), (0, 1))):
        generators[axis, axis, 3] = 1
        generators[3 + axis, [other, one], [one, other]] = 1, -1
        generators[9 + axis, [other, one], [one, other]] = 0.5**0.5
    for index, diagonal in enumerate(([1, 1, 1], np.array([1, -1, 0]) / 2**0.5, np.array([1, 1, -2]) / 6**0.5)):
        generators[6 + index, :3, :3] = np.diag(diagonal)
    return generators


_GENERATORS = _generators()
_STRAIN_PRECISION = np.array([0.0] * 6 + [HEAD_SIZE_SPREAD**-2] + [HEAD_SHAPE_SPREAD**-2] * 5)


class AffineFit:
    """Fits moving images to `fixed`, which lies on an axis-aligned grid of cubic voxels, within `mask`.

    `blur_mm` is the standard deviation of a further blur, which widens the range of starts that converge.
    """

    def __init__(self, fixed: Volume, mask: Array, blur_mm: float = 0.0) -> None:
        self._grid, self._mask = fixed.grid, mask & np.isfinite(fixed.data)
        self._spacing = fixed.grid.mean_voxel_size
        self._blur = blur_mm / self._spacing
        contrast = self._contrast(fixed)
        points = self._grid.to_world(np.argwhere(self._mask))
        self._centre = translation(points.mean(axis=0) if len(points) else np.zeros(3))
        offsets = np.column_stack([points - self._centre[:3, 3], np.ones(len(points))]).astype(np.float32)
        slopes = np.stack([slope[self._mask] for slope in np.gradient(contrast, self._spacing)], axis=1)
        products = (slopes[:, :, None] * offsets[:, None]).reshape(-1, 12)
        self._values = contrast[self._mask]
        self._jacobian = products @ _GENERATORS[:, :3].reshape(12, 12).T.astype(np.float32)

    def refined(self, moving: Volume, matrix: Array, freedom: int) -> tuple[Array, float]:
        """The matrix from the fixed world to the moving one, in mm, and its correlation.

        `freedom` is 6 (rigid) or 12. With 12 the head keeps its usual proportions where the images do not say
        otherwise, as across a thin slab.
        """
        correlation = 0.0
        for _ in range(_MOST_STEPS):
            moved = resampled(moving, self._grid, matrix)
            seen = np.isfinite(moved.data[self._mask])
            if seen.sum() <= MIN_OVERLAP * len(seen):
                return matrix, 0.0
            values, fixed, jacobian = self._contrast(moved)[self._mask] * seen, self._values * seen, self._jacobian
            sizes = float(np.linalg.norm(values)), float(np.linalg.norm(fixed))
            if not min(sizes) > 0:
                return matrix, 0.0
            values, correlation = values / sizes[0], float(values @ fixed) / (sizes[0] * sizes[1])
            jacobian = jacobian[:, :freedom] if seen.all() else jacobian[:, :freedom] * seen[:, None]
            gain = max(correlation, _LEAST_CORRELATION) / sizes[1]
            observations = seen.sum() * (self._spacing / _INDEPENDENT_MM) ** 3
            prior = _STRAIN_PRECISION[:freedom] / observations
            curvature = gain**2 * (jacobian.T @ jacobian).astype(float) + np.diag(prior + 1e-9)
            slope = gain * ((values - correlation * fixed / sizes[1]) @ jacobian)
            step = -np.linalg.solve(curvature, slope + prior * _strains(matrix)[:freedom])
            reach_mm = np.linalg.norm(step[:3]) + _HEAD_RADIUS_MM * np.linalg.norm(step[3:])
            step *= min(1.0, 2 * _MOST_STEP_VOXELS * self._spacing / max(float(reach_mm), 1e-9))
            change = expm(np.tensordot(step, _GENERATORS[:freedom], 1))
            change[3] = 0, 0, 0, 1  # exactly, as SciPy demands
            matrix = matrix @ self._centre @ change @ np.linalg.inv(self._centre)
            if reach_mm < _CONVERGED_MM * self._spacing:
                break
        return matrix, correlation

    def _contrast(self, image: Volume) -> Array:
        contrast = detail(image.with_data(np.where(self._mask, image.data, np.nan)))
        return blurred(contrast, self._blur) if self._blur else contrast


def _strains(matrix: Array) -> Array:
    """How far the head is from its usual size and proportions, along the generators."""
    squares, axes = np.linalg.eigh(matrix[:3, :3].T @ matrix[:3, :3])
    strain = (axes * np.log(np.sqrt(squares) / USUAL_HEAD_SIZE)) @ axes.T
    linear = _GENERATORS[6:, :3, :3]
    return np.concatenate([np.zeros(6), (linear * strain).sum(axis=(1, 2)) / (linear**2).sum(axis=(1, 2))])

"""A smooth, star-shaped surface, found along rays from a point inside it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..model.harmonics import spread_directions
from ..volume import Array, Volume

RAYS = spread_directions(300).astype(np.float32)
STEP_MM = 0.5
STEPS_MM = np.arange(0, 36, STEP_MM, dtype=np.float32)
_ROUNDS = 12
# In radians: over how wide an angle rays pull on one another, and are blended between.
_NEIGHBOURHOOD, _BLEND = 0.22, 0.11
_TABLE_ROWS = 45


def along_rays(image: Array, centre: Array) -> Array:
    """(rays, steps, ...) of an image on a 1 mm lattice, from the voxel coordinates `centre`."""
    return Volume(image, np.eye(4)).sample(centre.astype(np.float32) + RAYS[:, None] * STEPS_MM[:, None])


@dataclass(frozen=True, eq=False)
class Surface:
    """`centre` is in the voxels of a 1 mm lattice, and `radii` holds one for each of `RAYS`."""

    centre: Array
    radii: Array

    @classmethod
    def fitted(cls, centre: Array, scores: Array, start_mm: float, stiffness: float) -> "Surface":
        """`scores` (rays, steps) is for ending each ray at each step; `stiffness` is the cost of 1 mm² of unevenness.

        Each ray is drawn towards its neighbours' mean, weakly at first, so that the start matters little.
        """
        radii = np.full(len(RAYS), start_mm, np.float32)
        for pull in stiffness * np.geomspace(0.1, 1, _ROUNDS, dtype=np.float32):
            total = scores - pull * (STEPS_MM - (_neighbours() @ radii)[:, None]) ** 2
            weights = np.exp(np.maximum(total - total.max(axis=1, keepdims=True), -30))
            radii = weights @ STEPS_MM / weights.sum(axis=1)
        return cls(centre, radii)

    @property
    def centroid(self) -> Array:
        return self.centre + 0.75 * self.radii**4 @ RAYS / max((self.radii**3).sum(), 1e-6)

    def holds(self, voxels: Array) -> Array:
        offsets = (voxels - self.centre).astype(np.float32)
        distance = np.sqrt(np.einsum("...i,...i", offsets, offsets))
        inside = distance < self.radii.max()
        x, y, z = offsets[inside].T
        row, column = (
            np.rint(angle * _TABLE_ROWS / np.pi).astype(int)
            for angle in (np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) + np.pi)
        )
        inside[inside] = distance[inside] < (_blending() @ self.radii)[row, column]
        return inside


def _weights(directions: Array, angle: float) -> Array:
    weights = np.exp(np.maximum((directions @ RAYS.T - 1) / angle**2, -30))
    return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)


@cache
def _neighbours() -> Array:
    return _weights(RAYS, _NEIGHBOURHOOD)


@cache
def _blending() -> Array:
    """From the rays to a table of latitudes and longitudes."""
    polar, around = np.mgrid[: _TABLE_ROWS + 1, -_TABLE_ROWS : _TABLE_ROWS + 1] * np.pi / _TABLE_ROWS
    directions = [np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]
    return _weights(np.stack(directions, axis=-1), _BLEND)

"""Seed, inclusion and exclusion regions."""

from dataclasses import dataclass

import numpy as np

from ..volume import Array, Volume


@dataclass(frozen=True, eq=False)
class Region:
    """A sphere in mm. With a `mask`, the region is the mask's voxels, and the sphere only bounds them."""

    centre: Array
    radius: float
    mask: Volume | None = None
    source: str = "atlas"

    @classmethod
    def from_mask(cls, mask: Volume, source: str = "manual") -> "Region":
        voxels = np.argwhere(mask.data)
        tight = mask.cropped(tuple(slice(axis.min(), axis.max() + 1) for axis in voxels.T))
        # NIfTI holds an affine in single precision, and a region must be the same after it was saved.
        tight = Volume(tight.data != 0, tight.affine.astype(np.float32).astype(float))
        points = tight.grid.to_world(np.argwhere(tight.data))
        centre = points.mean(axis=0)
        radius = np.linalg.norm(points - centre, axis=1).max() + np.linalg.norm(tight.grid.voxel_size) / 2
        return cls(centre, float(radius), tight, source)

    def contains(self, points: Array) -> Array:
        if self.mask:
            return self.mask.at(points)
        return np.linalg.norm(points - self.centre, axis=-1) <= self.radius

    def random_points(self, count: int, random: np.random.Generator) -> Array:
        if self.mask:
            voxels = random.choice(np.argwhere(self.mask.data), count)
            return self.mask.grid.to_world(voxels + random.uniform(-0.5, 0.5, (count, 3)))
        directions = random.normal(size=(count, 3))
        distances = self.radius * np.cbrt(random.random(count))
        return self.centre + directions * (distances / np.linalg.norm(directions, axis=1))[:, None]

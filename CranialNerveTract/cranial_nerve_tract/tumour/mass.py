"""A tumour's extent."""

from dataclasses import dataclass

import numpy as np

from ..atlas.regions import Region
from ..volume import Array, Grid, Volume
from .records import MassSource

REGION_NAME = "tumour"
_MARGIN_MM = 16.0


@dataclass(frozen=True, eq=False)
class Mass:
    """`distances` are in mm from its surface, negative inside, on a 1 mm lattice."""

    distances: Volume
    source: MassSource

    @classmethod
    def from_mask(cls, mask: Volume, source: MassSource = "given") -> "Mass":
        """`mask` may lie on any grid."""
        from scipy import ndimage

        voxels = np.argwhere(mask.data)
        tight = mask.cropped(tuple(slice(max(axis.min() - 1, 0), axis.max() + 2) for axis in voxels.T))
        grid = Grid.around(tight.grid.corners(), 1.0, margin=_MARGIN_MM)
        points = grid.points()
        inside = (tight.sample(points) >= 0.5) & tight.grid.covers(points)
        if not inside.any():  # thinner than the lattice
            inside.ravel()[grid.nearest(mask.grid.to_world(voxels))] = True
        outwards, inwards = ndimage.distance_transform_edt(~inside), ndimage.distance_transform_edt(inside)
        return cls(Volume(np.where(inside, 0.5 - inwards, outwards - 0.5).astype(np.float32), grid.affine), source)

    @property
    def mask(self) -> Volume:
        return self.distances.with_data(self.distances.data < 0)

    @property
    def millilitres(self) -> float:
        return np.count_nonzero(self.distances.data < 0) / 1000

    @property
    def centre(self) -> Array:
        return self.distances.grid.to_world(np.argwhere(self.distances.data < 0).mean(axis=0))

    def distance(self, points: Array) -> Array:
        """Signed, in mm. Beyond the lattice's margin it is a slight overestimate."""
        low, high = self.distances.grid.corners()[[0, -1]].astype(np.float32)
        beyond = points - np.clip(points, low, high)
        return self.distances.sample(points) + np.sqrt(np.einsum("...i,...i", beyond, beyond), dtype=np.float32)

    def on(self, grid: Grid) -> Volume:
        """Its mask on another grid."""
        mask, window = np.zeros(grid.shape, bool), grid.window(self.distances.grid.corners())
        mask[window] = self.distance(grid.to_world(np.moveaxis(np.mgrid[window], 0, -1))) < 0
        return Volume(mask, grid.affine)

    def core(self, depth: float) -> Region | None:
        """What lies deeper than `depth` mm, if anything does."""
        deep = self.distances.with_data(self.distances.data < -depth)
        return Region.from_mask(deep, self.source) if deep.data.any() else None

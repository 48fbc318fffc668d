"""FODs of the few voxels that tracking can reach."""

from dataclasses import dataclass

import numpy as np

from ..volume import Array, Grid, Volume
from .harmonics import COEFFICIENTS


@dataclass(frozen=True, eq=False)
class Fods:
    """`voxels` (n,) are ascending flat C-order indices into `grid`.

    `coefficients` (n, 45) is the white-matter FOD in world axes. `isotropic` (n, 2) holds the degree-0
    coefficients of grey matter and CSF; grey matter is NaN where the scan has one shell.
    """

    grid: Grid
    voxels: Array
    coefficients: Array
    isotropic: Array

    @classmethod
    def empty(cls, grid: Grid) -> "Fods":
        return cls(grid, np.empty(0, np.int64), np.empty((0, COEFFICIENTS), np.float32), np.empty((0, 2), np.float32))

    def joined(self, other: "Fods") -> "Fods":
        voxels, order = np.unique(np.concatenate([self.voxels, other.voxels]), return_index=True)
        coefficients = np.concatenate([self.coefficients, other.coefficients])[order]
        return Fods(self.grid, voxels, coefficients, np.concatenate([self.isotropic, other.isotropic])[order])

    def restricted_to(self, voxels: Array) -> "Fods":
        keep = np.isin(self.voxels, voxels)
        return Fods(self.grid, self.voxels[keep], self.coefficients[keep], self.isotropic[keep])

    def as_image(self) -> Volume:
        """(x, y, z, 45), zero where nothing was fitted."""
        data = np.zeros((*self.grid.shape, COEFFICIENTS), np.float32)
        data.reshape(-1, COEFFICIENTS)[self.voxels] = self.coefficients
        return Volume(data, self.grid.affine)

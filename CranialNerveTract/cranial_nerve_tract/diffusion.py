"""A diffusion scan and its gradients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .volume import Array, Grid, Volume

B0_LIMIT = 50.0
SHELL_GAP = 80.0


@dataclass(frozen=True, eq=False)
class Gradients:
    """`bvalues` (n,) in s/mm², and unit `directions` (n, 3) in world RAS. Unweighted volumes have zero for both."""

    bvalues: Array
    directions: Array

    @cached_property
    def shell_of(self) -> Array:
        """Each volume's shell, counted upwards from the unweighted one."""
        order = np.argsort(self.bvalues, kind="stable")
        ascending = self.bvalues[order]
        starts_shell = (np.diff(ascending) > SHELL_GAP) | ((ascending[:-1] == 0) & (ascending[1:] > 0))
        shells = np.empty(len(order), int)
        shells[order] = np.concatenate([[0], np.cumsum(starts_shell)])
        return shells

    @cached_property
    def shells(self) -> Array:
        """Mean b-value of each shell."""
        return np.bincount(self.shell_of, self.bvalues) / np.bincount(self.shell_of)

    def __getitem__(self, volumes: Array) -> "Gradients":
        return Gradients(self.bvalues[volumes], self.directions[volumes])

    def rotated(self, rotation: Array) -> "Gradients":
        return Gradients(self.bvalues, self.directions @ rotation.T)


@dataclass(frozen=True, eq=False)
class DiffusionScan:
    """`image.data` is (x, y, z, volumes)."""

    image: Volume
    gradients: Gradients

    @property
    def grid(self) -> Grid:
        return self.image.grid

    def mean_b0(self) -> Volume:
        return self.image.with_data(self.image.data[..., self.gradients.bvalues == 0].mean(axis=-1))

    def with_data(self, data: Array) -> "DiffusionScan":
        return DiffusionScan(self.image.with_data(data), self.gradients)

    def with_volumes(self, volumes: Array) -> "DiffusionScan":
        return DiffusionScan(self.image.with_data(self.image.data[..., volumes]), self.gradients[volumes])

    def cropped(self, window: tuple[slice, ...]) -> "DiffusionScan":
        return DiffusionScan(self.image.cropped(window), self.gradients)

    def moved(self, rigid: Array) -> "DiffusionScan":
        """The same voxels in another world space. Nothing is resampled."""
        return DiffusionScan(Volume(self.image.data, rigid @ self.image.affine), self.gradients.rotated(rigid[:3, :3]))

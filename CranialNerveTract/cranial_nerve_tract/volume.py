"""Images and their grids, in world RAS millimetres. SciPy is imported late, since a retrack needs none of it."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def transform_points(matrix: Array, points: ArrayLike) -> Array:
    """Apply a 4 × 4 matrix to points (..., 3)."""
    moved = np.asarray(points) @ np.ascontiguousarray(matrix[:3, :3].T, float)
    for axis in range(3):  # faster than broadcasting over so short an axis
        moved[..., axis] += matrix[axis, 3]
    return moved


def translation(shift: ArrayLike) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = shift
    return matrix


def rotation_of(matrix: Array) -> Array:
    """The 3 × 3 orthogonal part of an affine. It is a reflection if the affine is left-handed."""
    linear = matrix[:3, :3]
    left, _, right = np.linalg.svd(linear / np.linalg.norm(linear, axis=0))
    return left @ right


@dataclass(frozen=True, eq=False)
class Grid:
    shape: tuple[int, ...]
    affine: Array

    @classmethod
    def around(cls, points: ArrayLike, spacing: float, margin: float = 0.0) -> "Grid":
        """An axis-aligned grid over the points. All grids of one spacing lie on one lattice."""
        flat = np.reshape(points, (-1, 3))
        low = np.floor((flat.min(axis=0) - margin) / spacing)
        high = np.ceil((flat.max(axis=0) + margin) / spacing)
        shape = tuple(int(size) for size in high - low + 1)
        return cls(shape, np.diag([spacing, spacing, spacing, 1.0]) @ translation(low))

    @property
    def voxel_size(self) -> Array:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def mean_voxel_size(self) -> float:
        return float(np.cbrt(self.voxel_size.prod()))

    def matches(self, other: "Grid") -> bool:
        return tuple(self.shape) == tuple(other.shape) and np.allclose(self.corners(), other.corners(), atol=0.1)

    def to_world(self, voxels: ArrayLike) -> Array:
        return transform_points(self.affine, voxels)

    def to_voxels(self, points: ArrayLike) -> Array:
        return transform_points(np.linalg.inv(self.affine), points)

    def points(self) -> Array:
        """World position of every voxel, (x, y, z, 3)."""
        x, y, z = (np.outer(np.arange(size), self.affine[:3, axis]) for axis, size in enumerate(self.shape))
        plane = (y[:, None] + z + self.affine[:3, 3]).ravel()
        # Tiled, since NumPy is slow to broadcast over an axis of three.
        return (np.tile(x, len(plane) // 3) + plane).reshape(*self.shape, 3)

    def corners(self) -> Array:
        return self.to_world(list(itertools.product(*[(0, size - 1) for size in self.shape])))

    def nearest(self, points: ArrayLike) -> Array:
        """Flat C-order index of the voxel that holds each point, or -1 outside the grid."""
        i, j, k = np.moveaxis(np.rint(self.to_voxels(points)).astype(np.int64), -1, 0)
        nx, ny, nz = self.shape
        inside = (i >= 0) & (i < nx) & (j >= 0) & (j < ny) & (k >= 0) & (k < nz)
        return np.where(inside, (i * ny + j) * nz + k, -1)

    def covers(self, points: ArrayLike) -> Array:
        return self.nearest(points) >= 0

    def window(self, points: ArrayLike) -> tuple[slice, ...]:
        """The smallest block of voxels that holds the points, as far as the grid reaches."""
        voxels = self.to_voxels(np.reshape(points, (-1, 3)))
        low = np.clip(np.floor(voxels.min(axis=0)), 0, self.shape)
        high = np.clip(np.ceil(voxels.max(axis=0)) + 1, 0, self.shape)
        return tuple(slice(int(start), int(stop)) for start, stop in zip(low, high, strict=True))

    def cropped(self, window: tuple[slice, ...]) -> "Grid":
        shape = tuple(axis.stop - axis.start for axis in window)
        return Grid(shape, self.affine @ translation([axis.start for axis in window]))


@dataclass(frozen=True, eq=False)
class Volume:
    """An image: `data` is (x, y, z) or (x, y, z, values), and `affine` takes voxels to the world."""

    data: Array
    affine: Array

    @property
    def grid(self) -> Grid:
        return Grid(self.data.shape[:3], self.affine)

    def with_data(self, data: Array) -> "Volume":
        return Volume(data, self.affine)

    def cropped(self, window: tuple[slice, ...]) -> "Volume":
        source, affine = self.data[window], self.affine @ translation([part.start for part in window])
        if abs(source.strides[2]) <= abs(source.strides[0]):
            return Volume(source.copy(), affine)
        # A file holds its voxels in the opposite order. Slice by slice, turning them round stays in the cache.
        data = np.empty(source.shape, source.dtype)
        for z in range(source.shape[2]):
            data[:, :, z] = source[:, :, z]
        return Volume(data, affine)

    def at(self, points: ArrayLike) -> Array:
        """The value of the voxel that holds each point of a 3D image; zero outside."""
        if self.data.flags.f_contiguous and not self.data.flags.c_contiguous:  # `ravel` would copy it
            return Volume(self.data.T, self.affine[:, [2, 1, 0, 3]]).at(points)
        index = self.grid.nearest(points)
        return np.where(index >= 0, self.data.ravel()[index], np.zeros((), self.data.dtype))

    def sample(self, points: ArrayLike) -> Array:
        """Trilinear values at the points. The edge voxels extend outwards."""
        from .interpolation import interpolate

        return interpolate(self.data, self.affine, np.asarray(points))

    def smoothed_for(self, spacing: float) -> "Volume":
        """Blurred just enough to be resampled at `spacing` mm without aliasing."""
        from scipy import ndimage

        size = self.grid.voxel_size
        sigma = 0.42 * np.sqrt(np.maximum(spacing**2 - size**2, 0)) / size
        return self.with_data(ndimage.gaussian_filter(self.data, sigma, output=np.float32, truncate=2.5))

    def resampled(self, grid: Grid, grid_to_own_world: Array | None = None, *, outside: float = 0.0) -> "Volume":
        """Trilinear copy of a 3D image on another grid."""
        from scipy import ndimage

        to_world = grid.affine if grid_to_own_world is None else grid_to_own_world @ grid.affine
        matrix = np.linalg.inv(self.affine) @ to_world
        source = self.data.astype(np.float32, copy=False)
        data = ndimage.affine_transform(source, matrix, output_shape=grid.shape, order=1, cval=outside)
        return Volume(data, grid.affine)

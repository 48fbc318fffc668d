"""All that is to be undone in a scan, and the one resampling that undoes it."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..diffusion import DiffusionScan
from ..interpolation import spline_interpolate
from ..job import Job
from ..volume import Array, Grid, Volume, transform_points
from .distortion import Distortion
from .motion import Motion
from .outliers import replace_outliers
from .records import CorrectionFigures, DistortionFigures

_VOLUMES_A_BATCH = 8
_SPLINE_REACH = 3


@dataclass(frozen=True, eq=False)
class Correction:
    """`outliers` are volume and slice across the voxel axis `slice_axis`. `figures` go into the case's quality.

    `b0` is the corrected mean b0. `scan` replaces the raw one where an external program has corrected it.
    `reverse` takes the reverse series to the same place, if its weighted volumes are to be used too.
    """

    b0: Volume
    motion: Motion
    outliers: Array = field(default_factory=lambda: np.empty((0, 2), int))
    slice_axis: int = 2
    phase_axis: int = 1
    distortion: Distortion | None = None
    scan: DiffusionScan | None = None
    figures: CorrectionFigures = field(default_factory=lambda: CorrectionFigures())
    reverse: "Correction | None" = None

    @property
    def moves_voxels(self) -> bool:
        return self.distortion is not None or not (self.motion.matrices == np.eye(4)).all()

    def source_for(self, scan: DiffusionScan, grid: Grid) -> DiffusionScan:
        """The part of the raw scan that `resampled` reads for `grid`, with its lost slices filled in."""
        corners = grid.corners()
        if self.moves_voxels:
            corners = np.vstack([transform_points(matrix, corners) for matrix in self.motion.matrices])
        if self.distortion:
            shifts = self.distortion.field.sample(grid.points())
            corners = np.vstack([corners + end * self.distortion.phase for end in (shifts.min(), shifts.max())])
        voxels, reach = np.rint(scan.grid.to_voxels(corners)), _SPLINE_REACH * self.moves_voxels
        low, high = np.maximum(voxels.min(axis=0) - reach, 0), voxels.max(axis=0) + 1 + reach
        window = tuple(slice(int(start), int(stop)) for start, stop in zip(low, high, strict=True))
        source = scan.cropped(window)
        outliers = self.outliers - [0, window[self.slice_axis].start]
        within = (outliers[:, 1] >= 0) & (outliers[:, 1] < source.grid.shape[self.slice_axis])
        replace_outliers(source, outliers[within], self.motion, self.slice_axis)
        return source

    def resampled(self, source: DiffusionScan, grid: Grid, job: Job) -> DiffusionScan:
        """By cubic splines, which blur less than trilinear steps and leave neighbours' noise nearly independent."""
        if not self.moves_voxels:
            return source
        points, to_voxels = grid.points().reshape(-1, 3), np.linalg.inv(source.image.affine)
        shifts, modulation = np.zeros((0, 3)), np.ones(1, np.float32)
        if self.distortion:
            shifts = self.distortion.shifts(points) @ to_voxels[:3, :3].T
            modulation = self.distortion.modulation(points)
        matrices = self.motion.matrices
        data = np.empty((len(points), len(matrices)), np.float32)

        def resample(volume: Array, matrix: Array) -> Array:
            if self.distortion is None and (matrix == np.eye(4)).all():
                return source.image.with_data(volume).at(points)
            values = spline_interpolate(volume, to_voxels @ matrix, points, shifts)
            return np.asarray(np.maximum(values, 0) * modulation * np.float32(np.linalg.det(matrix)))

        # A voxel's values lie side by side, so several volumes are read and written for the price of one.
        size = min(_VOLUMES_A_BATCH, 1 + len(matrices) // (4 * job.threads))

        def resample_batch(first: int) -> None:
            batch = slice(first, first + size)
            volumes = np.moveaxis(source.image.data[..., batch].copy(), -1, 0)
            data[:, batch] = np.stack(list(map(resample, volumes, matrices[batch])), axis=1)

        job.map(resample_batch, range(0, len(matrices), size))
        return DiffusionScan(Volume(data.reshape(*grid.shape, -1), grid.affine), self.motion.felt(source.gradients))

    def with_distortion_figures(self, figures: DistortionFigures) -> "Correction":
        return replace(self, figures=self.figures | {"distortion": figures})

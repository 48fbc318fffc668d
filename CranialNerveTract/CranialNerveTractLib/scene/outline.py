"""The surface round a tract's supported streamlines. A slice cuts it in an outline, where it would cut them in dots."""

from typing import Any

import numpy as np
import vtk

from .images import Image
from .lines import Lines

_VOXEL_MM = 0.6
_MARGIN_VOXELS = 3
_STRAY_PERCENT = 5


def envelope(lines: Lines) -> Any:
    """It holds all but the strays of every segment, so a sparse segment is not lost beside a dense one."""
    kept = lines.supported
    if not kept.any():
        return vtk.vtkPolyData()
    points, segments = lines.points[kept], lines.values["segment"][kept]
    origin = points.min(axis=0) - _MARGIN_VOXELS * _VOXEL_MM
    voxels = tuple(np.rint((points - origin) / _VOXEL_MM).astype(int).T)
    counts = np.zeros([axis.max() + 1 + _MARGIN_VOXELS for axis in voxels], np.float32)
    _, segment, sizes = np.unique(segments, return_inverse=True, return_counts=True)
    np.add.at(counts, voxels, (1 / sizes[segment]).astype(np.float32))
    for axis in range(3):
        counts = np.roll(counts, 1, axis) + 2 * counts + np.roll(counts, -1, axis)
    atPoints = counts[voxels]
    level = min(np.percentile(atPoints[segment == one], _STRAY_PERCENT) for one in range(len(sizes)))
    affine = np.diag([_VOXEL_MM] * 3 + [1.0])
    affine[:3, 3] = origin
    return Image(counts, affine).surface(float(level))

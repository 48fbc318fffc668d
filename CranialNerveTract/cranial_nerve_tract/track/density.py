"""Track density, and the published filters that rest on it."""

from functools import partial

import numpy as np

from ..register.lattice import blurred
from ..streamlines import Streamlines
from ..volume import Grid, Volume
from .lookup import count_visits, values_at

# benchmarks.repeatability. Smoothing more agrees less with the density of many seeds together.
_STEADYING_MM = 1.0
# benchmarks.repeatability. Where many lines are clones of one, a single voxel can stand far above the rest, and would
# shrink every mask that is cut at a share of the peak. The peak may be this many times the counts' 99th percentile.
_MAX_PEAK_RATIO = 1.3


def density(lines: Streamlines, grid: Grid) -> Volume:
    """How many lines pass through each voxel."""
    counts = np.zeros(grid.shape, np.uint16 if len(lines) < 2**16 else np.uint32, order="F")
    if len(lines):
        window = _window(lines, grid)
        part = grid.cropped(window)
        visits = np.zeros(part.shape, np.int32)
        points = np.ascontiguousarray(lines.points, np.float32)
        count_visits(np.linalg.inv(part.affine), points, lines.counts.astype(np.int64), visits)
        counts[window] = visits
    return Volume(counts, grid.affine)


def steady_density(lines: Streamlines, grid: Grid) -> Volume:
    """`density` with less of the seed's scatter: the same counts, dealt out in the order of the smoothed density.

    An outlying peak is lowered. A cut at any level under it keeps as many voxels as before, and none that no line
    passes through.
    """
    counts = density(lines, grid)
    if len(lines) and (part := counts.data[_window(lines, grid)]).any():
        blur = partial(blurred, sigma=_STEADYING_MM / grid.voxel_size, fade_at_edges=True)
        # The root, and putting back what one blur takes away, keep a thin nerve from losing voxels to a thick one.
        once = blur(np.sqrt(part))
        smooth, visited = 2 * once - blur(once), part > 0
        ascending = np.sort(part[visited])
        highest = np.ceil(_MAX_PEAK_RATIO * np.quantile(ascending, 0.99))
        part[visited] = np.minimum(ascending, highest)[np.argsort(np.argsort(smooth[visited], kind="stable"))]
    return counts


def _window(lines: Streamlines, grid: Grid) -> tuple[slice, ...]:
    return grid.window(Grid.around(np.transpose([(axis.min(), axis.max()) for axis in lines.points.T]), 1.0).corners())


def mask_by_density(lines: Streamlines, grid: Grid, cut: float) -> Streamlines:
    """Cut away the points where the density is under `cut` of its peak."""
    visits = density(lines, grid)
    return lines.cut_to(values_at(visits, lines.points) >= cut * visits.data.max())


def drop_truncated(masked: Streamlines, before_masking: Streamlines, *, deviations: float = 5.0) -> Streamlines:
    """Remove the pieces that the density mask left far shorter than the bundle was."""
    if not len(before_masking):
        return masked
    lengths = before_masking.lengths()
    return masked.selected(masked.lengths() >= np.median(lengths) - deviations * lengths.std())

"""The tube that a bundle may not leave, and how far along it each place is."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import Neighbour
from ..atlas.regions import Region
from ..streamlines import Streamlines, arc_lengths, nearest_on
from ..volume import Array, Grid, Volume
from .lookup import values_at

SPACING_MM = 1.0
OUTSIDE = -1.0


@dataclass(frozen=True, eq=False)
class Corridor:
    """`progress` is the distance in mm along `centreline` of the nearest point on it, or OUTSIDE."""

    centreline: Array
    progress: Volume

    @classmethod
    def around(cls, centreline: Array, radius: float, regions: Sequence[Region] = ()) -> "Corridor":
        """A tube round a finely sampled line, widened to hold the whole of each region."""
        bounds = [centreline - radius, centreline + radius]
        bounds += [region.centre + np.array([[-region.radius], [region.radius]]) for region in regions]
        grid = Grid.around(np.concatenate(bounds), SPACING_MM, margin=2 * SPACING_MM)
        inside = np.zeros(grid.shape, bool)
        for centre in centreline:
            _add_sphere(inside, grid, centre, radius)
        for region in regions:
            if region.mask:
                from scipy import ndimage

                inside |= ndimage.binary_dilation(region.contains(grid.points()), np.ones((3, 3, 3)))
            else:
                _add_sphere(inside, grid, region.centre, region.radius + 0.87 * SPACING_MM)
        progress = np.full(grid.shape, OUTSIDE, np.float32)
        progress[inside] = _along(centreline, grid.to_world(np.argwhere(inside)))
        return cls(centreline, Volume(progress, grid.affine))

    def without(self, neighbours: Collection[Neighbour]) -> "Corridor":
        if not neighbours:
            return self
        progress = self.progress.data.copy()
        voxels = np.argwhere(progress != OUTSIDE)
        points = self.progress.grid.to_world(voxels)
        for neighbour in neighbours:
            distances = np.linalg.norm(points[:, None] - neighbour.points, axis=-1).min(axis=1)
            progress[tuple(voxels[distances < neighbour.radius].T)] = OUTSIDE
        return Corridor(self.centreline, self.progress.with_data(progress))

    @property
    def length(self) -> float:
        return float(arc_lengths(self.centreline)[-1])

    def progress_at(self, points: Array) -> Array:
        """Progress of any points, also of those that rounding has put just outside."""
        progress = values_at(self.progress, points)
        outside = progress == OUTSIDE
        progress[outside] = _along(self.centreline, points[outside])
        return progress

    def position_of(self, point: Array) -> float:
        return float(_along(self.centreline, point[None])[0])

    def mean_line(self, lines: Streamlines) -> Array:
        """The centre of the lines at each millimetre of progress that many of them reach, lightly smoothed."""
        bins = np.rint(self.progress_at(lines.points) / SPACING_MM).astype(int)
        window = np.array([1.0, 2.0, 3.0, 2.0, 1.0])
        counts, *sums = (np.convolve(np.bincount(bins, weights), window)[2:-2] for weights in (None, *lines.points.T))
        reached = counts >= 0.25 * np.median(counts[counts > 0])
        return np.transpose(sums)[reached] / counts[reached, None]

    def span_of(self, region: Region) -> tuple[float, float]:
        """The least and the most progress that a point in the region can have."""
        progress = self.progress_at(region.random_points(500, np.random.default_rng(0)))
        return float(progress.min()) - SPACING_MM, float(progress.max()) + SPACING_MM


def voxels_reached(corridors: Iterable[Corridor], grid: Grid) -> Array:
    """Flat indices of the voxels of `grid` that trilinear interpolation reads anywhere in the corridors."""
    cells = np.zeros(np.add(grid.shape, 1), bool)
    reach = SPACING_MM / 2 * np.abs(np.linalg.inv(grid.affine)[:3, :3]).sum(axis=1)
    steps = [np.linspace(-extent, extent, int(np.ceil(2 * extent)) + 1) for extent in reach]
    for corridor in corridors:
        centres = grid.to_voxels(corridor.progress.grid.to_world(np.argwhere(corridor.progress.data != OUTSIDE)))
        for offset in itertools.product(*steps):
            cell = np.floor(centres + offset).astype(int) + 1
            cells[tuple(cell[((cell >= 0) & (cell <= grid.shape)).all(axis=1)].T)] = True
    reached = np.zeros(grid.shape, bool)
    for corner in itertools.product((slice(None, -1), slice(1, None)), repeat=3):
        reached |= cells[corner]
    return np.flatnonzero(reached)


def _add_sphere(inside: Array, grid: Grid, centre: Array, radius: float) -> None:
    middle, reach = (centre - grid.affine[:3, 3]) / SPACING_MM, radius / SPACING_MM
    window = tuple(slice(int(at - reach), int(at + reach) + 2) for at in middle)
    x, y, z = (index - at for index, at in zip(np.ogrid[window], middle, strict=True))
    inside[window] |= x**2 + y**2 + z**2 <= reach**2


def _along(line: Array, points: Array) -> Array:
    return arc_lengths(line)[nearest_on(line, points)]

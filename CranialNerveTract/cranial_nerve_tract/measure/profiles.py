"""Along-tract profiles, and the figures that sum a tract up."""

import math
from collections.abc import Iterable

import numpy as np

from ..atlas.nerve import Nerve
from ..io.profiles import METRICS, ProfilePoint
from ..model.fods import Fods
from ..track.conditions import limiting_voxel_size
from ..track.routes import CROSSED, UNCROSSED, has_crossing
from ..track.tract import NO_BUNDLE, Tract
from ..volume import Array, Grid, Volume
from .records import Measures
from .ruler import Ruler
from .sampler import Sampler, means_of
from .thresholds import DILUTING_VOXEL_MM

VOLUME_CUT = 0.15
MIN_SAMPLES = 3
MAX_SAMPLES = 250_000
# The thesis counts from the brain towards the eye.
THESIS_PARTS = ("tract",) * 6 + ("chiasm",) * 3 + ("nerve",) * 6
_PLANE_THICKNESS_MM = 1.0


class TractMeasures:
    """`nerve` is placed in this head, and `template` is the same nerve as loaded.

    `points` is the profile. `thesis_points` is the 15-point one, which only the optic pathway has.
    """

    def __init__(
        self, nerve: Nerve, template: Nerve, tract: Tract, tensors: Volume, fods: Fods, template_to_world: Array
    ) -> None:
        self._nerve, self._tract, self._ruler = nerve, tract, Ruler(nerve, template)
        self._diluted = limiting_voxel_size(tensors.grid.voxel_size) > DILUTING_VOXEL_MM
        self._sampler = Sampler(tract.lines, tensors, fods)
        index = np.flatnonzero(tract.lines.values.get("supported", []))
        index = index[:: 1 + len(index) // MAX_SAMPLES]
        points, segments = np.take(tract.lines.points, index, axis=0), tract.lines.values.get("segment", index)[index]
        sides, numbers = self._ruler.read(points, segments)
        self.points = self._along_paths(index, sides, segments, numbers)
        forwards = np.linalg.inv(template_to_world)[1, :3].astype(np.float32)
        self.thesis_points = self._on_planes(index, sides, points, forwards) if nerve.name == "optic" else []

    def summary(self, density: Volume) -> Measures:
        """The `measures` of result.json. `density` counts the supported lines."""
        lines, segments = self._tract.lines, {}
        volumes = self._volumes(density)
        for index, (name, length) in enumerate(zip(self._nerve.segments, self._segment_lengths(), strict=True)):
            own = [point.values for point in self.points if point.segment == name and self._supported(name)]
            segments[name] = {metric: _mean([values[metric] for values in own]) for metric in METRICS}
            sizes = {"length_mm": length, "volume_mm3": volumes[index]}
            segments[name] |= {key: _rounded(size, 4) if self._supported(name) else None for key, size in sizes.items()}
        whole = np.empty(0)
        if len(lines):
            supported = np.array([bundle.supported for bundle in self._tract.bundles.values()])
            bundles = lines.values["bundle"][lines.starts]
            whole = lines.lengths()[(bundles != NO_BUNDLE) & supported[bundles]]
        return {
            "segments": segments,
            "length_mm": _rounded(whole.mean(), 4) if len(whole) else None,
            "length_sd_mm": _rounded(whole.std(), 3) if len(whole) else None,
            "volume_mm3": _rounded(volumes.sum(), 4) if all(map(self._supported, segments)) else None,
            "crossing_share": crossing_share(self._tract) if has_crossing(self._nerve) else None,
            "diluted": self._diluted,
        }

    def _supported(self, segment: str) -> bool:
        return self._tract.verdicts[segment].supported

    def _along_paths(self, index: Array, sides: Array, segments: Array, numbers: Array) -> list[ProfilePoint]:
        shape = len(self._ruler.sides), len(self._nerve.segments), self._ruler.most_points
        groups = (sides * shape[1] + segments) * shape[2] + numbers
        sums = self._sampler.sums(index, groups, math.prod(shape)).reshape(*shape, -1)
        metrics, centres = _rows(sums.sum(axis=0), METRICS), _rows(sums, "xyz")
        points: list[ProfilePoint] = []
        for own_centres, (side, stretches) in zip(centres, self._ruler.sides.items(), strict=True):
            places = [(one.segment, *place) for one in stretches for place in enumerate(one.centres())]
            for number, (segment, within, on_path) in enumerate(places, start=1):
                at = self._nerve.segments.index(segment), within
                points.append(self._point(side, number, segment, metrics[at], own_centres[at], on_path))
        return points

    def _on_planes(self, index: Array, sides: Array, points: Array, forwards: Array) -> list[ProfilePoint]:
        """On evenly spaced coronal planes of the template, between the two that half of the streamlines reach."""
        count, back, front = len(THESIS_PARTS), self._reach(forwards, "tract", -1), self._reach(forwards, "nerve", 1)
        planes, spacing = np.linspace(back, front, count), max(abs(front - back), 1.0) / (count - 1)
        heights = (points @ forwards - back) / spacing
        nearest = np.clip(np.rint(heights), 0, count - 1)
        near = np.flatnonzero(np.abs(heights - nearest) <= _PLANE_THICKNESS_MM / 2 / spacing)
        sums = self._sampler.sums(index[near], sides[near] * count + nearest[near], 2 * count).reshape(2, count, -1)
        pooled = np.array(THESIS_PARTS) == "chiasm"
        metrics, centres = _rows(np.where(pooled[:, None], sums.sum(axis=0), sums), METRICS), _rows(sums, "xyz")
        found = []
        for side_index, (side, stretches) in enumerate(self._ruler.sides.items()):
            line = np.concatenate([stretch.line for stretch in stretches])
            for plane, part in enumerate(THESIS_PARTS):
                at, on_path = (side_index, plane), line[np.abs(line @ forwards - planes[plane]).argmin()]
                segment = part if pooled[plane] else f"{side}_{part}"
                found.append(self._point(side, plane + 1, segment, metrics[at], centres[at], on_path))
        return found

    def _reach(self, forwards: Array, part: str, sign: int) -> float:
        """How far half of the streamlines in the nerves or the tracts get. Without any, how far the paths go."""
        lines, names = self._tract.lines, [f"{side}_{part}" for side in UNCROSSED]
        ends = np.concatenate([self._nerve.paths[name].points[[0 if sign > 0 else -1]] for name in names])
        if len(lines):
            tips = lines.starts if sign > 0 else lines.starts + lines.counts - 1
            wanted = [self._nerve.segments.index(name) for name in names if self._supported(name)]
            tips = tips[np.isin(lines.values["segment"][tips], wanted)]
            ends = lines.points[tips] if len(tips) else ends
        return float(np.median(ends @ forwards))

    def _point(
        self, side: str, number: int, segment: str, metrics: Array, centre: Array, on_path: Array
    ) -> ProfilePoint:
        verdict = self._tract.verdicts[segment]
        seen = verdict.supported or bool(verdict.stretches)
        values = {
            name: _rounded(value) if seen else None for name, value in zip(METRICS, metrics.tolist(), strict=True)
        }
        position = centre if seen and not math.isnan(centre[0]) else on_path
        return ProfilePoint(side, number, segment, values, tuple(round(axis, 2) for axis in position.tolist()))

    def _segment_lengths(self) -> list[float]:
        """The median length of the streamlines' pieces in each segment."""
        lines, count = self._tract.lines, len(self._nerve.segments)
        if not len(lines):
            return [math.nan] * count
        bins = lines.line_of_point * count + lines.values["segment"]
        pieces = np.bincount(bins, lines.step_lengths, len(lines) * count).reshape(-1, count)
        return [float(np.median(own[own > 0])) if own.any() else math.nan for own in pieces.T]

    def _volumes(self, density: Volume) -> Array:
        """Of each segment, in mm³: the voxels with at least VOLUME_CUT of the peak density."""
        paths = np.concatenate([path.points for path in self._nerve.paths.values()])
        reach = max([self._nerve.corridor_radius, *(region.radius for region in self._nerve.regions.values())]) + 3
        part = density.cropped(density.grid.window(Grid.around(paths, 1.0, reach).corners()))
        voxels = np.argwhere(part.data >= max(VOLUME_CUT * part.data.max(initial=0), 1))
        counts = np.bincount(self._ruler.segments_at(part.grid.to_world(voxels)), minlength=len(self._nerve.segments))
        return counts * abs(np.linalg.det(density.affine))


def crossing_share(tract: Tract) -> float | None:
    """The share of fibres that cross, from each bundle's chance of connecting its ends.

    That chance is a product of the nerve's, the chiasm's and the tract's. Each nerve and tract is once in the crossed
    pair of bundles and once in the uncrossed pair, so the ratio of the pairs' products leaves only the chiasm's.
    """
    if not all(bundle.supported for bundle in tract.bundles.values()):
        return None
    crossed, uncrossed = (
        math.sqrt(math.prod(sum(tract.bundles[name].probabilities) for name in pair))
        for pair in (CROSSED, UNCROSSED.values())
    )
    return round(crossed / (crossed + uncrossed), 3)


def _rows(sums: Array, names: Iterable[str]) -> Array:
    means = means_of(sums, MIN_SAMPLES)
    return np.stack([means[name] for name in names], axis=-1)


def _mean(values: list[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return _rounded(sum(present) / len(present)) if present else None


def _rounded(value: float, digits: int = 5) -> float | None:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None

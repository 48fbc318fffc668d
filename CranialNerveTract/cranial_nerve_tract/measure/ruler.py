"""Which point of a profile each place along a nerve belongs to.

A segment has the same number of points in every head, spread evenly over its placed path. So the joints that the
template defines fall between the same points in all, however registration or a displaced chiasm has bent the path.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import Nerve
from ..compiled import kernel
from ..streamlines import arc_lengths, resample_line
from ..track.routes import UNCROSSED, has_crossing
from ..volume import Array

MM_A_POINT = 2.0
MIN_POINTS = 3
# The published numbers of points, by the last word of a segment's name.
_PUBLISHED = {"optic": {"nerve": 20, "chiasm": 8, "tract": 17}, "olfactory": {"left": 6, "right": 6}}
# Streamlines stop on entering the last region, and thin out in the first, so a profile ends short of their centres.
_END_MARGIN_MM = 2.0
_VERTEX_SPACING_MM = 2.5


@dataclass(frozen=True, eq=False)
class Stretch:
    """A bundle's way through one segment. `marks` is how many of the segment's points lie before each vertex."""

    segment: str
    line: Array
    marks: Array
    count: int

    def centres(self) -> Array:
        return np.stack([np.interp(np.arange(self.count) + 0.5, self.marks, axis) for axis in self.line.T], axis=1)


class Ruler:
    """`sides` holds each profile's stretches in order. A segment that several sides share is pooled."""

    def __init__(self, nerve: Nerve, template: Nerve) -> None:
        counts = _point_counts(template)
        bundles = {name: _stretches(nerve, name, counts) for name in nerve.bundles}
        names = UNCROSSED if has_crossing(nerve) else {name: name for name in nerve.bundles}
        self.sides = {side: bundles[name] for side, name in names.items()}
        self.most_points = max(stretch.count for stretches in bundles.values() for stretch in stretches)

        stretches = sorted(itertools.chain(*bundles.values()), key=lambda one: nerve.segments.index(one.segment))
        stretches = list({(one.segment, one.line.tobytes()): one for one in stretches}.values())
        self._table = np.ascontiguousarray(np.concatenate([_vertex_rows(one) for one in stretches]).T, np.float32)
        self._side = np.concatenate([self._nearest_side(one) for one in stretches])
        self._segment = np.concatenate([np.full(len(one.line), nerve.segments.index(one.segment)) for one in stretches])
        self._first = np.searchsorted(self._segment, np.arange(len(nerve.segments) + 1))

    def read(self, points: Array, segments: Array) -> tuple[Array, Array]:
        """For world points and the index of their segment: the index of their side, and of their point within it."""
        nearest, numbers = self._nearest(points, segments, self._first)
        return self._side[nearest], numbers

    def segments_at(self, points: Array) -> Array:
        return self._segment[self._nearest(points, np.zeros(len(points)), self._first[[0, -1]])[0]]

    def _nearest(self, points: Array, groups: Array, first: Array) -> tuple[Array, Array]:
        """Each point is matched with the vertices from `first[group]` up to `first[group + 1]`."""
        nearest, numbers = np.empty((2, len(points)), np.int64)
        _project(
            np.ascontiguousarray(points, np.float32), groups.astype(np.uint8), first, self._table, nearest, numbers
        )
        return nearest, numbers

    def _nearest_side(self, stretch: Stretch) -> Array:
        lines = [np.concatenate([one.line for one in stretches]) for stretches in self.sides.values()]
        return np.argmin([((line**2).sum(axis=1) - 2 * stretch.line @ line.T).min(axis=1) for line in lines], axis=0)


def _point_counts(template: Nerve) -> dict[str, int]:
    lengths: dict[str, list[float]] = {}
    for bundle in template.bundles:
        for segment, line in _lines(template, bundle):
            lengths.setdefault(segment, []).append(arc_lengths(line)[-1])
    published = _PUBLISHED.get(template.name, {})
    return {
        segment: published.get(segment.rpartition("_")[2], max(MIN_POINTS, round(float(np.mean(own)) / MM_A_POINT)))
        for segment, own in lengths.items()
    }


def _lines(nerve: Nerve, bundle: str) -> list[tuple[str, Array]]:
    paths = [nerve.paths[name] for name in nerve.bundles[bundle].paths]
    lines = []
    for segment, group in itertools.groupby(paths, key=lambda path: path.segment):
        line = np.concatenate([path.points for path in group])
        lines.append((segment, resample_line(line, _VERTEX_SPACING_MM)))
    return lines


def _stretches(nerve: Nerve, bundle: str, counts: dict[str, int]) -> list[Stretch]:
    lines, stretches = _lines(nerve, bundle), []
    for index, (segment, line) in enumerate(lines):
        along, count = arc_lengths(line), counts[segment]
        margin = min(_END_MARGIN_MM, along[-1] / 8)
        start, end = margin * (index == 0), along[-1] - margin * (index == len(lines) - 1)
        marks = (along - start) / (end - start) * count
        if region := nerve.regions.get(segment):
            # A region named after its segment pins the middle point: the chiasm's centre is point 24.
            pin = np.clip(_mark_of(region.centre, line, marks), 0.15 * count, 0.85 * count)
            middle = (count + 1) // 2 - 0.5
            marks = middle + (marks - pin) * np.where(marks < pin, middle / pin, (count - middle) / (count - pin))
        stretches.append(Stretch(segment, line, marks, count))
    return stretches


def _mark_of(point: Array, line: Array, marks: Array) -> float:
    steps = np.diff(line, axis=0)
    shares = np.clip(((point - line[:-1]) * steps).sum(axis=1) / (steps**2).sum(axis=1), 0, 1)
    nearest = np.linalg.norm(line[:-1] + shares[:, None] * steps - point, axis=1).argmin()
    return float(np.interp(nearest + shares[nearest], np.arange(len(marks)), marks))


def _vertex_rows(stretch: Stretch) -> Array:
    """x, y and z; how the mark changes with each of them; the mark; and the segment's number of points."""
    steps = np.gradient(stretch.line, axis=0)
    slopes = steps * (np.gradient(stretch.marks) / np.maximum((steps**2).sum(axis=1), 1e-9))[:, None]
    return np.column_stack([stretch.line, slopes, stretch.marks, np.full(len(steps), stretch.count)])


@kernel
def _project(points: Array, groups: Array, first: Array, table: Array, nearest: Array, numbers: Array) -> None:
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        best, least = np.uint64(0), np.float32(1e30)
        for vertex in range(np.uint64(first[groups[point]]), np.uint64(first[groups[point] + 1])):
            dx, dy, dz = x - table[0, vertex], y - table[1, vertex], z - table[2, vertex]
            distance = dx * dx + dy * dy + dz * dz
            if distance < least:
                best, least = np.uint64(vertex), distance
        mark = table[6, best]
        for axis in range(3):
            mark += table[3 + axis, best] * (points[point, axis] - table[axis, best])
        nearest[point], numbers[point] = best, int(min(max(mark, 0), table[7, best] - 1))

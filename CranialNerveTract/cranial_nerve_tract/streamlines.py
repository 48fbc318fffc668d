"""Many polylines in one array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .volume import Array


@dataclass(frozen=True, eq=False)
class Streamlines:
    """`points` (p, 3) in world RAS mm, of which each line takes the next `counts[i]`. `values` are (p,) each."""

    points: Array = field(default_factory=lambda: np.empty((0, 3), np.float32))
    counts: Array = field(default_factory=lambda: np.empty(0, np.int64))
    values: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def from_lines(cls, lines: Sequence[Array]) -> "Streamlines":
        if not len(lines):
            return cls()
        return cls(np.concatenate(lines).astype(np.float32), np.array([len(line) for line in lines]))

    @classmethod
    def joined(cls, parts: Sequence["Streamlines"]) -> "Streamlines":
        filled = [part for part in parts if len(part)]
        if not filled:
            return parts[0] if parts else cls()
        return cls(
            np.concatenate([part.points for part in filled]),
            np.concatenate([part.counts for part in filled]),
            {name: np.concatenate([part.values[name] for part in filled]) for name in filled[0].values},
        )

    def __len__(self) -> int:
        return len(self.counts)

    def __iter__(self) -> Iterator[Array]:
        return (self.points[start : start + count] for start, count in zip(self.starts, self.counts, strict=True))

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def line_of_point(self) -> Array:
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def step_lengths(self) -> Array:
        """Distance from each point to the next of its line; zero at a line's end."""
        steps, lengths = np.diff(self.points, axis=0), np.zeros(len(self.points), self.points.dtype)
        np.sqrt(np.einsum("ij,ij->i", steps, steps), out=lengths[:-1])
        lengths[self.starts + self.counts - 1] = 0
        return lengths

    def lengths(self) -> Array:
        return np.bincount(self.line_of_point, self.step_lengths, len(self))

    def with_values(self, **values: Array) -> "Streamlines":
        return Streamlines(self.points, self.counts, self.values | values)

    def selected(self, keep_line: Array) -> "Streamlines":
        return self._taking(np.flatnonzero(keep_line[self.line_of_point]), self.counts[keep_line])

    def reversed(self) -> "Streamlines":
        mirrored = (2 * self.starts + self.counts - 1)[self.line_of_point] - np.arange(len(self.points))
        return self._taking(mirrored, self.counts)

    def cut_to(self, keep_point: Array) -> "Streamlines":
        """Every run of two or more kept points, as a line of its own."""
        if not keep_point.any():
            return self._taking(np.empty(0, np.int64), self.counts[:0])
        if keep_point.all() and self.counts.min() > 1:
            return self
        continues = keep_point & np.roll(keep_point, 1)
        continues[self.starts] = False
        in_run = continues | np.roll(continues, -1)
        run_of_point = np.cumsum(in_run & ~continues) - 1
        return self._taking(np.flatnonzero(in_run), np.bincount(run_of_point[in_run]))

    def _taking(self, index: Array, counts: Array) -> "Streamlines":
        values = {name: array[index] for name, array in self.values.items()}
        return Streamlines(np.take(self.points, index, axis=0), counts, values)


def arc_lengths(line: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])


def nearest_on(line: Array, points: Array) -> Array:
    """For each of the points, the index of the line's nearest."""
    line, points = line - line[0], points - line[0]
    squared = points @ (-2 * line.T)
    squared += (line**2).sum(axis=1)
    return np.asarray(squared.argmin(axis=1))


def resample_line(line: Array, spacing: float) -> Array:
    """Evenly spaced points at most `spacing` apart, from the line's first point to its last."""
    along = arc_lengths(line)
    wanted = np.linspace(0, along[-1], max(2, int(np.ceil(along[-1] / spacing)) + 1))
    return np.stack([np.interp(wanted, along, axis) for axis in line.T], axis=1)

"""The profiles and summary figures of many cases, as one array."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case.folder import Case
from ..errors import InputError
from ..findings import SegmentEntry
from ..io.profiles import ProfilePoint, read_profiles
from ..volume import Array

POOLED = "both"
WHOLE = "all"
SIZES = ("length_mm", "volume_mm3")
Point = tuple[str, int, str]


@dataclass(frozen=True)
class Place:
    """What one column of the array holds. `level` is "point" or "segment"."""

    level: str
    side: str
    point: int | None
    segment: str
    metric: str


class Layout:
    """`points` are a profile's (side, point, segment). A point that the sides share is one place, tested once."""

    def __init__(self, points: Sequence[Point], metrics: Sequence[str], *, sizes: bool) -> None:
        self.points, self.metrics = list(points), list(metrics)
        sharing = Counter((number, segment) for _, number, segment in points)
        self._pooled = {one: (POOLED, *one[1:]) if sharing[one[1:]] > 1 else one for one in points}
        self._distinct = {self._pooled[one]: index for index, one in enumerate(points)}
        segments = {segment: side for side, _, segment in self._distinct}
        self._segments = list(segments)
        self._members = np.array([[one[2] == name for one in self._distinct] for name in segments], float)

        self._figures = [(name, size) for size in SIZES for name in (*segments, WHOLE)] if sizes else []
        self._figures += [(WHOLE, "crossing_share")] if sizes and POOLED in segments.values() else []
        self.places = [Place("point", *one, metric) for metric in metrics for one in self._distinct]
        self.places += [
            Place("segment", side, None, name, metric) for metric in metrics for name, side in segments.items()
        ]
        self.places += [Place("segment", segments.get(name, POOLED), None, name, size) for name, size in self._figures]
        self._columns = {place: index for index, place in enumerate(self.places)}

    def column_of(self, point: Point, metric: str) -> int:
        return self._columns[Place("point", *self._pooled[point], metric)]

    def row_of(
        self, profile: Sequence[ProfilePoint], measures: Mapping[str, Any], segments: Mapping[str, SegmentEntry]
    ) -> Array:
        """One case's value at every place, or NaN."""
        values = np.array(
            [[profile[at].values[name] for at in self._distinct.values()] for name in self.metrics], float
        )
        counts = np.isfinite(values) @ self._members.T
        means = np.nan_to_num(values) @ self._members.T / np.where(counts, counts, np.nan)
        # The mean of a part of a segment cannot be set beside that of a whole one.
        means[:, [not segments.get(name, {}).get("supported", True) for name in self._segments]] = np.nan
        sources = {WHOLE: measures} | measures.get("segments", {})
        figures = np.array([sources.get(name, {}).get(figure) for name, figure in self._figures], float)
        return np.concatenate([values.ravel(), means.ravel(), figures])


def points_of(profile: Sequence[ProfilePoint]) -> list[Point]:
    return [(one.side, one.point, one.segment) for one in profile]


class NoProfiles(InputError):
    """The case was saved by a release that made none."""


def profile_of(case: Case, nerve: str, *, thesis: bool) -> list[ProfilePoint]:
    files = case.files(nerve)
    path = files.thesis_profiles if thesis else files.profiles
    if not path.exists():
        raise NoProfiles(f"{path} does not exist.")
    return read_profiles(path)

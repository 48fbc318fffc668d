"""The result of tracing. NumPy only, since a retrack reads it."""

from dataclasses import dataclass

from ..volume import Array, Volume
from .records import Code


@dataclass(frozen=True, eq=False)
class SegmentOnT1:
    """`seen_share` is of the stretch that a T1 can show, and `centreline` (n, 3) holds the seen points, in world mm."""

    code: Code
    seen_share: float
    size_mm: float | None
    centreline: Array

    @property
    def on_t1(self) -> bool | None:
        """None if it cannot be judged."""
        return {"seen": True, "not_seen": False}.get(self.code)


@dataclass(frozen=True, eq=False)
class T1Pathway:
    """`outline` labels the seen stretches 1, 2, ... in the order of `segments`."""

    segments: dict[str, SegmentOnT1]
    outline: Volume

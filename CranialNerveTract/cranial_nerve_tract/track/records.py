"""What result.json says of a segment. Standard library only."""

from typing import NotRequired, TypedDict


class StretchRecord(TypedDict):
    """Measured along the path, from its start."""

    path: str
    from_mm: float
    to_mm: float


class CrossingRecord(TypedDict):
    supported: bool
    finding: str
    cause: str | None
    alignment: float


class SegmentVerdict(TypedDict):
    """A segment's entry in result.json. The first release wrote none of the keys that are not required."""

    supported: bool
    covered: bool
    evidence: float
    threshold: float
    amplitude: float
    weakest_amplitude: float
    weakest_order: float
    reason: str | None
    centre: NotRequired[list[float]]
    reason_code: NotRequired[str | None]
    finding: NotRequired[str]
    cause: NotRequired[str | None]
    alignment: NotRequired[float]
    prominence: NotRequired[float | None]
    supported_share: NotRequired[float]
    stretches: NotRequired[list[StretchRecord]]
    crossing: NotRequired[CrossingRecord | None]

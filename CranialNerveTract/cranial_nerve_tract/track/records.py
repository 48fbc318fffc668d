"""What result.json says of a segment. Standard library only."""

from typing import TypedDict


class SegmentVerdict(TypedDict):
    """A segment's entry in result.json, but for its centre."""

    supported: bool
    covered: bool
    evidence: float
    threshold: float
    amplitude: float
    weakest_amplitude: float
    weakest_order: float
    reason: str | None
    reason_code: str | None

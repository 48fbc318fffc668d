"""What the scan says about one segment."""

from dataclasses import dataclass, field

import numpy as np

from ..findings import REASON_SENTENCES, Cause, Finding, Reason
from ..volume import Array
from .records import CrossingRecord, SegmentVerdict
from .stretches import Stretch


def _finding(supported: bool, cause: Cause | None) -> Finding:
    return Finding.SUPPORTED if supported else Finding.NOT_ASSESSABLE if cause else Finding.NOT_FOUND


@dataclass(frozen=True)
class Crossing:
    """The chiasm's midline alone, and its alignment score."""

    supported: bool
    cause: Cause | None
    alignment: float

    def record(self) -> CrossingRecord:
        finding, cause = _finding(self.supported, self.cause).value, self.cause.value if self.cause else None
        return {"supported": self.supported, "finding": finding, "cause": cause, "alignment": self.alignment}


@dataclass(frozen=True)
class Verdict:
    """`failed` is the first test that the segment failed, if any. With a `cause`, that says nothing against the nerve.

    `evidence` and its `threshold` are in log10 units. `amplitude` is the median along the streamlines, and `weakest`
    and `weakest_degree_2` the least over 6 mm, in FOD units. `alignment` is the least score. `stretches` are the parts
    that hold, by path. `whole_paths` hold from end to end, and can carry a bundle. `prominence` is None unless
    the segment is of a cisternal nerve, and off any capsule.
    """

    evidence: float
    threshold: float
    amplitude: float
    weakest: float
    failed: Reason | None
    cause: Cause | None = None
    weakest_degree_2: float = 0.0
    alignment: float = 0.0
    stretches: dict[str, list[Stretch]] = field(default_factory=dict)
    whole_paths: frozenset[str] = frozenset()
    supported_share: float = 0.0
    crossing: Crossing | None = None
    prominence: float | None = None

    @property
    def supported(self) -> bool:
        return not self.failed

    @property
    def covered(self) -> bool:
        return self.failed != Reason.NOT_COVERED

    @property
    def finding(self) -> Finding:
        return _finding(self.supported, self.cause)

    @property
    def reason(self) -> str:
        return REASON_SENTENCES[self.failed] if self.failed else ""

    def holds(self, path: str, along_mm: Array) -> Array:
        """Whether the scan supports each place, given in mm from the start of one of the segment's paths."""
        held = np.full(len(along_mm), self.supported and path not in self.stretches)
        for stretch in self.stretches.get(path, ()):
            held |= (along_mm >= stretch.from_mm - 0.01) & (along_mm <= stretch.to_mm + 0.01)
        return held

    def record(self) -> SegmentVerdict:
        return {
            "supported": self.supported,
            "finding": self.finding.value,
            "cause": self.cause.value if self.cause else None,
            "supported_share": self.supported_share,
            "covered": self.covered,
            "evidence": self.evidence,
            "threshold": self.threshold,
            "alignment": self.alignment,
            "prominence": self.prominence,
            "amplitude": self.amplitude,
            "weakest_amplitude": self.weakest,
            "weakest_order": self.weakest_degree_2,
            "reason": self.reason or None,
            "reason_code": self.failed.value if self.failed else None,
            "stretches": [
                {"path": path, "from_mm": round(one.from_mm, 1), "to_mm": round(one.to_mm, 1)}
                for path, own in self.stretches.items()
                for one in own
            ],
            "crossing": self.crossing.record() if self.crossing else None,
        }

"""What the scan says about one segment."""

from dataclasses import dataclass

from ..findings import REASON_SENTENCES, Cause, Finding, Reason
from .records import SegmentVerdict

_CAUSES = {
    Reason.NOT_COVERED: Cause.COVERAGE,
    Reason.TOO_COARSE: Cause.RESOLUTION,
    Reason.PLACE_IS_A_GUESS: Cause.PLACEMENT,
}


@dataclass(frozen=True)
class Verdict:
    """`failed` is the first test that the segment failed, or None if it is supported.

    `evidence` and its `threshold` are in log10 units. The others are in FOD units: `amplitude` is the median along the
    segment, and `weakest` and `alignment` are the least amplitude and the least alignment over 6 mm.
    """

    evidence: float
    threshold: float
    amplitude: float
    weakest: float
    failed: Reason | None
    alignment: float = 0.0

    @property
    def supported(self) -> bool:
        return not self.failed

    @property
    def covered(self) -> bool:
        return self.failed != Reason.NOT_COVERED

    @property
    def finding(self) -> Finding:
        if self.supported:
            return Finding.SUPPORTED
        return Finding.NOT_ASSESSABLE if self.failed in _CAUSES else Finding.NOT_FOUND

    @property
    def reason(self) -> str:
        return REASON_SENTENCES[self.failed] if self.failed else ""

    @property
    def order(self) -> float:
        return self.alignment

    def record(self) -> SegmentVerdict:
        return {
            "supported": self.supported,
            "covered": self.covered,
            "evidence": self.evidence,
            "threshold": self.threshold,
            "amplitude": self.amplitude,
            "weakest_amplitude": self.weakest,
            "weakest_order": self.alignment,
            "reason": self.reason or None,
            "reason_code": self.failed.value if self.failed else None,
        }

"""What a scan can say about a segment: the codes, their plain words, and advice for the next scan.

Standard library only, so that the Slicer shell can import it. The functions take a segment's entry of result.json.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any

SegmentEntry = Mapping[str, object]


class Finding(StrEnum):
    """UNSUPPORTED is never written. It stands for the results of the first release, which did not say why."""

    SUPPORTED = "supported"
    NOT_FOUND = "not_found"
    NOT_ASSESSABLE = "not_assessable"
    UNSUPPORTED = "unsupported"


class Cause(StrEnum):
    """Why a scan could not have shown a healthy nerve."""

    COVERAGE = "coverage"
    RESOLUTION = "resolution"
    PILE_UP = "pile_up"
    SIGNAL_VOID = "signal_void"
    NOISE = "noise"
    PLACEMENT = "placement"


class Reason(StrEnum):
    """The test that a segment failed."""

    NOT_COVERED = "not_covered"
    TOO_COARSE = "too_coarse"
    NO_STREAMLINES = "no_streamlines"
    LOW_EVIDENCE = "low_evidence"
    LOW_AMPLITUDE = "low_amplitude"
    AMPLITUDE_GAP = "amplitude_gap"
    ALIGNMENT_GAP = "alignment_gap"
    CROSSING_GAP = "crossing_gap"
    MERGES_WITH_NEIGHBOUR = "merges_with_neighbour"
    NOT_PROMINENT = "not_prominent"
    NONE_KEPT = "none_kept"
    PLACE_IS_A_GUESS = "place_is_a_guess"
    NO_WAY_ROUND_TUMOUR = "no_way_round_tumour"
    FADES_BEFORE_CANAL = "fades_before_canal"


FINDING_TITLES = {
    Finding.SUPPORTED: "supported",
    Finding.NOT_FOUND: "not found",
    Finding.NOT_ASSESSABLE: "not assessable",
    Finding.UNSUPPORTED: "unsupported",
}
FINDING_MEANINGS = {
    Finding.SUPPORTED: "The scan shows fibres along the whole segment.",
    Finding.NOT_FOUND: "This scan should have shown a healthy nerve here, and shows none. "
    "The nerve may be damaged or displaced.",
    Finding.NOT_ASSESSABLE: "This scan cannot tell a healthy nerve from a damaged one here. "
    "That says nothing against the nerve.",
    Finding.UNSUPPORTED: "The scan does not show the segment. Track it again to learn whether it could have.",
}
CAUSE_TITLES = {
    Cause.COVERAGE: "outside the scan",
    Cause.RESOLUTION: "voxels too large",
    Cause.PILE_UP: "signal pile-up",
    Cause.SIGNAL_VOID: "signal void",
    Cause.NOISE: "noise",
    Cause.PLACEMENT: "place unsure",
}
ADVICE = {
    Cause.COVERAGE: "Cover the orbits and the whole skull base, and give the scan without masking or defacing.",
    Cause.RESOLUTION: "Acquire voxels of 2 mm or less along all three axes. Interpolation does not help.",
    Cause.PILE_UP: "Acquire every volume in both phase-encoding directions, and give both series.",
    Cause.SIGNAL_VOID: "Air or bone beside the nerve has cancelled its signal. "
    "Use thinner slices, a shorter echo time, and both phase-encoding directions.",
    Cause.NOISE: "Acquire 30 or more directions at b = 1000, or repeat the series.",
    Cause.PLACEMENT: "Check the regions on the T1, and move those that are off the nerve.",
}
REASON_SENTENCES = {
    Reason.NOT_COVERED: "it is not covered by the scan",
    Reason.TOO_COARSE: "the voxels are too coarse to tell it from its neighbours",
    Reason.NO_STREAMLINES: "no streamline gets through it",
    Reason.LOW_EVIDENCE: "tracking does little better there than on scrambled directions",
    Reason.LOW_AMPLITUDE: "the fibre signal along it is too weak",
    Reason.AMPLITUDE_GAP: "it has a gap with almost no fibre signal",
    Reason.ALIGNMENT_GAP: "it has a gap in which no fibres follow its course",
    Reason.CROSSING_GAP: "no fibres are seen to cross its midline",
    Reason.MERGES_WITH_NEIGHBOUR: "it cannot be told from the fibres that run beside it",
    Reason.NOT_PROMINENT: "its fibres do not stand out from those beside them, as a nerve's do in fluid",
    Reason.NONE_KEPT: "no streamline through it was kept",
    Reason.PLACE_IS_A_GUESS: "its place beside the tumour is only a guess",
    Reason.NO_WAY_ROUND_TUMOUR: "no streamline gets round the tumour",
    Reason.FADES_BEFORE_CANAL: "its fibre signal fades before the auditory canal, "
    "as that of the brain beside the tumour would",
}


def finding_of(segment: SegmentEntry) -> Finding:
    if segment["supported"]:
        return Finding.SUPPORTED
    if segment.get("finding") == Finding.NOT_FOUND:
        return Finding.NOT_FOUND
    return Finding.NOT_ASSESSABLE if cause_of(segment) else Finding.UNSUPPORTED


def cause_of(segment: SegmentEntry) -> Cause | None:
    """None unless the segment is not assessable."""
    if segment.get("covered") is False:
        return Cause.COVERAGE
    return next((cause for cause in Cause if cause == segment.get("cause")), None)


def supported_share(segment: SegmentEntry) -> float:
    """The share of the segment's length that is drawn and measured, from 0 to 1."""
    share = segment.get("supported_share")
    return float(share) if isinstance(share, int | float) else float(bool(segment["supported"]))


def headline(segment: SegmentEntry) -> str:
    """A few words for a table's cell, such as "not assessable (signal pile-up); 70% of its length is supported"."""
    finding, cause, share = finding_of(segment), cause_of(segment), supported_share(segment)
    words = FINDING_TITLES[finding] + (f" ({CAUSE_TITLES[cause]})" if cause else "")
    return f"{words}; {share:.0%} of its length is supported" if share and finding != Finding.SUPPORTED else words


def explanation(segment: SegmentEntry) -> str:
    """Whole sentences: the test that failed, and what the finding means."""
    meaning, reason = FINDING_MEANINGS[finding_of(segment)], str(segment.get("reason") or "")
    return f"{reason[0].upper()}{reason[1:]}. {meaning}" if reason else meaning


def advice(segments: Iterable[SegmentEntry]) -> list[str]:
    """What to change in the next scan: one sentence or two for each cause among the segments."""
    causes = {cause_of(segment) for segment in segments}
    return [text for cause, text in ADVICE.items() if cause in causes]


def sigma_headline(result: Mapping[str, Any], side: str) -> str:
    """One nerve of sigma/result.json, such as "0.36 (0.27 to 0.45)"."""
    score = result[side]
    if score["sigma"] is None:
        return str(score["reason"])
    if not score.get("interval"):
        return f"{score['sigma']:.2f} ± {score['uncertainty']:.2f}"
    low, high = score["interval"]
    cause = cause_of(score)
    doubt = f", not assessable ({CAUSE_TITLES[cause]})" if cause else ""
    return f"{score['sigma']:.2f} ({low:.2f} to {high:.2f}){doubt}"


def lower_nerves(result: Mapping[str, Any]) -> set[str]:
    """The sides of sigma/result.json that read lower than the other, in σ or in fibre signal, beyond the interval."""
    if any(cause_of(result[side]) for side in ("left", "right")):
        return set()
    intervals = filter(None, map(result.get, ("left_minus_right_interval", "fibre_signal_difference_interval")))
    return {"right" if low > 0 else "left" for low, high in intervals if low > 0 or high < 0}


def sigma_difference(result: Mapping[str, Any]) -> str:
    """Whether the two nerves of sigma/result.json differ, in sentences. Empty if one was not measured."""
    difference, interval = result["left_minus_right"], result.get("left_minus_right_interval")
    if difference is None:
        return ""
    if not interval:
        return f"Left minus right is {difference:+.2f}."
    signed = "{:+.2f} ({:+.2f} to {:+.2f})".format
    figures, lower = f"Left minus right is {signed(difference, *interval)}.", lower_nerves(result)
    if fibres := result.get("fibre_signal_difference_interval"):
        figures += (
            f" The fibre signal is {result['left']['fibre_signal']:.2f} on the left and "
            f"{result['right']['fibre_signal']:.2f} on the right, a difference of "
            f"{signed(result['fibre_signal_difference'], *fibres)}."
        )
    if len(lower) > 1 or any(cause_of(result[side]) for side in ("left", "right")):
        return f"{figures} This scan cannot compare the nerves."
    if lower:
        return f"{figures} The {lower.pop()} nerve reads lower."
    return f"{figures} This scan shows no difference between the nerves, which does not rule out atrophy."

"""What result.json holds of the pathway on the T1, and its words. Standard library only."""

from collections.abc import Mapping
from typing import Literal, TypedDict

Code = Literal["seen", "not_seen", "coverage", "resolution"]
OUTLINE_TITLE = "T1 outline (not a tract)"

_WORDS: dict[str, str] = {
    "seen": "seen on the T1",
    "not_seen": "not seen on the T1",
    "coverage": "cannot be judged on the T1, which does not cover it or is blank there",
    "resolution": "cannot be judged on the T1, whose voxels are too large",
}


class SegmentRecord(TypedDict):
    """`size_mm` is the chiasm's thickness, or a nerve's diameter inside the skull."""

    on_t1: bool | None
    code: Code
    seen_share: float
    size_mm: float | None
    distance_to_tract_mm: float | None


class T1PathwayRecord(TypedDict):
    segments: dict[str, SegmentRecord]


def in_words(segment: Mapping[str, object]) -> str:
    """A phrase for one of `T1PathwayRecord`'s segments, such as "seen on the T1"."""
    return _WORDS[str(segment["code"])]

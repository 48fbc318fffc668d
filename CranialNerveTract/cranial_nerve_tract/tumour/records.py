"""What result.json holds of a tumour and the chiasm. Standard library only.

Lengths are in mm, and points in the case's world RAS space.
"""

from typing import Literal, NotRequired, TypedDict

RelocationStatus = Literal["off", "not_possible", "not_needed", "relocated", "unsure"]
MassSource = Literal["given", "detected", "clicked"]


class CandidateRecord(TypedDict):
    centre: list[float]
    confidence: float


# `from` is the chiasm's usual place, and `to` the best of the `candidates`.
Relocation = TypedDict(
    "Relocation",
    {
        "status": RelocationStatus,
        "from": NotRequired[list[float]],
        "to": NotRequired[list[float]],
        "shift": NotRequired[float],
        "confidence": NotRequired[float],
        "candidates": NotRequired[list[CandidateRecord]],
    },
)


class Displacement(TypedDict):
    """Of the chiasm from its usual place, along the head's own axes."""

    mm: float
    direction: str
    right: float
    anterior: float
    superior: float


class SegmentRelation(TypedDict):
    """Both are None for a segment that has no supported tract."""

    distance: float | None
    contact_length: float | None


class TumourRelations(TypedDict):
    """A segment is in contact where its near side lies within `contact_mm` of the tumour."""

    source: MassSource
    volume_ml: float
    excluded: bool
    segments: dict[str, SegmentRelation]
    contact_mm: NotRequired[float]
    displacement: NotRequired[Displacement]


class Landmark(TypedDict):
    centre: list[float]
    source: Literal["atlas", "manual"]


class Bulbopontine(TypedDict):
    height: float | None
    landmarks: dict[str, Landmark]


class TumourEntries(TypedDict):
    """The keys that a tumour adds to a nerve's result. Only the optic pathway has `relocation`."""

    tumour: TumourRelations | None
    review: list[str]
    relocation: NotRequired[Relocation]

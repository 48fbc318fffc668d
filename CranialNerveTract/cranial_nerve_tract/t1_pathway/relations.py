"""The two witnesses side by side."""

from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import Nerve
from ..notices import Notice
from ..track.tract import Tract
from ..tumour.findings import CHIASM, UNSEEN_CHIASM_REMEDY
from ..volume import Array
from .pathway import T1Pathway
from .records import SegmentRecord, T1PathwayRecord, in_words
from .thresholds import APART_MM

_MOST_POINTS = 4000


@dataclass(frozen=True)
class OnT1:
    """`entry` is result.json's `t1_pathway`."""

    entry: T1PathwayRecord
    review: list[Notice]

    @property
    def segments(self) -> dict[str, dict[str, bool | None]]:
        """What is added to each of result.json's `segments`."""
        return {name: {"on_t1": one["on_t1"]} for name, one in self.entry["segments"].items()}


def describe_on_t1(pathway: T1Pathway, nerve: Nerve, tract: Tract | None) -> OnT1:
    """`tract` is None in a case without a diffusion scan."""
    segments: dict[str, SegmentRecord] = {}
    review = []
    for name, one in pathway.segments.items():
        distance = None
        if one.on_t1 and tract and len(tract.lines):
            values = tract.lines.values
            own = np.flatnonzero((values["segment"] == nerve.segments.index(name)) & (values["supported"] > 0))
            distance = _distance(one.centreline, tract.lines.points[own[:: 1 + len(own) // _MOST_POINTS]])
        segments[name] = {
            "on_t1": one.on_t1,
            "code": one.code,
            "seen_share": one.seen_share,
            "size_mm": one.size_mm,
            "distance_to_tract_mm": distance,
        }
        if distance is not None and distance > APART_MM:
            review.append(
                Notice(
                    "t1_and_tract_apart",
                    f"The tract of the {name.replace('_', ' ')} lies {distance:.1f} mm from where the T1 shows it. "
                    "The diffusion scan may be distorted there, or one of the two follows another structure.",
                )
            )
    if not tract:
        review += _doubts_of_chiasm(segments[CHIASM], nerve.regions[CHIASM].source)
    return OnT1({"segments": segments}, review)


def _doubts_of_chiasm(chiasm: SegmentRecord, source: str) -> list[Notice]:
    """Where the T1 is the only witness. `source` is that of the chiasm's region."""
    if chiasm["on_t1"] is False:
        return [Notice("chiasm_not_on_t1", f"The T1 shows no chiasm where it was looked for. {UNSEEN_CHIASM_REMEDY}")]
    if chiasm["on_t1"] is None and source == "atlas":
        doubt = f"The chiasm {in_words(chiasm)}, so its place is only the atlas's."
        return [Notice("chiasm_assumed", f"{doubt} {UNSEEN_CHIASM_REMEDY}")]
    return []


def _distance(centreline: Array, points: Array) -> float | None:
    """The mean distance in mm from the T1's centreline to the middle of the tract's points that lie abreast of it."""
    if not len(points):
        return None
    knots, points = centreline[:-1] - centreline[0], points - centreline[0]
    steps = np.diff(centreline, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    along = (points @ steps.T - (knots * steps).sum(axis=1)) / np.maximum(lengths, 1e-6)
    # Less each point's own square, which is the same for all knots.
    squared = (knots**2).sum(axis=1) - 2 * points @ knots.T
    # Where the line jumps over an unseen stretch, or to another path, it has no direction.
    abreast = (np.abs(along) <= 1) & (lengths < 2) & (squared <= squared.min(axis=1, keepdims=True) + 1)
    counts = abreast.sum(axis=0)
    if not counts.any():
        return None
    middles = (abreast.T @ points)[counts > 0] / counts[counts > 0, None] - knots[counts > 0]
    return round(float(np.average(np.linalg.norm(middles, axis=1), weights=counts[counts > 0])), 1)

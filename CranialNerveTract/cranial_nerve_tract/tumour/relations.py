"""What a surgeon asks: where the chiasm has gone, and how closely each segment lies on the tumour."""

import numpy as np

from ..atlas.nerve import Nerve
from ..findings import Finding, Reason
from ..notices import Notice
from ..register.alignment import Alignment
from ..streamlines import arc_lengths, nearest_on
from ..track.tract import Tract
from ..volume import Array, rotation_of
from .findings import CHIASM, UNSEEN_CHIASM_REMEDY, SellarFindings
from .records import Displacement, Relocation, SegmentRelation, TumourEntries, TumourRelations
from .thresholds import CONTACT_MM, GUESS_CONFIDENCE, NO_DISPLACEMENT_MM

# Streamlines stray, so a segment's side is the distance that this share of its points lies within.
_NEAR_SIDE = 0.1
_MOST_POINTS = 20_000
_DIRECTIONS = (("lateral (left)", "lateral (right)"), ("posterior", "anterior"), ("inferior", "superior"))


def describe(
    nerve: Nerve, tract: Tract | None, findings: SellarFindings, alignment: Alignment, *, infiltrates: bool
) -> TumourEntries:
    """`tract` is None in a case without a diffusion scan."""
    entries: TumourEntries = {"tumour": None, "review": []}
    chiasm = nerve.regions.get(CHIASM) if nerve.name == "optic" else None
    if chiasm:
        entries["relocation"] = _relocation(findings)
        not_found = tract is not None and tract.verdicts[CHIASM].finding == Finding.NOT_FOUND
        if findings.status == "unsure" and chiasm.source != "manual":
            entries["review"].append(
                Notice(
                    "chiasm_unsure",
                    "The chiasm seems displaced, and its place is unsure. Check it on the T1, then confirm it, "
                    "choose a runner-up, or place its region by hand.",
                )
            )
        elif findings.status == "not_needed" and chiasm.source == "atlas" and not_found:
            entries["review"].append(
                Notice(
                    "chiasm_not_found",
                    f"The diffusion scan shows no chiasm, in its usual place or another. {UNSEEN_CHIASM_REMEDY}",
                )
            )
    if mass := findings.mass:
        relations: TumourRelations = {
            "source": mass.source,
            "volume_ml": round(mass.millilitres, 1),
            "excluded": not infiltrates,
            "contact_mm": CONTACT_MM,
            "segments": {name: _against_tumour(nerve, tract, name) for name in nerve.segments},
        }
        entries["tumour"] = relations
        if chiasm and findings.expected is not None:
            relations["displacement"] = displacement(chiasm.centre - findings.expected, alignment)
        if mass.source != "given":
            how = "detected beside the chiasm" if mass.source == "detected" else "outlined round the point you gave"
            entries["review"].append(
                Notice(
                    f"mass_{mass.source}",
                    f"A mass of about {mass.millilitres:.0f} ml was {how}. Its outline is rough: check it, and give "
                    "a corrected mask before you rely on the distances.",
                )
            )
    return entries


def doubts(nerve: Nerve, findings: SellarFindings) -> dict[str, Reason]:
    """The best of many courses can earn evidence by chance, so it matters if the search does not believe in it."""
    searched = nerve.name == "optic" and nerve.regions[CHIASM].source == "relocated"
    guessed = searched and findings.candidates[0].confidence < GUESS_CONFIDENCE
    return {CHIASM: Reason.PLACE_IS_A_GUESS} if guessed else {}


def displacement(shift: Array, alignment: Alignment) -> Displacement:
    """A shift in world mm along the head's own axes, however it lay in the scanner."""
    parts = shift @ rotation_of(alignment.template_to_world)
    axis, size = int(np.abs(parts).argmax()), float(np.linalg.norm(parts))
    right, anterior, superior = (round(float(part), 1) for part in parts)
    direction = _DIRECTIONS[axis][int(parts[axis] > 0)] if size > NO_DISPLACEMENT_MM else "none"
    return {"mm": round(size, 1), "direction": direction, "right": right, "anterior": anterior, "superior": superior}


def _relocation(findings: SellarFindings) -> Relocation:
    if not findings.candidates or findings.expected is None:
        return {"status": findings.status}
    best = findings.candidates[0]
    return {
        "status": findings.status,
        "from": findings.expected.round(2).tolist(),
        "to": best.centre.round(2).tolist(),
        "shift": round(float(np.linalg.norm(best.centre - findings.expected)), 1),
        "confidence": best.confidence,
        "candidates": [
            {"centre": one.centre.round(2).tolist(), "confidence": one.confidence} for one in findings.candidates
        ],
    }


def _against_tumour(nerve: Nerve, tract: Tract | None, segment: str) -> SegmentRelation:
    if not tract or not tract.verdicts[segment].supported or not len(tract.lines):
        return {"distance": None, "contact_length": None}
    values = tract.lines.values
    own = np.flatnonzero(values["segment"] == nerve.segments.index(segment))
    own = own[:: 1 + len(own) // _MOST_POINTS]
    points, distances = tract.lines.points[own], values["tumour_distance"][own]
    gaps, contacts = [], []
    for name in nerve.paths_of(segment):
        line = nerve.paths[name].points
        nearest = nearest_on(line, points)
        visited = np.flatnonzero(np.bincount(nearest) >= 0.2 * len(points) / len(line))
        sides = np.array([np.quantile(distances[nearest == index], _NEAR_SIDE) for index in visited])
        gaps.append(sides.min())
        contacts.append(np.gradient(arc_lengths(line))[visited[sides <= CONTACT_MM]].sum())
    return {"distance": round(max(float(min(gaps)), 0.0), 1), "contact_length": round(float(np.mean(contacts)), 1)}

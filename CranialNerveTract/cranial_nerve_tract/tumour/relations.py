"""What a surgeon asks: where the chiasm has gone, and how closely each segment lies on the tumour."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..atlas.nerve import Nerve
from ..findings import Reason
from ..register.alignment import Alignment
from ..streamlines import arc_lengths
from ..track.tract import Tract
from ..track.verdict import Verdict
from ..volume import Array, rotation_of
from .findings import CHIASM, SellarFindings

CONTACT_MM = 1.5
GUESS = 0.2
# Streamlines stray, so a segment's side is the distance that this share of its points lies within.
_NEAR_SIDE = 0.1
_MOST_POINTS = 20_000
_DIRECTIONS = (("lateral (left)", "lateral (right)"), ("posterior", "anterior"), ("inferior", "superior"))
# What the registration leaves unknown of the chiasm's place before the tumour.
NO_DISPLACEMENT_MM = 2.5


def describe(
    nerve: Nerve, tract: Tract, survey: SellarFindings, alignment: Alignment, *, infiltrates: bool
) -> dict[str, Any]:
    """The entries `tumour`, `review` and, for the optic pathway, `relocation` of result.json."""
    entries: dict[str, Any] = {"tumour": None, "review": []}
    chiasm = nerve.regions.get(CHIASM) if nerve.name == "optic" else None
    if chiasm:
        entries["relocation"] = _relocation(survey)
        if survey.status == "unsure" and chiasm.source != "manual":
            entries["review"].append(
                "The chiasm seems displaced, and its place is unsure. Check it on the T1, then confirm it, "
                "choose a runner-up, or give its region by hand with --roi chiasm=X,Y,Z."
            )
        elif survey.status == "not_needed" and chiasm.source == "atlas" and not tract.verdicts[CHIASM].supported:
            entries["review"].append(
                "The chiasm was not found, in its usual place or another. If a tumour has displaced it, "
                "give the tumour's mask with --tumour, or the chiasm's region with --roi chiasm=X,Y,Z."
            )
    if mass := survey.mass:
        entries["tumour"] = {
            "source": mass.source,
            "volume_ml": round(mass.millilitres, 1),
            "excluded": not infiltrates,
            "segments": {name: _against_tumour(nerve, tract, name) for name in nerve.segments},
        }
        if chiasm and survey.expected is not None:
            entries["tumour"]["displacement"] = displacement(chiasm.centre - survey.expected, alignment)
        if mass.source == "detected":
            entries["review"].append(
                f"A mass of about {mass.millilitres:.0f} ml was detected beside the chiasm. Its outline is rough: "
                "check it, and give a corrected mask with --tumour before you rely on the distances."
            )
    return entries


def doubted(verdicts: dict[str, Verdict], nerve: Nerve, survey: SellarFindings) -> dict[str, Verdict]:
    """The best of many courses can earn evidence by chance, so one that the search does not believe in earns none."""
    guessed = nerve.name == "optic" and nerve.regions[CHIASM].source == "relocated"
    if not guessed or survey.candidates[0].confidence >= GUESS or not verdicts[CHIASM].supported:
        return verdicts
    return verdicts | {CHIASM: replace(verdicts[CHIASM], failed=Reason.PLACE_IS_A_GUESS)}


def displacement(shift: Array, alignment: Alignment) -> dict[str, Any]:
    """Along the head's own axes, however it lay in the scanner."""
    parts = shift @ rotation_of(alignment.template_to_world)
    axis, size = int(np.abs(parts).argmax()), float(np.linalg.norm(parts))
    named = {name: round(float(part), 1) for name, part in zip(("right", "anterior", "superior"), parts, strict=True)}
    direction = _DIRECTIONS[axis][int(parts[axis] > 0)] if size > NO_DISPLACEMENT_MM else "none"
    return {"mm": round(size, 1), "direction": direction, **named}


def _relocation(survey: SellarFindings) -> dict[str, Any]:
    if not survey.candidates or survey.expected is None:
        return {"status": survey.status}
    best = survey.candidates[0]
    return {
        "status": survey.status,
        "from": survey.expected.round(2).tolist(),
        "to": best.centre.round(2).tolist(),
        "shift": round(float(np.linalg.norm(best.centre - survey.expected)), 1),
        "confidence": best.confidence,
        "candidates": [
            {"centre": one.centre.round(2).tolist(), "confidence": one.confidence} for one in survey.candidates
        ],
    }


def _against_tumour(nerve: Nerve, tract: Tract, segment: str) -> dict[str, float | None]:
    values = tract.lines.values
    if not tract.verdicts[segment].supported or not len(tract.lines):
        return {"distance": None, "contact_length": None}
    own = np.flatnonzero(values["segment"] == nerve.segments.index(segment))
    own = own[:: 1 + len(own) // _MOST_POINTS]
    points, distances = tract.lines.points[own], values["tumour_distance"][own]
    gaps, contacts = [], []
    for name in nerve.paths_of(segment):
        line = nerve.paths[name].points - points[0]
        nearest = ((line**2).sum(axis=1) - 2 * (points - points[0]) @ line.T).argmin(axis=1)
        visited = np.flatnonzero(np.bincount(nearest) >= 0.2 * len(points) / len(line))
        sides = np.array([np.quantile(distances[nearest == index], _NEAR_SIDE) for index in visited])
        gaps.append(sides.min())
        contacts.append(np.gradient(arc_lengths(line))[visited[sides <= CONTACT_MM]].sum())
    return {"distance": round(max(float(min(gaps)), 0.0), 1), "contact_length": round(float(np.mean(contacts)), 1)}

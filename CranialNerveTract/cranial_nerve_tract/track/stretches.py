"""Which stretches of each path hold fibres, and what its gaps mean."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..findings import Cause
from ..model.fods import Fods
from ..volume import Array
from . import thresholds
from .alignment import WINDOW_SECTIONS, Sections, alignment_field, prominence
from .conditions import ScanConditions
from .routes import CROSSED, UNCROSSED, Plan, has_crossing

# The window carries a nerve's score a little way into a gap, and so does a voxel: a stretch gives up the larger.
_EDGE_MM = 1.5
_HALF_WINDOW = WINDOW_SECTIONS // 2
_LEAST_PIECE_MM = 5.0
_LEAST_ABSENT_SECTIONS = 2


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a path, in mm from the path's start. `ends` (2, 3) are where its fibres start and end, in world mm."""

    from_mm: float
    to_mm: float
    ends: Array


@dataclass(frozen=True, eq=False)
class PathProfile:
    """`weakest` and `mean` are alignment scores. `unbroken` is the whole path if it has no gap, less a frayed end.

    `stretches` are the parts that hold by their alignment alone. `absent` says that a gap is clear, and lies where the
    scan would show a healthy nerve. `obstacle` is what most often hides the nerve in the gaps, or else along the path.
    Only a cisternal nerve has a `prominence`.
    """

    length_mm: float
    weakest: float
    mean: float
    unbroken: Stretch | None
    stretches: list[Stretch] = field(default_factory=list)
    absent: bool = False
    obstacle: Cause | None = None
    prominence: float | None = None

    @property
    def visible(self) -> bool:
        """Clearly aligned, and nowhere as low as a lost nerve. That makes it a control, though it may lack support."""
        strong = self.mean >= thresholds.STRONG_ALIGNMENT
        return strong and self.weakest >= thresholds.ABSENT_SHARE * thresholds.MIN_ALIGNMENT

    @property
    def lacks_prominence(self) -> bool:
        """Whether its fibres fail to stand out as a cisternal nerve's must."""
        return self.prominence is not None and self.prominence < thresholds.MIN_PROMINENCE


def profile_paths(plan: Plan, fods: Fods, conditions: ScanConditions) -> dict[str, PathProfile]:
    """By the path's name. Each is read as a part of its bundle, so that the fibres on either side guide the search."""
    nerve, values = plan.nerve, alignment_field(fods, conditions.signal(fods))
    sections = {
        name: Sections.of(corridor, nerve.corridor_radius, nerve.exclusions.values(), values)
        for name, corridor in plan.corridors.items()
    }
    crossing = has_crossing(nerve)
    profiles: dict[str, PathProfile] = {}
    for name in UNCROSSED.values() if crossing else nerve.bundles:
        bundle = _BundleProfile(sections[name], plan.joints[name], conditions, crossing)
        stands_out = round(prominence(sections[name].centres, values), 3) if nerve.cisternal else None
        own = enumerate(nerve.bundles[name].paths)
        profiles = {path: bundle.path(index, stands_out) for index, path in own} | profiles
    return profiles | _crossed_paths(plan, sections, conditions, profiles) if crossing else profiles


class _BundleProfile:
    def __init__(self, sections: Sections, joints: Array, conditions: ScanConditions, crossing: bool) -> None:
        self._along, self._score, self._centres = sections.along_mm, sections.score, sections.centres
        self._joints = joints
        self._obstacles = conditions.obstacles(self._along, sections.signal, joints[1:3] if crossing else None)
        # What an exclusion region hides was not looked for. The window spreads that to the sections beside it.
        for at in np.flatnonzero(
            np.convolve(sections.excluded * 1, np.ones(WINDOW_SECTIONS))[_HALF_WINDOW:-_HALF_WINDOW]
        ):
            self._obstacles[at] = Cause.PLACEMENT
        aligned, amplitude = self._score >= thresholds.MIN_ALIGNMENT, sections.amplitude
        self._gaps = [self._span(run, _EDGE_MM) for run in _runs(~aligned)]
        self._held = [
            self._span(run, -max(_EDGE_MM, conditions.voxel_mm))
            for run in _runs(aligned)
            if np.ptp(self._along[run]) >= thresholds.MIN_STRETCH_MM
            and self._score[run].mean() >= thresholds.STRONG_ALIGNMENT
            and amplitude[run].mean() >= thresholds.MIN_STRETCH_AMPLITUDE * conditions.dilution
        ]

    def path(self, index: int, stands_out: float | None) -> PathProfile:
        start, end = self._joints[index : index + 2]
        own = np.flatnonzero((self._along >= start - 0.01) & (self._along <= end + 0.01))
        unbroken = self._unbroken(start, end)
        pieces = [(max(low, start), min(high, end)) for low, high in self._held]
        margin = min(thresholds.JOINT_MM, (end - start) / 6)
        inner = own[(self._along[own] >= start + margin) & (self._along[own] <= end - margin)]
        inner = inner if len(inner) else own
        obstacles = [self._obstacles[at] for at in own]
        gaps = own[self._score[own] < thresholds.MIN_ALIGNMENT]
        clear = inner[self._score[inner] < thresholds.ABSENT_SHARE * thresholds.MIN_ALIGNMENT]
        absent = sum(not self._obstacles[at] for at in clear) >= _LEAST_ABSENT_SECTIONS
        obstacle = _commonest([self._obstacles[at] for at in gaps] if len(gaps) else obstacles)
        if obstacles.count(Cause.SIGNAL_VOID) > thresholds.VOID_SHARE * len(own):
            absent, obstacle = False, Cause.PILE_UP if obstacle == Cause.PILE_UP else Cause.SIGNAL_VOID
        return PathProfile(
            float(end - start),
            float(self._score[inner].min()),
            float(self._score[own].mean()),
            self._stretch(start, *unbroken) if unbroken else None,
            [
                self._stretch(start, low, high)
                for low, high in pieces
                if high - low >= min(_LEAST_PIECE_MM, end - start)
            ],
            absent,
            obstacle,
            stands_out,
        )

    def _unbroken(self, start: float, end: float) -> tuple[float, float] | None:
        """A gap at an end is forgiven if the bundle ends there, or if most of it lies in the next segment."""
        slack = min(thresholds.JOINT_MM, (end - start) / 5) + _EDGE_MM
        first, last = start, end
        for low, high in self._gaps:
            if high - _EDGE_MM < start or low + _EDGE_MM > end:
                continue
            if high <= start + slack and (start == 0 or low < start - thresholds.JOINT_MM - _EDGE_MM):
                first = high if start else start
            elif low >= end - slack and (end == self._joints[-1] or high > end + thresholds.JOINT_MM + _EDGE_MM):
                last = low if end < self._joints[-1] else end
            else:
                return None
        return first, last

    def _span(self, run: Array, widened_mm: float) -> tuple[float, float]:
        """The bundle's own ends stay where they are."""
        low, high = self._along[run[[0, -1]]]
        return low - widened_mm if run[0] else 0.0, high + widened_mm if run[-1] < len(self._along) - 1 else np.inf

    def _stretch(self, start: float, low: float, high: float) -> Stretch:
        ends = np.column_stack([np.interp([low, high], self._along, axis) for axis in self._centres.T])
        return Stretch(float(low - start), float(high - start), ends)


def _crossed_paths(
    plan: Plan, sections: dict[str, Sections], conditions: ScanConditions, uncrossed: dict[str, PathProfile]
) -> dict[str, PathProfile]:
    """They share their ends with the sides, so only the midline is left to test. They hold whole, or not at all."""
    nerve = plan.nerve
    left, right = (nerve.paths[nerve.bundles[name].paths[1]].points for name in UNCROSSED.values())
    # The midline lies between the sides' fibres, which a region that is a little off does not move as far.
    centre = np.mean([sections[name].centre_within(plan.joints[name][1:3]) for name in UNCROSSED.values()], axis=0)
    normal = right.mean(axis=0) - left.mean(axis=0)
    normal /= max(float(np.linalg.norm(normal)), 1e-9)
    aligned, held = np.sum([sections[name].on_midline(centre, normal, plan.joints[name][1:3]) for name in CROSSED], 0)
    score = float((aligned / np.maximum(held, 1e-9)).min())

    sides = [uncrossed[nerve.bundles[name].paths[1]] for name in UNCROSSED.values()]
    crosses = score >= thresholds.MIN_CROSSING_ALIGNMENT
    both_sides = all(side.unbroken for side in sides)
    obstacle = None if both_sides else _commonest([side.obstacle for side in sides])
    # A midline is judged only between sides that are seen, or that are themselves clearly lost. Sides that are seen
    # show that even large voxels resolve this chiasm.
    judged = all(side.unbroken or side.visible or side.absent for side in sides)
    obstacle = obstacle or (Cause.RESOLUTION if conditions.blurs_chiasm else None)
    absent = judged and score < thresholds.ABSENT_SHARE * thresholds.MIN_CROSSING_ALIGNMENT
    profiles = {}
    for name in CROSSED:
        path = nerve.bundles[name].paths[1]
        length = float(np.diff(plan.joints[name])[1])
        whole = Stretch(0.0, length, nerve.paths[path].points[[0, -1]]) if crosses and both_sides else None
        profiles[path] = PathProfile(length, score, score, whole, [], absent, obstacle)
    return profiles


def _runs(mask: Array) -> list[Array]:
    """The indices of each run of true values."""
    index = np.flatnonzero(mask)
    return [run for run in np.split(index, np.flatnonzero(np.diff(index) > 1) + 1) if len(run)]


def _commonest(causes: list[Cause | None]) -> Cause | None:
    return next((cause for cause, _ in Counter(causes).most_common() if cause), None)

"""The one place that decides whether a segment is supported, not found, or not assessable."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..atlas.placement import with_edits
from ..atlas.regions import Region
from ..findings import Cause, Finding, Reason
from ..job import Job
from ..model.fods import Fods
from . import thresholds
from .conditions import ScanConditions, is_covered
from .evidence import Trial, run_trials
from .routes import CROSSED, Plan, crossed_paths
from .stretches import PathProfile, Stretch, profile_paths
from .verdict import Crossing, Verdict

MOST_REPEATS = 12
# Three times the SD between seeds of one round of trials: for evidence in log10 units, for the others as a share.
_EVIDENCE_MARGIN = 0.6
_RELATIVE_MARGIN = 0.15
_GAPS = (Reason.ALIGNMENT_GAP, Reason.CROSSING_GAP)
_PARTLY_SEEN = (*_GAPS, Reason.NOT_COVERED)
_CAUSE_OF_FAILURE = {
    Reason.NOT_COVERED: Cause.COVERAGE,
    Reason.TOO_COARSE: Cause.RESOLUTION,
    Reason.PLACE_IS_A_GUESS: Cause.PLACEMENT,
    Reason.NOT_PROMINENT: Cause.PLACEMENT,
    Reason.NONE_KEPT: Cause.PLACEMENT,
    Reason.NO_WAY_ROUND_TUMOUR: Cause.RESOLUTION,
    Reason.FADES_BEFORE_CANAL: Cause.RESOLUTION,
}


def judge_segments(
    plan: Plan,
    fods: Fods,
    conditions: ScanConditions,
    seed: int,
    job: Job,
    *,
    effort: float = 1.0,
    sampled: Collection[str] | None = None,
) -> dict[str, Verdict]:
    """The verdict on each segment. One that chance could tip is sampled again, unless `effort` is under 1.

    If `sampled` names some segments, no others are tracked, and so no others can be supported.
    """
    profiles = profile_paths(plan, fods, conditions)
    segments = {name: _Segment(name, plan, fods, conditions, profiles) for name in plan.nerve.segments}
    unsettled = [segments[name] for name in sampled or segments if segments[name].covered]
    for repeat in range(MOST_REPEATS if effort >= 1 else 1):
        if not unsettled:
            break
        paths = [path for segment in unsettled for path in segment.profiles]
        trials = run_trials(plan, fods, paths, seed, job, repeat=repeat, effort=effort)
        for segment in unsettled:
            segment.trials += [trial for trial in trials if trial.path in segment.profiles]
        unsettled = [segment for segment in unsettled if segment.is_close(repeat + 1)]
    verdicts = {
        name: segment.verdict(any(other.is_control() for other in segments.values() if other is not segment))
        for name, segment in segments.items()
    }
    for name, one in verdicts.items():
        if one.finding == Finding.NOT_FOUND and _is_whole_nearby(plan, name, one, fods, conditions):
            crossing = one.crossing and replace(one.crossing, cause=Cause.PLACEMENT)
            verdicts[name] = replace(one, cause=Cause.PLACEMENT, crossing=crossing)
    return verdicts


def _is_whole_nearby(plan: Plan, segment: str, verdict: Verdict, fods: Fods, conditions: ScanConditions) -> bool:
    """Whether a chiasm or a cisternal nerve has no gap once its regions are moved a little.

    The best of several tries earns no support.
    """
    nerve, paths = plan.nerve, plan.nerve.paths_of(segment)
    if verdict.crossing:
        names, reach = nerve.bundles[CROSSED[0]].regions[1:-1], thresholds.SECOND_LOOK_MM
    else:
        names = nerve.bundles[plan.bundle_of(paths[0])].regions if nerve.cisternal else ()
        reach = thresholds.CISTERNAL_SECOND_LOOK_MM
    regions = {name: nerve.regions[name] for name in names if name not in nerve.optional_regions}
    for shift in reach * np.vstack([np.eye(3), -np.eye(3)]) if regions else ():
        moved = with_edits(nerve, {name: Region(one.centre + shift, one.radius) for name, one in regions.items()})
        profiles = profile_paths(Plan(moved), fods, conditions)
        if all(profiles[path].unbroken and not profiles[path].lacks_prominence for path in paths):
            return True
    return False


def with_doubts(verdicts: Mapping[str, Verdict], doubts: Mapping[str, Reason]) -> dict[str, Verdict]:
    """What other stages hold against a segment, by its name, takes all of its support away."""

    def doubted(verdict: Verdict, doubt: Reason) -> Verdict:
        cause = _CAUSE_OF_FAILURE[doubt]
        bare = replace(verdict, stretches={}, whole_paths=frozenset(), supported_share=0.0)
        if verdict.failed in (Reason.NOT_COVERED, Reason.TOO_COARSE):
            return bare
        crossing = verdict.crossing and replace(verdict.crossing, supported=False, cause=cause)
        return replace(bare, failed=doubt, cause=cause, crossing=crossing)

    return dict(verdicts) | {name: doubted(verdicts[name], doubt) for name, doubt in doubts.items()}


class _Segment:
    """The measurements of one segment, and the thresholds that it has to meet."""

    def __init__(
        self, name: str, plan: Plan, fods: Fods, conditions: ScanConditions, profiles: Mapping[str, PathProfile]
    ) -> None:
        nerve = plan.nerve
        self.profiles = {path: profiles[path] for path in nerve.paths_of(name)}
        self.trials: list[Trial] = []
        self.covered = is_covered(nerve, name, fods.grid)
        self._too_coarse = conditions.voxel_mm > nerve.max_voxel_size.get(name, np.inf)
        self._fine = conditions.dilution == 1
        self._film = name in nerve.stretched
        self._lone = any(set(bundle.paths) <= set(self.profiles) for bundle in nerve.bundles.values())
        self._crossed = [path for path in crossed_paths(nerve) if path in self.profiles]
        self._sides = [one for path, one in self.profiles.items() if path not in self._crossed]
        prominences = [one.prominence for one in self._sides if one.prominence is not None and not self._film]
        self._prominence = min(prominences, default=None)
        # A nerve that can be mistaken for its neighbours gets no allowance for larger voxels.
        dilution = 1.0 if self._lone or name in nerve.max_voxel_size else conditions.dilution
        self._min_amplitude = thresholds.FILM_AMPLITUDE if self._film else thresholds.MIN_AMPLITUDE * dilution
        self._min_evidence = round(self._evidence_needed(), 2)

    def _evidence_needed(self) -> float:
        length = float(np.mean([one.length_mm for one in self.profiles.values()]))
        needed = thresholds.EVIDENCE_AT_25_MM * float(np.sqrt(length / 25))
        if self._film:
            needed *= thresholds.FILM_EVIDENCE_FACTOR
        if self._lone:
            return max(needed, thresholds.LONE_SEGMENT_EVIDENCE)
        strong = self._crossed or all(one.mean >= thresholds.STRONG_ALIGNMENT for one in self._sides)
        aligned = strong and all(one.unbroken for one in self.profiles.values())
        return needed * thresholds.ALIGNED_EVIDENCE_FACTOR if aligned else needed

    def failure(self) -> Reason | None:
        return next(iter(self._failures()), None)

    def _failures(self, margin: float = 0.0) -> list[Reason]:
        """A `margin` of 1 tightens each sampled test by what chance could change in one round, and -1 loosens it."""
        factor = 1 + margin * _RELATIVE_MARGIN
        failed = {
            Reason.NOT_COVERED: not self.covered,
            Reason.TOO_COARSE: self._too_coarse,
            Reason.ALIGNMENT_GAP: not self._film and not all(one.unbroken for one in self._sides),
            Reason.CROSSING_GAP: not all(self.profiles[path].unbroken for path in self._crossed),
            Reason.NO_STREAMLINES: not any(trial.arrived for trial in self.trials),
            Reason.NOT_PROMINENT: not self._film and any(one.lacks_prominence for one in self._sides),
            Reason.LOW_EVIDENCE: self._evidence() < self._min_evidence + margin * _EVIDENCE_MARGIN,
            Reason.LOW_AMPLITUDE: self._prominence is None and self._mean("amplitude") < self._min_amplitude * factor,
            Reason.AMPLITUDE_GAP: self._film and self._mean("weakest") < thresholds.FILM_GAP_AMPLITUDE * factor,
            Reason.MERGES_WITH_NEIGHBOUR: self._mean("valley") * factor > thresholds.MAX_VALLEY,
        }
        return [reason for reason, so in failed.items() if so]

    def is_control(self) -> bool:
        """Whether it shows that this scan can see such a nerve."""
        distinct = self.covered and not {Reason.MERGES_WITH_NEIGHBOUR, Reason.NOT_PROMINENT} & set(self._failures())
        return not self.failure() or (distinct and all(one.visible for one in self.profiles.values()))

    def is_close(self, repeats: int) -> bool:
        margin = 1 / float(np.sqrt(repeats))
        return bool(self._failures(margin)) and not self._failures(-margin)

    def verdict(self, another_is_seen: bool) -> Verdict:
        failed, stretches = self.failure(), self._stretches()
        # Paths that are seen from end to end keep their bundles, though the rest of the segment is lost.
        arrived = {trial.path for trial in self.trials if trial.arrived}
        whole = {
            path for path in arrived if any(one is self.profiles[path].unbroken for one in stretches.get(path, ()))
        }
        held = sum(one.to_mm - one.from_mm for own in stretches.values() for one in own)
        share = held / sum(one.length_mm for one in self.profiles.values())
        cause = self._cause(failed, has_control=another_is_seen or bool(stretches)) if failed else None
        return Verdict(
            self._evidence(),
            self._min_evidence,
            self._mean("amplitude"),
            self._mean("weakest"),
            failed,
            cause,
            weakest_degree_2=self._mean("weakest_degree_2"),
            alignment=round(min(one.weakest for one in self._sides), 3),
            prominence=self._prominence,
            stretches=stretches,
            whole_paths=frozenset(whole if failed else self.profiles),
            supported_share=min(round(share, 2), 0.99) if failed else 1.0,
            crossing=self._crossing(failed, cause),
        )

    def _stretches(self) -> dict[str, list[Stretch]]:
        failures = self._failures()
        if not failures:
            return {path: [one.unbroken] for path, one in self.profiles.items() if one.unbroken and not self._film}
        # The ends of a nerve of one segment lie in the brain, whose fibres would pass for a stretch of it.
        only_gaps = set(failures) <= set(_GAPS)
        if self._too_coarse or self._film or (self._lone and not only_gaps) or failures[0] not in _PARTLY_SEEN:
            return {}
        stretches = {}
        for path, one in self.profiles.items():
            whole = one.unbroken and any(2 * (part.to_mm - part.from_mm) > one.length_mm for part in one.stretches)
            stretches[path] = [one.unbroken] if one.unbroken and whole and self.covered else one.stretches
        return {path: own for path, own in stretches.items() if own}

    def _cause(self, failed: Reason, *, has_control: bool) -> Cause | None:
        """None means not found. A thin nerve is called so only if this scan shows its twin, or a part of itself."""
        if failed in _CAUSE_OF_FAILURE:
            return _CAUSE_OF_FAILURE[failed]
        broken = [one for one in self.profiles.values() if not one.unbroken]
        if any(one.absent for one in broken) and not self._film and (has_control or not self._lone):
            return None
        if obstacle := next((one.obstacle for one in broken or self._sides if one.obstacle), None):
            return obstacle
        if failed == Reason.NO_STREAMLINES or any(one.absent for one in broken):
            return Cause.RESOLUTION if self._film else Cause.PLACEMENT
        if Reason.NOT_PROMINENT in self._failures():
            return Cause.PLACEMENT
        return Cause.NOISE if self._fine and failed in (*_GAPS, Reason.LOW_EVIDENCE) else Cause.RESOLUTION

    def _crossing(self, failed: Reason | None, cause: Cause | None) -> Crossing | None:
        if not self._crossed:
            return None
        midline = self.profiles[self._crossed[0]]
        if failed and not cause and not midline.absent:
            # A side is lost, so the midline has nothing to join.
            cause = midline.obstacle or Cause.PLACEMENT
        return Crossing(not failed, cause, round(midline.weakest, 3))

    def _evidence(self) -> float:
        return round(float(np.mean([trial.evidence for trial in self.trials])), 2) if self.trials else 0.0

    def _mean(self, measure: str) -> float:
        values = [getattr(trial, measure) for trial in self.trials if trial.arrived]
        return round(float(np.mean(values)), 3) if values else 0.0

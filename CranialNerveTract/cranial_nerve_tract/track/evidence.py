"""Whether the scan shows a segment, or tracking would have drawn it anyway.

With a cutoff of 0.005 streamlines get through noise too; they are only rarer. So each path is tracked alone, on the
FODs as they are and on copies in which every voxel's FOD is turned at random. Evidence is log10 of how much more often
a seed gets through the real ones.

iFOD1 is blind to a FOD's size, so the faint anisotropy that a muscle leaves beside a lost nerve can earn evidence too.
A segment must therefore also hold fibres: enough FOD amplitude along its streamlines, with no gap.
With one shell grey matter has amplitude too, so a gap is also sought in the alignment: the degree-2 amplitude along
the streamlines, which is zero on average in any tissue that has no fibres running their way.
Where a nerve has neighbours that run its way, the amplitude must also dip between it and them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..findings import Reason
from ..job import Job
from ..model.fods import Fods
from ..model.harmonics import DEGREE_OF
from ..streamlines import Streamlines, arc_lengths
from ..volume import Array
from .conditions import ScanConditions
from .corridor import Corridor
from .field import amplitude_terms, direction_set, make_field, scrambled
from .kernels import Field
from .neighbours import shallowest_valley
from .routes import Plan
from .splitting import Splitter
from .thresholds import (
    EVIDENCE_AT_25_MM,
    GAP_ALIGNMENT,
    GAP_AMPLITUDE,
    LONE_SEGMENT_EVIDENCE,
    MAX_VALLEY,
    MIN_AMPLITUDE,
    MIN_COVERAGE,
    STRETCHED_AMPLITUDE_FACTOR,
    STRETCHED_EVIDENCE_FACTOR,
    UNBROKEN_ALIGNMENT,
    UNBROKEN_CROSSING_FACTOR,
)
from .verdict import Verdict

WALKERS = 700
SCRAMBLES = 8
SCRAMBLED_WALKERS = 100
MEASURED_LINES = 40
_BIN_MM = 2.0
_BINS_A_GAP = 3


@dataclass(frozen=True, eq=False)
class _Crossing:
    """`amplitude` and `alignment` run from end to end, and are empty if no streamline arrived."""

    evidence: float
    amplitude: Array
    alignment: Array
    valley: float = 0.0


def judge_segments(
    plan: Plan, fods: Fods, seed: int, job: Job, *, conditions: ScanConditions | None = None, effort: float = 1.0
) -> dict[str, Verdict]:
    """The verdict on each segment. `effort` scales the number of walkers, for a quick look.

    The thresholds were set for iFOD1, so it is used here whichever algorithm draws the tract.
    """
    nerve, parameters = plan.nerve, plan.nerve.tracking.using("ifod1")
    field, cones = make_field(fods), direction_set(parameters.angle)
    step = parameters.step_for(fods.grid.mean_voxel_size)
    random, count = np.random.default_rng([seed, 1_000]), max(2, round(effort * SCRAMBLES))
    scrambles = {forward: [scrambled(field, random) for _ in range(count)] for forward in (True, False)}
    routes = [(path, route) for path in nerve.paths for route in plan.crossing_routes(path)]

    def cross(index: int) -> _Crossing:
        route, random = routes[index][1], np.random.default_rng([seed, 1_001, index])
        splitter = Splitter(route, cones, step=step, cutoff=parameters.cutoff)
        real = splitter.walk(field, int(effort * WALKERS), random, job.check, wanted=1)
        chance = [splitter.walk(one, SCRAMBLED_WALKERS, random, job.check) for one in scrambles[route.forward]]
        evidence = real.log_probability - float(np.mean([walk.log_probability for walk in chance]))
        if not real.arrived:
            return _Crossing(min(evidence, 0.0), np.empty(0), np.empty(0))
        lines = splitter.trace(real, MEASURED_LINES, random).lines
        amplitude, alignment = _profiles(lines, field, route.corridor)
        if not nerve.neighbours:
            return _Crossing(evidence, amplitude, alignment)
        valley = shallowest_valley(route.corridor.mean_line(lines), field, nerve.neighbours.values())
        return _Crossing(evidence, amplitude, alignment, valley)

    crossings = job.map(cross, range(len(routes)))
    verdicts = {}
    for segment in nerve.segments:
        paths = nerve.paths_of(segment)
        own = [crossing for (path, _), crossing in zip(routes, crossings, strict=True) if path in paths]
        lines = [nerve.paths[path].points for path in paths]
        length = float(np.mean([arc_lengths(line)[-1] for line in lines]))
        covered = fods.grid.covers(np.concatenate(lines)).mean() >= MIN_COVERAGE
        stretched = segment in nerve.stretched
        threshold = EVIDENCE_AT_25_MM * (length / 25) ** 0.5 * (STRETCHED_EVIDENCE_FACTOR if stretched else 1)
        if any(set(bundle.paths) <= set(paths) for bundle in nerve.bundles.values()):
            threshold = max(threshold, LONE_SEGMENT_EVIDENCE)
        verdicts[segment] = _judge(own, threshold, covered=covered, stretched=stretched, branches=len(paths) > 1)
        if covered and fods.grid.mean_voxel_size > nerve.max_voxel_size.get(segment, np.inf):
            verdicts[segment] = replace(verdicts[segment], failed=Reason.TOO_COARSE)
    return verdicts


def weigh_segments(
    plan: Plan, fods: Fods, _: object, seed: int, job: Job, *, effort: float = 1.0
) -> dict[str, Verdict]:
    return judge_segments(plan, fods, seed, job, effort=effort)


def with_doubts(verdicts: Mapping[str, Verdict], doubts: Mapping[str, Reason]) -> dict[str, Verdict]:
    """What other stages hold against a segment, by its name, takes its support away."""

    def counts(verdict: Verdict, doubt: Reason) -> bool:
        # Without a way round the tumour the path is arbitrary, so the tests along it mean nothing.
        return verdict.supported or (verdict.covered and doubt == Reason.NO_WAY_ROUND_TUMOUR)

    return dict(verdicts) | {
        name: replace(verdicts[name], failed=doubt) for name, doubt in doubts.items() if counts(verdicts[name], doubt)
    }


def _judge(crossings: list[_Crossing], threshold: float, *, covered: bool, stretched: bool, branches: bool) -> Verdict:
    if not covered:
        return Verdict(0.0, round(threshold, 2), 0.0, 0.0, Reason.NOT_COVERED)
    evidence = round(float(np.mean([crossing.evidence for crossing in crossings])), 2)
    through = [crossing for crossing in crossings if len(crossing.amplitude)]
    if not through:
        return Verdict(evidence, round(threshold, 2), 0.0, 0.0, Reason.NO_STREAMLINES)
    amplitude = round(float(np.mean([np.median(one.amplitude) for one in through])), 3)
    weakest = round(float(np.mean([_weakest_stretch(one.amplitude) for one in through])), 3)
    alignment = round(float(np.mean([_weakest_stretch(one.alignment) for one in through])), 3)
    valley = round(float(np.mean([one.valley for one in through])), 2)
    threshold = round(threshold * (UNBROKEN_CROSSING_FACTOR if branches and alignment >= UNBROKEN_ALIGNMENT else 1), 2)
    share = STRETCHED_AMPLITUDE_FACTOR if stretched else 1.0
    failures = {
        Reason.LOW_EVIDENCE: evidence < threshold,
        Reason.LOW_AMPLITUDE: amplitude < share * MIN_AMPLITUDE,
        Reason.AMPLITUDE_GAP: weakest < share * GAP_AMPLITUDE,
        Reason.ALIGNMENT_GAP: alignment < GAP_ALIGNMENT and not stretched,
        Reason.MERGES_WITH_NEIGHBOUR: valley > MAX_VALLEY,
    }
    reason = next((why for why, so in failures.items() if so), None)
    return Verdict(evidence, threshold, amplitude, weakest, reason, alignment)


def _profiles(lines: Streamlines, field: Field, corridor: Corridor) -> tuple[Array, Array]:
    """The amplitude and the alignment along the lines."""
    starts = np.flatnonzero(lines.step_lengths > 0)
    if not len(starts):
        return np.empty(0), np.empty(0)
    points = lines.points[starts]
    terms = amplitude_terms(field, points, (lines.points[starts + 1] - points) / lines.step_lengths[starts, None])
    bins = (corridor.progress_at(points) / _BIN_MM).astype(int)
    counts = np.bincount(bins)
    well_visited = counts >= 0.25 * counts.max()
    amplitude, alignment = (np.bincount(bins, part.sum(axis=1)) for part in (terms, terms[:, DEGREE_OF == 2]))
    return amplitude[well_visited] / counts[well_visited], alignment[well_visited] / counts[well_visited]


def _weakest_stretch(profile: Array) -> float:
    width = min(_BINS_A_GAP, len(profile))
    return float(np.convolve(profile, np.ones(width) / width, "valid").min())

"""Whether the scan shows a segment, or tracking would have drawn it anyway.

With a cutoff of 0.005 streamlines get through noise too; they are only rarer. So each path is tracked alone, on the
FODs as they are and on copies in which every voxel's FOD is turned at random. Evidence is log10 of how much more often
a seed gets through the real ones.

iFOD1 is blind to a FOD's size, so the faint order that a muscle leaves beside a lost nerve can earn evidence too.
A segment must therefore also hold fibres: enough FOD amplitude along its streamlines, with no gap.
With one shell grey matter has amplitude too, so a gap is also sought in the order: the FOD's second-degree part along
the streamlines, which is zero on average in any tissue that has no fibres running their way.
Where a nerve has neighbours that run its way, the amplitude must also dip between it and them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..atlas.nerve import TrackingParameters
from ..job import Job
from ..model.fods import Fods
from ..model.harmonics import DEGREE_OF
from ..streamlines import Streamlines, arc_lengths
from ..volume import Array
from .corridor import Corridor
from .field import amplitude_terms, make_compass, make_field, scrambled
from .kernels import Field
from .neighbours import shallowest_valley
from .routes import Plan
from .splitting import Splitter

WALKERS = 700
SCRAMBLES = 8
SCRAMBLED_WALKERS = 100
MEASURED_LINES = 40
# Chance adds up along a path as a random walk does, so the bar rises with the root of the length.
THRESHOLD_AT_25_MM = 0.75
# In real scans, lines of 15 mm through grey matter earn 0.5 by chance. A nerve of one segment has no other to fail.
LONE_THRESHOLD = 1.0
# What a voxel of white matter has in every direction if its fibres have no order at all: 1 / 4π.
MIN_AMPLITUDE = 0.08
GAP_AMPLITUDE = 0.03
# What a single bundle of GAP_AMPLITUDE has.
GAP_ORDER = 0.01
# A crossing turns many walkers aside however well it is seen, above all where a tumour has bent it. Its order tells it
# from a lost one far more surely, so it needs less evidence if that never falls near the bar for a gap.
UNBROKEN_ORDER = 0.02
UNBROKEN_CROSSING_FACTOR = 1 / 3
# A nerve stretched over a tumour is a film, which fills little of any voxel. Its path is the best of many that were
# tried, so it needs more evidence. Its order says nothing, since the brain that shares its voxels outweighs it.
STRETCHED_AMPLITUDE_SHARE = 0.6
STRETCHED_THRESHOLD_FACTOR = 2.0
MAX_VALLEY = 0.85
MIN_COVERAGE = 0.95
NOT_COVERED = "it is not covered by the scan"
_BIN_MM = 2.0
_BINS_A_GAP = 3


@dataclass(frozen=True)
class Verdict:
    """`amplitude` is the median along the segment, and `weakest` that of its weakest 6 mm.

    `reason` says why the segment is not supported, and is empty if it is. `valley` is the amplitude
    between it and its neighbours, as a share of its own. `order` is that of its least ordered 6 mm.
    """

    evidence: float
    threshold: float
    amplitude: float
    weakest: float
    reason: str
    valley: float = 0.0
    order: float = 0.0

    @property
    def supported(self) -> bool:
        return not self.reason

    @property
    def covered(self) -> bool:
        return self.reason != NOT_COVERED


@dataclass(frozen=True, eq=False)
class _Crossing:
    """`amplitude` and `order` run from end to end, and are empty if no streamline arrived."""

    evidence: float
    amplitude: Array
    order: Array
    valley: float = 0.0


def weigh_segments(
    plan: Plan, fods: Fods, parameters: TrackingParameters, seed: int, job: Job, *, effort: float = 1.0
) -> dict[str, Verdict]:
    """`effort` scales the number of walkers, for a quick look.

    The bars were set for iFOD1, so it does the weighing whichever algorithm draws the tract.
    """
    nerve, parameters = plan.nerve, parameters.using("ifod1")
    field, compass = make_field(fods), make_compass(parameters.angle)
    step = parameters.step_for(fods.grid.mean_voxel_size)
    random, count = np.random.default_rng([seed, 1_000]), max(2, round(effort * SCRAMBLES))
    scrambles = {forward: [scrambled(field, random) for _ in range(count)] for forward in (True, False)}
    routes = [(path, route) for path in nerve.paths for route in plan.crossing_routes(path)]

    def cross(index: int) -> _Crossing:
        route, random = routes[index][1], np.random.default_rng([seed, 1_001, index])
        splitter = Splitter(route, compass, step=step, cutoff=parameters.cutoff)
        real = splitter.walk(field, int(effort * WALKERS), random, job.check, wanted=1)
        chance = [splitter.walk(one, SCRAMBLED_WALKERS, random, job.check) for one in scrambles[route.forward]]
        evidence = real.log_probability - float(np.mean([walk.log_probability for walk in chance]))
        if not real.arrived:
            return _Crossing(min(evidence, 0.0), np.empty(0), np.empty(0))
        lines = splitter.trace(real, MEASURED_LINES, random).lines
        amplitude, order = _profiles(lines, field, route.corridor)
        if not nerve.neighbours:
            return _Crossing(evidence, amplitude, order)
        valley = shallowest_valley(route.corridor.mean_line(lines), field, nerve.neighbours.values())
        return _Crossing(evidence, amplitude, order, valley)

    crossings = job.map(cross, range(len(routes)))
    verdicts = {}
    for segment in nerve.segments:
        paths = nerve.paths_of(segment)
        own = [crossing for (path, _), crossing in zip(routes, crossings, strict=True) if path in paths]
        lines = [nerve.paths[path].points for path in paths]
        length = float(np.mean([arc_lengths(line)[-1] for line in lines]))
        covered = fods.grid.covers(np.concatenate(lines)).mean() >= MIN_COVERAGE
        stretched = segment in nerve.stretched
        threshold = THRESHOLD_AT_25_MM * (length / 25) ** 0.5 * (STRETCHED_THRESHOLD_FACTOR if stretched else 1)
        if any(set(bundle.paths) <= set(paths) for bundle in nerve.bundles.values()):
            threshold = max(threshold, LONE_THRESHOLD)
        verdicts[segment] = _judge(own, threshold, covered=covered, stretched=stretched, branches=len(paths) > 1)
        if covered and (size := fods.grid.mean_voxel_size) > nerve.max_voxel_size.get(segment, np.inf):
            reason = f"voxels of {size:.1f} mm are too coarse to tell it from its neighbours"
            verdicts[segment] = replace(verdicts[segment], reason=reason)
    return verdicts


def _judge(crossings: list[_Crossing], threshold: float, *, covered: bool, stretched: bool, branches: bool) -> Verdict:
    if not covered:
        return Verdict(0.0, round(threshold, 2), 0.0, 0.0, NOT_COVERED)
    evidence = round(float(np.mean([crossing.evidence for crossing in crossings])), 2)
    through = [crossing for crossing in crossings if len(crossing.amplitude)]
    if not through:
        return Verdict(evidence, round(threshold, 2), 0.0, 0.0, "no streamline gets through it")
    amplitude = round(float(np.mean([np.median(one.amplitude) for one in through])), 3)
    weakest = round(float(np.mean([_weakest_stretch(one.amplitude) for one in through])), 3)
    order = round(float(np.mean([_weakest_stretch(one.order) for one in through])), 3)
    valley = round(float(np.mean([one.valley for one in through])), 2)
    threshold = round(threshold * (UNBROKEN_CROSSING_FACTOR if branches and order >= UNBROKEN_ORDER else 1), 2)
    share = STRETCHED_AMPLITUDE_SHARE if stretched else 1.0
    failures = {
        "tracking does little better there than on scrambled directions": evidence < threshold,
        "the fibre signal along it is too weak": amplitude < share * MIN_AMPLITUDE,
        "it has a gap with almost no fibre signal": weakest < share * GAP_AMPLITUDE,
        "it has a gap in which no fibres run its way": order < GAP_ORDER and not stretched,
        "it cannot be told from the fibres that run beside it": valley > MAX_VALLEY,
    }
    reason = next((why for why, so in failures.items() if so), "")
    return Verdict(evidence, threshold, amplitude, weakest, reason, valley, order)


def _profiles(lines: Streamlines, field: Field, corridor: Corridor) -> tuple[Array, Array]:
    """The amplitude and the order along the lines."""
    starts = np.flatnonzero(lines.step_lengths > 0)
    if not len(starts):
        return np.empty(0), np.empty(0)
    points = lines.points[starts]
    terms = amplitude_terms(field, points, (lines.points[starts + 1] - points) / lines.step_lengths[starts, None])
    bins = (corridor.progress_at(points) / _BIN_MM).astype(int)
    counts = np.bincount(bins)
    well_visited = counts >= 0.25 * counts.max()
    amplitude, order = (np.bincount(bins, part.sum(axis=1)) for part in (terms, terms[:, DEGREE_OF == 2]))
    return amplitude[well_visited] / counts[well_visited], order[well_visited] / counts[well_visited]


def _weakest_stretch(profile: Array) -> float:
    width = min(_BINS_A_GAP, len(profile))
    return float(np.convolve(profile, np.ones(width) / width, "valid").min())

"""Whether tracking gets through a segment because of the data, or would have got through anyway.

With a cutoff of 0.005 streamlines get through noise too; they are only rarer. So each path is tracked alone, on the
FODs as they are and on copies in which every voxel's FOD is turned at random. Evidence is log10 of how much more often
a seed gets through the real ones.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..job import Job
from ..model.fods import Fods
from ..model.harmonics import DEGREE_OF
from ..streamlines import Streamlines
from ..volume import Array
from .corridor import Corridor
from .field import amplitude_terms, direction_set, make_field, scrambled
from .kernels import Field
from .neighbours import shallowest_valley
from .routes import Plan
from .splitting import Splitter

WALKERS = 350
SCRAMBLES = 4
SCRAMBLED_WALKERS = 100
MEASURED_LINES = 40
_BIN_MM = 2.0
_BINS_A_GAP = 3


@dataclass(frozen=True)
class Trial:
    """One path, tracked one way. All but `evidence` are zero if no streamline arrived.

    `amplitude` is the median along the streamlines. `weakest` and `weakest_degree_2` are the least over 6 mm. `valley`
    is the amplitude between the nerve and its neighbours, as a share of its own.
    """

    path: str
    evidence: float
    arrived: bool = False
    amplitude: float = 0.0
    weakest: float = 0.0
    weakest_degree_2: float = 0.0
    valley: float = 0.0


def run_trials(
    plan: Plan, fods: Fods, paths: Collection[str], seed: int, job: Job, *, repeat: int = 0, effort: float = 1.0
) -> list[Trial]:
    """Two for each of `paths`. Each `repeat` draws other random numbers. `effort` scales the number of walkers.

    The thresholds were set for iFOD1, so it is used here whichever algorithm draws the tract.
    """
    nerve, parameters = plan.nerve, plan.nerve.tracking.using("ifod1")
    field, cones = make_field(fods), direction_set(parameters.angle)
    step = parameters.step_for(fods.grid.mean_voxel_size)
    random, count = np.random.default_rng([seed, 1_000 + 2 * repeat]), max(2, round(effort * SCRAMBLES))
    scrambles = {forward: [scrambled(field, random) for _ in range(count)] for forward in (True, False)}
    routes = [(path, route) for path in nerve.paths for route in plan.crossing_routes(path)]

    def run(index: int) -> Trial:
        (path, route), random = routes[index], np.random.default_rng([seed, 1_001 + 2 * repeat, index])
        splitter = Splitter(route, cones, step=step, cutoff=parameters.cutoff)
        real = splitter.walk(field, int(effort * WALKERS), random, job.check, wanted=1)
        chance = [splitter.walk(one, SCRAMBLED_WALKERS, random, job.check) for one in scrambles[route.forward]]
        evidence = real.log_probability - float(np.mean([walk.log_probability for walk in chance]))
        lines = splitter.trace(real, MEASURED_LINES, random).lines
        if not (len(lines) and lines.step_lengths.any()):
            return Trial(path, min(evidence, 0.0))
        amplitude, degree_2 = _profiles(lines, field, route.corridor)
        beside = nerve.neighbours.values()
        valley = shallowest_valley(route.corridor.mean_line(lines), field, beside) if beside else 0.0
        return Trial(path, evidence, True, float(np.median(amplitude)), _weakest(amplitude), _weakest(degree_2), valley)

    return job.map(run, [index for index, (path, _) in enumerate(routes) if path in paths], report=not repeat)


def _profiles(lines: Streamlines, field: Field, corridor: Corridor) -> tuple[Array, Array]:
    """The amplitude along the lines, and its part of degree 2."""
    starts = np.flatnonzero(lines.step_lengths > 0)
    points = lines.points[starts]
    terms = amplitude_terms(field, points, (lines.points[starts + 1] - points) / lines.step_lengths[starts, None])
    bins = (corridor.progress_at(points) / _BIN_MM).astype(int)
    counts = np.bincount(bins)
    well_visited = counts >= 0.25 * counts.max()
    amplitude, degree_2 = (np.bincount(bins, part.sum(axis=1)) for part in (terms, terms[:, DEGREE_OF == 2]))
    return amplitude[well_visited] / counts[well_visited], degree_2[well_visited] / counts[well_visited]


def _weakest(profile: Array) -> float:
    width = min(_BINS_A_GAP, len(profile))
    return float(np.convolve(profile, np.ones(width) / width, "valid").min())

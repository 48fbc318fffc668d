"""Whether the scan shows a segment, or tracking would have drawn it anyway.

With a cutoff of 0.005 streamlines get through noise too; they are only rarer. So each path is tracked alone, on the
FODs as they are and on copies in which every voxel's FOD is turned at random. Evidence is log10 of how much more often
a seed gets through the real ones.
"""

from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import TrackingParameters
from ..job import Job
from ..model.fods import Fods
from ..streamlines import arc_lengths
from .field import make_compass, make_field, scrambled
from .routes import Plan
from .splitting import Splitter

WALKERS = 800
SCRAMBLES = 6
SCRAMBLED_WALKERS = 130
# Chance adds up along a path as a random walk does, so the bar rises with the root of the length.
THRESHOLD_AT_25_MM = 0.75
MIN_COVERAGE = 0.95


@dataclass(frozen=True)
class Verdict:
    """`reason` says why a segment is not supported, and is empty if it is."""

    evidence: float
    threshold: float
    reason: str

    @property
    def supported(self) -> bool:
        return not self.reason


@dataclass(frozen=True)
class _Crossing:
    evidence: float
    arrived: bool


def weigh_segments(
    plan: Plan, fods: Fods, parameters: TrackingParameters, seed: int, job: Job, *, effort: float = 1.0
) -> dict[str, Verdict]:
    """`effort` scales the number of walkers, for a quick look."""
    nerve = plan.nerve
    field, compass = make_field(fods), make_compass(parameters.angle)
    step = parameters.step_for(fods.grid.mean_voxel_size)
    random = np.random.default_rng([seed, 1_000])
    scrambles = {
        forward: [scrambled(field, random) for _ in range(max(2, round(effort * SCRAMBLES)))]
        for forward in (True, False)
    }
    routes = [(path, route) for path in nerve.paths for route in plan.crossing_routes(path)]

    def cross(index: int) -> _Crossing:
        route, random = routes[index][1], np.random.default_rng([seed, 1_001, index])
        splitter = Splitter(route, compass, step=step, cutoff=parameters.cutoff)
        real = splitter.walk(field, int(effort * WALKERS), random, job.check)
        chance = [splitter.walk(one, SCRAMBLED_WALKERS, random, job.check) for one in scrambles[route.forward]]
        evidence = real.log_probability - float(np.mean([walk.log_probability for walk in chance]))
        return _Crossing(evidence if real.arrived else min(evidence, 0.0), real.arrived)

    crossings = job.map(cross, range(len(routes)))
    verdicts = {}
    for segment in nerve.segments:
        paths = nerve.paths_of(segment)
        own = [crossing for (path, _), crossing in zip(routes, crossings, strict=True) if path in paths]
        lines = [nerve.paths[path].points for path in paths]
        evidence = round(float(np.mean([crossing.evidence for crossing in own])), 2)
        threshold = round(
            THRESHOLD_AT_25_MM * float(np.sqrt(np.mean([arc_lengths(line)[-1] for line in lines]) / 25)), 2
        )
        if fods.grid.covers(np.concatenate(lines)).mean() < MIN_COVERAGE:
            evidence, reason = 0.0, "it is not covered by the scan"
        elif not any(crossing.arrived for crossing in own):
            reason = "no streamline gets through it"
        else:
            reason = "" if evidence >= threshold else "tracking does little better there than on scrambled directions"
        verdicts[segment] = Verdict(evidence, threshold, reason)
    return verdicts

"""iFOD1 under regions, by multilevel splitting.

Walkers take plain iFOD1 steps. Each time they have gained a few millimetres along the corridor, the survivors are
cloned to replace the dead. Clones share a past and draw their own futures, so those that arrive are distributed as
the streamlines that tckgen would keep, and the product of the survival rates estimates tckgen's yield.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..streamlines import Streamlines
from ..volume import Array
from .corridor import OUTSIDE
from .kernels import DirectionSet, Field, RouteArrays, Walkers, advance, retrace
from .routes import POINT_SPACING_MM, Route, Sample

STAGE_MM = 3.0
# A walker that needs longer than this for one stage is going round in circles.
MAX_STAGE_LENGTH_MM = 40.0
_SEEDS_A_WALKER = 2
# A stage that hardly any survive is repeated with this many times the walkers.
_RESCUE_FACTOR = 6
_FEW_SURVIVORS = 0.02


@dataclass(frozen=True, eq=False)
class Walk:
    """`survival` is each stage's rate. If all died, the last is an upper bound and `arrived` is false."""

    survival: Array
    arrived: bool
    seeds: Array
    stages: list[tuple[Array, Array, Array]]

    @property
    def log_probability(self) -> float:
        return float(np.log10(self.survival).sum())


class Splitter:
    """Sends walkers along one route, through any field.

    `advance` may take other steps than iFOD1's.
    """

    def __init__(
        self,
        route: Route,
        cones: DirectionSet,
        *,
        step: float,
        cutoff: float,
        advance: Callable[..., Array] = advance,
    ) -> None:
        self._route, self._cones, self._advance = route, cones, advance
        self._arrays = _route_arrays(route, step, cutoff)
        corridor = route.corridor

        def onwards(*progress: float) -> list[float]:
            return sorted(at if route.forward else corridor.length - at for at in progress)

        spans = [onwards(*corridor.span_of(region)) for region in route.includes]
        start = onwards(corridor.position_of(route.seed.centre))[0]
        end = spans[-1][0] if route.finish is None else onwards(route.finish)[0]
        goals = np.linspace(start, end, max(1, round((end - start) / STAGE_MM)) + 1)[1:].tolist()
        self._goals = [*goals, 1e9] if route.finish is None else goals
        # Those that have passed a region without entering it are dropped, and all must be entered by the end.
        self._required = [sum(1 << bit for bit, span in enumerate(spans) if span[1] < goal) for goal in self._goals]
        self._required[-1] = (1 << len(spans)) - 1

    def walk(
        self, field: Field, count: int, random: np.random.Generator, check: Callable[[], None], *, wanted: int = 0
    ) -> Walk:
        """Send `count` walkers, and more in the last stage if fewer than `wanted` arrive.

        Steps are recorded for `trace` only if some are wanted.
        """
        seeds = np.empty((0, 3))
        rates: list[float] = []
        stages: list[tuple[Array, Array, Array]] = []
        previous: tuple[Walkers, Array] | None = None
        for goal, required in zip(self._goals, self._required, strict=True):
            size = count if previous else _SEEDS_A_WALKER * count
            enough = max(_FEW_SURVIVORS * size, wanted if goal == self._goals[-1] else 0)
            for last_try in (False, True):
                check()
                walkers, parents = self._clones(*previous, size, random) if previous else self._seeds(size, random)
                seeds = seeds if previous else walkers.position.copy()
                trail = np.empty(size * int(MAX_STAGE_LENGTH_MM / self._arrays.step), np.uint16)
                streams = random.integers(2**64, size=size, dtype=np.uint64)
                spans = self._advance(field, self._cones, self._arrays, walkers, goal, streams, trail)
                survivors = np.flatnonzero((spans[:, 1] >= 0) & (walkers.entered & required == required))
                if len(survivors) >= enough or last_try:
                    break
                size = int(size * min(_RESCUE_FACTOR, 1.3 * enough / max(len(survivors), 1) + 0.5))
            rates.append(max(len(survivors), 1) / size)
            if not len(survivors):
                return Walk(np.array(rates), False, seeds, [])
            if wanted:
                stages.append((parents[survivors], spans[survivors], trail[: spans[survivors[-1]].sum()].copy()))
            previous = walkers, survivors
        return Walk(np.array(rates), True, seeds, stages)

    def sample(
        self, field: Field, wanted: int, walkers: int, random: np.random.Generator, check: Callable[[], None]
    ) -> Sample:
        return self.trace(self.walk(field, walkers, random, check, wanted=wanted), wanted, random)

    def trace(self, walk: Walk, wanted: int, random: np.random.Generator) -> Sample:
        """The streamlines of up to `wanted` arrivals."""
        if not walk.arrived:
            return Sample(Streamlines(), 0, 0.0)
        arrivals = len(walk.stages[-1][0])
        lineage = random.permutation(_spread_over(arrivals, min(wanted, arrivals), random))
        offsets = np.cumsum([0] + [len(trail) for _, _, trail in walk.stages])
        spans = np.empty((len(lineage), len(walk.stages), 2), np.int64)
        for index, (parents, stage_spans, _) in reversed(list(enumerate(walk.stages))):
            spans[:, index] = stage_spans[lineage] + [offsets[index], 0]
            lineage = parents[lineage]
        trail = np.concatenate([trail for _, _, trail in walk.stages])
        lines = self._retraced(walk.seeds[lineage], spans, trail)
        return Sample(lines, len(np.unique(lineage)), 10**walk.log_probability)

    def shoot(self, field: Field, count: int, random: np.random.Generator) -> Streamlines:
        """The streamlines of those of `count` seeds that go the whole way without being cloned."""
        walkers, _ = self._seeds(count, random)
        seeds, trail = walkers.position.copy(), np.empty(count * self._arrays.max_steps, np.uint16)
        streams = random.integers(2**64, size=count, dtype=np.uint64)
        spans = self._advance(field, self._cones, self._arrays, walkers, self._goals[-1], streams, trail)
        arrived = (spans[:, 1] >= 0) & (walkers.entered == self._required[-1])
        return self._retraced(seeds[arrived], spans[arrived].reshape(-1, 1, 2), trail)

    def _retraced(self, seeds: Array, spans: Array, trail: Array) -> Streamlines:
        step = self._arrays.step
        keep_every = max(1, round(POINT_SPACING_MM / step))
        points, counts = retrace(seeds, spans, trail, step * self._cones.directions, keep_every)
        return Streamlines(points.copy(), counts)

    def _seeds(self, count: int, random: np.random.Generator) -> tuple[Walkers, Array]:
        positions = self._route.seed.random_points(count, random)
        for exclusion in self._route.exclusions:
            positions[exclusion.contains(positions)] = self._arrays.origin - 10  # outside, so that they die at once
        unused = np.zeros(count, np.int64)
        return Walkers(positions, unused - 1, unused, unused.copy()), np.arange(count)

    @staticmethod
    def _clones(walkers: Walkers, survivors: Array, count: int, random: np.random.Generator) -> tuple[Walkers, Array]:
        parents = _spread_over(len(survivors), count, random)
        cloned = survivors[parents]
        return Walkers(*[state.take(cloned, axis=0) for state in walkers]), parents


def _spread_over(available: int, count: int, random: np.random.Generator) -> Array:
    """Systematic resampling: as even a share for each as whole numbers allow, which loses the fewest lineages."""
    return np.minimum(((np.arange(count) + random.random()) * (available / count)).astype(np.int64), available - 1)


def _route_arrays(route: Route, step: float, cutoff: float) -> RouteArrays:
    progress = route.corridor.progress
    onwards = progress.data
    if not route.forward:
        onwards = np.where(onwards == OUTSIDE, onwards, np.maximum(np.float32(route.corridor.length) - onwards, 0))
    regions = [*route.includes, *route.exclusions]
    spheres = np.array([[*region.centre, region.radius**2] for region in regions], float).reshape(-1, 4)
    layout, from_world = np.zeros((len(regions), 4), np.int64), np.zeros((len(regions), 4, 4))
    voxels = np.empty(0, bool)
    for index, region in enumerate(regions):
        if region.mask:
            layout[index] = len(voxels), *region.mask.data.shape
            from_world[index] = np.linalg.inv(region.mask.affine)
            voxels = np.concatenate([voxels, region.mask.data.ravel()])
    return RouteArrays(
        onwards,
        progress.affine[:3, 3].copy(),
        spheres,
        layout,
        from_world,
        voxels,
        includes=len(route.includes),
        ends_in_region=route.finish is None,
        step=float(step),
        cutoff=float(cutoff),
        max_steps=int(route.max_length / step),
    )

"""The built-in counterparts of iFOD2, SD_STREAM and FACT."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..atlas.nerve import TrackingParameters
from ..model.harmonics import spread_directions
from ..streamlines import Streamlines
from ..volume import Array
from .field import direction_set
from .kernels import DirectionSet, Field
from .routes import Route, Sample
from .splitting import Splitter
from .steps import ARCS, FIXELS, PEAKS, Rule, climb_rows, follow

FIXELS_A_VOXEL = 3
# Neighbours in this direction set are 1.2° apart, so that climbing over them finds a peak to within that.
_CLIMBING_ANGLE = 2.5
_CLIMBING_STARTS = 60
_SAME_PEAK = np.cos(np.radians(6))
_CUBE_CELLS = 41
_SEEDS_A_BATCH = 4000
# A deterministic line depends on its seed alone. If this many find no way, more will not.
_HOPELESS_SEEDS = 40_000


class Sampler:
    """Samples routes through one field, by any algorithm but iFOD1."""

    def __init__(self, field: Field, parameters: TrackingParameters, step: float) -> None:
        self._field, self._parameters = field, parameters
        rule = Rule(
            {"ifod2": ARCS, "sd_stream": PEAKS, "fact": FIXELS}[parameters.algorithm],
            float(np.cos(np.radians(parameters.angle))),
            np.zeros((0, 0, 0), np.int16),
            np.zeros((0, 0), np.int64),
            np.zeros((0, 0), np.float32),
        )
        self._cones = direction_set(parameters.angle if rule.method == ARCS else _CLIMBING_ANGLE)
        self._step = step / 2 if rule.method == ARCS else step
        if rule.method == ARCS:
            rule = rule._replace(nearest=_nearest_directions(parameters.angle))
        elif rule.method == FIXELS:
            peaks, heights = find_fixels(field, self._cones)
            rule = rule._replace(peaks=peaks, heights=heights)
        self._rule = rule

    def sample(self, route: Route, walkers: int, random: np.random.Generator, check: Callable[[], None]) -> Sample:
        wanted = self._parameters.streamlines
        splitter = Splitter(
            route, self._cones, step=self._step, cutoff=self._parameters.cutoff, advance=partial(follow, self._rule)
        )
        if self._rule.method == ARCS:
            return splitter.sample(self._field, wanted, walkers, random, check)

        # Clones of a deterministic walker would all go the same way, so every line needs a seed of its own.
        parts: list[Streamlines] = []
        seeds = arrivals = 0
        while arrivals < wanted and seeds < self._parameters.max_seeds and (arrivals or seeds < _HOPELESS_SEEDS):
            check()
            count = min(_SEEDS_A_BATCH, self._parameters.max_seeds - seeds)
            parts.append(splitter.shoot(self._field, count, random))
            seeds, arrivals = seeds + count, arrivals + len(parts[-1])
        lines = Streamlines.joined(parts)
        lines = lines.selected(np.arange(len(lines)) < wanted)
        return Sample(lines, len(lines), arrivals / seeds)


def find_fixels(field: Field, cones: DirectionSet) -> tuple[Array, Array]:
    """Each row's highest peaks as indices of directions, both ways round, and their heights, which are 0 for none."""
    directions = cones.directions
    starts = (spread_directions(_CLIMBING_STARTS, hemisphere=True) @ directions.T).argmax(axis=1)
    tops = np.empty((len(field.rows), len(starts)), np.int64)
    amplitudes = np.empty(tops.shape, np.float32)
    climb_rows(field.rows, cones, starts, tops, amplitudes)
    rows = np.arange(len(tops))
    peaks, heights = [], []
    for _ in range(FIXELS_A_VOXEL):
        best = amplitudes.argmax(axis=1)
        peaks.append(tops[rows, best])
        heights.append(np.maximum(amplitudes[rows, best], 0))
        amplitudes[np.abs(np.einsum("rsi,ri->rs", directions[tops], directions[peaks[-1]])) > _SAME_PEAK] = 0
    found, index = np.unique(peaks, return_inverse=True)
    opposites = _closest(-directions[found], directions)[index.reshape(FIXELS_A_VOXEL, -1)]
    return np.vstack([peaks, opposites]).T.copy(), np.vstack([heights, heights]).T.copy()


@cache
def _nearest_directions(angle: float) -> Array:
    """Only the cells that the unit sphere passes through are filled."""
    cells = np.stack(np.meshgrid(*[np.linspace(-1, 1, _CUBE_CELLS)] * 3, indexing="ij"), axis=-1)
    on_sphere = np.abs(np.linalg.norm(cells, axis=-1) - 1) <= 2 / (_CUBE_CELLS - 1)
    table = np.zeros(on_sphere.shape, np.int16)
    table[on_sphere] = _closest(cells[on_sphere], direction_set(angle).directions)
    return table


def _closest(vectors: Array, directions: Array) -> Array:
    single = directions.astype(np.float32).T
    batches = np.array_split(vectors.astype(np.float32), len(vectors) // 500 + 1)
    return np.concatenate([(batch @ single).argmax(axis=1) for batch in batches])

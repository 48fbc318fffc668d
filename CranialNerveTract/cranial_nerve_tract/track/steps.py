"""The compiled inner loop of second-order probabilistic, peak-following and FACT tracking.

It keeps the contract of `kernels.advance`, so that the same splitting and retracing serve every algorithm.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel
from ..rows import ROW, dot_row
from ..volume import Array
from .kernels import (
    ENTERED_REGION,
    PEAK,
    REGION_TEST_MM,
    SEED_ATTEMPTS,
    DirectionSet,
    Field,
    RouteArrays,
    Walkers,
    below,
    blend_at,
    fraction,
    next_random,
    progress_at,
    regions_at,
)

ARCS, PEAKS, FIXELS = range(3)
# As in iFOD2, an arc's weight is the product of the amplitudes along it, to the power of one over their number.
_POWER = 0.25
_BOUND_MARGIN = 1.2
_REJECTIONS_BEFORE_LISTING = 40


class Rule(NamedTuple):
    """How the next direction is chosen.

    ARCS reads `nearest`, the direction of each cell of a cube round the unit sphere. FIXELS reads each row's
    `peaks`, which index the directions, and their `heights`. `min_cosine` bounds the turn of PEAKS and FIXELS.
    """

    method: int
    min_cosine: float
    nearest: Array
    peaks: Array
    heights: Array


@inlined
def _climb(fod: Array, harmonics: Array, first: Array, neighbours: Array, direction: int) -> tuple[int, np.float32]:
    """The peak uphill from a direction, and its amplitude."""
    height, before = dot_row(fod, harmonics, direction), -1
    while direction != before:
        before = direction
        for index in range(first[before], first[before + 1]):
            amplitude = dot_row(fod, harmonics, neighbours[index])
            if amplitude > height:
                height, direction = amplitude, neighbours[index]
    return direction, height


@inlined
def _cosine(directions: Array, one: int, other: int) -> float:
    x, y, z = directions[one, 0], directions[one, 1], directions[one, 2]
    return x * directions[other, 0] + y * directions[other, 1] + z * directions[other, 2]


@inlined
def _nearest(table: Array, x: float, y: float, z: float) -> int:
    scale = (len(table) - 1) / 2
    length = np.sqrt(x * x + y * y + z * z)
    i, j, k = scale * (x / length + 1) + 0.5, scale * (y / length + 1) + 0.5, scale * (z / length + 1) + 0.5
    return table[int(i), int(j), int(k)]


@kernel
def _next_arc(
    field: Field,
    cones: DirectionSet,
    nearest: Array,
    place: tuple[float, float, float],
    direction: int,
    length: float,
    cutoff: np.float32,
    state: np.uint64,
    fod: Array,
    cumulative: Array,
) -> tuple[int, np.uint64]:
    """The direction in which an arc drawn in proportion to its weight ends, or -1 if none stays above the cutoff.

    `fod` comes in as the FOD at `place`, and is then used as scratch.
    """
    rows, row_of, m = field
    directions, harmonics, first, neighbours = cones
    x, y, z = place
    dx, dy, dz = directions[direction, 0], directions[direction, 1], directions[direction, 2]
    highest = fod[PEAK]
    if blend_at(fod, rows, row_of, m, x + length * dx, y + length * dy, z + length * dz):
        highest = max(highest, fod[PEAK])
    bound = (_BOUND_MARGIN * highest) ** (2.5 * _POWER)

    # Rejection is quick in a strong lobe. Where it keeps failing, every arc is evaluated.
    low, count = first[direction], first[direction + 1] - first[direction]
    total = 0.0
    for trial in range(_REJECTIONS_BEFORE_LISTING + count):
        state, bits = next_random(state)
        listed = trial - _REJECTIONS_BEFORE_LISTING
        end = neighbours[low + (below(bits, count) if listed < 0 else listed)]
        bx, by, bz = directions[end, 0] - dx, directions[end, 1] - dy, directions[end, 2] - dz
        product = 1.0
        for third in (3, 2, 1):
            t = third / 3
            along, bend = length * t, length * t * t / 2
            inside = blend_at(
                fod, rows, row_of, m, x + along * dx + bend * bx, y + along * dy + bend * by, z + along * dz + bend * bz
            )
            tangent = end if third == 3 else _nearest(nearest, dx + t * bx, dy + t * by, dz + t * bz)
            amplitude = dot_row(fod, harmonics, tangent)
            if not inside or amplitude <= cutoff:
                product = 0.0
                break
            product *= np.sqrt(amplitude) if third == 3 else amplitude
        weight = product**_POWER if product else 0.0
        if listed >= 0:
            total += weight
            cumulative[listed] = total
        elif weight > fraction(bits) * bound:
            return end, state
    if total <= 0:
        return -1, state
    state, bits = next_random(state)
    drawn, chosen = fraction(bits) * total, 0
    while chosen < count - 1 and cumulative[chosen] <= drawn:
        chosen += 1
    return neighbours[low + chosen], state


@inlined
def _closest_fixel(
    peaks: Array, heights: Array, directions: Array, row: int, direction: int
) -> tuple[int, np.float32, float]:
    """The row's peak that turns least from a direction, its height, and the cosine of the turn."""
    best, height, closest = -1, np.float32(0), -2.0
    for index in range(peaks.shape[1]):
        cosine = _cosine(directions, peaks[row, index], direction)
        if heights[row, index] > 0 and cosine > closest:
            best, height, closest = peaks[row, index], heights[row, index], cosine
    return best, height, closest


@kernel
def follow(
    rule: Rule,
    field: Field,
    cones: DirectionSet,
    route: RouteArrays,
    crowd: Walkers,
    goal: float,
    seeds: Array,
    trail: Array,
) -> Array:
    """As `advance`, with `seeds` for its random streams. An arc is two steps: along its first tangent and its last."""
    rows, row_of, m = field
    directions, harmonics, first, neighbours = cones
    method, min_cosine, nearest, peaks, heights = rule
    progress, origin, spheres, layout, from_world, voxels, includes = route[:7]
    cutoff, everything = np.float32(route.cutoff), (1 << includes) - 1
    moves = 2 if method == ARCS else 1
    tests = int(np.ceil(route.step / REGION_TEST_MM))
    stride = route.step / tests
    spans = np.full((len(seeds), 2), -1, np.int64)
    fod, cumulative = np.empty(ROW, np.float32), np.empty(len(directions))
    cursor = 0

    for walker in range(len(seeds)):
        x, y, z = crowd.position[walker]
        direction, entered, state = crowd.direction[walker], crowd.entered[walker], seeds[walker]
        most_steps = min(len(trail) // len(seeds), route.max_steps - crowd.steps[walker]) - moves
        taken = 0
        while entered <= everything:
            here = progress_at(progress, origin, x, y, z)
            if here < 0:
                break
            if here >= goal or (route.ends_in_region and entered == everything):
                crowd.position[walker] = x, y, z
                crowd.direction[walker], crowd.entered[walker] = direction, entered
                crowd.steps[walker] += taken
                spans[walker] = cursor, taken
                cursor += taken
                break
            if taken > most_steps or not blend_at(fod, rows, row_of, m, x, y, z):
                break
            if method != FIXELS and fod[PEAK] <= cutoff:
                break

            fresh, attempts = direction < 0, 0
            while direction < 0 and attempts < SEED_ATTEMPTS:
                state, bits = next_random(state)
                candidate = below(bits, len(directions))
                if method != ARCS or dot_row(fod, harmonics, candidate) > cutoff:
                    direction = candidate
                attempts += 1
            if direction < 0:
                break

            if method == ARCS:
                length = moves * route.step
                end, state = _next_arc(
                    field, cones, nearest, (x, y, z), direction, length, cutoff, state, fod, cumulative
                )
            else:
                if method == PEAKS:
                    end, height = _climb(fod, harmonics, first, neighbours, direction)
                    cosine = _cosine(directions, end, direction)
                else:
                    i = int(m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3] + 0.5)
                    j = int(m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3] + 0.5)
                    k = int(m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3] + 0.5)
                    end, height, cosine = _closest_fixel(peaks, heights, directions, row_of[i, j, k], direction)
                if height <= cutoff or (cosine < min_cosine and not fresh):
                    break
            if end < 0:
                break

            for move in range(moves):
                direction = end if move == moves - 1 else direction
                before = entered
                for _ in range(tests):
                    x += stride * directions[direction, 0]
                    y += stride * directions[direction, 1]
                    z += stride * directions[direction, 2]
                    entered |= regions_at(spheres, layout, from_world, voxels, includes, x, y, z)
                trail[cursor + taken] = direction + (ENTERED_REGION if entered != before else 0)
                taken += 1
    return spans


@kernel
def climb_rows(rows: Array, cones: DirectionSet, starts: Array, peaks: Array, heights: Array) -> None:
    """Fill `peaks` and `heights` (rows, starts) with the peak that each row has uphill from each start."""
    _, harmonics, first, neighbours = cones
    for row in range(len(rows)):
        for index in range(len(starts)):
            peaks[row, index], heights[row, index] = _climb(rows[row], harmonics, first, neighbours, starts[index])

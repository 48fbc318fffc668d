"""The compiled inner loops of tracking."""

from typing import NamedTuple

import numpy as np

from ..compiled import inlined, kernel
from ..rows import ROW, blend_rows, dot_row
from ..volume import Array

PEAK = 45
ENTERED_REGION = 0x8000
_REJECTIONS_BEFORE_LISTING = 8
SEED_ATTEMPTS = 1000
REGION_TEST_MM = 0.25


class Field(NamedTuple):
    """Each row holds a FOD's coefficients, then its PEAK. `row_of` is the voxel grid, with a voxel more a side."""

    rows: Array
    row_of: Array
    world_to_voxel: Array


class DirectionSet(NamedTuple):
    """Directions, their harmonics, and those within the turning angle: `neighbours[first[d] : first[d + 1]]`."""

    directions: Array
    harmonics: Array
    first: Array
    neighbours: Array


class RouteArrays(NamedTuple):
    """A corridor on a 1 mm lattice, and regions, of which the first `includes` must be entered and the rest must not.

    A region is a sphere (x, y, z, r²). If its row of `mask_layout` (offset, nx, ny, nz) has a size, it has a mask too.
    """

    progress: Array
    origin: Array
    spheres: Array
    mask_layout: Array
    mask_from_world: Array
    mask_voxels: Array
    includes: int
    ends_in_region: bool
    step: float
    cutoff: float
    max_steps: int


class Walkers(NamedTuple):
    """A direction of -1 marks a fresh seed. `entered` has a bit for each inclusion region."""

    position: Array
    direction: Array
    entered: Array
    steps: Array


@inlined
def next_random(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """SplitMix64."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ (bits >> np.uint64(31))


@inlined
def below(bits: np.uint64, count: int) -> np.int64:
    return np.int64(((bits >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@inlined
def fraction(bits: np.uint64) -> np.float32:
    return np.float32(np.int64(bits & np.uint64(0xFFFFFF))) * np.float32(1 / 0x1000000)


@inlined
def _in_mask(layout: Array, from_world: Array, voxels: Array, region: int, x: float, y: float, z: float) -> bool:
    index = 0
    for axis in range(3):
        at = from_world[region, axis, 0] * x + from_world[region, axis, 1] * y + from_world[region, axis, 2] * z
        at += from_world[region, axis, 3] + 0.5
        if at < 0 or at >= layout[region, axis + 1]:
            return False
        index = index * layout[region, axis + 1] + int(at)
    return voxels[layout[region, 0] + index]


@inlined
def regions_at(
    spheres: Array, layout: Array, from_world: Array, voxels: Array, includes: int, x: float, y: float, z: float
) -> int:
    """A bit for each inclusion region that holds the point, and the next bit for any exclusion."""
    found = 0
    for r in range(len(spheres)):
        squared = (x - spheres[r, 0]) ** 2 + (y - spheres[r, 1]) ** 2 + (z - spheres[r, 2]) ** 2
        if squared > spheres[r, 3]:
            continue
        if layout[r, 1] == 0 or _in_mask(layout, from_world, voxels, r, x, y, z):
            found |= 1 << min(r, includes)
    return found


@inlined
def progress_at(progress: Array, origin: Array, x: float, y: float, z: float) -> np.float32:
    """Negative outside the corridor."""
    a, b, c = x - origin[0] + 0.5, y - origin[1] + 0.5, z - origin[2] + 0.5
    if min(a, b, c) < 0 or a >= progress.shape[0] or b >= progress.shape[1] or c >= progress.shape[2]:
        return np.float32(-1)
    return progress[np.uint32(a), np.uint32(b), np.uint32(c)]


@inlined
def blend_at(fod: Array, rows: Array, row_of: Array, m: Array, x: float, y: float, z: float) -> bool:
    """Fill `fod` with the trilinear row at a world point. False outside the scan."""
    u = m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3]
    v = m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3]
    w = m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3]
    if min(u, v, w) < 0.5 or max(u - row_of.shape[0], v - row_of.shape[1], w - row_of.shape[2]) > -1.5:
        return False
    i, j, k = np.uint32(u), np.uint32(v), np.uint32(w)
    i1, j1, k1 = np.uint32(i + 1), np.uint32(j + 1), np.uint32(k + 1)
    fu, fv, fw = np.float32(u - i), np.float32(v - j), np.float32(w - k)
    gu, gv, gw = np.float32(1) - fu, np.float32(1) - fv, np.float32(1) - fw
    r0, r1, r2, r3 = row_of[i, j, k], row_of[i, j, k1], row_of[i, j1, k], row_of[i, j1, k1]
    r4, r5, r6, r7 = row_of[i1, j, k], row_of[i1, j, k1], row_of[i1, j1, k], row_of[i1, j1, k1]
    w0, w1, w2, w3 = gu * gv * gw, gu * gv * fw, gu * fv * gw, gu * fv * fw
    w4, w5, w6, w7 = fu * gv * gw, fu * gv * fw, fu * fv * gw, fu * fv * fw
    blend_rows(fod, rows, (r0, r1, r2, r3, r4, r5, r6, r7), (w0, w1, w2, w3, w4, w5, w6, w7))
    return True


@kernel
def advance(
    field: Field, cones: DirectionSet, route: RouteArrays, walkers: Walkers, goal: float, streams: Array, trail: Array
) -> Array:
    """Take iFOD1 steps until each walker reaches `goal` or its last region, or dies.

    Returns (walkers, 2): where each survivor's directions start in `trail`, and their number, which is -1 for the
    dead. A walker may take its share of `trail` in steps, and draws random numbers from its own entry of `streams`.
    """
    rows, row_of, m = field
    directions, harmonics, first, neighbours = cones
    progress, origin, spheres, mask_layout, mask_from_world, mask_voxels, includes = route[:7]
    step, cutoff = route.step, np.float32(route.cutoff)
    position, heading, entered_by, steps_of = walkers
    all_entered = (1 << includes) - 1
    tests_a_step = int(np.ceil(step / REGION_TEST_MM))
    allowance = len(trail) // len(heading)
    spans = np.full((len(heading), 2), -1, np.int64)
    fod, cumulative = np.empty(ROW, np.float32), np.empty(len(directions), np.float32)
    cursor = 0

    for walker in range(len(heading)):
        x, y, z = position[walker, 0], position[walker, 1], position[walker, 2]
        direction, entered, state = heading[walker], entered_by[walker], streams[walker]
        most_steps = min(allowance, route.max_steps - steps_of[walker])
        taken, arrived = 0, False
        while True:
            here = progress_at(progress, origin, x, y, z)
            if here < 0:
                break
            if here >= goal or (route.ends_in_region and entered == all_entered):
                arrived = True
                break
            if taken >= most_steps:
                break

            if not blend_at(fod, rows, row_of, m, x, y, z) or fod[PEAK] <= cutoff:
                break

            attempts = 0
            while direction < 0 and attempts < SEED_ATTEMPTS:
                state, bits = next_random(state)
                candidate = below(bits, len(directions))
                if dot_row(fod, harmonics, candidate) > cutoff:
                    direction = candidate
                attempts += 1
            if direction < 0:
                break

            # Both loops draw a neighbour in proportion to its amplitude. The first is quick in a strong lobe.
            low, count = first[direction], first[direction + 1] - first[direction]
            chosen = -1
            for _ in range(_REJECTIONS_BEFORE_LISTING):
                state, bits = next_random(state)
                index = below(bits, count)
                amplitude = dot_row(fod, harmonics, neighbours[np.uint32(low + index)])
                if amplitude > max(cutoff, fraction(bits) * fod[PEAK]):
                    chosen = index  # type: ignore[assignment]
                    break
            if chosen < 0:
                total = np.float32(0)
                for index in range(count):  # type: ignore[assignment]
                    amplitude = dot_row(fod, harmonics, neighbours[np.uint32(low + index)])
                    total += amplitude * np.float32(amplitude > cutoff)
                    cumulative[np.uint32(index)] = total
                if total <= 0:
                    break
                state, bits = next_random(state)
                drawn, chosen = fraction(bits) * total, 0
                while chosen < count - 1 and cumulative[np.uint32(chosen)] <= drawn:
                    chosen += 1
            direction = neighbours[np.uint32(low + chosen)]

            before = entered
            stride = step / tests_a_step
            for _ in range(tests_a_step):
                x += stride * directions[np.uint32(direction), 0]
                y += stride * directions[np.uint32(direction), 1]
                z += stride * directions[np.uint32(direction), 2]
                entered |= regions_at(spheres, mask_layout, mask_from_world, mask_voxels, includes, x, y, z)
            if entered > all_entered:
                break
            trail[cursor + taken] = direction if entered == before else direction + ENTERED_REGION
            taken += 1

        if arrived:
            position[walker, 0], position[walker, 1], position[walker, 2] = x, y, z
            heading[walker], entered_by[walker] = direction, entered
            steps_of[walker] += taken
            spans[walker, 0], spans[walker, 1] = cursor, taken
            cursor += taken
    return spans


@kernel
def retrace(seeds: Array, spans: Array, trail: Array, moves: Array, keep_every: int) -> tuple[Array, Array]:
    """Points and counts of the lines whose directions lie in `trail` at `spans` (lines, stages, 2).

    Every `keep_every`th point is kept, and so are both ends and each point that entered a region.
    """
    room = len(seeds)
    for line in range(len(seeds)):  # `sum` would make Numba import SciPy's linear algebra with the cached code
        for stage in range(spans.shape[1]):
            room += spans[line, stage, 1]
    points = np.empty((room, 3), np.float32)
    counts = np.empty(len(seeds), np.int64)
    filled = 0
    for line in range(len(seeds)):
        x, y, z = seeds[line, 0], seeds[line, 1], seeds[line, 2]
        begin, skipped = filled, 0
        points[filled, 0], points[filled, 1], points[filled, 2] = x, y, z
        filled += 1
        for stage in range(spans.shape[1]):
            for index in range(spans[line, stage, 0], spans[line, stage, 0] + spans[line, stage, 1]):
                direction = trail[index] & (ENTERED_REGION - 1)
                x, y, z = x + moves[direction, 0], y + moves[direction, 1], z + moves[direction, 2]
                points[filled, 0], points[filled, 1], points[filled, 2] = x, y, z
                skipped += 1
                if skipped == keep_every or trail[index] >= ENTERED_REGION:
                    filled, skipped = filled + 1, 0
        if skipped:
            filled += 1
        counts[line] = filled - begin
    return points[:filled], counts


@kernel
def blend_along(field: Field, points: Array, fods: Array) -> None:
    rows, row_of, m = field
    for point in range(len(points)):
        blend_at(fods[point], rows, row_of, m, points[point, 0], points[point, 1], points[point, 2])


@kernel
def turn_rows(field: Field, matrices: Array, stream: np.uint64, turned: Array) -> None:
    """Multiply each row by one of the stacked matrices. Its voxel decides which, so a changed corridor changes none."""
    rows, row_of = field[:2]
    nx, ny, nz = row_of.shape
    for i in range(1, nx - 1):
        for j in range(1, ny - 1):
            for k in range(1, nz - 1):
                row = row_of[i, j, k]
                if row:
                    _, bits = next_random(stream + np.uint64((i * ny + j) * nz + k))
                    source, first = rows[row], below(bits, len(matrices) // ROW) * ROW
                    for column in range(ROW):
                        turned[row, column] = dot_row(source, matrices, first + column)

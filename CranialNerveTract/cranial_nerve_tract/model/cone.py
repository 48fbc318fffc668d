"""Projection onto a polyhedral cone, by the dual active-set method of Goldfarb and Idnani (1983).

The first rows of the orthonormal `frame` span the active constraints, and `inverse` takes a vector's coordinates in
them to its share of each constraint. Householder reflections keep both up to date, so all work is on whole rows.
"""

import numpy as np

from ..compiled import kernel, subroutine
from ..rows import ROW, add_row, dot_row, empty_rows
from ..volume import Array

_TOLERANCE = 1e-8
_MAX_CHANGES = 5000
# Looking at every constraint is half of the work, so this many changes look only at those that were last violated.
_SHORT_SEARCHES = 3


def project_onto_cone(normals: Array, points: Array) -> None:
    """Move `points` (..., n) to the nearest places where `normals` (m, n) @ point >= 0, for n up to 48.

    The most negative row goes first, so rows should be scaled to be comparable.
    """
    size = normals.shape[1]
    rows, frame, inverse, scratch = (empty_rows(count, float) for count in (len(normals), ROW, ROW, 6))
    rows[:, :size] = normals
    violated = np.empty(len(rows), np.int64)
    for point in np.atleast_2d(points):
        frame[:], inverse[:], scratch[:] = np.eye(ROW), 0, 0
        scratch[0, :size] = point
        _project(rows, size, _TOLERANCE * np.linalg.norm(point), frame, inverse, violated, *scratch)
        point[:] = scratch[0, :size]


@subroutine
def _reflect(rows: Array, first: int, end: int, weights: Array, onto: int, mixed: Array) -> float:
    """Mix the rows so that `weights`, which is used up, would have one entry, at `onto`. Returns that entry."""
    squared = 0.0
    for row in range(first, end):
        squared += weights[row] * weights[row]
    length = np.sqrt(squared) if weights[onto] < 0 else -np.sqrt(squared)
    scale = 1 / (squared - length * weights[onto])
    weights[onto] -= length
    for index in range(ROW):
        mixed[index] = 0
    for row in range(first, end):
        add_row(mixed, 0, weights[row], rows, row)
    for row in range(first, end):
        add_row(rows, row, -scale * weights[row], mixed, 0)
    return length


@kernel
def _project(
    normals: Array,
    size: int,
    tolerance: float,
    frame: Array,
    inverse: Array,
    violated: Array,
    point: Array,
    normal: Array,
    multipliers: Array,
    along: Array,
    trade: Array,
    mixed: Array,
) -> None:
    zero = size - size  # a literal would compile each subroutine twice
    active, entering, gained, listed, searches = zero, -1, 0.0, 0, 0
    for _ in range(_MAX_CHANGES):
        if entering < 0:
            worst, gained, searches = -tolerance, 0.0, searches + 1
            for index in range(listed if searches <= _SHORT_SEARCHES else 0):
                value = dot_row(point, normals, violated[index])
                if value < worst:
                    worst, entering = value, violated[index]
            if entering < 0:
                listed = searches = 0
                for row in range(len(normals)):
                    value = dot_row(point, normals, row)
                    violated[listed] = row
                    listed += value < -tolerance
                    if value < worst:
                        worst, entering = value, row
            if entering < 0:
                return
            for index in range(ROW):
                normal[index] = normals[entering, index]

        free = 0.0
        for index in range(ROW):
            trade[index] = 0
        for row in range(size):
            along[row] = dot_row(normal, frame, row)
            if row < active:
                add_row(trade, 0, along[row], inverse, row)
            else:
                free += along[row] * along[row]
        step = -dot_row(point, normal, 0) / free if free > 1e-24 * dot_row(normal, normal, 0) else 1e300
        leaving = -1
        for row in range(active):
            if trade[row] > 0 and multipliers[row] / trade[row] < step:
                step, leaving = multipliers[row] / trade[row], row
        if step >= 1e300:
            return
        gained += step
        add_row(multipliers, 0, -step, trade, 0)
        for row in range(active, size):
            add_row(point, 0, step * along[row], frame, row)

        if leaving >= 0:
            for row in range(active):
                along[row] = trade[row] = inverse[row, leaving]
            _reflect(frame, zero, active, along, active - 1, mixed)
            _reflect(inverse, zero, active, trade, active - 1, mixed)
            active -= 1
            multipliers[leaving] = multipliers[active]
            for row in range(active):
                inverse[row, leaving], inverse[row, active] = inverse[row, active], 0.0
        else:
            length = _reflect(frame, active, size, along, active, mixed)
            for index in range(ROW):
                inverse[active, index] = -trade[index] / length
            inverse[active, active], multipliers[active] = 1 / length, gained
            active, entering = active + 1, -1

"""FODs and directions in the form that the tracking kernel reads."""

from functools import cache

import numpy as np

from ..model.fods import Fods
from ..model.harmonics import COEFFICIENTS, basis, rotation_matrices, spread_directions
from ..rows import ROW, empty_rows
from ..volume import Array, translation
from .kernels import PEAK, DirectionSet, Field, blend_along, turn_rows

DIRECTIONS_AT_10_DEGREES = 1800  # 13 in the cone, with the mean squared turn of a continuous cone to within 2%
_ROTATIONS = 128
# The true peak of a degree-8 FOD can lie this much above the best of 300 directions.
_PEAK_MARGIN = 1.1


def make_field(fods: Fods) -> Field:
    probes = basis(spread_directions(300, hemisphere=True)).astype(np.float32)
    field = field_of(fods, fods.coefficients)
    field.rows[1:, PEAK] = _PEAK_MARGIN * (fods.coefficients @ probes.T).max(axis=1)
    return field


def field_of(fods: Fods, columns: Array) -> Field:
    """Any values (voxels, up to 45) in the voxels of `fods`."""
    rows = empty_rows(len(fods.voxels) + 1)
    rows[1:, : columns.shape[1]] = columns
    row_of = np.zeros(fods.grid.shape, np.uint32)
    row_of.ravel()[fods.voxels] = np.arange(1, len(rows))
    return Field(rows, np.pad(row_of, 1, mode="edge"), translation([1, 1, 1]) @ np.linalg.inv(fods.grid.affine))


def values_in(field: Field, points: Array) -> Array:
    """The trilinear row at each world point (n, 3). Outside the scan it is zero."""
    rows = empty_rows(len(points))
    blend_along(field, np.ascontiguousarray(points, float), rows)
    return rows


def amplitudes(field: Field, points: Array, directions: Array) -> Array:
    """The FOD's amplitude at each world point (n, 3), along its unit direction (n, 3)."""
    return amplitude_terms(field, points, directions).sum(axis=1)


def amplitude_terms(field: Field, points: Array, directions: Array) -> Array:
    """(n, 45): what each harmonic adds to `amplitudes`. Outside the scan they are zero."""
    return values_in(field, points)[:, :COEFFICIENTS] * basis(directions)


def scrambled(field: Field, random: np.random.Generator) -> Field:
    """Each voxel's FOD turned at random. Its size and shape stay; only its agreement with its neighbours is lost."""
    rows = empty_rows(len(field.rows))
    turn_rows(field, _random_rotations(), random.integers(2**64, dtype=np.uint64), rows)
    return field._replace(rows=rows)


@cache
def direction_set(angle: float) -> DirectionSet:
    # A narrow cone needs finer directions to hold a fair sample of them.
    count = int(np.clip(DIRECTIONS_AT_10_DEGREES * (10 / angle) ** 2, 1000, 32_000))
    directions = spread_directions(count)
    harmonics = empty_rows(count)
    harmonics[:, :COEFFICIENTS] = basis(directions)
    single, limit = directions.astype(np.float32), np.float32(np.cos(np.radians(angle)))
    # The spiral descends evenly in z, so neighbours lie within a band of indices.
    band = int(count * np.sin(np.radians(angle) / 2)) + 2
    neighbours, counts = [], []
    for start in range(0, count, 250):
        low = max(0, start - band)
        near = single[start : start + 250] @ single[low : start + 250 + band].T >= limit
        neighbours.append(np.flatnonzero(near) % near.shape[1] + low)
        counts.append(near.sum(axis=1))
    first = np.concatenate([[0], np.cumsum(np.concatenate(counts))]).astype(np.int64)
    return DirectionSet(directions, harmonics, first, np.concatenate(neighbours).astype(np.int16))


@cache
def _random_rotations() -> Array:
    """(rotations × ROW, ROW), uniform over rotations and reflections, which an even function cannot tell apart."""
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=(_ROTATIONS, 3, 3)))
    matrices = np.tile(np.eye(ROW, dtype=np.float32), (_ROTATIONS, 1, 1))
    matrices[:, :COEFFICIENTS, :COEFFICIENTS] = rotation_matrices(left @ right).transpose(0, 2, 1)
    return matrices.reshape(-1, ROW)

"""The best course of the optic pathway for every place of the chiasm, by dynamic programming.

The pathway is a cross: four arms leave the chiasm for the orbits and the LGNs. Each knot of an arm may be displaced
to any point of a lattice. A knot scores where the T1 shows a thin bright band and fibres run along the arm, and
pays for being displaced unlike its neighbour. The optimum is exact, so no start can mislead it, and a band counts
only if it leads on to both nerves and both tracts.
"""

from dataclasses import dataclass

import numpy as np

from ..compiled import kernel
from ..model.tensor import direction_products
from ..volume import Array
from .thresholds import SearchLimits

KNOT_MM = 2.5
# The displacements that are tried, in mm: to the right, the front and the top.
LOWEST, HIGHEST = np.array([-13, -18, -10]), np.array([13, 16, 22])
SHIFTS = np.moveaxis(np.mgrid[tuple(map(slice, LOWEST, HIGHEST + 1))], 0, -1)
_MOST_STRETCH_MM = 3.2
_SHORTEST_STEP_MM = 0.6 * KNOT_MM

_CHANGES = np.array([step for step in np.argwhere(np.ones((7, 7, 7))) - 3 if np.linalg.norm(step) <= _MOST_STRETCH_MM])


@dataclass(frozen=True, eq=False)
class Arm:
    """`knots` (n, 3) run outwards from the chiasm, in the scene's voxels. `totals` holds each one's best score."""

    knots: Array
    totals: list[Array]
    _bands: list[Array]
    _fibres: list[Array]

    @classmethod
    def solved(cls, knots: Array, end_shift: Array, bands: Array, fibres: Array, bonus: Array, on_t1: Array) -> "Arm":
        """`bonus` is added at each knot. `on_t1` marks the knots outside the orbit, whose fat outshines a nerve."""
        totals = [(-SearchLimits.end_stiffness * ((SHIFTS - end_shift) ** 2).sum(axis=-1)).astype(np.float32)]
        near_bands = [
            _around(bands, knot) if seen else np.full_like(totals[0], SearchLimits.unknown_band)
            for knot, seen in zip(knots, on_t1, strict=True)
        ]
        near_fibres = [_around(fibres, knot) for knot in knots]
        for index in range(len(knots) - 2, -1, -1):
            total = np.full_like(totals[0], -1e3)
            _step(
                totals[0], _fibre_weights(near_bands[index]), near_fibres[index], _CHANGES, _terms(knots, index), total
            )
            totals.insert(0, total + SearchLimits.band_gain * near_bands[index] + _around(bonus, knots[index]))
        return cls(knots, totals, near_bands, near_fibres)

    def course(self, shift: Array) -> tuple[Array, Array]:
        """From the chiasm displaced by `shift`: each knot's displacement, and the share of fibres along the arm."""
        places, shares = [shift - LOWEST], []
        for index in range(len(self.knots) - 1):
            here, terms, options = tuple(places[-1]), _terms(self.knots, index), places[-1] + _CHANGES
            allowed = ((options >= 0) & (options < SHIFTS.shape[:3])).all(axis=1)
            along = terms[allowed, :6] @ self._fibres[index][(slice(None), *here)]
            score = _fibre_weights(self._bands[index][here]) * np.clip(along, -1, 1) - terms[allowed, 6]
            best = np.argmax(score + self.totals[index + 1][tuple(options[allowed].T)])
            places.append(options[allowed][best])
            shares.append(along[best] * SearchLimits.full_fibres)
        return np.array(places) + LOWEST, np.array(shares)


def _fibre_weights(bands: Array) -> Array:
    return np.float32(SearchLimits.fibre_gain) + np.float32(SearchLimits.both_gain) * bands


def _terms(knots: Array, index: int) -> Array:
    """For each change of displacement: the six products of the step's direction, and its cost."""
    steps = knots[index + 1] - knots[index] + _CHANGES
    lengths = np.linalg.norm(steps, axis=1)
    products = direction_products(steps / np.maximum(lengths, 1e-6)[:, None]) / SearchLimits.full_fibres
    # Knots that pile up in one good voxel would earn its score again and again.
    cost = SearchLimits.stiffness * (_CHANGES**2).sum(axis=1) + np.maximum(_SHORTEST_STEP_MM - lengths, 0)
    return np.column_stack([products, cost]).astype(np.float32)


def _around(image: Array, knot: Array) -> Array:
    """The image (..., x, y, z) at every displacement of the knot. Its edges extend outwards."""
    for axis in range(3):
        index = round(knot[axis]) + np.arange(LOWEST[axis], HIGHEST[axis] + 1)
        image = np.take(image, index, axis=axis - 3, mode="clip")
    return image


@kernel
def _step(after: Array, weights: Array, fibres: Array, changes: Array, terms: Array, total: Array) -> None:
    nx, ny, nz = after.shape
    one = np.float32(1)
    for x in range(nx):
        for y in range(ny):
            xx, yy, zz = fibres[0, x, y], fibres[1, x, y], fibres[2, x, y]
            xy, xz, yz = fibres[3, x, y], fibres[4, x, y], fibres[5, x, y]
            weight, best = weights[x, y], total[x, y]
            for change in range(len(changes)):
                i, j, dz = x + changes[change, 0], y + changes[change, 1], changes[change, 2]
                if i < 0 or i >= nx or j < 0 or j >= ny:
                    continue
                t, onwards = terms[change], after[i, j]
                t0, t1, t2, t3, t4, t5, cost = t[0], t[1], t[2], t[3], t[4], t[5], t[6]
                low = max(0, -dz)
                for offset in range(nz - abs(dz)):
                    z = np.uint64(low + offset)
                    along = t0 * xx[z] + t1 * yy[z] + t2 * zz[z] + t3 * xy[z] + t4 * xz[z] + t5 * yz[z]
                    score = weight[z] * min(max(along, -one), one) - cost + onwards[np.uint64(low + offset + dz)]
                    best[z] = max(best[z], score)

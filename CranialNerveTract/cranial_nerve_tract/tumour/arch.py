"""The chiasm on a mass, from the T1 alone.

In a coronal section it is an arch of brain, with CSF above and CSF or the mass below. Most masses lift it straight
up, so it is looked for on top of the mass, near the midline and the coronal plane that it started in.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..volume import Array
from .intensity import StandardT1
from .mass import Mass
from .scene import Scene
from .thresholds import ArchLimits as Limit

# The places that are tried, in mm from the usual one: to the right, the front and the top. The chiasm is thin.
_LAYER_MM = 0.5
_PLACES = np.moveaxis(np.mgrid[-16:17, -14:15, -12:24:_LAYER_MM], 0, -1)
_SMOOTHING_VOXELS = (0.6, 0, 0.7)
# The arch's left wing, middle and right wing, in mm from its middle; and how far its two sides lie, in layers.
_PARTS = (range(-7, -2), range(-2, 3), range(3, 8))
_ABOVE, _BELOW = (3, 4, 5), (3, 4, 5, 6)
_CANDIDATES = 4


@dataclass(frozen=True, eq=False)
class Place:
    """`centre` is in world mm, and `confidence` from 0 to 1."""

    centre: Array
    confidence: float


def places_on_mass(
    scene: Scene, t1: StandardT1, mass: Mass, registered: Array, further: Callable[[Array], Array] | None
) -> list[Place]:
    """Best first. `registered` is the chiasm's world place by the warp, which lags behind it.

    `further` gives more log odds at world points, from the nerves and tracts that lead there.
    """
    points = scene.grid.to_world(_PLACES + scene.usual_chiasm)
    arch = _arches(t1.sample(points)) * t1.image.grid.covers(points)
    prior = _prior(mass.distance(points), scene.grid.to_voxels(registered) - scene.usual_chiasm, fine=bool(further))
    odds = Limit.arch_gain * arch + (Limit.prior_in_fine_t1 * prior + further(points) if further else prior)
    weights = np.exp(odds - odds.max())
    weights /= weights.sum()
    places, left = [], weights.copy()
    for _ in range(_CANDIDATES):
        peak = points.reshape(-1, 3)[ndimage.gaussian_filter(left, (1, 1, 1 / _LAYER_MM)).argmax()]
        near = left * (np.linalg.norm(points - peak, axis=-1) < Limit.peak_mm)
        if not near.sum() > 0:
            break
        centre = np.tensordot(near, points, 3) / near.sum()
        distance = np.linalg.norm(points - centre, axis=-1)
        sharp = weights[distance < Limit.within_mm].sum() / Limit.clear_share
        clear = arch[distance < Limit.within_mm / 2].max() / Limit.clear_arch
        places.append(Place(centre, float(min(sharp, 1) * min(clear, 1))))
        left[distance < Limit.distinct_mm] = 0
    return places


def _arches(t1: Array) -> Array:
    """From 0 to 1: how well an arch of any bend and tilt, with its middle at each place, follows a thin band."""
    t1 = ndimage.gaussian_filter(t1, _SMOOTHING_VOXELS)
    above, below = (np.array([np.roll(t1, sign * k, 2) for k in ks]) for sign, ks in ((-1, _ABOVE), (1, _BELOW)))
    # The blurred edge of a bright mass looks like a band too, so that counts for less than CSF below.
    on_mass = np.minimum(below.max(axis=0) - t1, Limit.full_contrast) * (below.max(axis=0) > Limit.bright_mass)
    contrast = np.minimum(t1 - above.min(axis=0), np.maximum(t1 - below.min(axis=0), Limit.on_mass_share * on_mass))
    band = np.clip(contrast / Limit.full_contrast, 0, 1) * np.interp(t1, Limit.brightness, [0, 1, 1, 0])
    best = np.zeros_like(band)
    for bend, tilt in itertools.product(Limit.bends_per_mm, Limit.tilts):
        parts = [
            np.mean([np.roll(band, (-x, round((bend * x - tilt) * x / _LAYER_MM)), (0, 2)) for x in part], axis=0)
            for part in _PARTS
        ]
        best = np.maximum(best, (np.mean(parts, axis=0) + np.min(parts, axis=0)) / 2)
    return best


def _prior(from_mass: Array, registered: Array, *, fine: bool) -> Array:
    """Log odds of each place before the image is looked at."""
    x, y, z = np.moveaxis(_PLACES, -1, 0)
    shares = Limit.warp_shares_in_fine_t1 if fine else Limit.warp_shares
    expected_x, expected_y = registered[:2] * shares + [0, Limit.forwards_mm]
    errors = np.array([x - expected_x, y - expected_y, np.maximum(registered[2] - z, 0)])
    odds = -0.5 * np.tensordot(np.power(Limit.spreads_mm, -2.0), errors**2, 1)
    odds -= Limit.rise_cost * np.maximum(z - registered[2], 0)
    odds -= np.interp(from_mass, *Limit.off_surface_costs)
    column = (from_mass < 0) & (np.abs(x) <= Limit.column_mm[0]) & (np.abs(y) <= Limit.column_mm[1])
    return odds - np.interp(z[column].max() - z, *Limit.below_top_costs) if column.any() else odds

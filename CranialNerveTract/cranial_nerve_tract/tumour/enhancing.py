"""A mass that takes up contrast agent, as pituitary adenomas do.

It is brighter than the brain, apart from its cysts. So are the cavernous sinuses, the mucosa and the marrow beside it,
but a healthy head has nothing bright and solid in the cistern above the sella. Brightness is 1 in white matter.
"""

import numpy as np
from scipy import ndimage

from ..register.lattice import blurred
from ..volume import Array
from .cyst import rimmed_cyst
from .rays import RAYS, STEP_MM, STEPS_MM, Surface, along_rays
from .scene import Scene
from .thresholds import EnhancingLimits as Limit

_CORONAL = np.pad(ndimage.generate_binary_structure(2, 1)[:, None], ((0, 0), (1, 1), (0, 0)))
_SMOOTHING_MM, _BALL_SIGMA_MM = 0.5, 3.0
_FIRST_RADIUS_MM, _START_MM = 5.0, 9.0
_ROUNDS = 3
# The mass's own brightness is read between these shares of its radius.
_CORE = (0.3, 0.75)


class EnhancingMass:
    def __init__(self, scene: Scene) -> None:
        assert scene.t1 is not None
        self._scene, self._t1 = scene, blurred(scene.t1, _SMOOTHING_MM) * scene.in_view
        self._bright = self._t1 > Limit.brightness
        self._cysts, self._rimmed = _enclosed(self._bright, self._t1), rimmed_cyst(scene, self._t1)
        if self._rimmed:
            self._cysts |= self._rimmed.holds(scene.voxels) & ~self._bright

    def seed(self) -> Array | None:
        """A voxel well inside a mass that has risen into the cistern, if there is one."""
        # A ring of enhancing arteries can enclose the cistern, so here a cyst counts neither for nor against.
        solid = blurred(self._bright - (~self._bright & ~self._cysts).astype(np.float32), _BALL_SIGMA_MM)
        if solid[self._scene.box(Limit.cistern_mm)].max() < Limit.solid_in_cistern:
            return self._rimmed.centre if self._rimmed else None
        box = self._scene.box(Limit.seeds_mm)
        return np.add(np.unravel_index(solid[box].argmax(), solid[box].shape), [part.start for part in box])

    def surrounds(self, voxel: Array) -> bool:
        near = np.linalg.norm(self._scene.voxels - voxel, axis=-1) < _FIRST_RADIUS_MM
        return bool((self._bright | self._cysts)[near].mean() > Limit.solid_round_click)

    def outline(self, seed: Array, *, in_sella: bool) -> Array:
        """The mask on the scene's lattice. The sella's walls are known only if the mass is `in_sella`."""
        channels = np.stack([self._t1, np.linalg.norm(np.gradient(self._t1), axis=0), self._cysts], axis=-1)
        surface, start_mm = Surface(seed, np.full(len(RAYS), _FIRST_RADIUS_MM, np.float32)), _START_MM
        for round_ in range(_ROUNDS):
            centre = surface.centroid
            t1, slope, cysts = np.moveaxis(along_rays(channels, centre), -1, 0)
            share = STEPS_MM / np.maximum(surface.radii[:, None], STEP_MM)
            core = (share > _CORE[0]) & (share < _CORE[1]) & (t1 > 1)
            level = float(np.median(t1[core])) if core.any() else Limit.brightness
            # A mottled mass must not be stopped by its own texture, nor a large one by the walls of a usual sella.
            texture = (slope - (np.median(slope[core]) if core.any() else 0)) / level + Limit.usual_texture
            widening_mm = Limit.wall_growth * (start_mm - Limit.usual_radius_mm) if round_ else 0.0
            places = (centre - self._scene.usual_chiasm)[:, None, None] + RAYS.T[..., None] * STEPS_MM
            scores = _scores(t1, texture, cysts, level, places if in_sella else np.zeros_like(places), widening_mm)
            surface = Surface.fitted(centre, scores, start_mm, Limit.stiffness)
            start_mm = float(surface.radii.mean())
        return surface.holds(self._scene.voxels) & self._scene.in_view


def _scores(t1: Array, texture: Array, cysts: Array, level: float, places: Array, widening_mm: float) -> Array:
    """For ending each ray at each step: what it has gained on the way, and the edge that it ends on."""
    x, y, z = places
    # Above the sella all that is bright is tumour. Within and below it, the mass must be told from its neighbours.
    in_base = _ramp(Limit.base_top_mm - z, Limit.wall_ramp_mm)
    threshold = min(Limit.brain + Limit.threshold_share * (level - Limit.brain), Limit.highest_threshold)
    above = np.clip((t1 - threshold) / Limit.threshold_ramp, -1, 1)
    gain = above * np.where(above > 0, Limit.bright_gain + Limit.cistern_gain * (1 - in_base), Limit.dark_cost)
    gain += cysts * (Limit.cyst_gain - gain)
    cost = Limit.brighter_cost * _ramp(t1 / level - Limit.brighter, Limit.likeness_ramp)
    cost += Limit.dimmer_cost * _ramp(Limit.dimmer - t1 / level, Limit.likeness_ramp) * (1 - cysts)
    cost += Limit.texture_cost * texture
    for outwards, (wall_mm, price) in zip((np.abs(x), -z, -y, y), Limit.walls, strict=True):
        cost += price * _ramp(outwards - wall_mm - widening_mm, Limit.wall_ramp_mm)
    rise = np.gradient(t1, STEP_MM, axis=1) / level
    edge = Limit.falling_edge_gain * np.clip(-rise, 0, Limit.steepest_edge)
    edge += Limit.rising_edge_gain * np.clip(rise, 0, Limit.steepest_edge) * (t1 > level)
    return (STEP_MM * (gain - in_base * cost).cumsum(axis=1) + edge).astype(np.float32)


def _enclosed(bright: Array, t1: Array) -> Array:
    """Darker patches with a bright rim in the coronal plane, in which a slab's voxels are finest. Air is too dark."""
    labels = ndimage.label(~bright, _CORONAL)[0]
    areas = np.bincount(labels.ravel())
    means = np.bincount(labels.ravel(), t1.ravel()) / np.maximum(areas, 1)
    return ((areas < Limit.largest_cyst_mm2) & (means > Limit.darkest_cyst))[labels] & ~bright


def _ramp(values: Array, width: float) -> Array:
    return np.clip(values / width, 0, 1)

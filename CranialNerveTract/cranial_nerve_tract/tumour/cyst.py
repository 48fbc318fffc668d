"""A cyst with an enhancing rim, which may be too thin, or too broken by thick slices, to enclose it in any one plane.

Seen from within it, nearly every direction ends on that rim. The cistern is as dark, but most of its wall is brain.
"""

import numpy as np

from ..register.lattice import blurred
from ..volume import Array, Volume
from .rays import RAYS, STEP_MM, STEPS_MM, Surface, along_rays
from .scene import Scene
from .thresholds import CystLimits as Limit

# The search tries every second voxel, along every fifth ray.
_SEED_STEP, _RAY_STEP = 2, 5
_FLUID_SIGMA_MM = 1.5


def rimmed_cyst(scene: Scene, t1: Array) -> Surface | None:
    """The middle of its rim, if there is one at the sella. `t1` is on the scene's lattice, with white matter at 1."""
    box = tuple(slice(part.start, part.stop, _SEED_STEP) for part in scene.box(Limit.seeds_mm))
    fluid = blurred(t1, _FLUID_SIGMA_MM)[box]
    dark = (fluid > Limit.fluid[0]) & (fluid < Limit.fluid[1])
    seeds, fluid = scene.voxels[box][dark], fluid[dark]
    if not len(seeds):
        return None
    profiles = Volume(t1, np.eye(4)).sample(seeds[:, None, None] + RAYS[::_RAY_STEP, None] * STEPS_MM[:, None])
    is_rim = _walls(profiles, fluid[:, None, None])[1]
    # An empty sella has bright walls too, but no dome.
    shares = np.minimum(is_rim.mean(axis=1), is_rim[:, RAYS[::_RAY_STEP, 2] > Limit.dome_sine].mean(axis=1))
    best = shares.argmax()
    if shares[best] < Limit.rimmed_share:
        return None
    radii, is_rim = _walls(along_rays(t1, seeds[best]), fluid[best])
    scores = -np.abs(STEPS_MM - radii[:, None]) * np.where(is_rim, 1, Limit.other_wall_weight)[:, None]
    return Surface.fitted(seeds[best], scores.astype(np.float32), float(np.median(radii)), Limit.stiffness)


def _walls(profiles: Array, fluid: Array) -> tuple[Array, Array]:
    """For profiles (..., steps) along rays: how far off the first wall is, in mm, and whether it is a rim."""
    first = (np.abs(profiles - fluid) > Limit.wall_contrast).argmax(axis=-1)[..., None]
    steps = np.minimum(first + np.arange(2 * Limit.rim_mm / STEP_MM, dtype=int), len(STEPS_MM) - 1)
    wall, beyond = np.split(np.take_along_axis(profiles, steps, axis=-1), 2, axis=-1)
    peak = wall.max(axis=-1, keepdims=True)
    thin = (peak > Limit.thin_rim) & (peak - beyond.min(axis=-1, keepdims=True) > Limit.rim_contrast)
    is_rim = ((peak > Limit.bright_rim) | thin) & (STEPS_MM[first] >= Limit.least_radius_mm)
    return STEPS_MM[np.take_along_axis(steps, wall.argmax(axis=-1)[..., None], axis=-1)][..., 0], is_rim[..., 0]

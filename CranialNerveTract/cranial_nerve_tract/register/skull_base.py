"""The warp of the template's skull base onto a head, and whether its orbits can be trusted."""

from functools import cache

import numpy as np
from scipy import ndimage

from ..atlas.images import skull_base_grid, template_image
from ..job import Job
from ..volume import Array, Volume, transform_points
from .blanking import what_was_removed
from .lattice import blurred, displaced, reduced, resampled
from .linear import compressed
from .match import match
from .thresholds import GOOD_ORBIT_MATCH, GOOD_SMOOTHED_ORBIT_MATCH, UNEXPECTED_BRIGHTNESS
from .warp import fit_warp

# The lattice's spacing, and the smoothing of each step and of the warp, in mm. A b0 shows little round the nerves,
# so a supple warp would follow its noise.
_SCALES_MM = {"t1": (1.5, (4.5, 1.2)), "b0": (2.0, (8.0, 3.0))}
# The smoothing for a T1 whose orbits are unlike the template's, and that of a warp before its orbits are judged.
_STIFF_MM, _JUDGING_BLUR_MM = (8.0, 2.5), 9.0
# In the template's units: air, muscle, a mixture and fat, and what they become without the fat's signal.
_WITHOUT_FAT = ([0.0, 115.0, 150.0, 190.0], [0.0, 150.0, 130.0, 75.0])
# In template space: the middle of the right orbit's fat, and how far round it the orbit is judged.
_ORBIT, _ORBIT_RADIUS_MM = np.array([27.0, 43.0, -37.0]), 15.0
_SPHENOID, _SPHENOID_RADIUS_MM = np.array([0.0, 10.0, -30.0]), 25.0
_WHITE = 205.0
_MOSTLY = 0.9
_ORBIT_IN_VIEW = 0.9


def fit_skull_base(anatomy: Volume, contrast: str, template_to_world: Array, job: Job, name: str) -> Volume:
    """Displacements (x, y, z, 3) in template mm, which come before `template_to_world`. `contrast` is "t1" or "b0"."""
    spacing, smoothing = _SCALES_MM[contrast]
    fixed = _template(contrast)
    grid = fixed.grid
    near = anatomy.cropped(anatomy.grid.window(transform_points(template_to_world, 1.1 * grid.corners())))
    if min(near.data.shape) < 2:
        return fixed.with_data(np.zeros((*grid.shape, 3), np.float32))
    moving = resampled(reduced(compressed(near), spacing), grid, template_to_world)
    if removed := what_was_removed(anatomy, template_to_world):
        kept = resampled(reduced(near.with_data(near.data > 0), spacing), grid, template_to_world)
        moving.data[kept.data < _MOSTLY] = np.nan
    if contrast == "t1":
        moving.data[_unlike_any_sella(fixed, moving)] = np.nan
    warp = fit_warp(fixed, moving, smoothing, job)
    if contrast != "t1" or removed:
        return warp
    if any(np.isfinite(moving.data[orbit]).mean() < _ORBIT_IN_VIEW for orbit in _orbits()):
        job.warn(
            "orbits_unsure",
            f"The orbits are unsure: {name} does not cover them, so their regions are placed from the brain alone. "
            "Check them, or use a T1 of the whole head.",
        )
        return warp
    if _orbit_match(fixed, moving, _smoothed(warp)) >= GOOD_SMOOTHED_ORBIT_MATCH:
        return warp
    stiff = [(one, fit_warp(one, moving, _STIFF_MM, job)) for one in (fixed, _template_without_fat())]
    score, warp = max(((_orbit_match(one, moving, fit), fit) for one, fit in stiff), key=lambda pair: pair[0])
    if score < GOOD_ORBIT_MATCH:
        job.warn(
            "orbits_unsure",
            f"The orbits are unsure: in {name} one of them matches the template by {score:.2f}, where "
            f"{GOOD_ORBIT_MATCH:.2f} is good. Fat saturation and metal can do this. Check that the orbits' regions "
            "lie on the optic nerves.",
        )
    return warp


def _unlike_any_sella(fixed: Volume, moving: Volume) -> Array:
    """What is far brighter than the template round the sella: marrow in place of the sinus, or an enhancing mass."""
    white = _brain() & (fixed.data > _WHITE) & np.isfinite(moving.data)
    if not white.any() or not (level := np.median(moving.data[white])) > 0:
        return np.zeros_like(white)
    excess = (moving.data / level) ** 2 - ndimage.maximum_filter(fixed.data, 3) / _WHITE
    near = np.linalg.norm(fixed.grid.points() - _SPHENOID, axis=-1) < _SPHENOID_RADIUS_MM
    return np.asarray(ndimage.binary_dilation(ndimage.binary_opening(near & (excess > UNEXPECTED_BRIGHTNESS))))


def _smoothed(warp: Volume) -> Volume:
    """A supple warp can match an orbit by dragging other tissue into it. Smoothing undoes that, and not a true fit."""
    parts = blurred(np.moveaxis(warp.data, -1, 0), _JUDGING_BLUR_MM / warp.grid.mean_voxel_size)
    return warp.with_data(np.moveaxis(parts, 0, -1))


def _orbit_match(fixed: Volume, moving: Volume, warp: Volume) -> float:
    """The match of the worse orbit, after the warp."""
    voxels = np.ascontiguousarray(np.moveaxis(warp.data, -1, 0) / warp.grid.mean_voxel_size, np.float32)
    warped = moving.with_data(displaced(np.nan_to_num(moving.data), voxels))
    return min(match(fixed, warped, orbit & np.isfinite(moving.data)) for orbit in _orbits())


@cache
def _template(contrast: str) -> Volume:
    spacing = _SCALES_MM[contrast][0]
    image = resampled(reduced(template_image(contrast), spacing), skull_base_grid(spacing))
    return image.with_data(np.nan_to_num(image.data))


@cache
def _template_without_fat() -> Volume:
    """With fat saturation the nerve and the muscles are brighter than the fat round them, not darker."""
    template = _template("t1")
    inside = blurred(ndimage.binary_dilation(_brain()), 1.0)
    outside = np.interp(template.data, *_WITHOUT_FAT)
    return template.with_data((inside * template.data + (1 - inside) * outside).astype(np.float32))


@cache
def _brain() -> Array:
    return template_image("brain-mask").at(_template("t1").grid.points()) > 0.5


@cache
def _orbits() -> tuple[Array, Array]:
    points = _template("t1").grid.points()
    left, right = (np.linalg.norm(points - _ORBIT * [side, 1, 1], axis=-1) < _ORBIT_RADIUS_MM for side in (-1, 1))
    return left, right

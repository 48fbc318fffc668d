"""Following a nerve through cross-sections of the T1, one for each millimetre of a guide line."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..tumour.intensity import StandardT1
from ..tumour.mass import Mass
from ..volume import Array
from . import thresholds as limit

_PIXEL_MM = 0.5
_ANGLES = np.arange(12) * np.pi / 6
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_ACROSS = len(_RAYS) // 2
# Where the CSF round a nerve begins and ends, and the fat round its sheath, in mm from its middle.
_CSF_MM, _FAT_MM = (1.5, 2.25, 3.0), (2.5, 3.25, 4.0)
_SHEATH_MM = 1.5
_RADII_MM = np.arange(0, 4.01, 0.125)
# Where a ray meets no edge, as along the chiasm or towards the brain that a tract lies on.
_USUAL_RADIUS_MM, _LARGEST_RADIUS_MM = 1.75, 3.0
# In brightness per mm. A band is level across its middle, unlike the blurred edge of a bright mass.
_STEEPEST_MIDDLE = 0.15


@dataclass(frozen=True, eq=False)
class Sections:
    """For each point of the guide: the nerve's `centres` (n, 3), and `spokes` (n, 12, 3) from there to its surface.

    `diameters` (n, 6) are NaN where either side has no edge. All are in world mm.
    """

    centres: Array
    spokes: Array
    diameters: Array
    seen: Array


def follow(t1: StandardT1, guide: Array, up: Array, in_orbit: Array, mass: Mass | None) -> Sections:
    """The nerve near `guide` (n, 3). It is brighter than CSF, and in the orbit it may instead be darker than fat."""
    tangents = ndimage.gaussian_filter1d(np.gradient(guide, axis=0), 1.0, axis=0, mode="nearest")
    sideways = _unit(np.cross(up, tangents))
    axes = np.stack([sideways, _unit(np.cross(tangents, sideways))], axis=1)
    reach, margin = round(limit.REACH_MM / _PIXEL_MM), round(_FAT_MM[-1] / _PIXEL_MM)
    pixels = _PIXEL_MM * np.moveaxis(np.mgrid[(slice(-reach - margin, reach + margin + 1),) * 2], 0, -1)
    points = guide[:, None, None] + np.einsum("ijk,nkc->nijc", pixels, axes)
    images = ndimage.gaussian_filter(t1.sample(points), 0.7, mode="nearest")
    in_mass = mass.distance(points) < 0 if mass else np.zeros(images.shape, bool)

    inner = (slice(None), slice(margin, -margin), slice(margin, -margin))
    offsets = pixels[inner[1:]].reshape(-1, 2)
    bright, dark = (one[inner].reshape(len(guide), -1) for one in _contrasts(images, in_mass, in_orbit))
    # In unsaturated fat the nerve and its sheath are dark, and within the sheath the nerve may be bright again.
    fat = _fat_level(images[in_orbit], np.linalg.norm(pixels, axis=-1))
    is_dark = in_orbit & np.isfinite(fat)
    not_fat = ~is_dark[:, None] | (images[inner].reshape(len(guide), -1) < limit.DARKER_THAN_FAT * fat)
    contrast = (np.maximum(bright, 0) + is_dark[:, None] * np.maximum(dark, 0)) * not_fat
    chosen = _best_course(contrast, offsets)
    seen = contrast[np.arange(len(guide)), chosen] >= limit.LEAST_CONTRAST

    middles = offsets[chosen]
    is_dark &= bright[np.arange(len(guide)), chosen] < limit.LEAST_CONTRAST
    for _ in range(2):
        radii = _edges(images, in_mass, middles, is_dark)
        middles = middles + np.nan_to_num(radii[:, :_ACROSS] - radii[:, _ACROSS:]) @ _RAYS[:_ACROSS] / _ACROSS
    radii = _edges(images, in_mass, middles, is_dark)
    spokes = np.nan_to_num(radii, nan=_USUAL_RADIUS_MM)[..., None] * (_RAYS @ axes)
    centres = guide + np.einsum("nk,nkc->nc", middles, axes)
    # The flank of an artery or of marrow can pass for a nerve, but its middle is then too bright or too far away.
    near = np.linalg.norm(middles, axis=1) < limit.REACH_MM + _PIXEL_MM
    seen &= in_orbit | (near & (t1.sample(centres) < limit.BRIGHTNESS_IN_SKULL[1]))
    seen = ndimage.binary_opening(seen, np.ones(limit.SHORTEST_STRETCH_MM, bool))
    return Sections(centres, spokes, radii[:, :_ACROSS] + radii[:, _ACROSS:], seen)


def _fat_level(orbit: Array, from_guide_mm: Array) -> float:
    """The brightness of the fat round the nerve; infinite if that is no brighter than the nerve."""
    if not len(orbit):
        return np.inf
    fat = float(np.quantile(orbit[:, (from_guide_mm > _FAT_MM[1]) & (from_guide_mm < _FAT_MM[-1] + 1)], 0.7))
    return fat if np.median(orbit[:, from_guide_mm < _CSF_MM[1]]) < limit.DARKER_THAN_FAT * fat else np.inf


def _contrasts(images: Array, in_mass: Array, in_orbit: Array) -> tuple[Array, Array]:
    """How far each pixel stands out as the middle of a bright cord or band, and as that of a dark cord."""

    def around(data: Array, radii_mm: tuple[float, ...]) -> Array:
        steps = np.rint(_RAYS[:, None] * np.array(radii_mm)[:, None] / _PIXEL_MM).astype(int)
        return np.array([[np.roll(data, tuple(-step), (1, 2)) for step in ray] for ray in steps])

    near = around(images, _CSF_MM)
    falls = images - near.min(axis=1)
    if in_mass.any():
        level = np.hypot(*np.gradient(images, _PIXEL_MM, axis=(1, 2))) < _STEEPEST_MIDDLE
        falls = np.maximum(falls, level * ((near - images) * around(in_mass, _CSF_MM)).max(axis=1))
    # A flat chiasm has CSF only above and below, so half of the directions are enough.
    bright = np.sort(np.minimum(falls[:_ACROSS], falls[_ACROSS:]), axis=0)[_ACROSS // 2 :].mean(axis=0)
    # Blurred, so that the darkest side of the sheath is not taken for the middle.
    sheath = np.maximum(images, ndimage.gaussian_filter(images, _SHEATH_MM / _PIXEL_MM, axes=(1, 2)))
    dark = np.quantile(around(images, _FAT_MM).max(axis=1) - sheath, 0.25, axis=0)
    low, high = np.where(in_orbit[:, None], limit.BRIGHTNESS_IN_ORBIT, limit.BRIGHTNESS_IN_SKULL).T[..., None, None]
    plausible = (images > low) & (images < high) & ~in_mass
    return bright * plausible, dark * plausible


def _best_course(contrast: Array, offsets: Array) -> Array:
    """One of the `offsets` in each section, by dynamic programming."""
    scores = contrast - limit.OFFSET_COST * (offsets**2).sum(axis=1)
    swerves = limit.SWERVE_COST * ((offsets[:, None] - offsets) ** 2).sum(axis=-1)
    total, origins = scores[0], []
    for score in scores[1:]:
        options = total - swerves
        origins.append(options.argmax(axis=1))
        total = score + options.max(axis=1)
    course = [int(total.argmax())]
    for origin in reversed(origins):
        course.append(int(origin[course[-1]]))
    return np.array(course[::-1])


def _edges(images: Array, in_mass: Array, middles: Array, is_dark: Array) -> Array:
    """(n, 12): how far along each ray the brightness is half way to that of the surroundings, or the mass begins."""
    pixels = (middles[:, None, None] + _RAYS[:, None] * _RADII_MM[:, None]) / _PIXEL_MM + images.shape[1] // 2
    at = [np.broadcast_to(np.arange(len(images))[:, None, None], pixels.shape[:3]), *np.moveaxis(pixels, -1, 0)]
    profiles = ndimage.map_coordinates(images, at, order=1, mode="nearest")
    falls = (profiles[..., :1] - profiles) * np.where(is_dark, -1, 1)[:, None, None]
    depth = falls.max(axis=-1, keepdims=True)
    beyond = (falls >= depth / 2) & (depth >= limit.LEAST_CONTRAST)
    beyond |= ndimage.map_coordinates(in_mass, at, order=0, mode="nearest")
    radii = _RADII_MM[beyond.argmax(axis=-1)] - _RADII_MM[1] / 2
    return np.where((radii > 0) & (radii <= _LARGEST_RADIUS_MM), radii, np.nan)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9))

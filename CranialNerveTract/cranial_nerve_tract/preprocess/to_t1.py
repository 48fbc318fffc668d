"""Susceptibility distortion without a reverse series: the scan is registered to its own T1, along the phase axis only.

Three images are matched to the T1's local contrast: the b0, in which fluid is bright, as its negative; the share of
the signal that survives the weighting, which pile-up does not change; and the weighted image, which shows where the
brain meets bone. A place counts as far as it correlates with the T1, so a tumour of another contrast pulls little.
One that moves the anatomy moves it in both.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import ndimage

from ..atlas.images import EYES, template_image
from ..job import Job
from ..register.match import detail, match
from ..volume import Array, Volume, transform_points
from .distortion import Distortion
from .field import Misfit, on_faces, refined, shift_and_stretch, shifted, shifted_with_slope
from .pyramid import axis_first, axis_vector, blurred, reduced
from .thresholds import LEAST_T1_FIELD_MM, LEAST_T1_GAIN

# The spacing of each round. On coarser ones the two contrasts mislead.
ROUNDS_MM = (5.5, 5.5, 4.0, 4.0, 4.0, 2.8, 2.8, 2.8, 2.0, 2.0, 2.0)
STIFFNESS = 1.2
SMOOTHING_MM = 6.0
# The eyes, and the cone of fat behind each, as centres and radii in template space.
_ORBITS = ((EYES[1], 16.0), ((25, 40, -38), 10.0), ((22, 31, -36), 10.0))
_ORBIT_WEIGHT, _OUTLINE_WEIGHT, _OUTLINE_MM = 2.0, 0.5, 6.0
_DARKEST_TISSUE = 0.35


@dataclass(frozen=True, eq=False)
class T1Fit:
    """`matches` are the b0's with the T1, before and after, and `gain` is the rise where the field is largest.

    `extent_mm` is the shift that 2% of the brain exceeds.
    """

    distortion: Distortion
    matches: tuple[float, float] = (0.0, 0.0)
    gain: float = 0.0
    extent_mm: float = 0.0

    @property
    def is_large(self) -> bool:
        return self.extent_mm >= LEAST_T1_FIELD_MM

    @property
    def helps(self) -> bool:
        return self.is_large and self.gain >= LEAST_T1_GAIN and self.matches[1] > self.matches[0]


def fit_to_t1(b0: Volume, weighted: Volume, t1: Volume, to_template: Array, axis: int, job: Job) -> T1Fit:
    """The three images share a grid, and the first two are in units of the brightness of tissue."""
    b0, weighted, t1 = (axis_first(image.with_data(np.maximum(image.data, 0)), axis) for image in (b0, weighted, t1))
    images = _Images(b0, weighted, t1, to_template)
    return images.judged(images.fitted(job))


class _Images:
    """The scan and the T1, with the phase axis first, and how much each place counts in each comparison."""

    def __init__(self, b0: Volume, weighted: Volume, t1: Volume, to_template: Array) -> None:
        self._b0, self._weighted, self._t1 = b0, weighted, t1
        self._surviving = b0.with_data(weighted.data / (b0.data + 0.2))
        places = transform_points(to_template, b0.grid.points())
        # What skull-stripping or defacing has blanked says nothing.
        seen = (t1.data > 0) & (b0.data > 0)
        self._brain = brain = (template_image("brain-mask").at(places) > 0) & seen
        places[..., 0] = np.abs(places[..., 0])
        orbits = np.any([np.linalg.norm(places - centre, axis=-1) < radius for centre, radius in _ORBITS], axis=0)
        outline = ndimage.binary_dilation(brain, iterations=max(1, round(_OUTLINE_MM / b0.grid.mean_voxel_size)))
        self._masks = np.where(brain, 1, _ORBIT_WEIGHT * (orbits & seen)), brain, _OUTLINE_WEIGHT * (outline & seen)
        self._anatomy = np.sqrt(np.minimum(t1.data, np.percentile(t1.data[brain], 97))) if brain.any() else t1.data

    def fitted(self, job: Job) -> Volume:
        """Each round undoes the smooth part of the field so far, and only what is added to that is held back.

        Holding back the whole field would flatten its peak, which lies on the optic canals.
        """
        b0, field = self._b0, None

        @cache
        def level(spacing: float) -> tuple[Volume, list[Array]]:
            masks = [reduced(b0.with_data(mask), spacing, 0.3).data for mask in self._masks]
            return _contrast(b0.with_data(self._anatomy), spacing), masks

        for spacing in (max(one, 0.6 * b0.grid.voxel_size.min()) for one in ROUNDS_MM):
            job.check()
            target, masks = level(spacing)
            field = on_faces(field, target.grid)
            known = _smoothed(field)
            images = job.map(partial(_contrast, spacing=spacing), self._undone(known), report=False)
            rest = field.with_data(field.data - known.data)
            shift = shift_and_stretch(rest.data, 1.0)[0]
            weights = [
                mask * _likeness(target, shifted(image, shift), spacing)
                for image, mask in zip(images, masks, strict=True)
            ]
            rest = refined(rest, partial(_misfit, target, images, weights), STIFFNESS / spacing**2, steps=3)
            field = field.with_data(known.data + rest.data)
        assert field
        return field

    def judged(self, field: Volume) -> T1Fit:
        """The fit knows nothing of pile-up. A false field stretches where nothing piled up, and the match falls."""
        b0, distortion = self._b0, Distortion(_smoothed(field), axis_vector(self._b0.grid, 0))
        # Interpolation can round a zero to just below it.
        undone = np.maximum(distortion.undone(b0).data, 0)
        # Bone is dark in both images, which would count against a field that puts it in its place.
        inner = ndimage.binary_erosion(self._brain & (np.minimum(b0.data, undone) > _DARKEST_TISSUE))
        if inner.sum() < 100:
            return T1Fit(distortion)
        images = [b0.with_data(data) for data in (-np.sqrt(self._t1.data), np.sqrt(b0.data), np.sqrt(undone))]
        shift = distortion.field.sample(b0.grid.points()[inner])
        shift = np.abs(shift - np.median(shift))
        details = np.array([detail(one.with_data(np.where(inner, one.data, np.nan)))[inner] for one in images])
        _, before, after = np.corrcoef(details[:, shift >= np.percentile(shift, 90)])[0]
        matches = match(images[0], images[1], inner), match(images[0], images[2], inner)
        return T1Fit(distortion, matches, float(after - before), float(np.percentile(shift, 98)))

    def _undone(self, field: Volume) -> list[Volume]:
        shift = shift_and_stretch(on_faces(field, self._b0.grid).data, 1.0)[0]
        b0, surviving, weighted = (shifted(image, shift) for image in (self._b0, self._surviving, self._weighted))
        return [self._b0.with_data(data) for data in (-np.sqrt(b0), surviving, np.sqrt(np.minimum(weighted, 1)))]


def _smoothed(field: Volume) -> Volume:
    """What one blur takes away is blurred and put back, which keeps the height of a broad peak."""
    once = blurred(field, SMOOTHING_MM)
    return field.with_data(once + blurred(field.with_data(field.data - once), SMOOTHING_MM))


def _contrast(image: Volume, spacing: float) -> Volume:
    coarse = reduced(image, spacing, 0.4)
    return coarse.with_data(detail(coarse, 1.5 * spacing))


def _likeness(target: Volume, data: Array, spacing: float) -> Array:
    shared, first, second = (
        blurred(target.with_data(product), 1.5 * spacing) for product in (target.data * data, target.data**2, data**2)
    )
    return np.clip(shared / np.sqrt(2 * first * second + 1e-6), 0.035, 1)


def _misfit(target: Volume, images: list[Volume], weights: list[Array], shift: Array, _: Array) -> Misfit:
    """The images' residuals as one, with the same slope and curvature."""
    squares, slopes, curvature = np.zeros((3, *shift.shape), np.float32)
    for image, weight in zip(images, weights, strict=True):
        values, slope = shifted_with_slope(image, shift)
        residual, slope = weight * (values - target.data), weight * slope
        squares += residual**2
        slopes += slope * residual
        curvature += slope**2
    by_shift = np.sqrt(curvature + 1e-9)
    residual = slopes / by_shift
    return Misfit(residual, by_shift, 0.0, float((squares - residual**2).sum(dtype=np.float64)))

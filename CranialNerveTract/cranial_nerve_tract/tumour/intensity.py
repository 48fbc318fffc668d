"""A T1 in units of its white matter, without the coil's shading."""

from functools import cache

import numpy as np
from scipy import ndimage

from ..atlas.images import template_image
from ..register.alignment import Alignment
from ..volume import Array, Volume, transform_points

# In the template's units.
TEMPLATE_WHITE = 215.0
WHITE_RANGE, _GREY_RANGE = (205, 255), (140, 175)
# The template's grey matter over its white, and the range that a T1's may have.
_GREY, _GREY_LIMITS = 0.74, (0.45, 0.9)
# In template space: a ball that a tumour may fill.
_SELLA, _SELLA_RADIUS_MM = np.array([0.0, 5.0, -15.0]), 28.0
_SHADING_SCALE_MM = 50.0
_FEWEST_SAMPLES = 100


class StandardT1:
    """White matter is 1, and grey matter is as dark as the template's. `centre` is the chiasm's world place, in mm."""

    def __init__(self, image: Volume, alignment: Alignment, centre: Array) -> None:
        self.image, self._centre = image, centre
        white, grey = (tissue_points(alignment, *limits) for limits in (WHITE_RANGE, _GREY_RANGE))
        level = median_at(image, white)
        self._shading, self._grey = np.array([0, 0, 0, 0, np.log(level)]), _GREY
        white, grey = (one[image.grid.covers(one)] for one in (white, grey))
        if min(len(white), len(grey)) < _FEWEST_SAMPLES:
            return
        samples, is_grey = np.vstack([white, grey]), np.repeat([0, 1], [len(white), len(grey)])
        design = np.column_stack([self._terms(samples), np.ones(len(samples)), is_grey])
        logs, weights = np.log(np.maximum(image.sample(samples), 0.05 * level)), np.ones(len(samples))
        for _ in range(6):  # least absolute deviations, since some samples are CSF or tumour
            fit = np.linalg.lstsq(design * weights[:, None], logs * weights)[0]
            weights = np.maximum(np.abs(logs - design @ fit), 0.02) ** -0.5
        self._shading, self._grey = fit[:5], float(np.clip(np.exp(fit[5]), *_GREY_LIMITS))

    def sample(self, points: Array, source: Volume | None = None) -> Array:
        """At world points (..., 3). `source` stands in for the image: a cropped or smoothed copy of it."""
        level = (source or self.image).sample(points) / np.exp(
            self._terms(points) @ self._shading[:4] + self._shading[4]
        )
        return np.asarray(np.interp(level, [0, self._grey, 1, 10], [0, _GREY, 1, 10]), np.float32)

    def _terms(self, points: Array) -> Array:
        offsets = ((points - self._centre) / _SHADING_SCALE_MM).astype(np.float32)
        return np.concatenate([offsets, np.einsum("...i,...i", offsets, offsets)[..., None]], axis=-1)


def tissue_points(alignment: Alignment, darkest: float, brightest: float) -> Array:
    """World points in one tissue of the template's skull base, clear of where a tumour may be."""
    points = _in_template(darkest, brightest)
    return alignment.from_template(points[alignment.warp.grid.covers(points)])


def median_at(image: Volume, points: Array) -> float:
    values = image.sample(points[image.grid.covers(points)])
    return max(float(np.median(values)), 1e-9) if len(values) else 1.0


@cache
def _in_template(darkest: float, brightest: float) -> Array:
    template, step = template_image("t1"), (slice(None, None, 3),) * 3
    values, brain = template.data[step], ndimage.binary_erosion(template_image("brain-mask").data[step] > 0)
    points = transform_points(template.affine, 3 * np.argwhere((values > darkest) & (values < brightest) & brain))
    return np.asarray(points[np.linalg.norm(points - _SELLA, axis=1) > _SELLA_RADIUS_MM])

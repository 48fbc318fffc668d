"""How well two images on one grid agree. Outside its field of view an image is NaN."""

import numpy as np

from ..volume import Array, Volume
from .lattice import blurred

DETAIL_MM = 8.0
MIN_OVERLAP = 0.1


def detail(image: Volume, scale_mm: float = DETAIL_MM) -> Array:
    """Local contrast, free of shading and of the image's units; zero outside the field of view."""
    seen = np.isfinite(image.data)
    values = np.where(seen, image.data, 0).astype(np.float32)
    sigma = scale_mm / image.grid.voxel_size

    def blur(data: Array) -> Array:
        return blurred(data, sigma, fade_at_edges=True)

    weight = np.maximum(blur(seen.astype(np.float32)), 1e-3)
    contrast = (values - blur(values) / weight) * seen
    variance = blur(contrast**2) / weight
    # The floor keeps the noise of air from counting as structure.
    return contrast / np.sqrt(variance + 0.05 * variance[seen].mean() + 1e-20) if seen.any() else values


def match(fixed: Volume, moving: Volume, mask: Array) -> float:
    """Correlation of local contrast in the mask: near 0 for unrelated images, 1 for equal ones."""
    both = mask & np.isfinite(fixed.data) & np.isfinite(moving.data)
    if both.sum() < MIN_OVERLAP * mask.sum():
        return 0.0
    # Structure outside the mask, such as the scalp, must not leak in through the blur.
    first, second = (detail(image.with_data(np.where(both, image.data, np.nan)))[both] for image in (fixed, moving))
    scale = float(np.linalg.norm(first) * np.linalg.norm(second))
    return float(first @ second) / scale if scale > 0 else 0.0

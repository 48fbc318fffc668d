"""Parts of a head that skull-stripping or defacing has set to zero."""

import itertools

import numpy as np

from ..atlas.images import EYES
from ..volume import Array, Volume, transform_points

# In template space: inside the eyes, and in the scalp and muscle at the sides and the back.
_EYES = (EYES[:, None] + 5.0 * np.array(list(itertools.product((-1, 0, 1), repeat=3)))).reshape(-1, 3)
_SCALP = np.array([[side * x, y, z] for side in (-1, 1) for x, y, z in ((72, 10, -20), (68, 25, -15), (45, -75, -70))])


def is_blank(image: Volume, points: Array) -> Array:
    """Tissue and even air have noise, so a voxel of exactly zero was set so."""
    voxels = np.rint(image.grid.to_voxels(points)).astype(int)
    values = image.data[tuple(np.moveaxis(np.clip(voxels, 0, np.array(image.data.shape) - 1), -1, 0))]
    return image.grid.covers(points) & (values == 0)


def what_was_removed(image: Volume, template_to_world: Array) -> str | None:
    """Says "skull-stripped" if both the eyes and the scalp are blank, and "defaced" if only the eyes are."""

    def mostly_blank(places: Array) -> bool:
        points = transform_points(template_to_world, places)
        return bool(is_blank(image, points).sum() > 0.5 * image.grid.covers(points).sum())

    if not mostly_blank(_EYES):
        return None
    return "skull-stripped" if mostly_blank(_SCALP) else "defaced"

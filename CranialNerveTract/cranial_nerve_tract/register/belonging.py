"""Whether a b0 and a T1 show the same head, the same way round.

A brain's folds differ between its halves about as much as between two people. So a b0 fits its own T1 far better than
that T1's mirror image, and fits a stranger's T1 equally badly both ways.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from ..atlas.images import template_image
from ..volume import Grid, Volume, rotation_of, translation
from .alignment import Alignment
from .greedy import fit_linear
from .match import match

_SPACING_MM = 3.0
_BRAIN = Grid.around([[-72, -105, -57], [72, 75, 84]], _SPACING_MM)
_MIRROR = np.diag([-1.0, 1, 1, 1])


class Comparison:
    """The two images on a grid in which the head is upright, with its midline at x = 0."""

    def __init__(self, b0: Volume, t1: Volume, alignment: Alignment) -> None:
        upright = translation(alignment.template_to_world[:3, 3])
        upright[:3, :3] = rotation_of(alignment.template_to_world)
        self._brain = _inner_brain().resampled(_BRAIN, np.linalg.inv(alignment.template_to_world) @ upright).data > 0.5
        anatomy = _coarse(t1).resampled(_BRAIN, upright, outside=np.nan)
        # Inside the brain a b0 looks like the T1's negative.
        self._t1, self._b0 = anatomy.with_data(-anatomy.data), _coarse(b0)
        self._to_b0 = np.linalg.inv(alignment.dwi_to_world) @ upright

    def score(self, *, mirrored: bool, refit: bool) -> float:
        matrix = self._to_b0 @ _MIRROR if mirrored else self._to_b0
        moved = self._b0.resampled(_BRAIN, matrix, outside=np.nan)
        score = match(self._t1, moved, self._brain)
        if not refit or not score:
            return score
        refined = matrix @ fit_linear(self._t1, moved, self._brain, freedom=6, iterations="25x12")
        return max(score, match(self._t1, self._b0.resampled(_BRAIN, refined, outside=np.nan), self._brain))


def _coarse(image: Volume) -> Volume:
    low, high = np.percentile(image.data[::2, ::2, ::2], [0.1, 99.7]).astype(np.float32)
    return image.with_data(np.sqrt(np.clip(image.data, low, high) - low)).smoothed_for(_SPACING_MM)


@cache
def _inner_brain() -> Volume:
    brain = template_image("brain-mask").resampled(_BRAIN)
    return brain.with_data(ndimage.binary_erosion(brain.data > 0.5, iterations=3))

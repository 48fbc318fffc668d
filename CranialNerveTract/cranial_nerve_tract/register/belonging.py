"""Whether a b0 and a T1 show the same head, the same way round.

A brain's folds differ between its halves about as much as between two people. So a b0 fits its own T1 far better than
that T1's mirror image, and fits a stranger's T1 equally badly both ways.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from ..atlas.images import template_image
from ..errors import InputError, MismatchError
from ..notices import Warn
from ..volume import Array, Grid, Volume, rotation_of, translation
from .alignment import Alignment
from .greedy import fit_linear
from .match import match

# All are scores of `match`, or differences of two. `Testing/benchmarks/belonging.py` set them, on real pairs.
# Well above any stranger or mirror image, so that a good scan needs no second fit.
CERTAIN_MATCH = 0.70
# No stranger reaches this.
OWN_MATCH = 0.55
# How much better one way round must fit than the other. Strangers differ by far less, and one head by far more.
HANDEDNESS_MARGIN = 0.08

_SPACING_MM = 3.0
_BRAIN = Grid.around([[-72, -105, -57], [72, 75, 84]], _SPACING_MM)
_MIRROR = np.diag([-1.0, 1, 1, 1])


def check_belonging(
    b0: Volume, t1: Volume, alignment: Alignment, names: tuple[str, str], warn: Warn, *, allow_other_t1: bool = False
) -> None:
    """Raise InputError if one image is mirrored, and MismatchError if they seem to show two people.

    Each image is in its own world space. `names` are the scan's and the T1's.
    """
    if alignment.matches.get("dwi_to_t1", 1.0) >= CERTAIN_MATCH:
        return
    straight, mirrored = fits_both_ways(b0, t1, alignment)
    scan, anatomy = names
    if mirrored >= max(straight + HANDEDNESS_MARGIN, OWN_MATCH - HANDEDNESS_MARGIN):
        raise InputError(
            f"{scan} fits {anatomy} far better mirrored ({mirrored:.2f} against {straight:.2f}), so left and right are "
            "exchanged in one of them. Which one cannot be told: convert both from DICOM again."
        )
    # A score of zero means that they overlap too little to be compared.
    if straight and straight < OWN_MATCH and straight < mirrored + HANDEDNESS_MARGIN:
        doubt = (
            f"{anatomy} seems to show another person than {scan}: the folds of their brains agree by {straight:.2f}, "
            f"and by {mirrored:.2f} when one is mirrored."
        )
        if not allow_other_t1:
            raise MismatchError(
                f"{doubt} Check that both are this patient's, and that the volumes with b = 0 are the unweighted ones. "
                "If you are sure of this T1, choose to allow another person's T1."
            )
        warn("other_person", f"{doubt} It was used as asked. Do not rely on where the tracts lie on it.")


def fits_both_ways(b0: Volume, t1: Volume, alignment: Alignment) -> tuple[float, float]:
    """The scores of the best rigid fit of the b0 to the T1 near `alignment`: as it is, and mirrored in the midline."""
    upright = translation(alignment.template_to_world[:3, 3])
    upright[:3, :3] = rotation_of(alignment.template_to_world)
    brain = _inner_brain().resampled(_BRAIN, np.linalg.inv(alignment.template_to_world) @ upright).data > 0.5
    anatomy, moving = _coarse(t1).resampled(_BRAIN, upright, outside=np.nan), _coarse(b0)
    # Inside the brain a b0 looks like the T1's negative.
    fixed = anatomy.with_data(-anatomy.data)

    def best_score(start: Array) -> float:
        moved = moving.resampled(_BRAIN, start, outside=np.nan)
        if not (score := match(fixed, moved, brain)):
            return 0.0
        refined = start @ fit_linear(fixed, moved, brain, freedom=6, iterations="25x12")
        if not np.isfinite(refined).all():
            return score
        return max(score, match(fixed, moving.resampled(_BRAIN, refined, outside=np.nan), brain))

    to_b0 = np.linalg.inv(alignment.dwi_to_world) @ upright
    return best_score(to_b0), best_score(to_b0 @ _MIRROR)


def _coarse(image: Volume) -> Volume:
    low, high = np.percentile(image.data[::2, ::2, ::2], [0.1, 99.7]).astype(np.float32)
    return image.with_data(np.sqrt(np.clip(image.data, low, high) - low)).smoothed_for(_SPACING_MM)


@cache
def _inner_brain() -> Volume:
    brain = template_image("brain-mask").resampled(_BRAIN)
    return brain.with_data(ndimage.binary_erosion(brain.data > 0.5, iterations=3))

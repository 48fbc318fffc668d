"""Whether a b0 and a T1 show the same head, the same way round.

A brain's folds differ between its halves about as much as between two people. So a b0 fits its own T1 far better than
that T1's mirror image, and fits a stranger's T1 equally badly both ways.
"""

import numpy as np

from ..errors import InputError, MismatchError
from ..notices import Warn
from ..volume import Volume
from .alignment import Alignment
from .linear import b0_pair, coarse, upright

# All are scores of `match`, or differences of two. `Testing/benchmarks/belonging.py` set them, on real pairs.
# Well above any stranger or mirror image, so that a good scan needs no second fit.
CERTAIN_MATCH = 0.70
# No stranger reaches this, not even on a slab.
OWN_MATCH = 0.62
# Below this, a mirror image that fits better is only the better of two failures.
LEAST_MIRRORED_MATCH = 0.45
# How much better one way round must fit than the other. Strangers differ by far less, and one head by far more.
HANDEDNESS_MARGIN = 0.08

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
    if mirrored >= max(straight + HANDEDNESS_MARGIN, LEAST_MIRRORED_MATCH):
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
    scan, anatomy, frame = coarse(b0), coarse(t1), upright(alignment.template_to_world)
    mirror_image = Volume(anatomy.data, frame @ _MIRROR @ np.linalg.inv(frame) @ anatomy.affine)
    start = np.linalg.inv(alignment.dwi_to_world) @ frame
    pairs = (b0_pair(scan, one, alignment.template_to_world) for one in (anatomy, mirror_image))
    straight, mirrored = (max(pair.score(start), pair.fitted([start])[1]) for pair in pairs)
    return straight, mirrored

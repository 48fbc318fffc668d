"""A high-resolution T2 or CISS with a small field of view, registered rigidly to the b0, whose contrast it shares."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..atlas.images import skull_base_grid
from ..errors import RegistrationError
from ..job import Job
from ..volume import Array, Grid, Volume, rotation_of, transform_points, translation
from .affine import AffineFit
from .alignment import Alignment
from .lattice import reduced, resampled
from .match import match
from .pose import USUAL_TILTS, PoseSearch
from .thresholds import GOOD_T2_MATCH, USABLE_T2_MATCH

SPACING_MM = 1.5
_MIN_OVERLAP_ML = 30.0
_BLURS_MM = (3.0, 0.0)


def register_t2(t2: Volume, b0: Volume, alignment: Alignment, job: Job, name: str = "the T2") -> tuple[Array, float]:
    """The rigid matrix from the T2's world to the case's, and its score. `b0` is in the case's world already."""
    upright = translation(alignment.template_to_world[:3, 3])
    upright[:3, :3] = rotation_of(alignment.template_to_world)
    box = transform_points(np.linalg.inv(upright) @ alignment.template_to_world, skull_base_grid(2).corners())
    grid = Grid.around(box, SPACING_MM)
    fixed = _compressed(b0).resampled(grid, upright, outside=np.nan)
    moving = _compressed(reduced(t2, max(SPACING_MM, b0.grid.mean_voxel_size)))

    def starts() -> Iterator[Array]:
        """From the upright frame to the T2's world: as if scanned with the DWI, or with the T1, or anywhere."""
        yield np.linalg.inv(alignment.dwi_to_world) @ upright
        yield upright
        yield from PoseSearch(reduced(moving, 3.0), job).poses(fixed, USUAL_TILTS, (1.0,))[:3]

    best, best_score = upright, -1.0
    for start in starts():
        matrix, score = _fit(fixed, moving, start, job)
        if score > best_score:
            best, best_score = matrix, score
        if best_score >= GOOD_T2_MATCH:
            break
    summary = (
        f"{name} and the diffusion scan: the best start scored {best_score:.2f}, where {GOOD_T2_MATCH:.2f} is good. "
        "Check that it is a T2-weighted or CISS scan of the same person's skull base."
    )
    if best_score < USABLE_T2_MATCH:
        raise RegistrationError(f"Registration failed for {summary}")
    if best_score < GOOD_T2_MATCH:
        job.warn(
            "t2_registration_doubtful", f"Registration is doubtful for {summary} Review t2.nii.gz against the anatomy."
        )
    return upright @ np.linalg.inv(best), best_score


def _fit(fixed: Volume, moving: Volume, matrix: Array, job: Job) -> tuple[Array, float]:
    """Ever more finely, and each time within what both have in view, which changes as the slab moves."""
    for blur_mm in (*_BLURS_MM, None):
        job.check()
        moved = resampled(moving, fixed.grid, matrix)
        both = ndimage.binary_erosion(np.isfinite(moved.data) & np.isfinite(fixed.data))
        if both.sum() * SPACING_MM**3 < 1000 * _MIN_OVERLAP_ML:
            return matrix, 0.0
        if blur_mm is not None:
            matrix = AffineFit(fixed, both, blur_mm).refined(moving, matrix, 6)[0]
    return matrix, match(fixed, moved, both)


def _compressed(image: Volume) -> Volume:
    return image.with_data(np.sqrt(np.maximum(image.data, 0), dtype=np.float32))

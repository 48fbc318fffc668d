"""The template on a scan that has neither a T1 nor a reverse series, and so stays distorted.

The template's T1 stands in for the head's own, to find the shifts along the phase axis. The scan is not changed:
the shifts become part of the warp, so that the regions go where the distortion has put the anatomy.
"""

import numpy as np

from ..atlas.images import skull_base_grid, template_image
from ..atlas.nerve import load_nerve
from ..diffusion import DiffusionScan
from ..job import Job
from ..notices import CHIASM_PILED_UP
from ..register.alignment import Alignment
from ..register.builtin import checked_template
from ..register.skull_base import fit_skull_base
from ..volume import Array, Volume, transform_points
from .builtin import contrasts_in
from .correction import Correction
from .thresholds import BAND_REACH_MM, BAND_SIGNAL, VOID_SHARE_OF_BAND
from .to_t1 import fit_to_t1

# What piles up with the chiasm: the Gaussian's size sideways and upwards, and how far the shift reaches in front.
_PILED_SIGMA_MM, _PILED_AHEAD_MM = (5.0, 10.0), (8.0, 32.0)
# Behind the chiasm the shift fades over this many times its length, so that nothing folds over.
_FADING = 1.4


def register_distorted(scan: DiffusionScan, correction: Correction, phase_axis: int, job: Job, name: str) -> Alignment:
    """`phase_axis` is a voxel axis of the scan, and `name` is for messages."""
    fit = checked_template(correction.b0, "b0", name, job)[1]
    to_template, grid = np.linalg.inv(fit.matrix), correction.b0.grid
    box = grid.cropped(grid.window(transform_points(fit.matrix, skull_base_grid(2).corners())))
    if min(box.shape) < 5:
        return Alignment(
            fit.matrix, fit_skull_base(correction.b0, "b0", fit.matrix, job, name), np.eye(4), {"template": fit.score}
        )
    b0, weighted = contrasts_in(box, scan, correction, job)
    usual = template_image("t1").smoothed_for(b0.grid.mean_voxel_size).resampled(b0.grid, to_template)
    distortion = fit_to_t1(b0, weighted, usual, to_template, phase_axis, job).distortion
    warp = fit_skull_base(distortion.undone(correction.b0), "b0", fit.matrix, job, name)

    points = warp.grid.points()
    warp.data[:] += distortion.shifts(transform_points(fit.matrix, points + warp.data)) @ to_template[:3, :3].T
    alignment = Alignment(fit.matrix, warp, np.eye(4), {"template": fit.score})
    chiasm, phase = load_nerve("optic").regions["chiasm"].centre, to_template[:3, :3] @ distortion.phase
    forwards = 1 if phase[1] > 0 else -1
    if abs(phase[1]) > np.abs(phase[[0, 2]]).max() and (
        back_mm := _band_behind(weighted, alignment.from_template(chiasm), -forwards * distortion.phase)
    ):
        warp.data[:] -= _piled_share(points - chiasm, back_mm)[..., None] * forwards * back_mm * phase
        job.warn(
            CHIASM_PILED_UP,
            f"In {name}, distortion has pushed the chiasm back into a bright band, and its region was put there. "
            "Scan with the opposite phase encoding, or with both.",
        )
    return alignment


def _band_behind(weighted: Volume, chiasm: Array, backwards: Array) -> float:
    """In mm, if the chiasm's place is dark and tissue has piled up behind it; else 0. Fluid is dark in `weighted`."""
    steps = np.arange(0, BAND_REACH_MM, 0.5)
    signal = weighted.sample(chiasm + steps[:, None] * backwards)
    piled = signal.max() > BAND_SIGNAL and signal[0] < VOID_SHARE_OF_BAND * signal.max()
    return float(steps[signal.argmax()]) if piled else 0.0


def _piled_share(offsets: Array, back_mm: float) -> Array:
    """How much of the chiasm's shift each place shares. `offsets` are from the chiasm, in template space."""
    x, y, z = np.moveaxis(offsets, -1, 0)
    along = np.interp(y, [-_FADING * back_mm, 0, *_PILED_AHEAD_MM], [0, 1, 1, 0])
    return np.asarray(along * np.exp(-((x / _PILED_SIGMA_MM[0]) ** 2 + (z / _PILED_SIGMA_MM[1]) ** 2) / 2))

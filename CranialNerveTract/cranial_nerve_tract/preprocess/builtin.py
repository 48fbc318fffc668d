"""The built-in corrections: what is fitted, what is kept, and what is said of it."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ..diffusion import DiffusionScan
from ..io.encoding import Encoding, ReverseSeries
from ..job import Job
from ..model.tensor import tensor_volumes
from ..register.alignment import Alignment
from ..volume import Array, Grid, Volume
from .correction import Correction
from .motion import Motion, aligned_mean, coarse_volumes, distance, estimate_motion, head_points
from .opposed import agreeing_axes, partners, reversed_volumes, same_contrast
from .orientation import AXES, with_axes
from .outliers import find_outliers
from .pyramid import axis_vector, nearest_axis, reduced, tissue_level
from .records import CorrectionFigures, DistortionFigures, MotionFigures, OutlierFigures
from .resolution import downsampled, oversampling
from .reverse import PairFit, fit_pair
from .thresholds import LEAST_COARSE_AGREEMENT, LEAST_PAIR_MM, LEAST_PAIR_SHADING
from .to_t1 import fit_to_t1

AXIS_NAMES = ("left-right", "anterior-posterior", "inferior-superior")


def estimate_corrections(
    scan: DiffusionScan, encoding: Encoding, reverse: ReverseSeries | None, job: Job
) -> Correction:
    """Motion, eddy currents and lost slices, and the distortion if there is a reverse series.

    The series are `as_acquired`.
    """
    phase_axis, slice_axis = voxel_axes(scan.grid, encoding, reverse)
    coarse = coarse_volumes(scan, job)
    motion = estimate_motion(scan, coarse, phase_axis, job)
    b0 = aligned_mean(scan, np.flatnonzero(scan.gradients.bvalues == 0), motion.matrices, scan.grid, job)
    pair = None
    if reverse:
        job.begin("Fitting the distortion to the reverse series")
        pair = checked_pair(b0, encoding, reverse, job)
    if pair and pair.axis != phase_axis:
        phase_axis = pair.axis
        motion = estimate_motion(scan, coarse, phase_axis, job)
    outliers, probes = find_outliers(scan, coarse, motion, slice_axis, job), head_points(b0)
    figures: CorrectionFigures = {
        "motion": motion_figures(
            np.array([distance(one, np.eye(4), probes) for one in motion.rigid]),
            Rotation.from_matrix(motion.rigid[:, :3, :3]).magnitude(),
            max(distance(one, np.eye(4), probes) for one in motion.eddy),
        ),
        "outliers": outlier_figures(outliers, scan.grid.shape[slice_axis] * len(coarse)),
        "distortion": distortion_figures("none", "There is no usable reverse series, and no T1."),
        "phase_axis": AXIS_NAMES[phase_axis],
    }
    correction = Correction(b0, motion, outliers, slice_axis, phase_axis, figures=figures)
    if not pair:
        return correction
    note = "Corrected from the reverse series."
    if pair.forward.shading:
        note = "The scanner had straightened the images but left the pile-up, which the reverse series evened out."
    if reverse and (whole := reverse.scan):
        job.begin("Correcting the reverse series")
        correction = replace(correction, reverse=_reverse_correction(correction, whole, pair, job))
        note += " The weighted volumes of both series were combined."
    return replace(correction, b0=pair.forward.undone(b0), distortion=pair.forward).with_distortion_figures(
        distortion_figures("reverse", note, pair.extent_mm, pair.agreement) | {"combined": bool(correction.reverse)}
    )


def _fit_to_combine(scan: DiffusionScan, encoding: Encoding, reverse: ReverseSeries, job: Job) -> ReverseSeries:
    """It keeps its weighted volumes only if they repeat the scan's, and gets the gradients with which they do."""
    if not reverse.scan:
        return reverse
    if all(partners(scan.gradients, with_axes(reverse.scan, axes).gradients) is None for axes in AXES):
        obstacle = "it does not repeat every b-value and direction of the scan"
    elif reverse.encoding.differs_in_echo(encoding) or not same_contrast(scan, reverse.scan):
        obstacle = "its echo time or contrast is not the scan's"
    elif not (axes := agreeing_axes(scan, reverse.scan, job)):
        obstacle = "its volumes do not look like the scan's of the same direction"
    else:
        if axes != AXES[0]:
            job.warn(
                "reverse_gradients_turned",
                f"The gradients of {reverse.name} are flipped or swapped against the scan's. They were read with the "
                f"axes {axes}, with which the two series' images agree.",
            )
        return replace(reverse, scan=with_axes(reverse.scan, axes))
    job.warn("reverse_b0s_only", f"Only the b0s of {reverse.name} were used, since {obstacle}.")
    return replace(reverse, scan=None)


def _reverse_correction(forward: Correction, scan: DiffusionScan, pair: PairFit, job: Job) -> Correction:
    coarse = coarse_volumes(scan, job)
    phase_axis, slice_axis = (
        nearest_axis(scan.grid, axis_vector(forward.b0.grid, axis)) for axis in (forward.phase_axis, forward.slice_axis)
    )
    motion = estimate_motion(scan, coarse, phase_axis, job)
    outliers = find_outliers(scan, coarse, motion, slice_axis, job)
    moved = Motion(motion.rigid @ pair.move, motion.eddy)
    return Correction(scan.mean_b0(), moved, outliers, slice_axis, phase_axis, pair.backward)


def as_acquired(
    scan: DiffusionScan, encoding: Encoding, reverse: ReverseSeries | None, name: str, job: Job, *, split: bool
) -> tuple[DiffusionScan, ReverseSeries | None]:
    """The scan and its reverse series, without interpolated voxels. With `split`, one file may hold both."""
    factors, size = oversampling(scan, encoding.acquired_mm), scan.grid.voxel_size
    scan = downsampled(scan, factors)
    if not reverse:
        scan, reverse = _split_directions(scan, encoding, name, job) if split else (scan, None)
    elif np.allclose(reverse.b0s.grid.voxel_size, size, rtol=0.05):
        whole = downsampled(reverse.scan, factors) if reverse.scan else None
        reverse = replace(reverse, b0s=downsampled(reverse.b0s, factors), scan=whole)
    return scan, reverse and _fit_to_combine(scan, encoding, reverse, job)


def _split_directions(
    scan: DiffusionScan, encoding: Encoding, name: str, job: Job
) -> tuple[DiffusionScan, ReverseSeries | None]:
    """A file that holds both phase-encoding directions, as its main part and the rest. Any other, as it is."""
    phase_axis, slice_axis = voxel_axes(scan.grid, encoding)
    others = [axis for axis in range(3) if axis not in (phase_axis, slice_axis) and encoding.phase_axis is None]
    marked = reversed_volumes(scan, [phase_axis, *others], job)
    if not marked.any():
        return scan, None
    job.warn(
        "both_directions",
        f"{marked.sum()} of the {len(marked)} volumes of {name} are distorted the other way, "
        "so they were taken as the reverse series.",
    )
    rest = scan.with_volumes(marked)
    is_b0 = rest.gradients.bvalues == 0
    opposite = replace(encoding, phase_direction=None)
    series = ReverseSeries(
        f"the reverse part of {name}", rest.with_volumes(is_b0), opposite, None if is_b0.all() else rest
    )
    return scan.with_volumes(~marked), series


def checked_pair(b0: Volume, encoding: Encoding, reverse: ReverseSeries, job: Job) -> PairFit | None:
    """None, with a warning, if the reverse series does not behave as one."""
    phase_axis, slice_axis = voxel_axes(b0.grid, encoding, reverse)
    axes = [phase_axis]
    if encoding.phase_axis is None and reverse.encoding.phase_axis is None:
        axes += [axis for axis in range(3) if axis not in (phase_axis, slice_axis)]
    pair = fit_pair(b0, mean_reverse_b0(reverse, job), axes, reverse.readout_ratio(encoding), job)
    before, after = pair.agreement
    if pair.coarse_agreement < LEAST_COARSE_AGREEMENT or after < before - 0.01:
        job.warn(
            "reverse_unused",
            f"{reverse.name} was not used: no distortion makes it agree with the scan (their texture correlates by "
            f"{min(pair.coarse_agreement, after):.2f}). "
            "Is it of the same head and session, with the opposite phase encoding?",
        )
    elif pair.extent_mm < LEAST_PAIR_MM and pair.shading < LEAST_PAIR_SHADING:
        job.warn(
            "reverse_unused",
            f"{reverse.name} was not used: it is distorted just as the scan is. "
            "Either its phase encoding is not the opposite one, or both are corrected already.",
        )
    else:
        return pair
    return None


def mean_reverse_b0(reverse: ReverseSeries, job: Job) -> Volume:
    scan = reverse.b0s
    motion = estimate_motion(scan, coarse_volumes(scan, job), 1, job)
    return aligned_mean(scan, np.arange(len(motion.rigid)), motion.matrices, scan.grid, job)


def with_field_from_t1(
    correction: Correction, scan: DiffusionScan, box: Grid, t1: Volume, alignment: Alignment, job: Job
) -> Correction:
    """`box` is the skull base in the scan's own space. The field is kept only if it is large and clearly helps."""
    b0, weighted = contrasts_in(box, scan, correction, job)
    box = b0.grid
    t1 = Volume(t1.data, np.linalg.inv(alignment.dwi_to_world) @ t1.affine)
    near = t1.cropped(t1.grid.window(box.corners()))
    anatomy = near.smoothed_for(box.mean_voxel_size).resampled(box)
    to_template = np.linalg.inv(alignment.template_to_world) @ alignment.dwi_to_world
    fit = fit_to_t1(b0, weighted, anatomy, to_template, correction.phase_axis, job)

    method, note = "none", "The scan lies on the T1 as it is, so it was not warped."
    if fit.helps:
        method, note = "t1", "Corrected by registration to the T1. A reverse series would do better in the orbits."
        correction = replace(correction, distortion=fit.distortion)
    elif fit.is_large:
        note = "A field fitted to the T1 did not improve the match, and was rejected."
        job.warn(
            "distortion_uncorrected",
            f"Distortion is not corrected. {note} Check the tract against the anatomy, or give a reverse series.",
        )
    return correction.with_distortion_figures(distortion_figures(method, note, fit.extent_mm, fit.matches))


def contrasts_in(box: Grid, scan: DiffusionScan, correction: Correction, job: Job) -> tuple[Volume, Volume]:
    """The mean b0 and the mean weighted image, in units of their tissue's brightness, at about 2 mm or coarser."""
    if box.mean_voxel_size < 1.7:
        box = reduced(Volume(np.zeros(box.shape, np.float32), box.affine), 2.0).grid
    bvalues = scan.gradients.bvalues
    b0, weighted = (
        aligned_mean(scan, np.flatnonzero(volumes), correction.motion.matrices, box, job)
        for volumes in (bvalues == 0, tensor_volumes(scan.gradients) & (bvalues > 0))
    )
    b0, weighted = (image.with_data(image.data / np.float32(tissue_level(image.data))) for image in (b0, weighted))
    return b0, weighted


def voxel_axes(grid: Grid, encoding: Encoding, reverse: ReverseSeries | None = None) -> tuple[int, int]:
    """Of phase encoding and of the slices. Where nothing says, the first is front to back, as in nearly every scan."""
    stated = [one.phase_axis for one in (encoding, reverse and reverse.encoding) if one and one.phase_axis is not None]
    phase_axis = nearest_axis(grid, stated[0] if stated else np.array([0.0, 1, 0]))
    slice_axis = 2 if encoding.slice_axis is None else nearest_axis(grid, encoding.slice_axis)
    return phase_axis, slice_axis if slice_axis != phase_axis else 2 if phase_axis != 2 else 1


def motion_figures(moves_mm: Array, turns: Array, eddy_mm: float | None) -> MotionFigures:
    return {
        "mean_mm": round(float(moves_mm.mean()), 2),
        "max_mm": round(float(moves_mm.max()), 2),
        "max_degrees": round(float(np.degrees(turns.max())), 2),
        "eddy_mm": None if eddy_mm is None else round(eddy_mm, 2),
        "volumes_mm": moves_mm.round(2).tolist(),
    }


def outlier_figures(outliers: Array, slices: int) -> OutlierFigures:
    return {"slices": len(outliers), "share": round(len(outliers) / slices, 4), "where": outliers.tolist()}


def distortion_figures(
    method: str, note: str, extent_mm: float | None = None, matches: tuple[float, float] | None = None
) -> DistortionFigures:
    return {
        "method": method,
        "note": note,
        "extent_mm": None if extent_mm is None else round(extent_mm, 1),
        "match_before": round(matches[0], 3) if matches else None,
        "match_after": round(matches[1], 3) if matches else None,
    }

"""bet, topup and eddy."""

import numpy as np

from ...diffusion import DiffusionScan, Gradients
from ...io.encoding import Encoding, ReverseSeries
from ...io.nifti import reoriented_to_ras
from ...job import Job
from ...preprocess.builtin import (
    AXIS_NAMES,
    checked_pair,
    distortion_figures,
    motion_figures,
    outlier_figures,
    voxel_axes,
)
from ...preprocess.correction import Correction
from ...preprocess.motion import Motion
from ...preprocess.pyramid import axis_vector, nearest_axis, tissue_level
from ...preprocess.records import CorrectionFigures
from ...register.builtin import find_head
from ...volume import Array, Volume, rotation_of, transform_points
from .masks import orbits_and_nerves
from .programs import Fsl, Workspace
from .spaces import left_handed

# The time only scales topup's field, and cancels in the images. eddy refuses one outside these limits.
USUAL_READOUT_SECONDS = 0.05
READOUT_LIMITS = (0.01, 0.2)
_MOST_B0S = 3


def correct_with_fsl(
    fsl: Fsl, scan: DiffusionScan, encoding: Encoding, reverse: ReverseSeries | None, name: str, job: Job
) -> Correction:
    phase_axis, slice_axis = voxel_axes(scan.grid, encoding, reverse)
    b0 = scan.mean_b0()
    distortion = distortion_figures("none", "There is no usable reverse series, so topup was not run.")
    job.begin("Finding the orbits")
    template_to_world = find_head(b0, job, name)
    pair = reverse and checked_pair(b0, encoding, reverse, job)
    if reverse and pair and pair.forward.shading:
        note = "The scanner had straightened the images, so topup was not run."
        job.warn(
            "reverse_unused",
            f"{reverse.name} was not used. {note} It would mistake the pile-up that is left for distortion.",
        )
        pair, distortion = None, distortion_figures("none", note)
    elif pair:
        phase_axis, distortion = pair.axis, distortion_figures("topup", "Corrected from the reverse series by topup.")

    # eddy aligns everything to its first volume, which must be topup's first too.
    first_b0, count = int(np.argmin(scan.gradients.bvalues)), len(scan.gradients.bvalues)
    order = np.array([first_b0, *(index for index in range(count) if index != first_b0)])
    view = left_handed(scan.image, slice_axis)
    image, gradients = _evened(view, order), scan.gradients[order]
    frame = rotation_of(image.affine)
    phase = np.eye(3)[nearest_axis(image.grid, axis_vector(scan.grid, phase_axis))]
    readout = encoding.readout_seconds or USUAL_READOUT_SECONDS
    readout = readout if READOUT_LIMITS[0] <= readout <= READOUT_LIMITS[1] else USUAL_READOUT_SECONDS

    with fsl.workspace(job) as work:
        b0s = image.with_data(image.data[..., np.flatnonzero(gradients.bvalues == 0)[:_MOST_B0S]])
        options = "--repol --data_is_shelled --verbose"
        if reverse and pair:
            other = float(np.clip(readout * reverse.readout_ratio(encoding), *READOUT_LIMITS))
            b0s = _topup(work, b0s, reverse, np.array([[*phase, readout], [*(0 - phase), other]]))
            options += " --topup=topup"
        else:
            work.write_table("acqparams.txt", np.array([*phase, readout]))
        work.write("mask", _mask(work, b0s.with_data(b0s.data.mean(axis=-1)), template_to_world))
        work.write("dwi", image)
        grid = image.grid
        del image, b0s
        work.write_table("index.txt", np.ones(count))
        work.write_table("bvals", gradients.bvalues)
        work.write_table("bvecs", (gradients.directions @ frame).T)
        files = "--imain=dwi --mask=mask --acqp=acqparams.txt --index=index.txt --bvecs=bvecs --bvals=bvals"
        work.run(f"{work.threaded('eddy')} {files} --out=eddy {options}", title="Running eddy")

        back = np.argsort(order)
        nx, ny, nz = view.grid.shape
        data = work.read("eddy", grid).data[:nx, :ny, :nz, back]
        directions = work.read_table("eddy.eddy_rotated_bvecs", 3).T[back] @ frame.T
        moves = work.read_table("eddy.eddy_movement_rms", count)[back, 0]
        turns = np.linalg.norm(work.read_table("eddy.eddy_parameters", count)[back, 3:6], axis=1)
        lost = work.read_table("eddy.eddy_outlier_map", count, title=True)[back, :nz]

    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-6)
    bvalues = scan.gradients.bvalues
    corrected = DiffusionScan(
        reoriented_to_ras(view.with_data(np.maximum(data, 0, out=data))),
        Gradients(bvalues, directions * (bvalues > 0)[:, None]),
    )
    figures: CorrectionFigures = {
        "motion": motion_figures(moves, turns, None),
        "outliers": outlier_figures(np.argwhere(lost), lost.size),
        "distortion": distortion,
        "phase_axis": AXIS_NAMES[phase_axis],
    }
    return Correction(corrected.mean_b0(), Motion.none(count), scan=corrected, figures=figures)


def _evened(image: Volume, order: Array) -> Volume:
    """With the last voxel repeated where a size is odd, which b02b0.cnf cannot subsample."""
    lines = [np.minimum(np.arange(size + size % 2), size - 1) for size in image.grid.shape]
    return image.with_data(image.data[np.ix_(*lines, order)])


def _topup(work: Workspace, b0s: Volume, reverse: ReverseSeries, rows: Array) -> Volume:
    """Returns the corrected b0s. `rows` are the acquisition parameters of the two series."""
    opposite = reverse.b0s.image.with_data(reverse.b0s.image.data[..., :_MOST_B0S]).sample(b0s.grid.points())
    opposite *= tissue_level(b0s.data) / tissue_level(opposite)
    work.write("b0s", b0s.with_data(np.concatenate([b0s.data, opposite], axis=-1)))
    work.write_table("acqparams.txt", np.repeat(rows, [b0s.data.shape[3], opposite.shape[3]], axis=0))
    options = "--imain=b0s --datain=acqparams.txt --config=b02b0.cnf --out=topup --iout=unwarped --verbose"
    work.run(f"{work.threaded('topup')} {options}", title="Running topup")
    return work.read("unwarped", b0s.grid)


def _mask(work: Workspace, b0: Volume, template_to_world: Array) -> Volume:
    work.write("b0", b0)
    work.run("bet b0 brain -m -n -f 0.3")
    kept = orbits_and_nerves(transform_points(np.linalg.inv(template_to_world), b0.grid.points()))
    return b0.with_data((work.read("brain_mask", b0.grid).data > 0) | kept)

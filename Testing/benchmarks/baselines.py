"""How long the published recipe takes on plain MRtrix, and its tracking on DIPY.

Either would take over an hour, so each is timed on a sample and extrapolated. The recipe's bet, topup, eddy, flirt and
fnirt are left out, which favours it.
"""

import time
from dataclasses import replace

import numpy as np

import cranial_nerve_tract as cnt
from cranial_nerve_tract.backends.mrtrix import MrtrixEngine, tckgen_command, write_scan
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.io.tracts import tck_header
from cranial_nerve_tract.job import Job, available_threads
from cranial_nerve_tract.model.harmonics import basis
from cranial_nerve_tract.streamlines import Streamlines
from cranial_nerve_tract.track.corridor import OUTSIDE
from cranial_nerve_tract.volume import rotation_of, transform_points


def timed(command, folder):
    command = command.split() if isinstance(command, str) else command
    start = time.perf_counter()
    MrtrixEngine(cnt.Tools()).run(command, folder, Job())
    return time.perf_counter() - start


def recipe_model_seconds(scan, folder, voxels=6000):
    """Denoising and responses in full, and CSD of the whole head from a random sample of its voxels."""
    b0 = scan.mean_b0().data
    head = b0 > 0.1 * np.percentile(b0, 98)
    write_scan(folder, scan, head)
    seconds = timed("dwidenoise dwi.nii clean.nii", folder)
    seconds += timed("dwi2response dhollander clean.nii wm.txt gm.txt csf.txt -grad grad.b", folder)
    sample = head & (np.random.default_rng(0).random(head.shape) < voxels / head.sum())
    fit = "dwi2fod msmt_csd clean.nii wm.txt wm.nii csf.txt csf.nii -grad grad.b -mask mask.nii -force"
    times = []
    for mask in (np.zeros_like(head), sample):
        write_nifti(folder / "mask.nii", scan.image.with_data(mask))
        times.append(timed(fit, folder))
    return seconds + times[0] + max(times[1] - times[0], 0) * head.sum() / sample.sum()


def tckgen_sample(fods, route, published, seeds, folder):
    """Seconds for that many seeds, and the streamlines that are kept."""
    write_nifti(folder / "fod.nii", fods.as_image())
    sample = replace(published, max_seeds=seeds)
    command = tckgen_command(folder, "run", route, sample, sample.step_for(fods.grid.mean_voxel_size))
    return timed([*command, "-force"], folder), int(tck_header(folder / "run.tck")["count"])


def dipy_sample(fods, route, published, seeds, folder):
    """The same of DIPY's probabilistic tracker. Only its tracking is timed, on amplitudes that it is given ready."""
    from dipy.data import default_sphere
    from dipy.tracking.stopping_criterion import BinaryStoppingCriterion
    from dipy.tracking.tracker import probabilistic_tracking

    progress, image = route.corridor.progress, fods.as_image()
    image = image.cropped(image.grid.window(progress.grid.corners()))
    grid = image.grid
    # DIPY works along the voxel axes, and has no absolute cutoff.
    amplitudes = image.data @ basis(default_sphere.vertices @ rotation_of(grid.affine).T).T
    amplitudes[amplitudes < published.cutoff] = 0
    inside = (progress.at(grid.points()) != OUTSIDE) & progress.grid.covers(grid.points())
    starts = route.seed.random_points(seeds, np.random.default_rng(0))
    headings = default_sphere.vertices[image.with_data(amplitudes.argmax(axis=-1)).at(starts)]
    scaling = np.diag([*grid.voxel_size, 1])
    to_world = grid.affine @ np.linalg.inv(scaling)
    start = time.perf_counter()
    lines = list(
        probabilistic_tracking(
            transform_points(np.linalg.inv(to_world), starts),
            BinaryStoppingCriterion(inside),
            scaling,
            seed_directions=headings,
            sf=amplitudes,
            sphere=default_sphere,
            max_len=int(route.max_length),
            step_size=published.step_for(grid.mean_voxel_size),
            max_angle=published.angle,
            pmf_threshold=1e-6,
            nbr_threads=available_threads(),
            random_seed=1,
        )
    )
    seconds, lines = time.perf_counter() - start, Streamlines.from_lines(lines)
    points = transform_points(to_world, lines.points)
    entered = [np.bincount(lines.line_of_point, one.contains(points), len(lines)) > 0 for one in route.includes]
    return seconds, int(np.all(entered, axis=0).sum())


def whole_run_seconds(seconds, kept, seeds, published):
    """Each run goes on until 1,000 streamlines or 5 million seeds."""
    return seconds * min(published.max_seeds / seeds, published.streamlines / max(kept, 1))

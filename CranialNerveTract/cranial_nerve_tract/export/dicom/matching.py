"""Which series is the case's own T1. A tract on the wrong patient is the worst outcome, so doubt means refusal."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...io.nifti import reoriented_to_ras
from ...job import Job
from ...volume import Array, Grid, Volume, translation
from .identity import MODEL_NAME
from .series import Series, find_series

SAME_IMAGE = 0.95
_BLOCK_MM = 16.0
_SURROUNDINGS_MM = 40.0
_SHIFT_MM = 1.0
_FEWEST_BLOCKS = 8
_MOST_POINTS = 200_000
_NEEDED_UIDS = ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID", "SOPInstanceUID", "SOPClassUID")


@dataclass(frozen=True, eq=False)
class Reference:
    series: Series
    image: Volume
    agreement: float


def find_reference(path: Path, t1: Volume, marked: Array, job: Job) -> Reference:
    """The series under `path` that shows `t1` at the same place. `marked` (n, 3) are the points that it must hold."""
    reasons: dict[str, str] = {}
    stacks = []
    for series in find_series(path, job):
        try:
            _check_geometry(series, t1.grid, marked)
            stacks.append(series)
        except InputError as reason:
            reasons[series.label] = str(reason)

    for same_voxels in (True, False):
        matches = []
        for series in (one for one in stacks if _same_voxels(one.grid, t1.grid) == same_voxels):
            try:
                matches.append(_checked_content(series, t1, marked, job))
            except InputError as reason:
                reasons[series.label] = str(reason)
        if matches:
            best = max(matches, key=lambda match: match.agreement)
            _check_identifiers(best.series, path)
            if not same_voxels:
                job.warn(
                    "reference_resampled",
                    f"The reference, {best.series.label}, shows the case's T1 at the same place but on other voxels. "
                    "The marks were resampled onto them.",
                )
            return best
    found = " ".join(f"{label[0].upper()}{label[1:]} {reason}." for label, reason in reasons.items())
    raise InputError(
        f"{path} is not the T1 of this case, so nothing was exported. {found} "
        "Check the patient, and give the DICOM series that the case's T1 was made from."
    )


def agreement(first: Volume, second: Volume, around: Array) -> float:
    """How alike two images are at the voxels of the first near the points `around`: 1 if they are the same.

    It is the lower quartile of the correlations in the blocks with most structure. Blocks make it blind to shading,
    and zeros are left out, so a T1 that was bias-corrected or defaced after conversion is still known.
    """
    window = first.grid.window(Grid.around(around, 1.0, _SURROUNDINGS_MM).corners())
    stride = max(1, int(np.ceil(np.cbrt(first.data[window].size / _MOST_POINTS))))
    voxels = np.mgrid[tuple(slice(axis.start, axis.stop, stride) for axis in window)].reshape(3, -1)
    points = first.grid.to_world(voxels.T)
    ours, theirs = first.data[tuple(voxels)].astype(float), second.sample(points).astype(float)
    seen = second.grid.covers(points) & (ours != 0) & (np.abs(theirs) > 1e-4 * np.abs(theirs).max(initial=0))
    if not seen.any():
        return 0.0
    cells = ((points[seen] - points[seen].min(axis=0)) // _BLOCK_MM).astype(int)
    block = np.ravel_multi_index(cells.T, cells.max(axis=0) + 1)
    counts = np.maximum(np.bincount(block), 1)
    a, b = (values - (np.bincount(block, values) / counts)[block] for values in (ours[seen], theirs[seen]))
    full = counts >= max(20, counts.max() / 4)
    aa, bb, ab = (np.bincount(block, product)[full] / counts[full] for product in (a * a, b * b, a * b))
    if len(aa) < 2 * _FEWEST_BLOCKS:
        return 0.0
    structured = aa >= np.median(aa)
    return float(np.percentile((ab / np.sqrt(np.maximum(aa * bb, 1e-300)))[structured], 25))


def _check_geometry(series: Series, t1: Grid, marked: Array) -> None:
    if series.first.get("ManufacturerModelName") == MODEL_NAME:
        raise InputError("is an earlier export, with a tract burned into it")
    grid = series.grid
    if _on_lattice(grid, t1) and not grid.covers(t1.corners()).all():
        raise InputError(f"holds only a part of it: {_size(grid)}, where the T1 has {_size(t1)}. Files may be missing")
    if not grid.covers(marked).all():
        raise InputError(f"has another geometry, and does not cover the nerves: {_size(grid)} against {_size(t1)}")


def _checked_content(series: Series, t1: Volume, marked: Array, job: Job) -> Reference:
    image = series.read(job)
    # Either may have been resampled from the other, which only one of the two directions undoes.
    pairs: Sequence[tuple[Volume, Volume]] = ((t1, image), (image, t1))
    score, (first, second) = max(((agreement(*pair, marked), pair) for pair in pairs), key=lambda one: one[0])
    figure = f"they agree by {score:.2f}, and {SAME_IMAGE} is needed"
    if not score >= SAME_IMAGE:
        if _same_voxels(image.grid, t1.grid):
            raise InputError(f"has its geometry but other content ({figure}): it is another scan or another person")
        raise InputError(
            f"has another geometry ({_size(image.grid)} against {_size(t1.grid)}, {_offset(image.grid, t1.grid)}) "
            f"and shows other things at the same place ({figure})"
        )
    for shift in _SHIFT_MM * np.vstack([np.eye(3), -np.eye(3)]):
        if agreement(first, Volume(second.data, translation(shift) @ second.affine), marked) > score:
            raise InputError("shows the same head, but at another position. The T1 may have been moved since")
    return Reference(series, image, score)


def _check_identifiers(series: Series, path: Path) -> None:
    if missing := [name for name in _NEEDED_UIDS if not all(header.get(name) for header in series.headers)]:
        raise InputError(
            f"{path}: {series.label} has no {' or '.join(missing)}, so nothing could be tied to it. "
            "Anonymising can remove it: give the original series."
        )


def _same_voxels(first: Grid, second: Grid) -> bool:
    upright = [reoriented_to_ras(Volume(np.broadcast_to(0, grid.shape), grid.affine)).grid for grid in (first, second)]
    return upright[0].matches(upright[1])


def _on_lattice(first: Grid, second: Grid) -> bool:
    """Whether the voxels of both coincide where they overlap."""
    matrix = np.linalg.inv(first.affine) @ second.affine
    whole = np.allclose(matrix, matrix.round(), atol=0.01)
    return bool(whole and np.abs(matrix[:3, :3].round()).sum() == 3)


def _size(grid: Grid) -> str:
    return " × ".join(map(str, grid.shape)) + f" voxels of {grid.mean_voxel_size:.1f} mm"


def _offset(first: Grid, second: Grid) -> str:
    return f"centres {np.linalg.norm(first.corners().mean(axis=0) - second.corners().mean(axis=0)):.1f} mm apart"

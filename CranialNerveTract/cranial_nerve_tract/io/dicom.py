"""DICOM series, classic or enhanced: checked by their headers, then converted by dcm2niix."""

import math
import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, ToolError
from ..job import Job
from ..process import check_room, run_program
from ..volume import Array, Grid
from .candidates import Candidate
from .dicom_checks import Completeness, check_series
from .dicom_headers import DicomFile, read_series_headers
from .dwi import SeriesFiles
from .gradients import MIN_DIRECTIONS
from .series_kinds import is_named_diffusion, traits_of

# `-g i` ignores the user's saved defaults. `-ba n` keeps the IDs, which never leave the scratch folder.
_OPTIONS = ("-g", "i", "-b", "y", "-ba", "n", "-z", "n", "-f", "series%s", "-o", ".")
_RESAMPLED = re.compile(r"_(Eq|Tilt)(_|$)")


def convert_dicom(
    paths: Sequence[Path], origin: Path, scratch: Path, job: Job, *, indicated: Path | None = None
) -> list[Candidate]:
    """Every MR series among the files `paths`, in the order of the exam. NIfTI files are written under `scratch`.

    `origin` is what the user gave. With `indicated`, one of the files, only the exam of that file is read.
    """
    series, unreadable = read_series_headers(paths, job)
    chosen = next((files for files in series if any(file.path == indicated for file in files)), None)
    for tag, what in (("PatientID", "people"), ("PatientName", "people"), ("StudyInstanceUID", "exams")):
        if chosen:
            series = [files for files in series if files[0].tags.get(tag) == chosen[0].tags.get(tag)]
        if len(found := {file.tags[tag] for files in series for file in files if tag in file.tags}) > 1:
            raise InputError(f"{origin} holds images of {len(found)} {what}. Give the folder of one exam.")
    if indicated and not chosen and len(series) != 1:
        raise InputError(f"{origin} is a DICOM file, but not an MR image that can be read. Give the exam's folder.")
    if unreadable and series:
        job.warn(
            "dicom_not_converted",
            f"{len(unreadable)} DICOM file(s) of the exam cannot be read: check that the copy is whole.",
        )
    candidates = [
        replace(one, indicated=files is chosen) for files in series for one in _convert(files, origin, scratch, job)
    ]
    return sorted(candidates, key=lambda one: one.number)


def _convert(files: Sequence[DicomFile], origin: Path, scratch: Path, job: Job) -> list[Candidate]:
    """The images of one series: one for each echo and complex part."""
    folder, whole = Path(tempfile.mkdtemp(dir=scratch)), check_series(files)
    tags = {name: value for file in files for name, value in file.tags.items()} | {"ImageType": files[0].image_type}
    label = f"series {tags.get('SeriesNumber', '?')} ({tags.get('SeriesDescription', 'no description')})"
    failure = _run_dcm2niix(files, folder, job)
    images = sorted(folder.glob("*.nii"))
    found = [
        Candidate.of(SeriesFiles(image, origin=origin, label=label, from_dicom=True).completed(), tags)
        for image in images
        if image.with_suffix(".json").is_file() and not _RESAMPLED.search(image.stem)
    ]
    if problem := whole.problem or failure or _conversion_problem(found, images, whole):
        # It still competes, so that a worse series is not used in its place unnoticed.
        nothing = Candidate.of(SeriesFiles(folder / "none.nii", origin=origin, label=label), tags)
        magnitudes = [one for one in found if not one.traits.unfit] or found
        best = max(magnitudes, key=lambda one: one.volumes * math.prod(one.grid.shape), default=nothing)
        remedy = "Copy or export the whole series again, or choose another by its number."
        return [
            replace(
                _as_if_whole(best, files, whole),
                volumes=whole.volumes,
                problem=f"{origin}: {label} {problem}. {remedy}",
            )
        ]
    caution = ""
    if whole.first_instance > 1:
        caution = f"{label} begins at image {whole.first_instance}, so slices may be missing from one end of it."
    return [replace(one, caution=caution) for one in found]


def _run_dcm2niix(files: Sequence[DicomFile], folder: Path, job: Job) -> str:
    """Returns what went wrong, if anything did. It is given plain short names, which on Windows are all it can open."""
    import dcm2niix

    links = folder / "dicom"
    links.mkdir()
    for index, file in enumerate(files):
        link = links / f"{index:06}.dcm"
        try:
            link.symlink_to(file.path.absolute())
        except OSError:  # Windows allows links only to administrators
            shutil.copyfile(file.path, link)
    try:
        run_program([str(dcm2niix.bin), *_OPTIONS, links.name], folder, job)
    except ToolError as error:
        return f"could not be converted: {' '.join(str(error).split()).rstrip('.')}"
    finally:
        check_room(folder)
        shutil.rmtree(links)
    return ""


def _conversion_problem(found: Sequence[Candidate], images: Sequence[Path], whole: Completeness) -> str:
    """Whether what dcm2niix wrote is what the headers promised."""
    if not found or any(one.problem for one in found):
        return "could not be converted: dcm2niix wrote no image that can be read"
    if any(_RESAMPLED.search(image.stem) for image in images):
        return "has unevenly spaced or sheared slices"
    if whole.places is not None and not any(_holds(one.grid, whole.places) for one in found):
        return f"has {len(whole.places)} slices, and dcm2niix did not put them where their headers say"
    return ""


def _holds(grid: Grid, places: Array) -> bool:
    """Whether the LPS points are, in turn, a corner of each of the grid's slices."""
    voxels = grid.to_voxels(places * [-1, -1, 1])
    axis = int(np.ptp(voxels, axis=0).argmax())
    if len(places) == 1:
        return 1 in grid.shape
    return grid.shape[axis] == len(places) and np.allclose(np.sort(voxels[:, axis]), range(len(places)), atol=0.25)


def _as_if_whole(broken: Candidate, files: Sequence[DicomFile], whole: Completeness) -> Candidate:
    """With the directions that it had. dcm2niix often writes no gradients for a broken series."""
    if broken.directions:
        return replace(broken, directions=broken.directions + max(0, whole.volumes - broken.volumes))
    is_diffusion = any(file.is_diffusion for file in files) or is_named_diffusion(broken.name)
    if not is_diffusion or whole.volumes <= MIN_DIRECTIONS:
        return broken
    traits = traits_of(broken.keys, "", has_gradients=True)
    return replace(broken, traits=traits, directions=whole.volumes - 1) if traits.kind == "dwi" else broken

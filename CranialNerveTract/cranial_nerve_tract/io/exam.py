"""Listing the series of whatever a user hands over: a folder, an archive, a DICOMDIR or one file of a series."""

from collections.abc import Sized
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..job import Job
from .archives import is_archive, unpack_under
from .bids import BIDS_FOLDERS, is_bids, list_bids
from .candidates import Candidate, Exam
from .dwi import SeriesFiles
from .images import is_image_file
from .series_kinds import bids_entities
from .sidecar import texts


def is_exam(path: Path) -> bool:
    """Whether the path stands for series to choose from, and not for one image."""
    if path.is_dir() or is_archive(path):
        return True
    if is_image_file(path):
        return False
    from .dicom_headers import is_dicom

    return is_dicom(path)


def open_exam(path: Path, scratch: Path, job: Job) -> Exam:
    """Unpacked and converted files are written under `scratch`, which must outlive the result."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    try:
        series = _series_of(path, scratch, job)
    except PermissionError as error:
        raise InputError(f"{error.filename} cannot be read: permission denied. Check who may read it.") from error
    if not series:
        raise InputError(
            f"{path} holds no DICOM images that can be read, and no NIfTI, NRRD or MRtrix images. If it holds an "
            "archive, give that file itself."
        )
    numbers = [one.number for one in series]
    # The echoes and complex parts of one DICOM series share its number.
    if not all(numbers) or (len(set(numbers)) < len(numbers) and not any(one.files.from_dicom for one in series)):
        series = [replace(one, number=number) for number, one in enumerate(series, start=1)]
    return Exam(path, series)


def _series_of(path: Path, scratch: Path, job: Job) -> list[Candidate]:
    if is_archive(path):
        folder = unpack_under(path, scratch, job)
        return [replace(one, files=replace(one.files, origin=path)) for one in _in_folder(folder, path, scratch, job)]
    if path.is_dir():
        parent = path.resolve().parent
        if path.resolve().name in BIDS_FOLDERS and is_bids(parent):
            return [replace(one, indicated=one.files.image.parent.samefile(path)) for one in list_bids(parent)]
        return _in_folder(path, path, scratch, job)
    if path.name.upper().startswith("DICOMDIR"):
        return _in_folder(path.parent, path, scratch, job)
    if is_image_file(path):
        return [Candidate.of(SeriesFiles(path).completed())]
    from .dicom import convert_dicom

    return convert_dicom(sorted(path.parent.iterdir()), path, scratch, job, indicated=path)


def _in_folder(folder: Path, origin: Path, scratch: Path, job: Job) -> list[Candidate]:
    from .dicom_headers import files_under

    while not is_bids(folder) and len(inside := _visible(folder)) == 1 and inside[0].is_dir():
        folder = inside[0]
    if is_bids(folder):
        return list_bids(folder)
    from .dicom import convert_dicom

    return convert_dicom(list(files_under(folder)), origin, scratch, job) or _loose_images(folder, origin)


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX")))


def _loose_images(folder: Path, origin: Path) -> list[Candidate]:
    """The images in a folder and in the folders directly under it, but not those of a case that was saved there."""
    places = [folder, *(one for one in _visible(folder) if one.is_dir() and not (one / "case.json").exists())]
    series = []
    for place in places:
        images = [path for path in _visible(place) if is_image_file(path) and path.is_file()]
        # A detached header stands for the NIfTI file that it points to.
        images = [one for one in images if one.suffix.lower() != ".nhdr" or not any(place.glob(f"{one.stem}.nii*"))]
        found = [Candidate.of(SeriesFiles(one, label=one.name).completed(bare=False)) for one in images]
        # Files named only bvals and bvecs belong to the one image with many volumes.
        if len(many := [one for one in found if one.volumes > 6]) == 1:
            found[found.index(many[0])] = Candidate.of(many[0].files.completed())
        series += found
    scans = [one for one in series if one.traits.kind in ("dwi", "t1")]
    folders_of_kind = [{one.files.image.parent for one in scans if one.traits.kind == kind} for kind in ("dwi", "t1")]
    people: tuple[Sized, ...] = (
        {name for one in scans for name in texts(one.keys, "PatientID")},
        {bids_entities(one.name).get("sub") for one in scans} - {None},
        set.intersection(*folders_of_kind),
    )
    if (count := max(map(len, people))) > 1:
        raise InputError(f"{origin} holds images of {count} people or exams. Give the folder of one exam.")
    return series

"""A BIDS subject or session."""

from pathlib import Path

from ..errors import InputError
from .candidates import Candidate
from .checks import stem_of
from .dwi import SeriesFiles
from .images import is_nifti

BIDS_FOLDERS = ("dwi", "anat", "fmap")
_SCANS = ("dwi/*_dwi.nii*", "anat/*_T1w.nii*", "anat/*_UNIT1.nii*")
_OTHERS = ("anat/*_MP2RAGE.nii*", "fmap/*_epi.nii*")


def is_bids(folder: Path) -> bool:
    depths = ("", "ses-*/", "sub-*/", "sub-*/ses-*/")
    return any(any(folder.glob(depth + pattern)) for depth in depths for pattern in _SCANS)


def list_bids(folder: Path) -> list[Candidate]:
    """A dataset with one subject, or a subject with one session, will do."""
    for pattern, what in (("sub-*", "subjects"), ("ses-*", "sessions")):
        inside = sorted(path for path in folder.glob(pattern) if path.is_dir())
        if len(inside) > 1:
            raise InputError(f"{folder} holds {len(inside)} {what}. Give the folder of one, such as {inside[0]}.")
        folder = inside[0] if inside else folder
    return [
        Candidate.of(_files_of(image))
        for pattern in (*_SCANS, *_OTHERS)
        for image in sorted(folder.glob(pattern))
        if is_nifti(image) and not image.name.startswith(".")
    ]


def _files_of(image: Path) -> SeriesFiles:
    bval, bvec = (next(reversed(_inherited(image, ending)), None) for ending in ("bval", "bvec"))
    return SeriesFiles(image, bval, bvec, sidecars=tuple(_inherited(image, "json")), label=image.name)


def _inherited(image: Path, ending: str) -> list[Path]:
    """The files that apply to the image, the most specific last: those whose name's parts are all among its own."""
    parts, parents = set(stem_of(image).split("_")), list(image.absolute().parents)
    root = next((index + 1 for index, parent in enumerate(parents[:3]) if parent.name.startswith("sub-")), 1)
    return [
        path
        for folder in reversed(parents[: root + 1])
        for path in sorted(folder.glob(f"*.{ending}"), key=lambda path: len(path.name))
        if set(path.stem.split("_")) <= parts
    ]

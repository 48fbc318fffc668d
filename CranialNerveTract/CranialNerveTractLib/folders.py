"""The folders that the panel proposes for a case and for its export."""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import slicer

from cranial_nerve_tract import Case, InputError

# These say what an image or a folder is, and not whose.
_GENERIC = re.compile(r"(?i)(dwi|dti|diff|t1|mprage|anat|dicom|dcm|data|nifti|raw|image|exam)\w{0,4}")
_ENDINGS = re.compile(r"(?i)(\.(nii|nrrd|nhdr|mif|mih|dcm|zip|tar|tgz|gz|bz2|xz))+$")


def exists(text: str) -> bool:
    """For whatever a user may have typed."""
    try:
        return bool(text) and Path(text).expanduser().exists()
    except (OSError, RuntimeError):
        return False


def scanName(path: Path) -> str:
    """The last part of the path that may tell one patient from another."""
    names = [_ENDINGS.sub("", part) for part in reversed(path.parts[1:] if path.anchor else path.parts)]
    return next((name for name in names if not _GENERIC.fullmatch(name)), "")


def proposeCaseFolder(name: str, scan: Path | None = None) -> Path:
    """A new one, unless there is a case that was made from the same `scan`. It is never among the inputs."""
    home = Path(slicer.app.defaultScenePath, "CranialNerveTract")
    stem = re.sub(r"[^\w -]+", "-", name).strip(" -")[:60] or "Case"
    return next(folder for folder in _numbered(home / stem) if _isFree(folder) or _wasMadeFrom(folder, scan))


def proposeExportFolder(case: Case) -> Path:
    return next(filter(_isFree, _numbered(case.folder.with_name(f"{case.folder.name} export"))))


def dicomFolderOf(case: Case) -> Path | None:
    """Where the case's T1 was read from, if that was DICOM and is still there."""
    t1: Mapping[str, Any] = case.manifest["inputs"].get("t1", {})
    fromDicom = "series" in t1 and not _ENDINGS.search(t1["series"])  # a series of NIfTI files is named by its file
    return Path(t1["path"]) if fromDicom and exists(t1["path"]) else None


def _numbered(first: Path) -> Iterator[Path]:
    yield first
    yield from (first.with_name(f"{first.name} {number}") for number in itertools.count(2))


def _isFree(folder: Path) -> bool:
    try:
        return not any(folder.iterdir())
    except OSError:
        return not folder.is_file()


def _wasMadeFrom(folder: Path, scan: Path | None) -> bool:
    try:
        inputs = Case(folder).manifest.get("inputs", {})
    except InputError:
        return False
    source = inputs.get("dwi") or inputs.get("t1")
    return source is not None and source["path"] == str(scan)

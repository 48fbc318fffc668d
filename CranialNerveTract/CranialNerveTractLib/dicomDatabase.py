"""The studies in Slicer's DICOM database, as folders that the core can read."""

import hashlib
import itertools
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import slicer

from cranial_nerve_tract import Case, CaseError, InputError


@dataclass(frozen=True)
class Study:
    uid: str
    patient: str
    patientId: str
    date: str
    description: str

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.patient, self.patientId, self.date, self.description))) or self.uid


def database() -> Any:
    """None if there is none, or it is not open."""
    found = getattr(slicer, "dicomDatabase", None)
    return found if found and found.isOpen else None


def studies() -> list[Study]:
    """The newest first."""
    if not (index := database()):
        return []
    found = [_study(index, patient, uid) for patient in index.patients() for uid in index.studiesForPatient(patient)]
    return sorted(found, key=lambda study: study.date, reverse=True)


def studyFolder(uid: str, scratch: Path) -> Path:
    """The study's own folder if it has one to itself. If not, its files are gathered under `scratch`."""
    files = _files(uid)
    if missing := [path for path in files if not path.is_file()]:
        raise InputError(
            f"{len(missing)} of the study's {len(files)} files are gone, such as {missing[0]}. "
            "Connect the disk that they are on, or import the study again."
        )
    if own := _ownFolder(files):
        return own
    folder = scratch / f"study-{hashlib.sha256(repr(files).encode()).hexdigest()[:10]}"
    if not folder.is_dir():
        try:
            folder.mkdir()
            for number, path in enumerate(files):
                _link(path, folder / f"{number:06}.dcm")
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise CaseError(f"Cannot copy the study to {scratch}: {error.strerror}. Free some space there.") from error
    return folder


def rememberStudy(case: Case, uid: str) -> None:
    """In Slicer's settings, which belong to this computer as the database does."""
    slicer.app.userSettings().setValue(_setting(case), uid)


def studyOf(case: Case) -> Study | None:
    """The one that the case was made from, if the database still has it."""
    uid, index = slicer.app.userSettings().value(_setting(case)), database()
    if not (uid and index and index.seriesForStudy(uid)):
        return None
    return _study(index, index.patientForStudy(uid), uid)


def _setting(case: Case) -> str:
    """By the anatomy's hash, so that it follows a moved case and never serves another scan."""
    manifest = case.manifest
    return f"CranialNerveTract/Studies/{manifest['inputs'][manifest['space']['of']]['sha256'][:32]}"


def _study(index: Any, patient: str, uid: str) -> Study:
    name, identifier = (index.fieldForPatient(field, patient) for field in ("PatientsName", "PatientID"))
    date, description = (index.fieldForStudy(field, uid) for field in ("StudyDate", "StudyDescription"))
    date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date)
    return Study(uid, name.replace("^", " ").strip(), identifier, date, description)


def _files(uid: str) -> list[Path]:
    index = database()
    series = index.seriesForStudy(uid) if index and uid else ()
    if not (files := sorted({Path(name) for one in series for name in index.filesForSeries(one) if name})):
        raise InputError("Choose a study. If there is none, import it in Slicer's DICOM module first.")
    return files


def _ownFolder(files: list[Path]) -> Path | None:
    try:
        common = Path(os.path.commonpath([path.parent for path in files]))
    except ValueError:  # on several drives
        return None
    there = (name for _, _, names in os.walk(common) for name in names)
    return common if len(list(itertools.islice(there, len(files) + 1))) == len(files) else None


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)

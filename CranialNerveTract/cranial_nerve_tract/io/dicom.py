"""A folder of DICOM files, classic or enhanced, converted by dcm2niix."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, ToolError
from ..job import Job
from ..process import check_room, run_program
from .dwi import SeriesFiles
from .exam import Candidate
from .sidecar import number, read_sidecars

_T1_NAME = re.compile(r"t1|mp-?rage|bravo|spgr|tfl3d", re.IGNORECASE)
_DERIVED_MAPS = {"ADC", "EADC", "FA", "TRACEW", "TRACE", "TENSOR", "COLFA", "PHASE", "P", "MPR", "PROJECTION IMAGE"}


def convert_dicom(folder: Path, scratch: Path, job: Job) -> list[Candidate]:
    """Every series under `folder`, in the order of the exam. The NIfTI files are written under `scratch`."""
    import dcm2niix

    out = Path(tempfile.mkdtemp(dir=scratch))
    # `-g i` ignores the user's saved defaults. `-ba n` keeps the IDs, which never leave the scratch folder.
    options = ["-g", "i", "-b", "y", "-ba", "n", "-z", "n", "-d", "9", "-f", "series%s", "-o", "."]
    failure = ""
    try:
        run_program([dcm2niix.bin, *options, str(folder.absolute())], out, job)
    except ToolError as error:
        failure = str(error)
    check_room(out)
    images = [path for path in sorted(out.glob("*.nii")) if path.with_suffix(".json").is_file()]
    if not images:
        raise InputError(
            f"{folder} holds no DICOM images that can be read, and is not a BIDS subject. {failure}".strip()
        )
    if failure:
        job.warn("dicom_not_converted", f"Some of {folder.name} could not be converted: check that the copy is whole.")

    candidates = [_candidate(SeriesFiles(image, origin=folder).completed()) for image in images]
    for key, what in (("PatientID", "people"), ("PatientName", "people"), ("StudyInstanceUID", "exams")):
        if len(found := {str(one.keys[key]) for one in candidates if key in one.keys}) > 1:
            raise InputError(f"{folder} holds images of {len(found)} {what}. Give the folder of one exam.")
    return sorted(candidates, key=lambda one: number(one.keys, "SeriesNumber") or 0)


def _candidate(files: SeriesFiles) -> Candidate:
    keys = read_sidecars(files.sidecars)
    label = f"series {keys.get('SeriesNumber', '?')} ({keys.get('SeriesDescription', 'no description')})"
    return Candidate.of(replace(files, label=label), _kind(keys, has_gradients=bool(files.bvec)))


def _kind(keys: dict[str, Any], *, has_gradients: bool) -> str:
    image_type, guess = set(keys.get("ImageType", [])), " ".join(keys.get("BidsGuess", []))
    if image_type & _DERIVED_MAPS or guess.startswith("discard") or "sbref" in guess.lower():
        return "other"
    if has_gradients:
        return "dwi"
    if guess.startswith("dwi") or "DIFFUSION" in image_type:
        return "b0"
    named_t1 = _T1_NAME.search(f"{keys.get('SeriesDescription', '')} {keys.get('SequenceName', '')}")
    return "t1" if keys.get("MRAcquisitionType") == "3D" and (guess.endswith("_T1w") or named_t1) else "other"

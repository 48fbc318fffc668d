"""What all exported objects share: the reference's patient, study and frame of reference, and the research marks."""

import copy
from collections.abc import Iterable, Sequence
from datetime import datetime

from pydicom import Dataset
from pydicom.dataset import FileMetaDataset
from pydicom.sr.coding import Code
from pydicom.uid import UID, ExplicitVRLittleEndian, generate_uid
from pydicom.valuerep import format_number_as_ds

from ...version import __version__
from ..structures import OUTLINE, Structure
from .series import Series

MODEL_NAME = "CranialNerveTract"
SERIAL_NUMBER = "0"
NOTICE = "For research use only. Not a medical device."
LONG_STRING = 64

ALWAYS_PRESENT = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex"),
    *("StudyDate", "StudyTime", "StudyID", "AccessionNumber", "ReferringPhysicianName", "PositionReferenceIndicator"),
)
_KEPT = (
    *("SpecificCharacterSet", "StudyInstanceUID", "FrameOfReferenceUID", "StudyDescription"),
    *("IssuerOfPatientID", "IssuerOfPatientIDQualifiersSequence", "OtherPatientIDsSequence", "PatientBirthTime"),
    *("PatientAge", "PatientSize", "PatientWeight", "IssuerOfAccessionNumberSequence"),
    *("PatientIdentityRemoved", "DeidentificationMethod", "DeidentificationMethodCodeSequence"),
)
HEAD = Code("T-D1100", "SRT", "Head")


def new_series(reference: Series, sop_class: UID, offset: int, description: str) -> Dataset:
    """The attributes of a new series. Only those named here are copied, so no private tag of the scanner's is."""
    dataset, now = Dataset(), datetime.now()
    for keyword in ALWAYS_PRESENT:
        setattr(dataset, keyword, None)
    copy_filled(reference.first, dataset, (*ALWAYS_PRESENT, *_KEPT))
    dataset.SOPClassUID = sop_class
    dataset.SeriesInstanceUID = generate_uid(None)
    dataset.SeriesNumber = 9000 + offset
    dataset.SeriesDescription = description
    dataset.Modality = "MR"
    dataset.BodyPartExamined = "BRAIN"
    dataset.Manufacturer = dataset.ManufacturerModelName = MODEL_NAME
    dataset.SoftwareVersions, dataset.DeviceSerialNumber = __version__, SERIAL_NUMBER
    dataset.ContentQualification = "RESEARCH"
    dataset.SeriesDate = dataset.ContentDate = dataset.InstanceCreationDate = now.strftime("%Y%m%d")
    dataset.SeriesTime = dataset.ContentTime = dataset.InstanceCreationTime = now.strftime("%H%M%S")
    return dataset


def new_instance(series: Dataset, number: int) -> Dataset:
    dataset = Dataset()
    dataset.update(series)
    dataset.SOPInstanceUID, dataset.InstanceNumber = generate_uid(None), number
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    return dataset


def copy_filled(source: Dataset, target: Dataset, keywords: Sequence[str]) -> None:
    for keyword in keywords:
        if keyword in source and not source[keyword].is_empty:
            target.add(copy.deepcopy(source[keyword]))


def series_description(structures: Sequence[Structure], kind: str) -> str:
    """The cautions come first, since a navigation system's list may show only the start."""
    nerves = list(dict.fromkeys(structure.nerve for structure in structures if structure.nerve))
    if any(structure.name == OUTLINE for structure in structures):
        return f"RESEARCH ONLY, NOT A TRACT: T1 outline{'+tumour' * (len(structures) > 1)} {kind}"
    caution = ""
    if not all(structure.supported for structure in structures):
        caution = " with UNSUPPORTED parts"
    elif any(structure.nerve and structure.result["status"] != "reconstructed" for structure in structures):
        caution = " PARTIAL"
    named = f"RESEARCH ONLY{caution}: {'+'.join(nerves) or 'tumour'} {kind}"
    return named if len(named) <= LONG_STRING else f"RESEARCH ONLY{caution}: {len(nerves)} nerves {kind}"


def anatomy_code(structure: Structure) -> Code:
    return Code(structure.code[0], "SCT", structure.code[1])


def item(**attributes: object) -> Dataset:
    dataset = Dataset()
    for keyword, value in attributes.items():
        setattr(dataset, keyword, value)
    return dataset


def decimals(values: Iterable[float]) -> list[str]:
    return [format_number_as_ds(round(float(value), 12)) for value in values]


def coded(code: Code) -> list[Dataset]:
    return [item(CodeValue=code.value, CodingSchemeDesignator=code.scheme_designator, CodeMeaning=code.meaning)]


def instance_reference(header: Dataset) -> Dataset:
    return item(ReferencedSOPClassUID=header.SOPClassUID, ReferencedSOPInstanceUID=header.SOPInstanceUID)


def referenced_series(reference: Series) -> list[Dataset]:
    instances = [instance_reference(header) for header in reference.headers]
    return [item(SeriesInstanceUID=reference.first.SeriesInstanceUID, ReferencedInstanceSequence=instances)]

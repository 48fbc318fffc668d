"""The stacks of MR slices in a folder, classic or enhanced, with their geometry."""

import struct
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom import Dataset
from pydicom.errors import BytesLengthException, InvalidDicomError

from ...errors import InputError
from ...io.dicom_headers import files_under, is_dicom
from ...job import Job
from ...volume import Array, Grid, Volume
from ..files import RAS_TO_LPS

_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, struct.error, BytesLengthException, NotImplementedError)
_POSITION_TOLERANCE_MM = 0.1


@dataclass(frozen=True, eq=False)
class Frame:
    """One slice: a classic file, or frame `index` of an enhanced one."""

    header: Dataset
    index: int | None = None

    def get(self, keyword: str, group: str) -> Any:
        """An attribute, which an enhanced file keeps in the functional group `group`."""
        if self.index is not None:
            own = self.header.PerFrameFunctionalGroupsSequence[self.index]
            for groups in (own, *self.header.get("SharedFunctionalGroupsSequence", ())):
                if groups.get(group) and keyword in groups[group][0]:
                    return groups[group][0].get(keyword)
        return self.header.get(keyword)

    @property
    def position(self) -> Array:
        return np.array(self.get("ImagePositionPatient", "PlanePositionSequence"), float).reshape(3)

    @property
    def orientation(self) -> Array:
        return np.array(self.get("ImageOrientationPatient", "PlaneOrientationSequence"), float).reshape(2, 3)

    @property
    def spacing(self) -> Array:
        """Between rows, then between columns."""
        return np.array(self.get("PixelSpacing", "PixelMeasuresSequence"), float).reshape(2)

    @property
    def steps(self) -> Array:
        """To the next column and to the next row, in LPS mm."""
        return self.orientation * self.spacing[::-1, None]

    @property
    def rescaling(self) -> tuple[float, float]:
        group = "PixelValueTransformationSequence"
        return float(self.get("RescaleSlope", group) or 1), float(self.get("RescaleIntercept", group) or 0)


@dataclass(frozen=True, eq=False)
class Series:
    """The headers of a classic series, or the one header of an enhanced file."""

    headers: list[Dataset]

    @property
    def first(self) -> Dataset:
        return self.headers[0]

    @property
    def label(self) -> str:
        description = self.first.get("SeriesDescription") or "no description"
        return f"series {self.first.get('SeriesNumber') or '?'} ({description})"

    @property
    def enhanced(self) -> bool:
        return "PerFrameFunctionalGroupsSequence" in self.first

    @cached_property
    def frames(self) -> list[Frame]:
        """In order along the slice normal."""
        if self.enhanced:
            frames = [Frame(self.first, index) for index in range(len(self.first.PerFrameFunctionalGroupsSequence))]
        else:
            frames = [Frame(header) for header in self.headers]
        normal = np.cross(*frames[0].orientation)
        return sorted(frames, key=lambda frame: frame.position @ normal)

    @cached_property
    def grid(self) -> Grid:
        """Column, row and slice to RAS. Raises InputError, with a phrase to follow the label, if it is no volume."""
        try:
            positions = np.array([frame.position for frame in self.frames])
            steps = np.array([frame.steps for frame in self.frames])
        except (*_DAMAGE, IndexError) as error:
            raise InputError("lacks the position or the size of its slices") from error
        if len(positions) < 5:
            raise InputError(f"has only {len(positions)} of the slices that a volume needs")
        shape = (self.first.Columns, self.first.Rows, len(positions))
        affine = np.eye(4)
        affine[:3] = np.column_stack([*steps[0], (positions[-1] - positions[0]) / (shape[2] - 1), positions[0]])
        uneven = np.abs(positions - np.linspace(positions[0], positions[-1], shape[2])).max()
        turned = np.abs(steps - steps[0]).max() * max(shape[:2])
        if not (np.maximum(uneven, turned) <= _POSITION_TOLERANCE_MM and abs(np.linalg.det(affine)) > 1e-6):
            raise InputError("is not one even stack of slices: some are missing or repeated. Copy it again")
        return Grid(shape, RAS_TO_LPS @ affine)

    @property
    def distance(self) -> float:
        """Between the slices' planes, in mm."""
        return float(abs(np.linalg.det(self.grid.affine)) / self.grid.voxel_size[:2].prod())

    @property
    def thickness(self) -> float:
        return float(self.frames[0].get("SliceThickness", "PixelMeasuresSequence") or self.distance)

    def read(self, job: Job) -> Volume:
        data = np.empty(self.grid.shape, np.float32, order="F")
        stack = _pixels(self.first, self.grid.shape[::-1]) if self.enhanced else None
        for number, frame in enumerate(self.frames):
            job.check()
            stored = _pixels(frame.header, self.grid.shape[1::-1]) if stack is None else stack[frame.index]
            slope, intercept = frame.rescaling
            data[..., number] = stored.T * slope + intercept
        return Volume(data, self.grid.affine)


def find_series(reference: Path, job: Job) -> list[Series]:
    """Every MR series under a folder or beside a DICOMDIR, or the series of one file. Other files are passed over."""
    if not reference.exists():
        raise InputError(f"{reference} does not exist. Give the DICOM folder of the case's T1.")
    is_one_file = reference.is_file() and not reference.name.upper().startswith("DICOMDIR")
    folder = reference if reference.is_dir() else reference.parent
    paths = list(filter(is_dicom, sorted(folder.iterdir()) if is_one_file else files_under(folder)))
    wanted = None
    if is_one_file:
        paths = [reference, *paths] * (reference in paths)
    groups: dict[tuple[str, ...], dict[str, Dataset]] = defaultdict(dict)
    people = set()
    for number, path in enumerate(paths):
        job.report(number / len(paths))
        try:
            header = pydicom.dcmread(path, stop_before_pixels=True)
            wanted = wanted or (is_one_file and header.get("SeriesInstanceUID"))
            if wanted and header.get("SeriesInstanceUID") != wanted:
                continue
            if header.get("Modality") == "MR" and header.get("Rows") and header.get("Columns"):
                # A file that was copied twice counts once.
                groups[_stack_of(header)].setdefault(header.get("SOPInstanceUID") or str(path), header)
                people.add((str(header.get("PatientID", "")), str(header.get("PatientName", ""))))
        except (InvalidDicomError, *_DAMAGE):
            continue
    if not groups:
        raise InputError(
            f"{reference} holds no DICOM MR images that can be read. Give the DICOM folder of the case's T1, "
            "or export without a reference, and so without DICOM."
        )
    if len(people) > 1:
        raise InputError(f"{reference} holds images of {len(people)} people. Give the folder of the case's T1 alone.")
    return [Series(list(headers.values())) for headers in groups.values()]


def _stack_of(header: Dataset) -> tuple[str, ...]:
    """One series may hold several echoes, or magnitude and phase."""
    alone = ["SOPInstanceUID"] * ("PerFrameFunctionalGroupsSequence" in header)
    keywords = ["SeriesInstanceUID", "FrameOfReferenceUID", "EchoNumbers", "ImageType", "Rows", "Columns", *alone]
    return tuple(str(header.get(keyword)) for keyword in keywords)


def _pixels(header: Dataset, shape: tuple[int, ...]) -> Array:
    path = str(header.filename)
    try:
        try:
            return pydicom.dcmread(path).pixel_array.reshape(shape)
        except RuntimeError:
            return _decoded_by_itk(path, header).reshape(shape)
    except (*_DAMAGE, AttributeError, RuntimeError) as error:
        raise InputError(
            f"has pixels that cannot be read, in {path}. Copy it again, or have it sent uncompressed"
        ) from error


def _decoded_by_itk(path: str, header: Dataset) -> Array:
    """Archives often send lossless JPEG, which pydicom cannot decode alone."""
    import SimpleITK as sitk

    # ITK applies the rescaling, and takes an enhanced file's from its first frame.
    slope, intercept = Frame(header, 0 if Series([header]).enhanced else None).rescaling
    return np.asarray((sitk.GetArrayFromImage(sitk.ReadImage(path, imageIO="GDCMImageIO")) - intercept) / slope)

"""The MR files of a folder, by series, with what their headers say of geometry and contrast."""

import hashlib
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pydicom
from pydicom import Dataset

from ..job import Job
from ..volume import Array

_DESCRIBING = (
    *("PatientID", "PatientName", "StudyInstanceUID", "SeriesInstanceUID", "SeriesNumber", "SeriesDescription"),
    *("ProtocolName", "MRAcquisitionType", "ManufacturerModelName"),
    *("ContrastBolusAgent", "ContrastBolusIngredient", "ContrastBolusVolume"),
)
_PHILIPS_SLICES, _PIXELS = 0x20011018, 0x7FE00010
_WANTED = [
    *_DESCRIBING,
    *("Modality", "SOPInstanceUID", "InstanceNumber", "AcquisitionNumber", "EchoNumbers", "ImageType", "Manufacturer"),
    *("Rows", "Columns", "ImagePositionPatient", "ImageOrientationPatient", "SpacingBetweenSlices", "SliceThickness"),
    *("NumberOfTemporalPositions", "ContrastBolusAgentSequence", "DiffusionBValue"),
    *("SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence", "PixelData"),
]
_UNDEFINED_LENGTH = 0xFFFFFFFF
_END_OF_FRAGMENTS = b"\xfe\xff\xdd\xe0"


@dataclass(frozen=True, eq=False)
class DicomFile:
    """One MR file. Its `positions` (frames, 3) and `orientation` (6,) are in DICOM's LPS mm, and NaN if it has none.

    `tags` describe its series. Files of one series with the same `image_kind` belong in one image: they share the
    echo, the image type and the matrix. The `declared_` counts are what the scanner says that the series holds.
    """

    path: Path
    tags: dict[str, str]
    uid: str
    instance: int | None
    acquisition: int | None
    image_kind: tuple[str, ...]
    image_type: tuple[str, ...]
    positions: Array
    orientation: Array
    declared_spacing_mm: float | None
    declared_slices: int | None
    declared_volumes: int | None
    has_frame_index: bool
    is_diffusion: bool
    pixels_at: int
    is_truncated: bool

    @property
    def is_mosaic(self) -> bool:
        """All the slices of a volume tiled in one frame, as Siemens and UIH write them."""
        return bool({"MOSAIC", "GRID", "VFRAME"} & set(self.image_type))

    @property
    def holds_a_volume(self) -> bool:
        return self.is_mosaic or len(self.positions) > 1


def is_dicom(path: Path) -> bool:
    """By its content, since DICOM files have any ending or none. Old ones lack the preamble."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(132)
    except OSError:
        return False
    return start[128:] == b"DICM" or (len(start) == 132 and start[:2] in (b"\x02\0", b"\x08\0") and start[3] == 0)


def files_under(folder: Path) -> Iterator[Path]:
    """In a fixed order, without hidden folders and the copies that macOS leaves. A linked folder is entered once."""
    entered = {folder.resolve()}
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = {Path(parent, name).resolve(): name for name in folders if not name.startswith((".", "__MACOSX"))}
        folders[:] = sorted(name for path, name in real.items() if path not in entered)
        entered.update(real)
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("._"))


def read_series_headers(paths: Sequence[Path], job: Job) -> tuple[list[list[DicomFile]], list[Path]]:
    """The MR files among `paths` by series, each once, and the DICOM files whose headers cannot be read."""
    series: dict[tuple[str, str], list[DicomFile]] = defaultdict(list)
    unreadable = []
    with warnings.catch_warnings():
        # Scanners and anonymisers bend the standard in ways that the user can do nothing about.
        warnings.filterwarnings("ignore", module="pydicom")
        for path in filter(is_dicom, paths):
            job.check()
            try:
                file = _read_header(path)
            except Exception:  # pydicom raises a dozen kinds on damaged bytes
                unreadable.append(path)
                continue
            if file:
                series[file.tags.get("SeriesInstanceUID", ""), file.tags.get("SeriesNumber", "")].append(file)
    return [_without_copies(files) for files in series.values()], unreadable


def _read_header(path: Path) -> DicomFile | None:
    """None for what is not an MR image."""
    wanted = [*map(pydicom.tag.Tag, _WANTED), pydicom.tag.Tag(_PHILIPS_SLICES)]
    header = pydicom.dcmread(path, defer_size=256, force=True, specific_tags=wanted)
    if (header.get("Modality") or "MR") != "MR" or not header.get("Rows"):
        return None
    frames = header.get("PerFrameFunctionalGroupsSequence") or [Dataset()]
    shared = header.get("SharedFunctionalGroupsSequence") or []

    def of_frame(frame: Dataset, group: str, keyword: str, count: int) -> Array:
        holders = [*(one[group][0] for one in (frame, *shared) if one.get(group)), header]
        value = next((one[keyword].value for one in holders if keyword in one and count == one[keyword].VM), None)
        return np.full(count, np.nan) if value is None else np.array(value, float).reshape(count)

    tags = {name: text for name in _DESCRIBING if (text := str(header.get(name) or "").strip())}
    if header.get("ContrastBolusAgentSequence"):
        tags["ContrastBolusAgent"] = str(header.ContrastBolusAgentSequence[0].get("CodeMeaning") or "given")
    types = header.get("ImageType") or ()
    image_type = (types,) if isinstance(types, str) else tuple(map(str, types))
    spacing = float(abs(of_frame(frames[0], "PixelMeasuresSequence", "SpacingBetweenSlices", 1)[0]))
    thickness = float(of_frame(frames[0], "PixelMeasuresSequence", "SliceThickness", 1)[0])
    # The slices of a 3D acquisition touch or overlap, and Siemens states no spacing for them.
    spacing = spacing if spacing > 0 or tags.get("MRAcquisitionType") != "3D" else thickness
    is_philips = "philips" in str(header.get("Manufacturer", "")).lower() and _PHILIPS_SLICES in header
    # A reformatted series may keep the figures of the one that it was made from.
    if {"MPR", "REFORMATTED"} & set(image_type):
        spacing, is_philips = 0.0, False
    pixels_at, is_truncated = _locate_pixels(path, header)
    return DicomFile(
        path,
        tags,
        str(header.get("SOPInstanceUID") or ""),
        _whole(header, "InstanceNumber"),
        _whole(header, "AcquisitionNumber"),
        (*image_type, *(str(header.get(name)) for name in ("EchoNumbers", "Rows", "Columns"))),
        image_type,
        np.array([of_frame(frame, "PlanePositionSequence", "ImagePositionPatient", 3) for frame in frames]),
        of_frame(frames[0], "PlaneOrientationSequence", "ImageOrientationPatient", 6),
        spacing if spacing > 0 else None,
        _whole(header, _PHILIPS_SLICES) if is_philips else None,
        _whole(header, "NumberOfTemporalPositions"),
        np.isfinite(of_frame(frames[0], "FrameContentSequence", "InStackPositionNumber", 1)).all().item(),
        "DIFFUSION" in image_type or bool(_whole(header, "DiffusionBValue")),
        pixels_at,
        is_truncated,
    )


def _whole(header: Dataset, tag: str | int) -> int | None:
    try:
        value = header[tag].value
        return int.from_bytes(value, "little") if isinstance(value, bytes) else int(value)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _locate_pixels(path: Path, header: Dataset) -> tuple[int, bool]:
    """Where the pixels start, and whether the file ends before they do."""
    element = header.get_item(_PIXELS, keep_deferred=True)
    if not isinstance(element, pydicom.dataelem.RawDataElement):
        return 0, element is None
    if header.file_meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
        return 0, False
    size = path.stat().st_size
    if element.length != _UNDEFINED_LENGTH:
        return element.value_tell, element.value_tell + element.length > size
    with path.open("rb") as file:
        file.seek(element.value_tell)
        return element.value_tell, _END_OF_FRAGMENTS not in file.read()


def _without_copies(files: Iterable[DicomFile]) -> list[DicomFile]:
    """A copy has the same place and pixels as another file, and its identifier or numbers. A cut copy gives way."""
    kept, pixel_hash = [], cache(_pixel_hash)
    earlier: dict[tuple[object, ...], list[DicomFile]] = defaultdict(list)
    for file in sorted(files, key=lambda one: one.is_truncated):
        place = (file.image_kind, file.positions.tobytes())
        marks = [(place, file.uid), (place, file.instance, file.acquisition)]
        twins = (other for mark in marks for other in earlier[mark])
        if not any(file.is_truncated or pixel_hash(other) == pixel_hash(file) for other in twins):
            kept.append(file)
            for mark in marks:
                earlier[mark].append(file)
    return kept


def _pixel_hash(file: DicomFile) -> bytes:
    with file.path.open("rb") as stream:
        stream.seek(file.pixels_at)
        return hashlib.file_digest(stream, "sha256").digest()

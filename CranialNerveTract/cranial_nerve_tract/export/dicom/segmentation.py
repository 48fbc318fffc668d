"""A DICOM Segmentation with one segment a structure, slice for slice on the reference."""

from collections.abc import Sequence
from pathlib import Path

import highdicom
import numpy as np
from highdicom.seg import Segmentation, SegmentDescription
from pydicom import Dataset
from pydicom.sr.codedict import codes
from pydicom.uid import SegmentationStorage, generate_uid

from ...version import __version__
from ..structures import DETECTED_TUMOUR, OUTLINE, Structure
from .identity import (
    ALWAYS_PRESENT,
    LONG_STRING,
    MODEL_NAME,
    NOTICE,
    SERIAL_NUMBER,
    anatomy_code,
    copy_filled,
    decimals,
    item,
    new_series,
    series_description,
)
from .series import Frame, Series
from .tractography import algorithm_identification, algorithm_type, display_colour

_TIES = (
    *("SOPClassUID", "SOPInstanceUID", "SeriesInstanceUID", "StudyInstanceUID", "FrameOfReferenceUID", "Modality"),
    *("Rows", "Columns", "NumberOfFrames", "SpecificCharacterSet"),
    *("LossyImageCompression", "LossyImageCompressionRatio", "LossyImageCompressionMethod"),
)


def write_segmentation(
    path: Path, reference: Series, structures: Sequence[Structure], threshold: float, series_offset: int
) -> None:
    masks = np.stack([structure.mask_on(reference.grid).T for structure in structures], axis=-1).view(np.uint8)
    files = [[frame] for frame in reference.frames]
    if reference.enhanced:
        stored_order = np.argsort([frame.index or 0 for frame in reference.frames])
        masks, files = masks[stored_order], [[reference.frames[number] for number in stored_order]]

    series = new_series(reference, SegmentationStorage, series_offset, series_description(structures, "segments"))
    series.Modality = "SEG"
    segmentation = Segmentation(
        source_images=[_as_source(frames, reference) for frames in files],
        pixel_array=masks,
        segmentation_type="BINARY",
        segment_descriptions=[
            describe_segment(one, number, threshold) for number, one in enumerate(structures, start=1)
        ],
        series_instance_uid=series.SeriesInstanceUID,
        series_number=series.SeriesNumber,
        sop_instance_uid=generate_uid(None),
        instance_number=1,
        manufacturer=MODEL_NAME,
        manufacturer_model_name=MODEL_NAME,
        software_versions=__version__,
        device_serial_number=SERIAL_NUMBER,
        content_label="RESEARCH_ONLY",
        content_description=NOTICE,
    )
    segmentation.update(series)
    segmentation.save_as(path, enforce_file_format=True)


def _as_source(frames: Sequence[Frame], reference: Series) -> Dataset:
    """One file of the reference, reduced to what ties a segmentation to it and put in the form that highdicom needs.

    The patient is left blank and put back afterwards, since highdicom refuses an anonymiser's odd sex or date.
    """
    source, first = item(**dict.fromkeys(ALWAYS_PRESENT)), reference.frames[0]
    copy_filled(frames[0].header, source, _TIES)
    orientation = item(ImageOrientationPatient=decimals(first.orientation.ravel()))
    measures = item(
        PixelSpacing=decimals(first.spacing),
        SliceThickness=decimals([reference.thickness]),
        SpacingBetweenSlices=decimals([reference.distance]),
    )
    positions = [item(ImagePositionPatient=decimals(frame.position)) for frame in frames]
    if reference.enhanced:
        shared = item(PlaneOrientationSequence=[orientation], PixelMeasuresSequence=[measures])
        source.SharedFunctionalGroupsSequence = [shared]
        source.PerFrameFunctionalGroupsSequence = [item(PlanePositionSequence=[one]) for one in positions]
    else:
        for part in (orientation, measures, *positions):
            source.update(part)
    source.file_meta = frames[0].header.file_meta
    return source


def describe_segment(structure: Structure, number: int, threshold: float) -> SegmentDescription:
    if structure.nerve:
        category, kind = codes.SCT.AnatomicalStructure, algorithm_type(structure)
        algorithm = algorithm_identification(structure, density_threshold=threshold)
    elif structure.name in (DETECTED_TUMOUR, OUTLINE):
        is_outline, kind = structure.name == OUTLINE, "AUTOMATIC"
        category = codes.SCT.AnatomicalStructure if is_outline else codes.SCT.MorphologicallyAbnormalStructure
        algorithm = highdicom.AlgorithmIdentificationSequence(MODEL_NAME, codes.DCM.NeighborhoodAnalysis, __version__)
    else:
        category, kind, algorithm = codes.SCT.MorphologicallyAbnormalStructure, "MANUAL", None
    label = structure.label[:LONG_STRING]
    description = SegmentDescription(number, label, category, anatomy_code(structure), kind, algorithm)
    description.RecommendedDisplayCIELabValue = display_colour(structure.colour)
    return description

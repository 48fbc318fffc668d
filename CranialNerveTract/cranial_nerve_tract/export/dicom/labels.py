"""A structure as an 8-bit fractional Segmentation in RLE, cropped to its box: the form of Brainlab's objects."""

from pathlib import Path

import numpy as np
from pydicom import Dataset
from pydicom.sr.codedict import codes
from pydicom.sr.coding import Code
from pydicom.tag import Tag
from pydicom.uid import RLELossless, SegmentationStorage, generate_uid

from ...volume import Grid
from ..files import RAS_TO_LPS
from ..structures import Structure
from .identity import (
    HEAD,
    NOTICE,
    coded,
    decimals,
    instance_reference,
    item,
    new_instance,
    new_series,
    referenced_series,
    series_description,
)
from .segmentation import describe_segment
from .series import Series

INSIDE = 255
_DIMENSIONS = (
    ("ReferencedSegmentNumber", "SegmentIdentificationSequence"),
    ("ImagePositionPatient", "PlanePositionSequence"),
)


def write_label(
    path: Path, reference: Series, grid: Grid, structure: Structure, threshold: float, series_offset: int
) -> None:
    """`grid` runs along columns, rows and slices. Brainlab needs its pixels to be square."""
    mask = structure.mask_on(grid)
    box = tuple(slice(int(axis.min()), int(axis.max()) + 1) for axis in np.nonzero(mask))
    frames, affine = mask[box].T * np.uint8(INSIDE), RAS_TO_LPS @ grid.cropped(box).affine

    description = series_description([structure], "object")
    dataset = new_instance(new_series(reference, SegmentationStorage, series_offset, description), 1)
    dataset.Modality, dataset.ImageType = "SEG", ["DERIVED", "PRIMARY"]
    dataset.ContentLabel, dataset.ContentDescription, dataset.ContentCreatorName = "EXT SEG", NOTICE, None
    dataset.ReferencedSeriesSequence = referenced_series(reference)
    dataset.SegmentationType, dataset.SegmentationFractionalType = "FRACTIONAL", "PROBABILITY"
    dataset.MaximumFractionalValue, dataset.LossyImageCompression = INSIDE, "00"
    segment = describe_segment(structure, 1, threshold)
    segment.update(item(AnatomicRegionSequence=coded(HEAD), SegmentDescription=NOTICE))
    dataset.SegmentSequence = [segment]

    organisation = generate_uid(None)
    dataset.DimensionOrganizationType = "3D"
    dataset.DimensionOrganizationSequence = [item(DimensionOrganizationUID=organisation)]
    dataset.DimensionIndexSequence = [
        item(DimensionOrganizationUID=organisation, DimensionIndexPointer=Tag(name), FunctionalGroupPointer=Tag(group))
        for name, group in _DIMENSIONS
    ]
    dataset.SharedFunctionalGroupsSequence = [_shared_groups(reference, grid)]
    dataset.PerFrameFunctionalGroupsSequence = [
        item(
            FrameContentSequence=[item(DimensionIndexValues=[1, index + 1])],
            PlanePositionSequence=[item(ImagePositionPatient=decimals(affine[:3] @ [0, 0, index, 1]))],
            SegmentIdentificationSequence=[item(ReferencedSegmentNumber=1)],
        )
        for index in range(len(frames))
    ]
    dataset.NumberOfFrames, dataset.Rows, dataset.Columns = frames.shape
    dataset.SamplesPerPixel, dataset.PhotometricInterpretation, dataset.PixelRepresentation = 1, "MONOCHROME2", 0
    dataset.BitsAllocated, dataset.BitsStored, dataset.HighBit = 8, 8, 7
    dataset.PixelData = frames.tobytes()
    dataset.compress(RLELossless, encoding_plugin="pydicom", generate_instance_uid=False)
    path.parent.mkdir(exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)


def _shared_groups(reference: Series, grid: Grid) -> Dataset:
    sources = [instance_reference(header) for header in reference.headers]
    for source in sources:
        source.PurposeOfReferenceCodeSequence = coded(codes.DCM.SourceImageForImageProcessingOperation)
    size = grid.voxel_size
    distance = decimals([abs(np.linalg.det(grid.affine)) / size[:2].prod()])
    return item(
        DerivationImageSequence=[
            item(
                DerivationDescription="Segmentation",
                DerivationCodeSequence=coded(Code("113076", "DCM", "Segmentation")),
                SourceImageSequence=sources,
            )
        ],
        PlaneOrientationSequence=[
            item(ImageOrientationPatient=decimals(((RAS_TO_LPS @ grid.affine)[:3, :2] / size[:2]).T.ravel()))
        ],
        PixelMeasuresSequence=[
            item(PixelSpacing=decimals(size[1::-1]), SliceThickness=distance, SpacingBetweenSlices=distance)
        ],
    )

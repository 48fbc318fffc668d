"""The T1 with the tract at its brightest value, as classic MR images, which every navigation system reads."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydicom import Dataset
from pydicom.sr.codedict import codes
from pydicom.uid import MRImageStorage

from ...job import Job
from ...volume import Array, Grid, transform_points, translation
from ..files import RAS_TO_LPS
from ..structures import Structure, burned_in
from .identity import (
    NOTICE,
    coded,
    copy_filled,
    decimals,
    instance_reference,
    new_instance,
    new_series,
    series_description,
)
from .matching import Reference
from .series import Frame, Series

BITS = 12
BRIGHTEST = 2**BITS - 1
_LARGEST_MATRIX = 512
_COARSEST_MM = 1.0
_TIMING = "MRTimingAndRelatedParametersSequence"


def axial_grid(reference: Grid) -> Grid:
    """Columns, rows and slices to RAS, for true axial slices that touch, with square pixels in a square matrix.

    It covers the reference, and one of its voxels lies on the reference's first, so an upright T1 is not blurred.
    """
    corners = transform_points(RAS_TO_LPS, reference.corners())
    finest = min(float(reference.voxel_size.min()), _COARSEST_MM)
    pixel = round(max(finest, np.ptp(corners, axis=0)[:2].max() / (_LARGEST_MATRIX - 3)), 4)
    size = np.array([pixel, pixel, max(pixel, min(round(reference.voxel_size.max(), 4), _COARSEST_MM))])
    voxels = ((corners - corners[0]) / size).round(3)
    low = np.floor(voxels.min(axis=0))
    shape = (np.ceil(voxels.max(axis=0)) - low + 1).astype(int)
    side = int(shape[:2].max())
    low[:2] -= (side - shape[:2]) // 2
    return Grid((side, side, int(shape[2])), RAS_TO_LPS @ translation(corners[0] + low * size) @ np.diag([*size, 1]))


def write_burned_in(
    folder: Path, reference: Reference, axial: Grid | None, structures: Sequence[Structure], threshold: float, job: Job
) -> None:
    """On the slices of `axial`, or else on the reference's own."""
    source, anatomy = reference.series, reference.image
    if axial:
        anatomy = anatomy.resampled(axial, outside=float(anatomy.data.min()))
    marked = np.logical_or.reduce([structure.mask_on(anatomy.grid) for structure in structures])
    pixels = burned_in(anatomy.data, marked, BRIGHTEST)

    series = new_series(source, MRImageStorage, 1, series_description(structures, "burned in"))
    _describe_acquisition(series, source)
    _describe_pixels(series, pixels)
    series.ImageType = ["DERIVED", "SECONDARY", "MPR" if axial else "OTHER"]
    series.ImageComments = NOTICE
    where = f"where the track density reaches {100 * threshold:g}% of its peak" if structures[0].nerve else "inside"
    series.DerivationDescription = (
        f"{'Resliced, rescaled' if axial else 'Rescaled'}, and set to {BRIGHTEST} {where}: "
        f"{'; '.join(structure.label for structure in structures)}."
    )
    if axial:
        positions = transform_points(RAS_TO_LPS @ axial.affine, np.outer(range(axial.shape[2]), [0, 0, 1]))
        orientation, spacing, depths = np.eye(3)[:2], axial.voxel_size[:2], [axial.voxel_size[2]] * 2
    else:
        positions, first = np.array([frame.position for frame in source.frames]), source.frames[0]
        orientation, spacing, depths = first.orientation, first.spacing, [source.thickness, source.distance]
    series.ImageOrientationPatient, series.PixelSpacing = decimals(orientation.ravel()), decimals(spacing)
    series.SliceThickness, series.SpacingBetweenSlices = decimals(depths)

    folder.mkdir()
    for index, position in enumerate(positions):
        job.report(index / len(positions))
        image = new_instance(series, index + 1)
        image.ImagePositionPatient = decimals(position)
        image.SliceLocation = decimals([position @ np.cross(*orientation)])
        if not axial:
            image.SourceImageSequence = [_source_of(source.frames[index])]
        image.add_new("PixelData", "OW", pixels[..., index].T.astype("<u2").tobytes())
        image.save_as(folder / f"{index + 1:04}.dcm", enforce_file_format=True)


def _source_of(frame: Frame) -> Dataset:
    origin = instance_reference(frame.header)
    origin.PurposeOfReferenceCodeSequence = coded(codes.DCM.SourceImageForImageProcessingOperation)
    origin.SpatialLocationsPreserved = "YES"
    if frame.index is not None:
        origin.ReferencedFrameNumber = frame.index + 1
    return origin


def _describe_acquisition(series: Dataset, source: Series) -> None:
    """An enhanced file has other attributes for these, from which the classic ones are made."""
    header, frame = source.first, source.frames[0]
    inversion = header.get("InversionTime") or frame.get("InversionTimes", "MRModifierSequence")
    technique = {"SPIN": ["SE"], "GRADIENT": ["GR"], "BOTH": ["SE", "GR"]}.get(header.get("EchoPulseSequence"), ["RM"])
    series.ScanningSequence = technique + ["IR"] * bool(inversion)
    series.SequenceVariant = "NONE"
    series.ScanOptions = series.MRAcquisitionType = series.PatientPosition = None
    copied = ("ScanningSequence", "SequenceVariant", "MRAcquisitionType", "PatientPosition", "MagneticFieldStrength")
    copy_filled(header, series, (*copied, "ContrastBolusAgent", "LossyImageCompression"))
    numbers = {
        "RepetitionTime": frame.get("RepetitionTime", _TIMING),
        "EchoTime": header.get("EchoTime") or frame.get("EffectiveEchoTime", "MREchoSequence"),
        "FlipAngle": frame.get("FlipAngle", _TIMING),
    } | ({"InversionTime": inversion} if "IR" in series.ScanningSequence else {})
    for keyword, value in numbers.items():
        setattr(series, keyword, decimals(np.ravel(value)[:1]) if value else None)
    series.EchoTrainLength = frame.get("EchoTrainLength", _TIMING)


def _describe_pixels(series: Dataset, pixels: Array) -> None:
    series.Columns, series.Rows = pixels.shape[:2]
    series.SamplesPerPixel, series.PhotometricInterpretation, series.PixelRepresentation = 1, "MONOCHROME2", 0
    series.BitsAllocated, series.BitsStored, series.HighBit = 16, BITS, BITS - 1
    width = int(np.clip(1.25 * np.percentile(pixels[::2, ::2, ::2], 99.5), 2, BRIGHTEST))
    series.WindowCenter, series.WindowWidth = width // 2, width

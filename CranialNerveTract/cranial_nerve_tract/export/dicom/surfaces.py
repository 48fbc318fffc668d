"""A tract as a DICOM Surface Segmentation made of lines, the form in which Brainlab exchanges fibre bundles.

The codes and the private block are those that Karawun (Beare et al., 2023) writes for Brainlab.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pydicom import Dataset
from pydicom.sr.coding import Code
from pydicom.uid import SurfaceSegmentationStorage

from ...streamlines import Streamlines
from ...volume import transform_points
from ..files import RAS_TO_LPS
from ..structures import Structure
from .identity import (
    HEAD,
    LONG_STRING,
    NOTICE,
    coded,
    instance_reference,
    item,
    new_instance,
    new_series,
    referenced_series,
    series_description,
)
from .series import Series
from .tractography import algorithm_identification, algorithm_type, display_colour

# Brainlab reads the retired lists of 16-bit indices, which count from 1.
MOST_POINTS_A_SURFACE = 2**16 - 1
_PRIVATE_GROUP, _PRIVATE_CREATOR = 0x0067, "Brainlab-S14-SSO"
_KIND_OF_SEGMENT, _VALUE_AT_POINTS = 0x01, 0x03
_FUNCTION = Code("R-42019", "SRT", "Function")
_FIBRE_STRUCTURE = Code("SEG-PT-0080", "99BL-GEN", "Fiber Structure")
_FIBRE_BUNDLE = Code("BL-0006", "99BL-S14-1", "Fiber Bundle")


def write_surfaces(path: Path, reference: Series, structure: Structure, series_offset: int) -> None:
    """One object for one structure, with the FA at each point."""
    description = series_description([structure], "fibres")
    dataset = new_instance(new_series(reference, SurfaceSegmentationStorage, series_offset, description), 1)
    dataset.Modality = "SEG"
    dataset.ContentLabel, dataset.ContentDescription, dataset.ContentCreatorName = "FIBER", NOTICE, None
    dataset.ReferencedSeriesSequence = referenced_series(reference)
    parts = _parts(structure.lines)
    dataset.SurfaceSequence = [_surface(lines, number, structure) for number, lines in enumerate(parts, start=1)]
    dataset.NumberOfSurfaces = count = len(dataset.SurfaceSequence)

    sources = [instance_reference(header) for header in reference.headers]
    segment = item(
        SegmentNumber=1,
        SegmentLabel=structure.label[:LONG_STRING],
        SegmentDescription=f"Derived by tractography. {NOTICE}",
        SegmentAlgorithmType=algorithm_type(structure),
        AnatomicRegionSequence=coded(HEAD),
        SegmentedPropertyCategoryCodeSequence=coded(_FUNCTION),
        SegmentedPropertyTypeCodeSequence=coded(_FIBRE_STRUCTURE),
        SurfaceCount=count,
        ReferencedSurfaceSequence=[
            item(
                ReferencedSurfaceNumber=number + 1,
                SegmentSurfaceGenerationAlgorithmIdentificationSequence=list(algorithm_identification(structure)),
                SegmentSurfaceSourceInstanceSequence=sources,
            )
            for number in range(count)
        ],
    )
    private = segment.private_block(_PRIVATE_GROUP, _PRIVATE_CREATOR, create=True)
    private.add_new(_KIND_OF_SEGMENT, "SQ", coded(_FIBRE_BUNDLE))
    dataset.SegmentSequence = [segment]
    path.parent.mkdir(exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)


def _parts(lines: Streamlines) -> Iterator[Streamlines]:
    """Runs of whole lines that each fit one surface."""
    ends, numbers, first = np.cumsum(lines.counts), np.arange(len(lines)), 0
    while first < len(lines):
        stop = int(np.searchsorted(ends, lines.starts[first] + MOST_POINTS_A_SURFACE, side="right"))
        assert stop > first, "no streamline is metres long"
        yield lines.selected((numbers >= first) & (numbers < stop))
        first = stop


def _surface(lines: Streamlines, number: int, structure: Structure) -> Dataset:
    points = item(
        NumberOfSurfacePoints=len(lines.points),
        PointCoordinatesData=transform_points(RAS_TO_LPS, lines.points).astype("<f4").tobytes(),
    )
    private = points.private_block(_PRIVATE_GROUP, _PRIVATE_CREATOR, create=True)
    private.add_new(_VALUE_AT_POINTS, "OF", np.nan_to_num(lines.values["FA"]).astype("<f4").tobytes())
    # Each list is written twice: as Brainlab reads it, and as today's standard requires.
    primitives = item(
        **{f"{form}{kind}PointIndexList": b"" for form in ("", "Long") for kind in ("Vertex", "Edge", "Triangle")},
        **{f"{kind}Sequence": [] for kind in ("TriangleStrip", "TriangleFan", "Facet")},
        LineSequence=[
            item(
                PrimitivePointIndexList=indices.astype("<u2").tobytes(),
                LongPrimitivePointIndexList=indices.astype("<u4").tobytes(),
            )
            for indices in np.split(np.arange(len(lines.points)) + 1, lines.starts[1:])
        ],
    )
    colour = display_colour(structure.colour)
    return item(
        SurfaceNumber=number,
        SurfaceComments=f"Part {number} of the {structure.label}",
        SurfaceProcessing="NO",
        RecommendedDisplayGrayscaleValue=colour[0],
        RecommendedDisplayCIELabValue=colour,
        RecommendedPresentationOpacity=1.0,
        RecommendedPresentationType="WIREFRAME",
        FiniteVolume="NO",
        Manifold="NO",
        SurfacePointsSequence=[points],
        SurfacePointsNormalsSequence=[],
        SurfaceMeshPrimitivesSequence=[primitives],
    )

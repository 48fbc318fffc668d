"""A DICOM Tractography Results object, with one track set a nerve."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from highdicom import AlgorithmIdentificationSequence
from highdicom.color import CIELabColor
from pydicom import Dataset
from pydicom.sr.codedict import codes
from pydicom.sr.coding import Code
from pydicom.uid import TractographyResultsStorage

from ...volume import transform_points
from ..files import RAS_TO_LPS
from ..names import Colour, algorithm_of
from ..structures import Structure
from .identity import (
    LONG_STRING,
    MODEL_NAME,
    NOTICE,
    anatomy_code,
    coded,
    instance_reference,
    item,
    new_instance,
    new_series,
    referenced_series,
    series_description,
)
from .series import Series

_FAMILIES = {"FACT": codes.DCM.FACT, "SD_STREAM": codes.DCM.Deterministic}
_MEASUREMENTS = {
    "FA": (codes.DCM.FractionalAnisotropy, Code("1", "UCUM", "no units")),
    "MD": (codes.DCM.MeanDiffusivity, Code("mm2/s", "UCUM", "mm2/s")),
}


def write_tractography(path: Path, reference: Series, structures: Sequence[Structure]) -> None:
    series = new_series(reference, TractographyResultsStorage, 3, series_description(structures, "tracks"))
    dataset = new_instance(series, 1)
    dataset.ContentLabel, dataset.ContentDescription, dataset.ContentCreatorName = "RESEARCH_ONLY", NOTICE, None
    dataset.PatientPosition = reference.first.get("PatientPosition")
    dataset.ReferencedInstanceSequence = [instance_reference(header) for header in reference.headers]
    dataset.ReferencedSeriesSequence = referenced_series(reference)
    dataset.TrackSetSequence = [_track_set(one, number) for number, one in enumerate(structures, start=1)]
    dataset.save_as(path, enforce_file_format=True)


def algorithm_identification(structure: Structure, **more: float) -> AlgorithmIdentificationSequence:
    """With the version of the program that tracked, which need not be the one that exports."""
    result = structure.result
    algorithm, by_mrtrix = algorithm_of(result), result["engine"] == "mrtrix"
    settings = result["tracking"] | {"engine": result["engine"], "seed": result["seed"]} | more
    return AlgorithmIdentificationSequence(
        name=algorithm,
        family=_FAMILIES.get(algorithm, codes.DCM.Probabilistic),
        version=structure.versions["mrtrix" if by_mrtrix else "cranial-nerve-tract"][:LONG_STRING],
        source="MRtrix3" if by_mrtrix else MODEL_NAME,
        parameters={name: str(value) for name, value in settings.items() if value is not None},
    )


def algorithm_type(structure: Structure) -> str:
    is_guided = any(region["source"] == "manual" for region in structure.result["rois"].values())
    return "SEMIAUTOMATIC" if is_guided else "AUTOMATIC"


def display_colour(colour: Colour) -> list[int]:
    return list(CIELabColor.from_rgb(*colour).value)


def _track_set(structure: Structure, number: int) -> Dataset:
    lines = structure.lines
    points = np.split(transform_points(RAS_TO_LPS, lines.points).astype("<f4"), lines.starts[1:])
    return item(
        TrackSetNumber=number,
        TrackSetLabel=structure.label[:LONG_STRING],
        TrackSetDescription=f"Derived by tractography. {NOTICE}",
        TrackSetAnatomicalTypeCodeSequence=coded(anatomy_code(structure)),
        RecommendedDisplayCIELabValue=display_colour(structure.colour),
        DiffusionModelCodeSequence=coded(codes.DCM.SphericalDeconvolution),
        TrackingAlgorithmIdentificationSequence=list(algorithm_identification(structure)),
        TrackSequence=[item(PointCoordinatesData=line.tobytes()) for line in points],
        MeasurementsSequence=[
            item(
                ConceptNameCodeSequence=coded(concept),
                MeasurementUnitsCodeSequence=coded(unit),
                MeasurementValuesSequence=[
                    item(FloatingPointValues=values.tobytes())
                    for values in np.split(lines.values[name].astype("<f4"), lines.starts[1:])
                ],
            )
            for name, (concept, unit) in _MEASUREMENTS.items()
        ],
    )

"""What case.json and a nerve's result.json hold. Standard library only.

Lengths are in mm, and points in the case's world RAS space. A key that is not required may be missing from the case of
an earlier release.
"""

from typing import Any, Literal, NotRequired, TypedDict

from ..facial.records import CapsulePosition
from ..measure.records import Measures, Quality
from ..t1_pathway.records import T1PathwayRecord
from ..track.records import SegmentVerdict
from ..tumour.records import Bulbopontine, Relocation, TumourRelations

# Fields of `Settings`, by name.
Parameters = dict[str, Any]
ANATOMY_ONLY = "anatomy_only"


class Source(TypedDict):
    """An input file, or the series of a folder."""

    path: str
    sha256: str
    series: NotRequired[str]


class RegionRecord(TypedDict, total=False):
    """A manual region: a sphere, a tube round `points`, a `mask` file inside the case, or a `click` in a tumour."""

    centre: list[float]
    radius: float
    points: list[list[float]]
    mask: str
    click: list[float]


class NerveRecord(TypedDict, total=False):
    """`definition` is the text of a user's own nerve."""

    edits: dict[str, RegionRecord]
    settings: Parameters
    definition: str


class Protocol(TypedDict):
    """The b-value of each shell in s/mm², and its number of volumes. Without a scan, `voxel_size` is the T1's."""

    shells: list[float]
    volumes: list[int]
    voxel_size: list[float]


class Space(TypedDict):
    """The anatomy's grid."""

    of: Literal["t1", "dwi"]
    shape: list[int]
    affine: list[list[float]]


class Manifest(TypedDict):
    format_version: int
    inputs: dict[str, Source]
    parameters: Parameters
    seed: int
    versions: dict[str, str]
    protocol: Protocol
    space: Space
    registration: dict[str, float]
    stages: dict[str, str]
    nerves: dict[str, NerveRecord]
    timings: dict[str, float]
    warnings: list[str]
    warning_codes: NotRequired[list[str]]
    quality: NotRequired[Quality | None]
    tumour: NotRequired[RegionRecord | None]
    t2: NotRequired[Any]
    sigma: NotRequired[NerveRecord]
    landmarks: NotRequired[dict[str, list[float]]]
    earlier_edits: NotRequired[dict[str, Any]]


class SegmentResult(SegmentVerdict):
    on_t1: NotRequired[bool | None]


class RegionResult(TypedDict):
    centre: list[float]
    radius: float
    source: str
    shape: Literal["mask", "sphere"]
    role: Literal["include", "exclude"]
    optional: NotRequired[bool]


class BundleSummary(TypedDict):
    """`probability` is that a seed arrives, forwards and backwards."""

    supported: bool
    streamlines: int
    independent: int
    probability: list[float]


class NerveResult(TypedDict, total=False):
    """A preview has only the keys up to `tracking`."""

    nerve: str
    title: str
    status: str
    segments: dict[str, SegmentResult]
    rois: dict[str, RegionResult]
    bundles: dict[str, BundleSummary]
    streamlines: int
    tracking: Parameters
    engine: str
    seed: int
    key: str
    review: list[str]
    review_codes: list[str]
    measures: Measures
    tumour: TumourRelations | None
    relocation: Relocation
    bulbopontine: Bulbopontine
    t1_pathway: T1PathwayRecord
    capsule: dict[str, CapsulePosition]


def judged_segments(result: NerveResult) -> dict[str, SegmentResult]:
    """Those that a diffusion scan was asked about: none, if the case has only a T1."""
    return {} if result["status"] == ANATOMY_ONLY else result["segments"]

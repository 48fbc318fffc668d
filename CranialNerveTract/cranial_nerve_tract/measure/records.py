"""The quality figures and measures, as the case's JSON files hold them. Standard library only."""

from typing import NotRequired, TypedDict

from ..preprocess.records import DistortionFigures, MotionFigures, OutlierFigures


class SignalToNoise(TypedDict):
    """Of the brain's median signal. `shells` starts with the b0's. None where the scan has no noise."""

    b0: float | None
    shells: list[float | None]


class SegmentQuality(TypedDict):
    coverage: float
    blanked: bool
    cut_off: bool
    too_coarse: bool
    max_voxel_size: float | None


class Resolution(TypedDict):
    """Voxel sizes along the scan's axes nearest to R, A and S. `dilutes` says that they are as wide as the nerves."""

    acquired_mm: list[float]
    stored_mm: list[float]
    dilutes: bool


class Quality(TypedDict):
    """`quality` in case.json. `nerves` is by nerve and then by segment."""

    corrections: str | None
    snr: SignalToNoise
    motion: MotionFigures | None
    outliers: OutlierFigures | None
    distortion: DistortionFigures | None
    phase_axis: str | None
    registration: dict[str, float]
    removed: dict[str, str | None]
    nerves: dict[str, dict[str, SegmentQuality]]
    resolution: NotRequired[Resolution]


class Measures(TypedDict):
    """`measures` in result.json. Each segment has the profiles' metrics, `length_mm` and `volume_mm3`."""

    segments: dict[str, dict[str, float | None]]
    length_mm: float | None
    length_sd_mm: float | None
    volume_mm3: float | None
    crossing_share: float | None
    diluted: NotRequired[bool]


class SigmaRegion(TypedDict):
    """In the case's world RAS mm. A tube has `points`, and a sphere or mask a `centre`."""

    shape: str
    radius: float
    source: str
    points: NotRequired[list[list[float]]]
    centre: NotRequired[list[float]]


class SigmaScore(TypedDict):
    """One nerve. `md` is in mm²/s."""

    measured: bool
    sigma: float | None
    uncertainty: float | None
    literal_sigma: float | None
    fa: float | None
    md: float | None
    voxels: int
    reason: str | None
    region: NotRequired[SigmaRegion]
    interval: NotRequired[list[float] | None]
    finding: NotRequired[str]
    cause: NotRequired[str | None]
    dropped_volumes: NotRequired[list[int]]
    fibre_signal: NotRequired[float]
    fibre_signal_uncertainty: NotRequired[float]


class PublishedSigma(TypedDict):
    mean: float
    sd: float
    range: list[float]
    nerves: int
    source: str
    warning: str


class SigmaDivisors(TypedDict):
    """Of L1 and RD, in mm²/s."""

    percentile: float
    robust: list[float]
    literal: list[float]


class SigmaResult(TypedDict):
    """sigma/result.json."""

    left: SigmaScore
    right: SigmaScore
    left_minus_right: float | None
    left_minus_right_interval: NotRequired[list[float] | None]
    fibre_signal_difference: NotRequired[float | None]
    fibre_signal_difference_interval: NotRequired[list[float] | None]
    published: PublishedSigma
    bvalue: int
    negative_eigenvalues: dict[str, float]
    divisors: SigmaDivisors
    style: dict[str, float | str | bool]
    warnings: list[str]


def voxel_text(size_mm: list[float]) -> str:
    sides = [f"{side:.1f}" for side in size_mm]
    return f"{sides[0] if len(set(sides)) == 1 else ' × '.join(sides)} mm"

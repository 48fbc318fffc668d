"""What the corrections say of themselves in case.json. Standard library only."""

from typing import NotRequired, TypedDict


class MotionFigures(TypedDict):
    """Moves are root mean squares over the head. `volumes_mm` has one for each volume."""

    mean_mm: float
    max_mm: float
    max_degrees: float
    eddy_mm: float | None
    volumes_mm: list[float]


class OutlierFigures(TypedDict):
    """`where` holds the volume and the slice of each."""

    slices: int
    share: float
    where: list[list[int]]


class DistortionFigures(TypedDict):
    """`method` is none, reverse, t1 or topup. The matches are correlations of local contrast.

    `combined` says that the weighted volumes of the reverse series were used too.
    """

    method: str
    note: str
    extent_mm: float | None
    match_before: float | None
    match_after: float | None
    combined: NotRequired[bool]


class CorrectionFigures(TypedDict, total=False):
    motion: MotionFigures
    outliers: OutlierFigures
    distortion: DistortionFigures
    phase_axis: str

"""A side's entry under `capsule` in result.json. Standard library only."""

from typing import TypedDict


class TumourSizes(TypedDict):
    """`diameters` are in mm."""

    diameters: dict[str, float]
    size_group: int
    volume_ml: float


class CapsulePosition(TumourSizes):
    """`angle` is in degrees, from anterior towards the upper pole. An unsupported nerve has no position."""

    position: str | None
    angle: int | None
    ambiguous: bool | None
    one_shell: bool
    shares: dict[str, float]

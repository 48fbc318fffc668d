"""What a user can choose. Standard library only, so that the Slicer shell can import it."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from .algorithms import ALGORITHMS
from .errors import InputError

PathLike = str | os.PathLike[str]

ENGINES = ("builtin", "mrtrix")
CORRECTIONS = ("builtin", "fsl", "none")
REGISTRATIONS = ("builtin", "fsl")
EXCLUSION_PREFIX = "exclu"
LANDMARKS = ("olfactory_bulb", "pontomesencephalic_junction", "chiasm_top")
RADIUS_LIMITS_MM = (0.5, 30.0)
_LIMITS = {
    "seed": (0, 2**63 - 1),
    "streamlines": (1, 50_000),
    "max_seeds": (1, 2**31 - 1),
    "angle": (2.5, 90.0),
    "cutoff": (0.0, 10.0),
    "step": (0.05, 2.0),
    "density_cut": (0.0, 0.9),
}
_WHOLE_NUMBERS = ("seed", "streamlines", "max_seeds")
Choices = TypeVar("Choices", "Settings", "MapStyle")


def from_record(kind: type[Choices], record: Mapping[str, Any]) -> Choices:
    """Names that `kind` does not have are passed over: a later release may have saved them."""
    return kind(**{field.name: record[field.name] for field in fields(kind) if field.name in record})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that can change a result. A tracking parameter left at None takes the nerve's own default.

    `streamlines` counts for each bundle and direction. `max_seeds` bounds tckgen only. `angle` is the largest turn a
    step in degrees, `step` is in mm, `cutoff` is a FOD amplitude, and `density_cut` is a share of the peak density.
    `gradient_axes` mends a wrong table: "-x,z,y" flips the scan's left-right axis and swaps the other two.
    `relocate` looks for a mass and a displaced chiasm. `tumour_infiltrates` lets streamlines enter the tumour.
    An `algorithm` that is not the nerve's own brings its own step, angle and cutoff.
    """

    engine: str = "builtin"
    corrections: str = "builtin"
    registration: str = "builtin"
    denoise: bool = True
    gradient_axes: str = "x,y,z"
    seed: int = 0
    streamlines: int | None = None
    max_seeds: int | None = None
    angle: float | None = None
    cutoff: float | None = None
    step: float | None = None
    density_cut: float | None = None
    relocate: bool = True
    tumour_infiltrates: bool = False
    algorithm: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("engine", ENGINES), ("corrections", CORRECTIONS), ("registration", REGISTRATIONS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} cannot be {getattr(self, name)!r}. Choose from: {', '.join(choices)}.")
        if self.algorithm not in (None, *ALGORITHMS):
            raise InputError(f"algorithm cannot be {self.algorithm!r}. Choose from: {', '.join(ALGORITHMS)}.")
        if sorted(axis.removeprefix("-") for axis in self.gradient_axes.split(",")) != ["x", "y", "z"]:
            raise InputError(
                f"gradient_axes cannot be {self.gradient_axes!r}. Name x, y and z once each, as in -x,z,y."
            )
        for name, (low, high) in _LIMITS.items():
            value, whole = getattr(self, name), name in _WHOLE_NUMBERS
            if value is None and name != "seed":
                continue
            if not isinstance(value, int if whole else int | float) or not low <= value <= high:
                kind = "whole number" if whole else "number"
                raise InputError(f"{name} cannot be {value!r}. Give a {kind} from {low} to {high}.")

    def tracking_overrides(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in _LIMITS if name != "seed" and getattr(self, name) is not None}


@dataclass(frozen=True, kw_only=True)
class Tools:
    """Where external programs are, and the environment to start them in. None means this process's own."""

    mrtrix: Path | None = None
    fsl: Path | None = None
    environment: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Sphere:
    """A region in the case's world RAS millimetres. Without a radius, it keeps the one it had."""

    centre: tuple[float, float, float]
    radius: float | None = None

    def __post_init__(self) -> None:
        if len(self.centre) != 3 or not all(math.isfinite(value) for value in self.centre):
            raise InputError(f"A region's centre cannot be {self.centre}. Give X, Y and Z in RAS millimetres.")
        low, high = RADIUS_LIMITS_MM
        if self.radius is not None and not low <= self.radius <= high:
            raise InputError(f"A region's radius cannot be {self.radius:g}. Give {low:g} to {high:g} mm.")


RegionEdit = Sphere | PathLike
VIEWS = ("nerves", "axial", "coronal", "sagittal")
MAP_STEPS = ("direction", "length", "opacity", "colour", "projection", "cut")


@dataclass(frozen=True)
class Tube:
    """A region round a line of two or more points, in the case's world RAS millimetres."""

    points: Sequence[Sequence[float]]
    radius: float = 2.0

    def __post_init__(self) -> None:
        for point in self.points:
            Sphere(tuple(point), self.radius)  # type: ignore[arg-type]
        length = sum(math.dist(*pair) for pair in itertools.pairwise(self.points))
        if not 1 <= length <= 100:
            raise InputError(f"A tube cannot be {length:.1f} mm long. Give two or more points along the nerve.")


@dataclass(frozen=True, kw_only=True)
class MapStyle:
    """How the tensor map is drawn. Nothing here changes a nerve's score.

    `alpha` scales length, `beta` opacity and `gamma` red; `sigma` is the cut. `thickness` is the slab's, in mm.
    `view` is one of VIEWS, and each of MAP_STEPS can be switched off.
    """

    alpha: float = 250.0
    beta: float = 1000.0
    gamma: float = 1.2
    sigma: float = 0.2
    thickness: float = 14.0
    view: str = "nerves"
    direction: bool = True
    length: bool = True
    opacity: bool = True
    colour: bool = True
    projection: bool = True
    cut: bool = True

    def __post_init__(self) -> None:
        if self.view not in VIEWS:
            raise InputError(f"view cannot be {self.view!r}. Choose from: {', '.join(VIEWS)}.")
        limits = {"alpha": (0, 1e6), "beta": (0, 1e6), "gamma": (0, 100), "sigma": (-1, 1), "thickness": (1, 200)}
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} cannot be {getattr(self, name)}. Give a number from {low:g} to {high:g}.")

"""What a user can choose. Standard library only, so that the Slicer shell can import it."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

from .algorithms import ALGORITHMS
from .errors import InputError
from .options import Option, check_fields, option_of

PathLike = str | os.PathLike[str]
Point = Sequence[float]

ENGINES = ("builtin", "hybrid", "mrtrix")
CORRECTIONS = ("builtin", "fsl", "none")
REGISTRATIONS = ("builtin", "fsl")
EXCLUSION_PREFIX = "exclu"
LANDMARKS = ("olfactory_bulb", "pontomesencephalic_junction", "chiasm_top")
RADIUS_LIMITS_MM = (0.5, 30.0)
Record = TypeVar("Record", "Settings", "MapStyle", "Tools")


def from_record(kind: type[Record], record: Mapping[str, Any]) -> Record:
    """Names that `kind` does not have are passed over: a later release may have saved them."""
    return kind(**{field.name: record[field.name] for field in fields(kind) if field.name in record})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that can change a result.

    The seed and the tracking parameters belong to the nerves that are tracked with them. A tracking parameter left
    at None takes the nerve's own published value.

    Parameters
    ----------
    engine
        Which program denoises, fits the FODs and tracks. With hybrid, MRtrix3 does the first two only.
    corrections
        Which program corrects motion, eddy currents and susceptibility distortion.
    registration
        Which program registers the template and the scan.
    denoise
        Denoise by MP-PCA, which needs data that are not denoised already.
    gradient_axes
        Mends a wrong gradient table: -x,z,y flips the scan's left-right axis and swaps the other two.
    seed
        The seed of the random numbers.
    streamlines
        How many streamlines to sample for each bundle and direction.
    max_seeds
        The most seeds that one run of tckgen, or of a deterministic algorithm, may try.
    angle
        The largest turn in one step, in degrees.
    cutoff
        The least FOD amplitude to follow.
    step
        The length of a step, in mm.
    density_cut
        The share of the peak track density below which streamlines are cut.
    relocate
        Look for a mass and a displaced chiasm.
    tumour_infiltrates
        Let streamlines enter the tumour.
    algorithm
        The tracking algorithm. One that is not the nerve's own brings its own step, angle and cutoff.
    """

    engine: Annotated[str, Option(choices=ENGINES)] = "builtin"
    corrections: Annotated[str, Option(choices=CORRECTIONS)] = "builtin"
    registration: Annotated[str, Option(choices=REGISTRATIONS)] = "builtin"
    denoise: bool = True
    gradient_axes: Annotated[str, Option(metavar="X,Y,Z")] = "x,y,z"
    seed: Annotated[int, Option(limits=(0, 2**63 - 1))] = 0
    streamlines: Annotated[int | None, Option(limits=(1, 50_000))] = None
    max_seeds: Annotated[int | None, Option(limits=(1, 2**31 - 1))] = None
    angle: Annotated[float | None, Option(limits=(2.5, 90.0))] = None
    cutoff: Annotated[float | None, Option(limits=(0.0, 10.0))] = None
    step: Annotated[float | None, Option(limits=(0.05, 2.0))] = None
    density_cut: Annotated[float | None, Option(limits=(0.0, 0.9))] = None
    relocate: Annotated[bool, Option(flags=("--no-relocation",))] = True
    tumour_infiltrates: bool = False
    algorithm: Annotated[str | None, Option(choices=ALGORITHMS)] = None

    def __post_init__(self) -> None:
        check_fields(self)
        if sorted(axis.removeprefix("-") for axis in self.gradient_axes.split(",")) != ["x", "y", "z"]:
            raise InputError(
                f"gradient_axes cannot be {self.gradient_axes!r}. Name x, y and z once each, as in -x,z,y."
            )

    def tracking_overrides(self) -> dict[str, float]:
        """The numeric tracking parameters that are set."""
        return {name: value for name in TRACKING if name != "algorithm" and (value := getattr(self, name)) is not None}


# The settings that default to the nerve's own value.
TRACKING = tuple(field.name for field in fields(Settings) if field.default is None)
CHOICES = {field.name: tuple(choices) for field in fields(Settings) if (choices := option_of(field.type).choices)}


@dataclass(frozen=True, kw_only=True)
class Tools:
    """Where the external programs are.

    Parameters
    ----------
    mrtrix
        The folder of MRtrix3; by default it is looked for on the PATH.
    fsl
        The folder of FSL; by default FSLDIR.
    environment
        The environment to start them in; by default this process's own.
    """

    mrtrix: Annotated[Path | None, Option(metavar="FOLDER")] = None
    fsl: Annotated[Path | None, Option(metavar="FOLDER")] = None
    environment: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Sphere:
    """A spherical region.

    Parameters
    ----------
    centre
        X, Y and Z in the case's world RAS mm.
    radius
        In mm. Without one, the region keeps the radius that it had.
    """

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
    """A region round a line.

    Parameters
    ----------
    points
        Two or more, each X, Y and Z in the case's world RAS mm.
    radius
        In mm.
    """

    points: Sequence[Point]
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

    Parameters
    ----------
    alpha
        Scales the length of the lines.
    beta
        Scales their opacity.
    gamma
        Scales their red.
    sigma
        The cut: a voxel is kept where L1N exceeds RDN by this much.
    thickness
        The thickness of the slab, in mm.
    view
        The plane to project on.
    direction, length, opacity, colour, projection, cut
        Apply this step of the map.
    """

    alpha: Annotated[float, Option(limits=(0.0, 1e6))] = 250.0
    beta: Annotated[float, Option(limits=(0.0, 1e6))] = 1000.0
    gamma: Annotated[float, Option(limits=(0.0, 100.0))] = 1.2
    sigma: Annotated[float, Option(limits=(-1.0, 1.0))] = 0.2
    thickness: Annotated[float, Option(limits=(1.0, 200.0))] = 14.0
    view: Annotated[str, Option(choices=VIEWS)] = "nerves"
    direction: bool = True
    length: bool = True
    opacity: bool = True
    colour: bool = True
    projection: bool = True
    cut: bool = True

    def __post_init__(self) -> None:
        check_fields(self)

"""A nerve is data: its paths, regions, bundles and tracking defaults, read from one TOML file."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..volume import Array
from .regions import Region

FOLDER = Path(__file__).parent / "nerves"


@dataclass(frozen=True)
class TrackingParameters:
    """`angle` is the largest turn a step, in degrees. `step` is in mm; None means a tenth of a voxel.

    `streamlines` counts for each bundle and direction. `max_seeds` bounds tckgen only.
    """

    angle: float
    cutoff: float
    streamlines: int
    max_seeds: int
    density_cut: float
    step: float | None = None

    def step_for(self, voxel_size: float) -> float:
        return self.step or 0.1 * voxel_size


@dataclass(frozen=True, eq=False)
class NervePath:
    segment: str
    points: Array


@dataclass(frozen=True)
class Bundle:
    """Paths and regions by name, both in order from one end to the other."""

    paths: tuple[str, ...]
    regions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Nerve:
    """In template space as loaded, and in a case's world space once placed."""

    name: str
    corridor_radius: float
    tracking: TrackingParameters
    regions: dict[str, Region]
    paths: dict[str, NervePath]
    bundles: dict[str, Bundle]
    max_voxel_size: dict[str, float] = field(default_factory=dict)
    exclusions: dict[str, Region] = field(default_factory=dict)

    @property
    def segments(self) -> list[str]:
        return list(dict.fromkeys(path.segment for path in self.paths.values()))

    def paths_of(self, segment: str) -> list[str]:
        return [name for name, path in self.paths.items() if path.segment == segment]


def nerve_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def nerve_file(name: str) -> Path:
    if name not in nerve_names():
        raise InputError(f"There is no nerve named {name!r}. Choose from: {', '.join(nerve_names())}.")
    return FOLDER / f"{name}.toml"


def load_nerve(name: str) -> Nerve:
    table = tomllib.loads(nerve_file(name).read_text(encoding="utf-8"))
    return Nerve(
        name=table["name"],
        corridor_radius=table["corridor_radius"],
        max_voxel_size=table.get("max_voxel_size", {}),
        tracking=TrackingParameters(**table["tracking"]),
        regions={key: Region(np.array(one["centre"]), one["radius"]) for key, one in table["regions"].items()},
        paths={key: NervePath(one["segment"], np.array(one["points"])) for key, one in table["paths"].items()},
        bundles={key: Bundle(tuple(one["paths"]), tuple(one["regions"])) for key, one in table["bundles"].items()},
    )

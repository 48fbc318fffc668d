"""A nerve is data: its paths, regions, bundles and tracking defaults, read from one TOML file."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..algorithms import ALGORITHMS
from ..settings import PathLike
from ..volume import Array
from .catalogue import FOLDER as FOLDER
from .catalogue import is_nerve_file, nerve_file, taken_names
from .catalogue import nerve_names as nerve_names
from .regions import Region
from .schema import checked_table


@dataclass(frozen=True)
class TrackingParameters:
    """`angle` is the largest turn a step, in degrees. `step` is in mm; None means a tenth of a voxel.

    `streamlines` counts for each bundle and direction. `max_seeds` bounds tckgen, and the deterministic algorithms.
    """

    angle: float
    cutoff: float
    streamlines: int
    max_seeds: int
    density_cut: float
    step: float | None = None
    algorithm: str = "ifod1"

    def using(self, algorithm: str | None) -> "TrackingParameters":
        """Another algorithm brings its own step, angle and cutoff, which mean something else to each."""
        if algorithm is None or algorithm == self.algorithm:
            return self
        return replace(self, algorithm=algorithm, **ALGORITHMS[algorithm].defaults)

    def step_for(self, voxel_size: float) -> float:
        return self.step or 0.1 * voxel_size


@dataclass(frozen=True, eq=False)
class NervePath:
    segment: str
    points: Array


@dataclass(frozen=True, eq=False)
class Neighbour:
    """A tube of other fibres, which is cut out of the nerve's corridors."""

    points: Array
    radius: float


@dataclass(frozen=True)
class Bundle:
    """Paths and regions by name, both in order from one end to the other."""

    paths: tuple[str, ...]
    regions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Nerve:
    """In template space as loaded, and in a case's world space once placed.

    One whose `space` is "case" is in world space from the start. Streamlines need not pass one of the
    `optional_regions` until the user has moved it. `definition` is the text of the nerve's file.
    `stretched` are the segments whose path was searched for on a tumour's capsule. A `cisternal` nerve runs through
    fluid, clear of other fibres.
    """

    name: str
    corridor_radius: float
    tracking: TrackingParameters
    regions: dict[str, Region]
    paths: dict[str, NervePath]
    bundles: dict[str, Bundle]
    max_voxel_size: dict[str, float] = field(default_factory=dict)
    exclusions: dict[str, Region] = field(default_factory=dict)
    title: str = ""
    space: str = "template"
    optional_regions: frozenset[str] = frozenset()
    neighbours: dict[str, Neighbour] = field(default_factory=dict)
    capsule_search: bool = False
    definition: str = ""
    stretched: frozenset[str] = frozenset()
    cisternal: bool = False

    @property
    def segments(self) -> list[str]:
        return list(dict.fromkeys(path.segment for path in self.paths.values()))

    def paths_of(self, segment: str) -> list[str]:
        return [name for name, path in self.paths.items() if path.segment == segment]

    def regions_of(self, bundle: str) -> list[Region]:
        """Those that its streamlines must enter, in order."""
        names = self.bundles[bundle].regions
        return [
            self.regions[name]
            for name in names
            if name not in self.optional_regions or self.regions[name].source == "manual"
        ]


def load_nerve(name: PathLike) -> Nerve:
    """A nerve of the atlas by its name, or a user's own from its .toml file."""
    if not is_nerve_file(name):
        return parse_nerve(nerve_file(str(name)).read_text(encoding="utf-8"), str(name))
    from ..io.text import read_text

    # Line ends must not make it another nerve, and text copied from a web page has no-break spaces.
    text = "\n".join(read_text(Path(name)).replace("\xa0", " ").splitlines()) + "\n"
    return parse_nerve(text, str(name), taken=taken_names())


def parse_nerve(text: str, source: str, *, taken: Collection[str] = ()) -> Nerve:
    """`source` names the text in errors."""
    table = checked_table(text, source, taken=taken)
    regions, paths = table["regions"], table["paths"]
    return Nerve(
        name=table["name"],
        corridor_radius=table["corridor_radius"],
        max_voxel_size=table["max_voxel_size"],
        tracking=TrackingParameters(**table["tracking"]),
        regions={key: Region(np.array(one["centre"], float), one["radius"]) for key, one in regions.items()},
        paths={key: NervePath(one["segment"], np.array(one["points"], float)) for key, one in paths.items()},
        bundles={key: Bundle(tuple(one["paths"]), tuple(one["regions"])) for key, one in table["bundles"].items()},
        title=table["title"],
        space=table["space"],
        optional_regions=frozenset(key for key, one in regions.items() if one.get("optional")),
        neighbours={
            key: Neighbour(np.array(one["points"], float), one["radius"]) for key, one in table["neighbours"].items()
        },
        capsule_search=table["capsule_search"],
        definition=text,
        cisternal=table["cisternal"],
    )

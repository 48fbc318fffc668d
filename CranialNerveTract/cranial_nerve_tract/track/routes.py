"""The journeys that streamlines are asked to make."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..atlas.nerve import Nerve
from ..atlas.regions import Region
from ..streamlines import Streamlines, arc_lengths
from ..volume import Array, Grid
from .corridor import Corridor, voxels_reached
from .thresholds import RING_MM

GATE_RADIUS_MM = 4.0
STRETCH_GATE_RADIUS_MM = 3.0
POINT_SPACING_MM = 1.0
UNCROSSED = {"left": "LL", "right": "RR"}
CROSSED = ("LR", "RL")


@dataclass(frozen=True, eq=False)
class Route:
    """From `seed` through every region of `includes`, inside the corridor and outside every exclusion.

    The journey ends in the last region, or, if `finish` is given, at that progress along the corridor.
    """

    corridor: Corridor
    seed: Region
    includes: tuple[Region, ...]
    exclusions: tuple[Region, ...]
    forward: bool
    finish: float | None = None

    @property
    def max_length(self) -> float:
        return 2 * self.corridor.length


@dataclass(frozen=True, eq=False)
class Sample:
    """Streamlines from the seed onwards, how many distinct seeds they come from, and a seed's chance of success."""

    lines: Streamlines
    independent: int
    probability: float


class Plan:
    """A placed nerve with a corridor for each bundle. `joints` say where along it each path starts and ends, in mm."""

    def __init__(self, nerve: Nerve) -> None:
        self.nerve = nerve
        self.corridors: dict[str, Corridor] = {}
        self.joints: dict[str, Array] = {}
        for name, bundle in nerve.bundles.items():
            pieces = [nerve.paths[path].points for path in bundle.paths]
            centreline = np.concatenate([pieces[0], *(piece[1:] for piece in pieces[1:])])
            corridor = Corridor.around(centreline, nerve.corridor_radius, nerve.regions_of(name))
            self.corridors[name] = corridor.without(nerve.neighbours.values())
            self.joints[name] = np.cumsum([0.0] + [arc_lengths(piece)[-1] for piece in pieces])

    def voxels(self, grid: Grid) -> Array:
        """Flat indices of those whose FODs tracking and evidence read."""
        beside = [Corridor.around(one.points, one.radius) for one in self.nerve.neighbours.values()]
        if self.nerve.cisternal:
            reach = self.nerve.corridor_radius + RING_MM
            beside += [Corridor.around(one.centreline, reach) for one in self.corridors.values()]
        return voxels_reached([*self.corridors.values(), *beside], grid)

    def bundle_routes(self, bundle: str) -> tuple[Route, Route]:
        """From end to end, forwards and backwards."""
        return self._both_ways(bundle, self.nerve.regions_of(bundle))

    def path_routes(self, path: str) -> tuple[Route, Route]:
        """Over one path alone, between spheres where it has no region at its end."""
        bundle, index = self._place_of(path)
        points, regions = self.nerve.paths[path].points, self.nerve.regions_of(bundle)
        start, end = self.joints[bundle][index : index + 2]
        first = regions[0] if index == 0 else Region(points[0], GATE_RADIUS_MM)
        last = regions[-1] if index == len(self.joints[bundle]) - 2 else Region(points[-1], GATE_RADIUS_MM)
        between = [one for one in regions[1:-1] if start <= self.corridors[bundle].position_of(one.centre) < end]
        return self._both_ways(bundle, [first, *between, last])

    def crossing_routes(self, path: str) -> list[Route]:
        """As `path_routes`, but to wherever the next path begins: a sphere there would stop them early."""
        bundle, index = self._place_of(path)
        joints = self.joints[bundle]
        return [
            route if end in (0, len(joints) - 1) else replace(route, includes=route.includes[:-1], finish=joints[end])
            for route, end in zip(self.path_routes(path), (index + 1, index), strict=True)
        ]

    def stretch_routes(self, path: str, ends: Array) -> tuple[Route, Route]:
        """Over a part of a path, between spheres at its two `ends`, so that no streamline has to cross a gap."""
        return self._both_ways(self.bundle_of(path), [Region(end, STRETCH_GATE_RADIUS_MM) for end in ends])

    def places_of(self, bundle: str, points: Array) -> tuple[Array, Array]:
        """For points in a bundle's corridor: the index of their path in the bundle, and their mm along it."""
        progress, joints = self.corridors[bundle].progress_at(points), self.joints[bundle]
        index = np.searchsorted(joints[1:-1], progress)
        return index, progress - joints[index]

    def segments_at(self, bundle: str, points: Array) -> Array:
        """For points in a bundle's corridor, the index of their segment in `nerve.segments`."""
        return self.segments_of(bundle)[self.places_of(bundle, points)[0]]

    def segments_of(self, bundle: str) -> Array:
        """For each of a bundle's paths, the index of its segment in `nerve.segments`."""
        names = [self.nerve.paths[path].segment for path in self.nerve.bundles[bundle].paths]
        return np.array([self.nerve.segments.index(name) for name in names], np.uint8)

    def bundle_of(self, path: str) -> str:
        """The first that the path is a part of."""
        return self._place_of(path)[0]

    def _place_of(self, path: str) -> tuple[str, int]:
        return next((name, one.paths.index(path)) for name, one in self.nerve.bundles.items() if path in one.paths)

    def _both_ways(self, bundle: str, regions: list[Region]) -> tuple[Route, Route]:
        return both_ways(self.corridors[bundle], regions, self.nerve.exclusions)


def has_crossing(nerve: Nerve) -> bool:
    """Whether it is built as the optic pathway is: four bundles, each of a nerve, a chiasm and a tract."""
    named = {*UNCROSSED.values(), *CROSSED} == set(nerve.bundles)
    if not named or any(len(bundle.paths) != 3 for bundle in nerve.bundles.values()):
        return False
    sides, crossed = (
        {path for name in names for path in nerve.bundles[name].paths[::2]} for names in (UNCROSSED.values(), CROSSED)
    )
    return crossed <= sides and len({nerve.paths[bundle.paths[1]].segment for bundle in nerve.bundles.values()}) == 1


def crossed_paths(nerve: Nerve) -> list[str]:
    return [nerve.bundles[name].paths[1] for name in CROSSED] if has_crossing(nerve) else []


def both_ways(corridor: Corridor, regions: list[Region], exclusions: Mapping[str, Region]) -> tuple[Route, Route]:
    excluded = tuple(exclusions.values())
    return (
        Route(corridor, regions[0], tuple(regions[1:]), excluded, forward=True),
        Route(corridor, regions[-1], tuple(regions[-2::-1]), excluded, forward=False),
    )

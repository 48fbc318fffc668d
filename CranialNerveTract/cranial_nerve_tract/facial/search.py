"""Looking for a displaced nerve all over a tumour's capsule.

Streamlines run from origin to end anywhere in a shell round the tumour. The mean of those in the busiest position
becomes the nerve's path, which is then judged and tracked as any other is.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..atlas.nerve import Nerve, NervePath
from ..atlas.regions import Region
from ..findings import Reason
from ..model.fods import Fods
from ..streamlines import Streamlines, arc_lengths, resample_line
from ..track.corridor import OUTSIDE, SPACING_MM, Corridor, voxels_reached
from ..track.field import amplitudes, make_field
from ..track.routes import Route, both_ways
from ..track.thresholds import MIN_AMPLITUDE
from ..track.tract import NO_BUNDLE, Tracker, Tract, labelled, merged
from ..tumour.mass import Mass
from ..volume import Array, Grid, Volume
from .capsule import POSITIONS, SECTOR_DEGREES, Capsule, sector_of
from .records import CapsulePosition
from .thresholds import CLEAR_SHARE, CONTACT_MM, FILM_CUTOFF, SHELL_MM

_LAST_STRETCH_MM = 12
_REPEATS = 2
_CLEARANCE_MM = 1.5
_POLE_RADIUS_MM = 4.0
# The further that the tumour has pushed an end of the nerve, the less sure its place is.
_RADIUS_A_MM_PUSHED = 0.15


@dataclass(frozen=True, eq=False)
class _Side:
    bundle: str
    capsule: Capsule
    routes: tuple[Route, Route]

    @property
    def axis(self) -> Array:
        return self.routes[1].seed.centre - self.routes[0].seed.centre


@dataclass(frozen=True, eq=False)
class _Way:
    """`shares` are by POSITIONS, and all zero if nothing was found. `others` are the lines that go another way."""

    side: _Side
    shares: Array
    angle: float = 0.0
    line: Array | None = None
    others: Streamlines | None = None


class CapsuleSearch:
    """For each bundle whose path the tumour touches. `nerve` has its ends moved out of the tumour.

    Its cutoff is lowered to FILM_CUTOFF, unless the user has chosen a `cutoff`.
    """

    def __init__(self, nerve: Nerve, mass: Mass, template_to_world: Array, cutoff: float | None = None) -> None:
        self._sides: list[_Side] = []
        self._ways: list[_Way] = []
        self._one_shell = False
        for name, bundle in nerve.bundles.items():
            segment, path = nerve.paths[bundle.paths[0]].segment, nerve.paths[bundle.paths[0]].points
            if mass.distance(path).min() >= CONTACT_MM:
                continue
            capsule = Capsule.nearest(mass, path, template_to_world)
            first, last = bundle.regions[0], bundle.regions[-1]
            outwards = (path[-1] - path[0]) / np.linalg.norm(path[-1] - path[0])
            ends = {
                first: _at_pole(nerve.regions[first], -outwards, capsule.body),
                last: _at_pole(nerve.regions[last], outwards, capsule.body),
            }
            nerve = replace(nerve, regions=nerve.regions | ends, stretched=nerve.stretched | {segment})
            corridor = _shell(capsule, nerve.regions_of(name), nerve.corridor_radius)
            nerve = _along(nerve, name, corridor.centreline)
            self._sides.append(_Side(name, capsule, both_ways(corridor, nerve.regions_of(name), nerve.exclusions)))
        if self._sides and cutoff is None:
            nerve = replace(nerve, tracking=replace(nerve.tracking, cutoff=min(nerve.tracking.cutoff, FILM_CUTOFF)))
        self.nerve = nerve

    def voxels(self, grid: Grid) -> Array:
        return voxels_reached([side.routes[0].corridor for side in self._sides], grid)

    def search(self, track: Tracker) -> Nerve:
        """The nerve with its paths where the streamlines went."""
        nerve, self._ways = self.nerve, []
        for side in self._sides:
            samples = track(side.routes * _REPEATS)
            lines = merged(samples)
            if not len(lines):
                self._ways.append(_Way(side, np.zeros(len(POSITIONS))))
                continue
            # A direction counts by its yield: one that barely got through has found a worse way, or none.
            counts = [len(sample.lines) for sample in samples]
            weights = np.repeat([one.probability / max(len(one.lines), 1) for one in samples], counts)
            angles = side.capsule.angles(lines, side.axis)
            shares = np.bincount(sector_of(angles), weights, len(POSITIONS)) / weights.sum()
            turns = (angles - SECTOR_DEGREES * shares.argmax() + 180) % 360 - 180
            near = np.abs(turns) < SECTOR_DEGREES
            angle = SECTOR_DEGREES * shares.argmax() + np.average(turns[near], weights=weights[near])
            middle = side.routes[0].corridor.mean_line(lines.selected(near))
            self._ways.append(_Way(side, shares, float(angle), middle, lines.selected(~near)))
            nerve = _along(nerve, side.bundle, middle)
        return nerve

    def doubts(self, fods: Fods) -> dict[str, Reason]:
        """Where the search found nothing the path is a guess, which no evidence can support.

        The cerebellar peduncle, pressed against the capsule, can carry streamlines most of the way and earn their
        evidence. It does not reach the canal, so the last stretch must hold fibres of its own.
        """
        doubts = {}
        # One shell cannot tell tumour or cortex from disordered fibres, which makes a false way easier to find.
        self._one_shell = bool(np.isnan(fods.isotropic[:, 0]).all())
        for way in self._ways:
            if way.line is None:
                doubts[self._segment(way)] = Reason.NO_WAY_ROUND_TUMOUR
            elif _final_amplitude(way.line, fods) < MIN_AMPLITUDE:
                doubts[self._segment(way)] = Reason.FADES_BEFORE_CANAL
        return doubts

    def with_other_ways(self, tract: Tract) -> Tract:
        """Lines in the other positions are shown too, as unsupported: they were not judged."""
        parts = [tract.lines]
        for way in self._ways:
            if way.others:
                segment = np.full(len(way.others.points), self.nerve.segments.index(self._segment(way)), np.uint8)
                lines = labelled(way.others, NO_BUNDLE, segment, 0 * segment, tract.verdicts)
                parts.append(lines.with_values(evidence=np.zeros(len(segment), np.float32)))
        return replace(tract, lines=Streamlines.joined(parts))

    def summary(self, tract: Tract) -> dict[str, CapsulePosition]:
        """By segment. An unsupported nerve has no position."""
        summary: dict[str, CapsulePosition] = {}
        for way in self._ways:
            name, best = self._segment(way), int(way.shares.argmax())
            found = tract.verdicts[name].supported
            around = way.shares.take([best - 1, best, best + 1], mode="wrap").sum()
            summary[name] = {
                "position": POSITIONS[best] if found else None,
                "angle": round(way.angle) % 360 if found else None,
                "ambiguous": bool(around < CLEAR_SHARE or self._one_shell) if found else None,
                "one_shell": self._one_shell,
                "shares": dict(zip(POSITIONS, way.shares.round(3).tolist(), strict=True)),
                **way.side.capsule.sizes(),
            }
        return summary

    def _segment(self, way: _Way) -> str:
        return self.nerve.paths[self.nerve.bundles[way.side.bundle].paths[0]].segment


def _final_amplitude(line: Array, fods: Fods) -> float:
    line = resample_line(line, SPACING_MM)
    tangents = np.gradient(ndimage.gaussian_filter1d(line, 1.5, axis=0, mode="nearest"), axis=0)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    return float(amplitudes(make_field(fods), line, tangents)[-_LAST_STRETCH_MM:].mean())


def _at_pole(region: Region, outwards: Array, body: Mass) -> Region:
    """A sphere of the atlas that the tumour has reached goes on along the nerve's line, and grows."""
    if region.source == "manual" or body.distance(region.centre[None])[0] > _POLE_RADIUS_MM + _CLEARANCE_MM:
        return region
    pushes = np.arange(-_POLE_RADIUS_MM, 60, 0.25)
    inside = body.distance(region.centre + np.outer(pushes, outwards)) < _CLEARANCE_MM
    push = float(pushes[inside][-1]) if inside.any() else 0.0
    radius = _POLE_RADIUS_MM + _RADIUS_A_MM_PUSHED * max(push, 0)
    return Region(region.centre + push * outwards, radius, source="relocated")


def _shell(capsule: Capsule, regions: list[Region], radius: float) -> Corridor:
    """The layer round the tumour, and every straight way to it from either end."""
    start, end = regions[0].centre, regions[-1].centre
    _, front, top = capsule.frame(end - start)
    turns = np.radians(np.arange(0, 360, SECTOR_DEGREES / 2))
    ways = [_way_round(capsule.body, start, end, np.cos(turn) * front + np.sin(turn) * top) for turn in turns]
    longest = max(ways, key=lambda way: arc_lengths(way)[-1])
    tubes = Corridor.around(np.concatenate([way[::2] for way in ways]), radius - 1, regions).progress
    points = tubes.grid.points()
    depth = capsule.body.distance(points)
    inside = ((tubes.data != OUTSIDE) | (depth < SHELL_MM[1])) & (depth > SHELL_MM[0])
    # On a ball with an end at each pole, this angle grows in step with the distance along every meridian.
    from_start, from_end = (np.linalg.norm(points - pole, axis=-1) for pole in (start, end))
    progress = arc_lengths(longest)[-1] * np.arctan2(from_start, from_end) / (np.pi / 2)
    return Corridor(longest, Volume(np.where(inside, progress, OUTSIDE).astype(np.float32), tubes.affine))


def _way_round(body: Mass, start: Array, end: Array, side: Array) -> Array:
    """From start to end, lifted to one side until it is clear of the tumour."""
    line, lifts = resample_line(np.array([start, end]), SPACING_MM), np.arange(0, 60, 0.5)
    inside = body.distance(line[:, None] + lifts[:, None] * side) < _CLEARANCE_MM
    heights = (inside * lifts).max(axis=1)
    heights = np.maximum(heights, ndimage.gaussian_filter1d(heights, 2.0))
    heights[[0, -1]] = 0
    return resample_line(line + np.outer(heights, side), SPACING_MM)


def _along(nerve: Nerve, name: str, line: Array) -> Nerve:
    """With another path for a bundle, and the regions that the user has not placed between its ends on that path."""
    bundle = nerve.bundles[name]
    line = resample_line(line, SPACING_MM)
    carried = {
        key: replace(
            nerve.regions[key], centre=line[len(line) * index // (len(bundle.regions) - 1)], source="relocated"
        )
        for index, key in enumerate(bundle.regions)
        if key in nerve.optional_regions and nerve.regions[key].source != "manual"
    }
    path = NervePath(nerve.paths[bundle.paths[0]].segment, line)
    return replace(nerve, paths=nerve.paths | {bundle.paths[0]: path}, regions=nerve.regions | carried)

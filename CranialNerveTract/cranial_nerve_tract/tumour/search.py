"""Candidates for the chiasm, each with the whole pathway that leads through it."""

from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import load_nerve
from ..job import Job
from ..register.alignment import Alignment
from ..volume import Array, Volume
from .arms import LOWEST, SHIFTS, Arm
from .cross import Cross
from .mass import Mass
from .scene import Scene, thin_bands
from .thresholds import DecisionLimits, SearchLimits

_CANDIDATES = 4
# In template y: where the nerve leaves the orbit's fat.
_CANAL = 19.0
_FIRST_KNOTS = 7


@dataclass(frozen=True, eq=False)
class PathwayFit:
    """`fibres` is, for each arm, the mean share of fibres along its first centimetres."""

    centre: Array
    score: float
    fibres: Array
    paths: dict[str, Array]


class PathwaySearch:
    """`unmoved` places the template as if there were no tumour, and `registered` follows the head as it is.

    `followed` is the chiasm's world place by a warp that is not bridged over the mass, since the chiasm lies on it.
    """

    def __init__(
        self, scene: Scene, unmoved: Alignment, registered: Alignment, followed: Array, mass: Mass | None, job: Job
    ) -> None:
        self._grid, self._registered, self._followed = scene.grid, registered, followed
        self._cross = Cross(load_nerve("optic"))
        self._usual = unmoved.from_template(self._cross.knots[0][0])
        bands = np.full(scene.grid.shape, SearchLimits.unknown_band, np.float32)
        if scene.t1 is not None and scene.thickest_mm <= DecisionLimits.thickest_bands_mm:
            bands = np.where(scene.in_view, thin_bands(scene.t1), bands)
        bonus = np.zeros_like(bands)
        if mass:
            bonus -= SearchLimits.cost_in_mass * np.clip(
                -mass.distance(scene.grid.points()) - SearchLimits.mass_rim_mm, 0, 1
            )
        fibres = np.zeros((6, *scene.grid.shape), np.float32) if scene.fibres is None else scene.fibres

        def solve(knots: Array) -> Arm:
            voxels = self._grid.to_voxels(unmoved.from_template(knots))
            end_shift = self._grid.to_voxels(registered.from_template(knots[-1])) - voxels[-1]
            return Arm.solved(voxels, end_shift, bands, fibres, bonus, knots[:, 1] < _CANAL)

        self._arms = job.map(solve, self._cross.knots, report=False)
        self._score = np.sum([arm.totals[0] for arm in self._arms], axis=0)
        self._places = self._grid.to_world(np.rint(self._arms[0].knots[0]) + SHIFTS)

    def best(self) -> list[PathwayFit]:
        """Best first, and well apart."""
        courses, score = [], self._score - self._astray()
        for _ in range(_CANDIDATES):
            courses.append(self._course(score))
            score[np.linalg.norm(self._places - courses[-1].centre, axis=-1) < SearchLimits.distinct_mm] = -np.inf
        return courses

    def share_near(self, place: Array) -> float:
        """How much of the score's weight lies round a place."""
        weights = np.exp((self._score - self._score.max()) / SearchLimits.softness)
        return float(
            weights[np.linalg.norm(self._places - place, axis=-1) < SearchLimits.distinct_mm].sum() / weights.sum()
        )

    def near(self, place: Array, reach: float) -> PathwayFit:
        distance = np.linalg.norm(self._places - place, axis=-1)
        return self._course(np.where(distance <= max(reach, distance.min()), self._score, -np.inf))

    def log_odds(self, points: Array) -> Array:
        """Of the chiasm's lying at world points (..., 3), up to a constant."""
        voxels = self._grid.to_voxels(points) - np.rint(self._arms[0].knots[0]) - LOWEST
        return Volume(self._score / SearchLimits.softness, np.eye(4)).sample(voxels)

    def paths_at(self, centre: Array) -> dict[str, Array]:
        """The best paths through a chiasm that was found by other means."""
        shift = SHIFTS.reshape(-1, 3)[np.linalg.norm(self._places - centre, axis=-1).argmin()]
        found = [self._grid.to_world(np.rint(arm.knots) + arm.course(shift)[0]) for arm in self._arms]
        return self._cross.paths_through(centre, found, self._registered)

    def _astray(self) -> Array:
        """The warp lags behind a displaced chiasm, but follows the anatomy round it well across that direction."""
        # The score's peak may have slid down the side of the dome, so it leads only where the warp has hardly moved.
        to_peak = self._places.reshape(-1, 3)[self._score.argmax()] - self._usual
        direction = _direction(self._followed - self._usual + SearchLimits.least_shift_mm * _direction(to_peak))
        offsets = self._places - self._followed
        across = (offsets**2).sum(axis=-1) - (offsets @ direction) ** 2
        return SearchLimits.across_cost * np.minimum(across, SearchLimits.far_across_mm**2)

    def _course(self, score: Array) -> PathwayFit:
        peak = np.unravel_index(score.argmax(), score.shape)
        courses = [arm.course(np.array(peak) + LOWEST) for arm in self._arms]
        # On a stretched chiasm the score is a broad ridge, whose middle is surer than its highest point.
        close = np.linalg.norm(self._places - self._places[peak], axis=-1) < SearchLimits.ridge_mm
        # The arms pull back like springs, and would slide the chiasm down the side of the dome. Take that pull out.
        pull = (
            SearchLimits.pull_gain
            * sum(SearchLimits.stiffness / len(arm.knots) for arm in self._arms)
            * (self._places[peak] - self._usual)
        )
        places = self._places[close]
        weights = np.exp((score[close] - score[peak] + (places - self._places[peak]) @ pull) / SearchLimits.softness)
        middle = np.average(places, axis=0, weights=weights)
        squared = ((places - middle) ** 2).sum(axis=1)
        # The middle of a dome lies under it, so go back to the ridge nearby.
        centre = np.average(places, axis=0, weights=weights**2 * np.exp(-squared / 2) + 1e-300)
        found = [self._grid.to_world(np.rint(arm.knots) + one[0]) for arm, one in zip(self._arms, courses, strict=True)]
        fibres = np.array([shares[:_FIRST_KNOTS].mean() for _, shares in courses])
        return PathwayFit(
            centre, float(self._score[peak]), fibres, self._cross.paths_through(centre, found, self._registered)
        )


def _direction(shift: Array) -> Array:
    """A unit vector, or a shorter one if the shift is too small to trust."""
    return shift / max(np.linalg.norm(shift), SearchLimits.least_shift_mm)

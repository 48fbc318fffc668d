"""Candidates for the chiasm, each with the whole pathway that leads through it."""

from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import load_nerve
from ..job import Job
from ..register.alignment import Alignment
from ..volume import Array
from .arms import LOWEST, SHIFTS, STIFFNESS, Arm
from .cross import Cross
from .scene import Scene, thin_bands

DISTINCT_MM = 5.0
CANDIDATES = 4
# In template y: where the nerve leaves the orbit's fat.
_CANAL = 19.0
_SOFTNESS = 2.0
_RIDGE_MM = 9.0
_ACROSS_COST, _FAR_ACROSS_MM = 0.07, 8.0


@dataclass(frozen=True, eq=False)
class Course:
    """`fibres` is, for each arm, the mean share of fibres along its first centimetres."""

    centre: Array
    merit: float
    fibres: Array
    paths: dict[str, Array]


class PathwaySearch:
    """`unmoved` places the template as if there were no tumour, and `registered` follows the head as it is."""

    def __init__(self, scene: Scene, unmoved: Alignment, registered: Alignment, bonus: Array, job: Job) -> None:
        self._grid, self._registered = scene.grid, registered
        self._cross = Cross(load_nerve("optic"))
        self._usual, self._followed = (one.from_template(self._cross.knots[0][0]) for one in (unmoved, registered))
        bands = np.full(scene.grid.shape, 0.5, np.float32) if scene.t1 is None else thin_bands(scene.t1)
        fibres = np.zeros((6, *scene.grid.shape), np.float32) if scene.fibres is None else scene.fibres

        def solve(knots: Array) -> Arm:
            voxels = self._grid.to_voxels(unmoved.from_template(knots))
            end_shift = self._grid.to_voxels(registered.from_template(knots[-1])) - voxels[-1]
            return Arm.solved(voxels, end_shift, bands, fibres, bonus, knots[:, 1] < _CANAL)

        self._arms = job.map(solve, self._cross.knots, report=False)
        self._merit = np.sum([arm.totals[0] for arm in self._arms], axis=0)
        self._places = self._grid.to_world(np.rint(self._arms[0].knots[0]) + SHIFTS)

    def best(self) -> list[Course]:
        """Best first, and well apart."""
        courses, merit = [], self._merit - self._astray()
        for _ in range(CANDIDATES):
            courses.append(self._course(merit))
            merit[np.linalg.norm(self._places - courses[-1].centre, axis=-1) < DISTINCT_MM] = -np.inf
        return courses

    def share_near(self, place: Array) -> float:
        """How much of the merit's weight lies round a place."""
        weights = np.exp((self._merit - self._merit.max()) / _SOFTNESS)
        return float(weights[np.linalg.norm(self._places - place, axis=-1) < DISTINCT_MM].sum() / weights.sum())

    def near(self, place: Array, reach: float) -> Course:
        distance = np.linalg.norm(self._places - place, axis=-1)
        return self._course(np.where(distance <= max(reach, distance.min()), self._merit, -np.inf))

    def _astray(self) -> Array:
        """The warp lags behind a displaced chiasm, but follows the anatomy round it well across that direction."""
        shift = self._places.reshape(-1, 3)[self._merit.argmax()] - self._usual
        offsets = self._places - self._followed
        across = (offsets**2).sum(axis=-1) - (offsets @ shift / max(np.linalg.norm(shift), 3.0)) ** 2
        return _ACROSS_COST * np.minimum(across, _FAR_ACROSS_MM**2)

    def _course(self, merit: Array) -> Course:
        peak = np.unravel_index(merit.argmax(), merit.shape)
        courses = [arm.course(np.array(peak) + LOWEST) for arm in self._arms]
        # On a stretched chiasm the merit is a broad ridge, whose middle is surer than its highest point.
        close = np.linalg.norm(self._places - self._places[peak], axis=-1) < _RIDGE_MM
        # The arms pull back like springs, and would slide the chiasm down the side of the dome. Take that pull out.
        pull = 3 * sum(STIFFNESS / len(arm.knots) for arm in self._arms) * (self._places[peak] - self._usual)
        places = self._places[close]
        weights = np.exp((merit[close] - merit[peak] + (places - self._places[peak]) @ pull) / _SOFTNESS)
        middle = np.average(places, axis=0, weights=weights)
        squared = ((places - middle) ** 2).sum(axis=1)
        # The middle of a dome lies under it, so go back to the ridge nearby.
        centre = np.average(places, axis=0, weights=weights**2 * np.exp(-squared / 2) + 1e-300)
        found = [self._grid.to_world(np.rint(arm.knots) + one[0]) for arm, one in zip(self._arms, courses, strict=True)]
        fibres = np.array([shares[:7].mean() for _, shares in courses])
        return Course(
            centre, float(self._merit[peak]), fibres, self._cross.paths_through(centre, found, self._registered)
        )

"""The phantom's pose, nerves and eye muscles. The nerves are drawn anew for each seed, and not from the atlas."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from ..register.pose import rigid
from ..streamlines import arc_lengths
from ..volume import Array, transform_points, translation
from .spec import PhantomSpec

SEGMENTS = ("left_nerve", "right_nerve", "chiasm", "left_tract", "right_tract")
_SAMPLES_A_SPAN = 50

# The right side in template space: globe to chiasm, and chiasm to LGN. Each knot has its own scatter, in mm.
_NERVE = np.array([[27.5, 43.5, -38.0], [23.0, 34.0, -36.8], [16.5, 22.5, -31.8], [7.5, 11.8, -25.8]])
_NERVE_SCATTER = np.array([1.0, 1.4, 0.6, 0.7])
_TRACT = np.array([[8.0, -0.8, -16.6], [17.0, -8.8, -11.8], [22.3, -16.5, -9.3], [23.5, -24.0, -8.2]])
_TRACT_SCATTER = np.array([0.7, 0.8, 0.8, 0.8])
_CHIASM = np.array([0.0, 5.2, -21.2])
_EYE = np.array([33.0, 58.0, -38.0])


@dataclass(frozen=True, eq=False)
class Tube:
    """A finely sampled line in world space, with a radius and a segment's name at each point."""

    points: Array
    radii: Array
    segments: Array

    @property
    def tangents(self) -> Array:
        steps = np.gradient(self.points, axis=0)
        return steps / np.linalg.norm(steps, axis=1, keepdims=True)

    def locate(self, points: Array, reach: float = 8.0) -> tuple[Array, Array]:
        """For each point, its distance to the tube's surface (negative inside) and the index of the nearest point."""
        distance, index = KDTree(self.points).query(points, distance_upper_bound=reach)
        index = np.minimum(index, len(self.points) - 1)
        return distance - self.radii[index], index


class Pose:
    """Template space to world space: a gentle warp, then size, tilt and shift."""

    def __init__(self, spec: PhantomSpec, random: np.random.Generator) -> None:
        scales = spec.size * random.uniform(0.96, 1.04, 3)
        self.matrix = translation(spec.shift) @ rigid(spec.tilt) @ np.diag([*scales, 1.0])
        self._waves = random.normal(0, 2 * np.pi / 160, (3, 4)).astype(np.float32)
        self._phases = random.uniform(0, 2 * np.pi, 4).astype(np.float32)
        self._heights = random.normal(0, 1.0, (4, 3)).astype(np.float32)

    def to_template(self, points: Array) -> Array:
        upright = transform_points(np.linalg.inv(self.matrix), points).astype(np.float32)
        return upright + self._warp(upright)

    def to_world(self, points: Array) -> Array:
        upright = points
        for _ in range(12):
            upright = points - self._warp(upright)
        return transform_points(self.matrix, upright)

    def _warp(self, points: Array) -> Array:
        return np.sin(points @ self._waves + self._phases) @ self._heights


def draw_pathway(pose: Pose, random: np.random.Generator) -> dict[str, Tube]:
    """The four bundles, by the side of their LGN and of their eye."""
    lift = random.normal(0, [0.5, 0.9, 0.9])
    nerves, tracts, radii = {}, {}, {}
    for side, sign in (("left", -1), ("right", 1)):
        nerves[side] = _NERVE * [sign, 1, 1] + random.normal(size=(4, 3)) * _NERVE_SCATTER[:, None] * [1, 0.3, 1]
        tracts[side] = _TRACT * [sign, 1, 1] + random.normal(size=(4, 3)) * _TRACT_SCATTER[:, None] * [1, 0.3, 1]
        nerves[side][-1] += lift
        tracts[side][0] += lift
        radii[side] = random.uniform(1.6, 2.1), random.uniform(1.7, 2.2)

    tubes = {}
    for lgn in ("left", "right"):
        for eye in ("left", "right"):
            middle = _CHIASM + lift + [0 if lgn != eye else 3.8 if eye == "right" else -3.8, 0, 0]
            # The two bundles of a nerve or tract must coincide, so each is a spline of its own.
            nerve, tract = _spline(nerves[eye]), _spline(tracts[lgn])
            ends = ((1, _unit(nerve[-1] - nerve[-2])), (1, _unit(tract[1] - tract[0])))
            chiasm = _spline(np.array([nerve[-1], middle, tract[0]]), ends)[1:-1]
            counts = [len(nerve), len(chiasm), len(tract)]
            widths = np.interp(np.arange(sum(counts)), np.cumsum(counts)[:2], [radii[eye][0], radii[lgn][1]])
            names = np.repeat([f"{eye}_nerve", "chiasm", f"{lgn}_tract"], counts)
            tubes[lgn[0].upper() + eye[0].upper()] = Tube(
                pose.to_world(np.vstack([nerve, chiasm, tract])), widths, names
            )
    return tubes


def draw_muscles(pose: Pose, random: np.random.Generator) -> list[Tube]:
    """Four recti an eye, from a ring round the nerve at the apex of the orbit to the globe's equator."""
    muscles = []
    for sign in (-1, 1):
        axis = np.array([_NERVE[2] + [1.5, 1.5, -2.0], _NERVE[1] + [0.5, 3.0, 0], _EYE])
        for outwards in ([0.85, -0.5, 0], [-0.85, 0.5, 0], [0, 0, 1], [0, 0, -1]):
            knots = (axis + np.outer([3.8, 8.5, 12.5], outwards) + random.normal(0, 0.4, (3, 3))) * [sign, 1, 1]
            points = _spline(knots)
            radii = np.interp(np.linspace(0, 1, len(points)), [0, 0.5, 1], [1.3, random.uniform(2.4, 3.0), 1.2])
            muscles.append(Tube(pose.to_world(points), radii, np.full(len(points), "muscle")))
    return muscles


def _spline(knots: Array, ends: object = "natural") -> Array:
    along = arc_lengths(knots)
    return CubicSpline(along, knots, bc_type=ends)(np.linspace(0, along[-1], _SAMPLES_A_SPAN * (len(knots) - 1)))


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)

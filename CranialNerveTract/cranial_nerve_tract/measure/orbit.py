"""Where the optic nerve runs in the orbit, found in the diffusion scan itself and without tracking.

The atlas gives a first guess, which distortion and gaze put off by several millimetres. In a fat-suppressed scan the
nerve and its sheath are the brightest thin thing in the orbit, whether the nerve is healthy or not. Anisotropy plays
no part, so the search cannot favour a high σ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..streamlines import resample_line
from ..volume import Array, Volume

# The right nerve in template space, from 4 mm behind the globe to the mouth of the canal.
_ORBITAL_NERVE = np.array([[27.0, 41.0, -38.3], [23.4, 33.0, -37.6], [21.8, 29.0, -36.3], [18.8, 25.0, -33.5]])
SIDES = {"left": -1, "right": 1}
RADIUS_MM = 2.0
_SEARCH_MM = 6.0
_SECTION_MM = 1.5
_RING_MM = 4.5
_BEND_COST = 0.15
_OFFSET_COST = 0.004
_CLEAR_CORE = 0.6


@dataclass(frozen=True, eq=False)
class TubeRegion:
    points: Array
    radius: float
    source: str = "atlas"

    def contains(self, points: Array) -> Array:
        line = resample_line(self.points, 0.2)
        near = np.asarray((np.abs(points - line.mean(axis=0)) <= np.ptp(line, axis=0) + self.radius).all(axis=-1))
        near[near] = KDTree(line).query(points[near], distance_upper_bound=self.radius)[0] <= self.radius
        return near


def atlas_line(side: str, from_template: Callable[[Array], Array]) -> Array:
    return resample_line(from_template(resample_line(_ORBITAL_NERVE * [SIDES[side], 1, 1], 1.0)), _SECTION_MM)


def find_nerve(line: Array, b0: Volume, weighted: Volume) -> TubeRegion:
    """The smooth path near `line` that stands out most from a ring round it, in the b0 and the mean weighted image."""
    direction = (line[-1] - line[0]) / np.linalg.norm(line[-1] - line[0])
    across = np.linalg.svd(direction[None])[2][1:]
    steps = np.arange(-_SEARCH_MM, _SEARCH_MM + 0.1, 0.5)
    offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    offsets = offsets[np.linalg.norm(offsets, axis=1) <= _SEARCH_MM]
    candidates = line[:, None] + offsets @ across

    def best_path(score: Array) -> tuple[Array, list[int]]:
        bends = _BEND_COST * ((offsets[:, None] - offsets) ** 2).sum(axis=-1)
        return np.arange(len(line)), _best_path(score - _OFFSET_COST * (offsets**2).sum(axis=1), bends)

    sheath, core = (_stands_out(image, candidates, across) for image in (b0, weighted))
    # A wasted nerve is dark in the weighted image, which would then lead to a muscle. So that image counts only as
    # far as it shows a core inside the sheath.
    trust = float(np.clip(np.median(core[best_path(sheath)]) / _CLEAR_CORE, 0, 1))
    found = candidates[best_path((sheath + trust * core) / (1 + trust))]
    found[1:-1] = (found[:-2] + found[1:-1] + found[2:]) / 3
    return TubeRegion(found[np.linspace(0, len(found) - 1, 5).round().astype(int)], RADIUS_MM)


def _stands_out(image: Volume, centres: Array, across: Array) -> Array:
    """A core against the brighter part of its ring, so that the edge of the globe or the brain scores nothing."""
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)]) @ across
    core = image.sample(centres[..., None, :] + 1.2 * circle[::2]).mean(axis=-1)
    contrast = core - np.quantile(image.sample(centres[..., None, :] + _RING_MM * circle), 0.75, axis=-1)
    return np.tanh(contrast / max(float(np.median(contrast.max(axis=1))), 1e-6))


def _best_path(score: Array, move_cost: Array) -> list[int]:
    total, came_from = score[0], []
    for section in score[1:]:
        options = total - move_cost
        came_from.append(options.argmax(axis=1))
        total = options.max(axis=1) + section
    path = [int(total.argmax())]
    for sources in reversed(came_from):
        path.append(int(sources[path[-1]]))
    return path[::-1]

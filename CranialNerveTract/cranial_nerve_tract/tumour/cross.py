"""The optic pathway as four arms that leave the chiasm, and back to the atlas's paths."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicHermiteSpline

from ..atlas.nerve import Nerve
from ..register.alignment import Alignment
from ..streamlines import arc_lengths, resample_line
from ..volume import Array
from .arms import KNOT_MM
from .findings import CHIASM

# In template y: from here forwards the orbit holds the nerve.
_ANCHOR = 30.0
_FINE_MM, _SMOOTHING_MM, _RETURN_MM = 0.25, 2.0, 10.0
_CHIASM_POINTS = 30


class Cross:
    """`knots` holds each arm's, in template space."""

    def __init__(self, nerve: Nerve) -> None:
        self._nerve, centre = nerve, nerve.regions[CHIASM].centre
        self._lines: dict[str, Array] = {}
        for name, path in nerve.paths.items():
            if path.segment != CHIASM:
                outwards = path.points[::-1] if name.endswith("nerve") else path.points
                self._lines[name] = np.vstack([centre, outwards])
        fine = [resample_line(line, 0.1) for line in self._lines.values()]
        self.knots = [_at(line, np.arange(0, arc_lengths(line[line[:, 1] < _ANCHOR])[-1], KNOT_MM)) for line in fine]

    def paths_through(self, centre: Array, found: list[Array], registered: Alignment) -> dict[str, Array]:
        """`found` holds each arm's knots in the world. The orbits and the LGNs stay where the registration has them."""
        paths, stems = {}, {}
        for (name, line), knots in zip(self._lines.items(), found, strict=True):
            rest = _at(line, np.arange(KNOT_MM * (len(knots) - 1), arc_lengths(line)[-1], KNOT_MM)[1:])
            arm = _smoothed(np.vstack([knots, registered.from_template(rest)]))
            along = arc_lengths(arm)
            for end, reach in (
                (centre - arm[0], along),
                (registered.from_template(line[-1]) - arm[-1], along[-1] - along),
            ):
                arm = arm + end * np.cos(np.pi / 2 * np.minimum(reach / _RETURN_MM, 1))[:, None] ** 2
            # Knots may slide along an arm, so the chiasm gets at least its share of the arm's whole length.
            along, (joint, length) = arc_lengths(arm), arc_lengths(line)[[1, -1]]
            joint = max(joint * along[-1] / length, np.interp(joint / KNOT_MM, range(len(knots)), arc_lengths(knots)))
            stems[name] = _at(arm, np.linspace(0, joint, _CHIASM_POINTS))
            outer = _at(arm, np.linspace(joint, along[-1], _CHIASM_POINTS))
            paths[name] = outer[::-1] if name.endswith("nerve") else outer
        for name, bundle in self._nerve.bundles.items():
            nerve, chiasm, tract = bundle.paths
            if name[0] == name[1]:
                paths[chiasm] = _bridge(paths[nerve], paths[tract])
            else:
                paths[chiasm] = np.vstack([stems[nerve][::-1], stems[tract][1:]])
        return paths


def _bridge(nerve: Array, tract: Array) -> Array:
    """Uncrossed fibres keep to the chiasm's edge, and bend no more than they must."""
    tangents = np.array([nerve[-1] - nerve[-3], tract[2] - tract[0]])
    tangents *= np.linalg.norm(tract[0] - nerve[-1]) / np.linalg.norm(tangents, axis=1, keepdims=True)
    return CubicHermiteSpline([0, 1], [nerve[-1], tract[0]], tangents)(np.linspace(0, 1, _CHIASM_POINTS))


def _at(line: Array, distances: Array) -> Array:
    return np.stack([np.interp(distances, arc_lengths(line), axis) for axis in line.T], axis=1)


def _smoothed(line: Array) -> Array:
    fine, margin = resample_line(line, _FINE_MM), round(4 * _SMOOTHING_MM / _FINE_MM)
    extended = np.pad(fine, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    return ndimage.gaussian_filter1d(extended, _SMOOTHING_MM / _FINE_MM, axis=0)[margin:-margin]

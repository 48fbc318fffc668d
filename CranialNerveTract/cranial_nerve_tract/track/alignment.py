"""How well the fibres follow a bundle's course, millimetre by millimetre. Nothing here is random.

The score is the FOD's degree-2 amplitude along the course, over all that the same voxels hold: their degree-2 amplitude
in whatever direction, their mean amplitude, and a floor. It is about 0.6 in a nerve, and 0 on average where no fibres
run that way. Noise, neighbouring tracts and pile-up all raise the divisor, so one threshold serves every protocol.

The atlas is a few millimetres off, so the score is averaged over all smooth lines in the corridor, each weighted by how
well it follows the fibres. The forward-backward algorithm does that exactly.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..atlas.regions import Region
from ..model.fods import Fods
from ..model.harmonics import basis
from ..streamlines import arc_lengths
from ..volume import Array
from .corridor import OUTSIDE, Corridor
from .field import field_of, values_in
from .kernels import Field
from .lookup import values_at
from .thresholds import BREAK_SHARE, RING_MM

WINDOW_SECTIONS = 5
_FLANK_SECTIONS = 7
_FLOOR = 0.02
_MAX_RADIUS_MM = 6.0
_CORE_RADIUS_MM = 2.0
# A line drifts sideways by this SD in each millimetre, and loses a little for each mm² that it lies off the centreline.
_DRIFT_MM = 0.5
_OFFSET_COST = 0.01
# A line's log weight for each millimetre at which the degree-2 amplitude equals the mean amplitude.
_PULL = 0.6
_MIDLINE_PLANES_MM = np.arange(-1.0, 1.1, 0.5)
_PLANE_SD_MM = 0.7
_SHARE_ACROSS = 0.25
_RING_ANGLES = np.radians(np.arange(0, 360, 30))
_DEGREE_2, _MEAN, _ANISOTROPY, _SIGNAL = slice(0, 5), 5, 6, 7


def alignment_field(fods: Fods, signal: Array) -> Field:
    """What `Sections` reads. `signal` (voxels,) is carried along."""
    degree_2 = fods.coefficients[:, 1:6]
    mean, anisotropy = fods.coefficients[:, 0] / np.sqrt(4 * np.pi), np.linalg.norm(degree_2, axis=1)
    return field_of(fods, np.column_stack([degree_2, mean, np.sqrt(5 / (4 * np.pi)) * anisotropy, signal]))


@dataclass(frozen=True, eq=False)
class Sections:
    """Cross-sections of a corridor, about 1 mm apart. Arrays are (sections, offsets, ...), in world RAS mm.

    `weights` say where in each section the fibres run, and sum to 1. `amplitudes` are of degree 2, along the course.
    `signal` and `excluded` have one value a section: the latter says that an exclusion region reaches its middle.
    """

    along_mm: Array
    points: Array
    weights: Array
    amplitudes: Array
    values: Array
    signal: Array
    excluded: Array

    @classmethod
    def of(cls, corridor: Corridor, radius_mm: float, exclusions: Iterable[Region], field: Field) -> "Sections":
        """`field` is an `alignment_field`."""
        reach = max(min(radius_mm - 0.5, _MAX_RADIUS_MM), 0)
        offsets = np.mgrid[-int(reach) : int(reach) + 1, -int(reach) : int(reach) + 1].reshape(2, -1).T
        offsets = offsets[np.linalg.norm(offsets, axis=1) <= reach]
        tangents, across = _frames(corridor.centreline)
        points = corridor.centreline[:, None] + offsets @ across
        flat = points.reshape(-1, 3)
        values = values_in(field, flat)[:, : _SIGNAL + 1].reshape(*points.shape[:2], -1)
        core = np.linalg.norm(offsets, axis=1) <= _CORE_RADIUS_MM
        signal, excluded = values[:, core, _SIGNAL].mean(axis=1), np.zeros(points.shape[:2], bool)
        for region in exclusions:
            excluded |= region.contains(flat).reshape(excluded.shape)
        values[excluded | (values_at(corridor.progress, flat) == OUTSIDE).reshape(excluded.shape)] = 0
        amplitudes = np.einsum("soi,si->so", values[..., _DEGREE_2], basis(tangents)[:, 1:6])
        weights = _line_weights(_PULL * amplitudes / (np.abs(values[..., _MEAN]) + _FLOOR), offsets)
        blocked = np.asarray(excluded[:, core].any(axis=1))
        return cls(arc_lengths(corridor.centreline), points, weights, amplitudes, values, signal, blocked)

    @property
    def centres(self) -> Array:
        return np.asarray(np.einsum("so,soi->si", self.weights, self.points))

    @property
    def amplitude(self) -> Array:
        """(sections,) of degree 2, averaged over the window."""
        return _windowed((self.weights * self.amplitudes).sum(axis=1))

    @property
    def score(self) -> Array:
        """(sections,) Each is scored before the window's mean is taken, or strong fibres would hide an empty gap.

        They still hide one that is shorter than the window. So a break scores no more than its share of its flanks.
        """
        amplitude = (self.weights * self.amplitudes).sum(axis=1)
        score = _windowed(amplitude / (self.weights * self._divisors).sum(axis=1))
        share = _share_of_flanks(amplitude)
        return np.where(share < BREAK_SHARE, np.minimum(score, share), score)

    def centre_within(self, span_mm: Array) -> Array:
        """The mean place of the fibres over that span."""
        along = np.linspace(span_mm[0], span_mm[1], 20)
        return np.array([np.interp(along, self.along_mm, axis).mean() for axis in self.centres.T])

    def on_midline(self, centre: Array, normal: Array, span_mm: Array) -> Array:
        """(2, planes): a score's numerator and divisor on planes at and beside the midline, within `span_mm`.

        A part is taken straight across the midline, so that uncrossed fibres which share the voxels add little.
        """
        within = (self.along_mm >= span_mm[0]) & (self.along_mm <= span_mm[1])
        beside = ((self.points[within] - centre) @ normal)[..., None] - _MIDLINE_PLANES_MM
        weights = self.weights[within, :, None] * np.exp(-0.5 * (beside / _PLANE_SD_MM) ** 2)
        across = self.values[within][..., _DEGREE_2] @ basis(normal[None])[0, 1:6]
        parts = (
            (1 - _SHARE_ACROSS) * self.amplitudes[within] + _SHARE_ACROSS * across,
            self._divisors[within],
        )
        return np.asarray(np.einsum("sop,kso->kp", weights, parts))

    @property
    def _divisors(self) -> Array:
        return np.asarray(self.values[..., _MEAN] + self.values[..., _ANISOTROPY] + _FLOOR)


def prominence(course: Array, field: Field) -> float:
    """How far the fibres along a `course` (n, 3) stand out from parallel ones beside it, from -1 to 1.

    It is the contrast in degree-2 amplitude, averaged along the course, on the side where that is least. The edge of
    the brain scores 0 or less, since its fibres go on inwards. `field` is an `alignment_field`.
    """
    tangents, across = _frames(course)
    offsets = np.vstack([[0, 0], RING_MM * np.column_stack([np.cos(_RING_ANGLES), np.sin(_RING_ANGLES)])])
    values = values_in(field, (course[:, None] + offsets @ across).reshape(-1, 3))[:, _DEGREE_2]
    amplitudes = np.einsum("soi,si->so", values.reshape(len(course), -1, 5), basis(tangents)[:, 1:6])
    own, beside = amplitudes[:, :1], amplitudes[:, 1:]
    return float(((own - beside) / (np.abs(own) + np.abs(beside) + _FLOOR)).mean(axis=0).min())


def _frames(line: Array) -> tuple[Array, Array]:
    """Unit tangents (n, 3), and two unit vectors across each (n, 2, 3) that twist as little as they can."""
    tangents = np.column_stack([_windowed(axis) for axis in np.gradient(line, axis=0).T])
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-9)
    first, normal = np.empty_like(tangents), np.linalg.svd(tangents)[2][2]
    for index, tangent in enumerate(tangents):
        normal = normal - tangent * (normal @ tangent)
        first[index] = normal = normal / max(float(np.linalg.norm(normal)), 1e-9)
    return tangents, np.stack([first, np.cross(tangents, first)], axis=1)


def _line_weights(log_gains: Array, offsets: Array) -> Array:
    """The share of all lines' weight that passes through each offset of each section."""
    drift = np.exp(-((offsets[:, None] - offsets) ** 2).sum(axis=-1) / (2 * _DRIFT_MM**2))
    gains = np.exp(log_gains.astype(float) - _OFFSET_COST * (offsets**2).sum(axis=1))
    forward, backward = gains.copy(), np.ones_like(gains)
    for step in range(1, len(gains)):
        forward[step] *= forward[step - 1] @ drift
        forward[step] /= forward[step].sum()
        backward[-1 - step] = (gains[-step] * backward[-step]) @ drift
        backward[-1 - step] /= backward[-1 - step].sum()
    weights = forward * backward
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _share_of_flanks(amplitude: Array) -> Array:
    """Each section's amplitude over that of its weaker flank. It is 1 without fibres on both sides."""
    peaks = sliding_window_view(np.pad(_windowed(amplitude), _FLANK_SECTIONS), _FLANK_SECTIONS).max(axis=1)
    flank = np.minimum(peaks[: len(amplitude)], peaks[_FLANK_SECTIONS + 1 :])
    return np.where(flank > _FLOOR, np.maximum(amplitude, 0) / np.maximum(flank, _FLOOR), 1.0)


def _windowed(values: Array) -> Array:
    padded = np.pad(values, WINDOW_SECTIONS // 2, mode="edge")
    return np.convolve(padded, np.full(WINDOW_SECTIONS, 1 / WINDOW_SECTIONS), "valid")

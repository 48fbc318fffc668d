"""Susceptibility distortion from two b0s that were phase-encoded in opposite directions.

Such a pair differs in shape and, since signal is conserved along each line, in brightness. Some scanners straighten
the shape themselves and leave the brightness. A field that explained that brightness would tear the image, so a
coarse field is first tried on the fine texture, which it was not fitted to.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..job import Job
from ..register.match import detail
from ..volume import Array, Volume, transform_points
from .distortion import Distortion
from .field import Misfit, on_faces, refined, shift_and_stretch, shifted, shifted_with_slope
from .movement import WITH_EDDY, MovementModel
from .pyramid import axis_first, axis_vector, blurred, head_mask, reduced, tissue_level, world_gradient

# Spacing in mm, and how often the head's move and the brightness are matched anew at it.
COARSE_LEVELS = ((10.0, 2), (6.0, 3))
FINE_LEVELS = ((4.0, 3), (2.8, 1), (2.0, 1))
TEXTURE_MM = 2.5
_OTHER_AXIS_GAIN = 0.03


@dataclass(frozen=True)
class _Physics:
    """Differences in brightness that are smoother than `shading_mm` are not put down to the field."""

    conserving: bool
    stiffness: float
    shading_mm: float


_AS_ACQUIRED = _Physics(True, 0.005, 15.0)
# What a scanner leaves of the shift is smooth, but the pile-up is not, and a supple field would chase its edges.
_STRAIGHTENED = _Physics(False, 0.3, 2.5)


@dataclass(frozen=True, eq=False)
class PairFit:
    """The distortion of each b0, in the space of the first. `move` takes that space to the reverse b0's.

    `agreement` is the correlation of their fine texture, before and after. `extent_mm` and `shading` are what 2% of
    the head exceeds, in displacement and in the share by which the brightness changes. `coarse_agreement` is
    that under the coarse field, which is too stiff to make two different heads alike.
    """

    forward: Distortion
    backward: Distortion
    move: Array
    axis: int
    agreement: tuple[float, float]
    extent_mm: float
    shading: float
    coarse_agreement: float


def fit_pair(b0: Volume, reverse: Volume, axes: Sequence[int], readout_ratio: float, job: Job) -> PairFit:
    """Phase encoding is along the first of the voxel `axes`, unless another fits clearly better.

    `readout_ratio` is the reverse series' readout time over the other's. Which way either runs does not matter.
    """
    fits = [_Fit(b0, reverse, axis, readout_ratio, _AS_ACQUIRED).descend(COARSE_LEVELS, job) for axis in axes]
    gains = [fit.texture_gain() for fit in fits]
    best = int(np.argmax(gains)) if max(gains) > max(gains[0], 0) + _OTHER_AXIS_GAIN else 0
    fit = fits[best]
    if gains[best] < -_OTHER_AXIS_GAIN:
        fit = _Fit(b0, reverse, axes[best], readout_ratio, _STRAIGHTENED).descend(COARSE_LEVELS, job)
    coarse_agreement = fit.coarse_agreement()
    finest = 0.8 * b0.grid.voxel_size.min()
    return fit.descend([level for level in FINE_LEVELS if level[0] > finest], job).result(coarse_agreement)


def matched_intensities(data: Array, wanted: Array) -> Array:
    """`data` with the histogram of `wanted`. Another echo time changes fluid against tissue, but not their order."""
    shares = [0, 20, 40, 50, 60, 70, 80, 85, 90, 94, 97, 99]
    own, other = (np.percentile(one.ravel()[::7], shares) for one in (data, wanted))
    beyond = np.maximum(data - own[-1], 0) * other[-1] / max(own[-1], 1e-20)
    return (np.interp(data, own, other) + beyond).astype(np.float32)


class _Fit:
    """The field and the head's move between the series, as they are refined from level to level."""

    def __init__(self, b0: Volume, reverse: Volume, axis: int, ratio: float, physics: _Physics) -> None:
        head = reduced(b0, 6.0)
        occupied = head.grid.to_world(np.argwhere(head_mask(head)))
        centre = occupied.mean(axis=0)
        first = b0.cropped(b0.grid.window(occupied + 15.0 * np.sign(occupied - centre)))
        first = axis_first(reduced(first, 2.0, 0.35) if first.grid.mean_voxel_size < 1.7 else first, axis)
        self._first = first.with_data(first.data / np.float32(tissue_level(first.data)))
        self._reverse = reduced(reverse, 2.0, 0.35) if reverse.grid.mean_voxel_size < 1.7 else reverse
        self._axis, self._ratio, self._physics = axis, np.float32(ratio), physics
        self._model, self._pose = MovementModel(centre, axis_vector(b0.grid, axis)), np.zeros(WITH_EDDY)
        self._points = first.grid.points().astype(np.float32)
        self._field = on_faces(None, reduced(first, COARSE_LEVELS[0][0]).grid)

    def descend(self, levels: Sequence[tuple[float, int]], job: Job) -> "_Fit":
        physics = self._physics
        for spacing, rounds in levels:
            forward = reduced(self._first, spacing, 0.4)
            self._field = on_faces(self._field, forward.grid)
            for _ in range(rounds):
                pair = _Pair(forward, reduced(self._second(), spacing, 0.4), self._ratio, physics)
                for steps in (5,) if physics.conserving else (2, 2):
                    job.check()
                    if spacing < COARSE_LEVELS[0][0] or not physics.conserving:
                        pair.match_brightness(self._field)
                    self._field = refined(self._field, pair.misfit, physics.stiffness, steps)
                if rounds > 1:
                    self._pose += pair.movement(self._field, self._model)
        return self

    def texture_gain(self) -> float:
        """How much better the fine texture agrees with the field, in the quarter of the head that it moves most."""
        inner, shift = self._inner_head(), self._field.sample(self._points)
        shift = np.abs(shift - np.median(shift[inner]))
        before, after = self._agreement(inner & (shift >= np.percentile(shift[inner], 75)))
        return after - before

    def coarse_agreement(self) -> float:
        return max(self._agreement(self._inner_head()))

    def result(self, coarse_agreement: float) -> PairFit:
        field, phase, inner = self._field, self._model.phase, self._inner_head()
        shadings: list[Volume | None] = [None, None]
        if not self._physics.conserving:
            # One is the truth over 1 + s and the other over 1 - s, so the truth is their harmonic mean.
            smooth = [blurred(one, self._physics.shading_mm) + 0.1 for one in self._corrected()]
            shadings = [self._first.with_data(2 * other / (smooth[0] + smooth[1])) for other in reversed(smooth)]
        forward = Distortion(field, phase, shadings[0])
        shift = field.sample(self._points[inner])
        return PairFit(
            forward,
            Distortion(field.with_data(-self._ratio * field.data), phase, shadings[1]),
            self._model.rigid(self._pose),
            self._axis,
            self._agreement(inner),
            float(np.percentile(np.abs(shift - np.median(shift)), 98)),
            float(np.percentile(np.abs(forward.modulation(self._points[inner]) - 1), 98)),
            coarse_agreement,
        )

    def _second(self) -> Volume:
        """The reverse b0 on the first's grid and scale. Where it has no data, the two are taken to agree."""
        there = transform_points(self._model.rigid(self._pose), self._points)
        covered, data = self._reverse.grid.covers(there), self._first.data.copy()
        if covered.any():
            data[covered] = matched_intensities(self._reverse.sample(there[covered]), data[covered])
        return self._first.with_data(data)

    def _corrected(self) -> list[Volume]:
        pair = _Pair(self._first, self._second(), self._ratio, self._physics)
        return [self._first.with_data(one) for one in pair.corrected(on_faces(self._field, self._first.grid))]

    def _inner_head(self) -> Array:
        head = head_mask(self._first)
        inner = ndimage.binary_erosion(head, iterations=2)
        covered = inner & self._reverse.grid.covers(transform_points(self._model.rigid(self._pose), self._points))
        return next(mask for mask in (covered, inner, head) if mask.any())

    def _agreement(self, mask: Array) -> tuple[float, float]:
        def correlation(images: Sequence[Volume]) -> float:
            first, second = (detail(image, TEXTURE_MM)[mask] for image in images)
            return float(first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-20))

        return correlation([self._first, self._second()]), correlation(self._corrected())


class _Pair:
    """The two b0s at one level, in units of the brightness of tissue."""

    def __init__(self, forward: Volume, backward: Volume, ratio: np.float32, physics: _Physics) -> None:
        self._forward, self._backward, self._ratio, self._physics = forward, backward, ratio, physics
        self._gain = np.ones_like(forward.data)
        self._weight = np.ones_like(forward.data)

    def corrected(self, field: Volume) -> tuple[Array, Array]:
        shift, stretch = shift_and_stretch(field.data, field.grid.voxel_size[0])
        stretch *= self._physics.conserving
        return (
            shifted(self._forward, shift) * (1 + stretch),
            shifted(self._backward, -self._ratio * shift) * (1 - self._ratio * stretch),
        )

    def match_brightness(self, field: Volume) -> None:
        """Also weighs the voxels: dim ones count for more, and those that cannot be made to agree for less."""

        def smooth(data: Array, sigma_mm: float) -> Array:
            return np.maximum(blurred(self._forward.with_data(data), sigma_mm), 0)

        first, second = self.corrected(field)
        width = max(self._physics.shading_mm, 1.2 * field.grid.voxel_size[0])
        self._gain = (smooth(first, width) + 0.05) / (smooth(second, width) + 0.05)
        second = second * self._gain
        scale = 1 / (0.5 + smooth((first + second) / 2, 3.0))
        self._weight = scale / (1 + (scale * (first - second) / 0.15) ** 2) ** 0.25

    def misfit(self, shift: Array, stretch: Array) -> Misfit:
        ratio, weight, conserving = self._ratio, self._weight, self._physics.conserving
        first, first_slope = shifted_with_slope(self._forward, shift)
        second, second_slope = (self._gain * one for one in shifted_with_slope(self._backward, -ratio * shift))
        wide, narrow = (1 + stretch, 1 - ratio * stretch) if conserving else (1, 1)
        return Misfit(
            weight * (first * wide - second * narrow),
            weight * (first_slope * wide + ratio * second_slope * narrow),
            weight * (first + ratio * second) if conserving else 0.0,
        )

    def movement(self, field: Volume, model: MovementModel) -> Array:
        """A step of the head's pose. What a field could do as well, along the phase axis, is left to the field."""
        first, second = self.corrected(field)
        mean = self._forward.with_data((first + second * self._gain) / 2)
        used = mean.data > 0.2
        step = model.steps(
            mean.grid.to_world(np.argwhere(used)),
            world_gradient(mean)[used],
            (second * self._gain - first)[used][None],
            self._weight[used] ** 2,
            mean.data[used, None],
            WITH_EDDY,
        )[0]
        step[:3] -= model.phase * (step[:3] @ model.phase)
        step[6:] = 0
        return step

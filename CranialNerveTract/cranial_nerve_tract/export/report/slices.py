"""A nerve over the anatomy, in planes and along its course. As in radiology, the patient's right is on the left."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...streamlines import arc_lengths
from ...volume import Array, Volume
from ..names import UNSUPPORTED_COLOUR, spoken
from ..structures import Structure
from .courses import Course
from .picture import PIXEL_MM, Label, Picture, grey

_MARGIN_MM = 13.0
_LEAST_WIDTH_MM = 70.0
_LEAST_STRIP_MM = 80.0
_STRIP_HALF_HEIGHT_MM = 14.0
_SURFACE_POINTS = 1200
_COARSE = 3
# The head's axes that point rightwards and upwards in the picture, and the names of its left, right and top edges.
_PLANES = {
    "axial": ((-1, 0, 0), (0, 1, 0), "RLA"),
    "coronal": ((-1, 0, 0), (0, 0, 1), "RLS"),
    "sagittal": ((0, -1, 0), (0, 0, 1), "APS"),
}


def values_on(image: Volume, points: Array) -> Array:
    return image.sample(points) * image.grid.covers(points)


@dataclass(frozen=True, eq=False)
class NerveSlices:
    """The columns of `head` are the head's right, front and top in the world."""

    anatomy: Volume
    head: Array
    courses: Sequence[Course]
    structures: Sequence[Structure]

    @cached_property
    def centre(self) -> Array:
        return self.head @ self._bounds.mean(axis=0)

    @cached_property
    def width(self) -> float:
        return max(float(np.ptp(self._bounds, axis=0).max()) + 2 * _MARGIN_MM, _LEAST_WIDTH_MM)

    def planes(self) -> list[Picture]:
        """Through the segment that the sides share, or else a supported one. Each side may get a sagittal plane."""
        points, segments, supported = (
            np.concatenate([getattr(course, name) for course in self.courses])
            for name in ("points", "segments", "supported")
        )
        if shared := set.intersection(*(set(course.segments) for course in self.courses)):
            name = min(shared)
            if supported.any() and name not in segments[supported]:
                name = segments[supported][0]
            own = points[segments == name]
            focus = own.mean(axis=0) if name in shared else own[len(own) // 2]
            return [self._plane(plane, focus, f"through the {spoken(name)}") for plane in _PLANES]
        middles = {course.side: course.points[len(course.points) // 2] for course in self.courses}
        found = [middles[course.side] for course in self.courses if course.supported.any()]
        between = np.mean(found or list(middles.values()), axis=0)
        return [
            *(self._plane(plane, between, "half-way along") for plane in ("axial", "coronal")),
            *(self._plane("sagittal", middles[side], f"through the {side} side") for side in reversed(middles)),
        ]

    def curved(self, title: str = "the nerve") -> Picture:
        """On an axial surface that is bent to pass through every course."""
        axes = self._axes("axial")
        points = self._square(axes, self.centre)
        # The streamlines carry it over what lies between the courses, such as a chiasm that is arched over a tumour.
        clouds = [one.lines.points for one in self.structures if one.nerve]
        samples = [np.random.default_rng(0).choice(cloud, _SURFACE_POINTS) for cloud in clouds]
        known = (np.concatenate([*(course.points[::2] for course in self.courses), *samples]) - self.centre) @ self.head
        flat = ((points - self.centre) @ self.head[:, :2]).astype(np.float32)[::_COARSE, ::_COARSE]
        across, along = (flat[..., [axis]] - known[:, axis].astype(np.float32) for axis in (0, 1))
        weights = 1 / (across**2 + along**2 + 4) ** 3
        heights = weights @ known[:, 2].astype(np.float32) / weights.sum(axis=-1)
        heights = ndimage.map_coordinates(heights, np.indices(points.shape[:2]) / _COARSE, order=1, mode="nearest")
        picture = self._picture(f"Curved axial reformat along {title}", points + heights[..., None] * self.head[:, 2])
        picture.name_edges(*_PLANES["axial"][2])
        for course in self.courses:
            mark_unsupported(picture, course, self._in_pixels(course.points, axes, picture.width))
        return picture

    def straightened(self, course: Course) -> Picture:
        """On the upright ribbon that follows one side."""
        along = arc_lengths(course.points)
        length = max(*(arc_lengths(one.points)[-1] + _MARGIN_MM for one in self.courses), _LEAST_STRIP_MM)
        steps = np.arange(-length / 2, length / 2, PIXEL_MM) + along[-1] / 2
        line = _extended(course.points, along, steps)
        tangents = _extended(course.points, along, steps + 8) - _extended(course.points, along, steps - 8)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        up = self.head[:, 2] - tangents * (tangents @ self.head[:, 2])[:, None]
        up /= np.maximum(np.linalg.norm(up, axis=1, keepdims=True), 1e-9)
        heights = np.arange(_STRIP_HALF_HEIGHT_MM, -_STRIP_HALF_HEIGHT_MM, -PIXEL_MM) - PIXEL_MM / 2
        first, last = (spoken(end.rpartition(f"{course.side}_")[2]) for end in course.ends)
        caption = f"{course.side.capitalize()} side, straightened from {first} to {last}"
        picture = self._picture(caption, line + heights[:, None, None] * up)
        columns = (along - steps[0]) / PIXEL_MM + 0.5
        mark_unsupported(picture, course, np.column_stack([columns, np.full(len(columns), picture.height / 2)]))
        picture.labels.append(Label(course.letter, 0.02 * picture.width, 0.17 * picture.height, "start"))
        for name in dict.fromkeys(course.segments[course.segments != course.side]):
            middle = columns[course.segments == name].mean()
            picture.labels.append(Label(spoken(name), middle, 0.04 * picture.width, style="note"))
        return picture

    @cached_property
    def _bounds(self) -> Array:
        points = np.concatenate([course.points for course in self.courses]) @ self.head
        return np.array([points.min(axis=0), points.max(axis=0)])

    @cached_property
    def _window(self) -> tuple[float, float]:
        """One for all pictures. Orbital fat may saturate, so that the brain is not dark."""
        offsets = np.moveaxis(np.mgrid[-30:31:2, -30:31:2, -20:21:2], 0, -1) @ self.head.T
        darkest, brightest = np.percentile(self.anatomy.sample(self.centre + offsets), [0.5, 97])
        return float(brightest + 0.3 * (brightest - darkest)), float(darkest)

    def _axes(self, plane: str) -> Array:
        return np.array(_PLANES[plane][:2]) @ self.head.T

    def _square(self, axes: Array, through: Array) -> Array:
        count, normal = round(self.width / PIXEL_MM), np.cross(*axes)
        steps = (np.arange(count) - (count - 1) / 2) * PIXEL_MM
        middle = self.centre + normal * ((through - self.centre) @ normal)
        return middle + steps[None, :, None] * axes[0] - steps[:, None, None] * axes[1]

    def _in_pixels(self, points: Array, axes: Array, count: int) -> Array:
        return (points - self.centre) @ axes.T * [1, -1] / PIXEL_MM + count / 2

    def _plane(self, plane: str, through: Array, where: str) -> Picture:
        picture = self._picture(f"{plane.capitalize()}, {where}", self._square(self._axes(plane), through))
        picture.name_edges(*_PLANES[plane][2])
        if plane == "sagittal":
            picture.note("L is nearer, R is further")
        return picture

    def _picture(self, caption: str, points: Array) -> Picture:
        picture = Picture(caption, grey(self.anatomy.sample(points), *self._window) * self.anatomy.grid.covers(points))
        for structure in self.structures:
            style = "tract" if structure.nerve else "tumour"
            picture.outline(values_on(structure.image, points), structure.level, structure.colour, style)
        return picture


def mark_unsupported(picture: Picture, course: Course, pixels: Array) -> None:
    """A dashed line where the nerve was looked for. Its streamlines are never drawn: they would look convincing."""
    for (gap,) in ndimage.find_objects(ndimage.label(~course.supported)[0]):
        picture.line(pixels[gap], UNSUPPORTED_COLOUR, "sought")


def _extended(line: Array, along: Array, at: Array) -> Array:
    """Points at distances along a line, which goes on straight beyond its ends."""
    reach, span = 500.0, min(4, len(line) - 1)
    before, after = ((line[a] - line[b]) / np.linalg.norm(line[a] - line[b]) for a, b in ((0, span), (-1, -1 - span)))
    line = np.vstack([line[0] + reach * before, line, line[-1] + reach * after])
    along = np.concatenate([[-reach], along, [along[-1] + reach]])
    return np.stack([np.interp(at, along, axis) for axis in line.T], axis=1)

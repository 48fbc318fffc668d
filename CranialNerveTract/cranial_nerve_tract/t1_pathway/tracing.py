"""Which stretches of the optic pathway the T1 shows, and their outline. The atlas only says where to look."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..atlas.nerve import Nerve
from ..job import Job
from ..register.alignment import Alignment
from ..register.blanking import is_blank
from ..streamlines import resample_line
from ..tumour.findings import CHIASM
from ..tumour.intensity import StandardT1
from ..tumour.mass import Mass
from ..volume import Array, Grid, Volume, rotation_of
from . import thresholds as limit
from .pathway import SegmentOnT1, T1Pathway
from .records import Code
from .sections import Sections, follow

_OUTLINE_MM = 0.5
# The parts that a T1 can show, as shares of a path's length from its front. At the orbit's apex the muscles hide
# the nerve, and a tract's back half merges with the brain.
_ORBIT, _SKULL, _FRONT_OF_TRACT, _WHOLE = (0.0, 0.36), (0.7, 1.0), (0.0, 0.4), (0.0, 1.0)
_ORBIT_ENDS, _CHIASM_MIDDLE = 0.5, (0.35, 0.65)
_MOSTLY = 0.5


@dataclass(frozen=True, eq=False)
class _Trace:
    """For each point of one path: its share of the length, whether the image has it, and the voxels' width across."""

    sections: Sections
    parts: list[tuple[float, float]]
    along: Array
    in_view: Array
    voxel_mm: Array

    @property
    def seen(self) -> Array:
        showable = np.any([self.within(part) for part in self.parts], axis=0)
        return np.asarray(self.sections.seen & showable & self.in_view & (self.voxel_mm <= limit.COARSEST_VOXEL_MM))

    def within(self, part: tuple[float, float]) -> Array:
        return (self.along >= part[0]) & (self.along <= part[1])


def trace_pathway(
    t1: Volume, nerve: Nerve, alignment: Alignment, mass: Mass | None, job: Job, *, slab: Volume | None = None
) -> T1Pathway:
    """Look along `nerve`, the optic pathway as placed in this head. All lie in the case's world space.

    The `slab` is asked about the segments that the T1 does not show.
    """
    images = [StandardT1(image, alignment, nerve.regions[CHIASM].centre) for image in (t1, slab) if image]
    up = rotation_of(alignment.template_to_world)[:, 2]
    grid = Grid.around(np.concatenate([path.points for path in nerve.paths.values()]), _OUTLINE_MM, margin=8)
    segments, outline = {}, np.zeros(grid.shape, np.uint8)
    for label, name in enumerate(nerve.segments, start=1):
        for image in images:
            job.check()
            traces = [_trace(image, nerve.paths[path].points, name, up, mass) for path in nerve.paths_of(name)]
            segment = _judged(name, traces)
            if segment.on_t1 or name not in segments:
                segments[name] = segment
            if segment.on_t1:
                for trace in traces:
                    _draw(outline, grid, trace, label)
                break
    return T1Pathway(segments, Volume(outline, grid.affine))


def _trace(t1: StandardT1, path: Array, segment: str, up: Array, mass: Mass | None) -> _Trace:
    guide = resample_line(path, 1.0)
    along = np.linspace(0, 1, len(guide))
    sections = follow(t1, guide, up, (along < _ORBIT_ENDS) & segment.endswith("nerve"), mass)
    # Air and bone may be stored as zero too, but not all round a nerve.
    beside = guide[:, None] + 2 * sections.spokes
    in_view = t1.image.grid.covers(guide) & (is_blank(t1.image, beside).mean(axis=1) < _MOSTLY)
    tangents = np.gradient(guide, axis=0)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    voxel_mm = np.linalg.norm(np.cross(tangents[:, None], t1.image.affine[:3, :3].T), axis=-1).max(axis=1)
    parts = [_WHOLE] if segment == CHIASM else [_ORBIT, _SKULL] if segment.endswith("nerve") else [_FRONT_OF_TRACT]
    return _Trace(sections, parts, along, in_view, voxel_mm)


def _judged(name: str, traces: list[_Trace]) -> SegmentOnT1:
    codes: list[Code] = []
    shares = []
    for part in traces[0].parts:
        seen, in_view, voxel_mm = np.hstack(
            [np.array([one.seen, one.in_view, one.voxel_mm])[:, one.within(part)] for one in traces]
        )
        shares.append(float(seen.mean()))
        if shares[-1] >= limit.SEEN_SHARE:
            codes.append("seen")
        elif in_view.mean() < 1 - limit.SEEN_SHARE / 2:
            codes.append("coverage")
        else:
            codes.append("resolution" if np.median(voxel_mm) > limit.FINE_VOXEL_MM else "not_seen")
    precedence: list[Code] = ["not_seen", "coverage", "resolution", "seen"]
    code = min(codes, key=precedence.index)
    centreline = np.vstack([one.sections.centres[one.seen & (code == "seen")] for one in traces])
    return SegmentOnT1(
        code, round(float(np.mean(shares)), 2), _size(name, traces) if code == "seen" else None, centreline
    )


def _size(name: str, traces: list[_Trace]) -> float | None:
    """The chiasm's thickness in its middle, or a nerve's diameter behind the orbit, where no sheath widens it."""
    if name.endswith("tract"):
        return None
    part = _CHIASM_MIDDLE if name == CHIASM else _SKULL
    diameters = np.vstack(
        [
            one.sections.diameters[one.within(part) & one.seen & (one.voxel_mm <= limit.MEASURING_VOXEL_MM)]
            for one in traces
        ]
    )
    diameters = diameters[np.isfinite(diameters).any(axis=1)]
    if len(diameters) < limit.SHORTEST_STRETCH_MM:
        return None
    return round(float(np.median((np.nanmin if name == CHIASM else np.nanmean)(diameters, axis=1))), 1)


def _draw(outline: Array, grid: Grid, trace: _Trace, label: int) -> None:
    """Fill each seen stretch with points that lie closer together than the outline's voxels."""
    stretches = ndimage.find_objects(ndimage.label(trace.seen)[0])
    for (stretch,) in stretches:
        centres = ndimage.gaussian_filter1d(trace.sections.centres[stretch], 0.7, axis=0, mode="nearest")
        spokes = ndimage.gaussian_filter1d(trace.sections.spokes[stretch], 1.0, axis=0, mode="nearest")
        spokes = np.concatenate([spokes, spokes[:, :1]], axis=1)
        inside = centres[:, None, None] + spokes[:, :, None] * np.linspace(0, 1, 12)[:, None]
        for axis in (0, 1):
            steps = np.arange(0, inside.shape[axis] - 1, 1 / 5)
            shares = np.expand_dims(steps % 1, [other for other in range(4) if other != axis])
            first, second = (inside.take(steps.astype(int) + ahead, axis) for ahead in (0, 1))
            inside = first + shares * (second - first)
        voxels = grid.nearest(inside)
        outline.ravel()[voxels[voxels >= 0]] = label

"""The middle line of each side of a nerve, which the pictures follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...atlas.nerve import Nerve
from ...atlas.placement import place, with_edits
from ...io.profiles import ProfilePoint
from ...register.alignment import Alignment
from ...streamlines import nearest_on, resample_line
from ...track.routes import UNCROSSED, has_crossing
from ...track.tract import NO_BUNDLE
from ...volume import Array, transform_points
from ..findings import NerveFindings

_MOST_POINTS = 5000
_SMOOTHING_MM = 2.5
_STRAY_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Course:
    """World `points` about 1 mm apart, with the name of each one's segment. `ends` name its first and last region.

    `side` is left or right, or in a user's nerve any bundle's name. `letter` is L or R, by where it lies.
    Where `supported` is false, the nerve was looked for in a diffusion scan and is not drawn.
    """

    side: str
    letter: str
    points: Array
    segments: Array
    supported: Array
    ends: tuple[str, str]


def courses_of(
    found: NerveFindings, template: Nerve, alignment: Alignment, profile: Sequence[ProfilePoint] = ()
) -> list[Course]:
    """Along the streamlines, and where there are none along the path on which they were looked for."""
    nerve = place(template, alignment.from_template)
    bundles = UNCROSSED if has_crossing(nerve) else {name: name for name in nerve.bundles}
    courses = []
    for side, name in bundles.items():
        own = [point for point in profile if point.side == side]
        points, segments = _along_profile(own) if own else _along_atlas(found, nerve, name)
        cloud = _cloud(found, nerve, name)
        for _ in range(3 if len(cloud) else 0):
            points = _drawn_to(cloud, points)
        across = transform_points(np.linalg.inv(alignment.template_to_world), points)[:, 0].mean()
        supported = np.array([found.result["segments"][segment]["supported"] for segment in segments])
        supported |= found.anatomy_only or _reached(cloud, points)
        first, *_, last = nerve.bundles[name].regions
        courses.append(Course(side, "R" if across > 0 else "L", points, segments, supported, (first, last)))
    return courses


def _along_profile(profile: Sequence[ProfilePoint]) -> tuple[Array, Array]:
    """It knows where a tumour has moved the nerve."""
    knots = np.array([point.position for point in profile])
    points = resample_line(knots, 1.0)
    nearest = np.linalg.norm(points[:, None] - knots, axis=2).argmin(axis=1)
    return points, np.array([point.segment for point in profile])[nearest]


def _along_atlas(found: NerveFindings, nerve: Nerve, bundle: str) -> tuple[Array, Array]:
    """For a case that was saved without profiles."""
    used = {
        name: replace(region, centre=np.array(found.result["rois"][name]["centre"]))
        for name, region in nerve.regions.items()
    }
    paths = [with_edits(nerve, used).paths[path] for path in nerve.bundles[bundle].paths]
    pieces = [path.points[min(index, 1) :] for index, path in enumerate(paths)]
    return np.concatenate(pieces), np.repeat([path.segment for path in paths], [len(piece) for piece in pieces])


def _cloud(found: NerveFindings, nerve: Nerve, bundle: str) -> Array:
    """A sample of the supported points that belong to the bundle."""
    lines = found.supported
    if not len(lines):
        return lines.points
    segments = [nerve.segments.index(nerve.paths[path].segment) for path in nerve.bundles[bundle].paths]
    own = np.isin(lines.values["bundle"], [list(nerve.bundles).index(bundle), NO_BUNDLE])
    own &= np.isin(lines.values["segment"], segments)
    return lines.points[own][:: 1 + np.count_nonzero(own) // _MOST_POINTS]


def _reached(cloud: Array, line: Array) -> Array:
    """Which points of the line have a supported stretch abreast of them."""
    nearest = nearest_on(line, cloud)
    return np.bincount(nearest, minlength=len(line)) > _STRAY_SHARE * len(cloud) / len(line)


def _drawn_to(cloud: Array, line: Array) -> Array:
    nearest = nearest_on(line, cloud)
    tangents = np.gradient(line, axis=0)[nearest]
    tangents /= np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-9)
    offsets = cloud - line[nearest]
    offsets -= tangents * (offsets * tangents).sum(axis=1, keepdims=True)
    weights = np.exp(-0.5 * ((np.arange(len(line))[:, None] - nearest) / _SMOOTHING_MM) ** 2)
    return line + weights @ offsets / (weights.sum(axis=1, keepdims=True) + 1)

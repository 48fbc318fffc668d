"""A mass beside the optic pathway, found without a mask.

A mass is a ball of tissue that the template does not explain: it has signal in the b0, holds no bundle, and either
differs from the template or is smooth where the template is not. Its outline is then followed along rays.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..atlas.images import template_image
from ..atlas.nerve import load_nerve
from ..errors import InputError
from ..model.harmonics import spread_directions
from ..register.alignment import Alignment
from ..streamlines import resample_line
from ..volume import Array, Grid, Volume, transform_points
from .mass import Mass
from .scene import TEMPLATE_WHITE, Scene
from .search import Course

RADII_MM = (7.0, 9.0, 12.0, 15.0)
_SHIFTS_MM, MIN_STRENGTHS = (3.0, 6.5), (0.6, 0.3)
# A mass further from the chiasm than this has not displaced it, and is more likely a sinus full of fluid.
_TOUCHING_MM, _NEAR_CHIASM_MM = 4.0, 10.0
# What displaces the chiasm grows into the place that it has left.
_REACH_MM = 8.0
_SWEPT_MM = 6.0
_RAYS, _RAY_STEP_MM, _LONGEST_MM = spread_directions(300), 0.5, 32.0
_CLEAR_OF_PATHWAY_MM = 1.2


@dataclass(frozen=True, eq=False)
class _Ball:
    centre: Array
    radius: float
    strength: float


def detect_mass(scene: Scene, unmoved: Alignment, course: Course, *, shift: float) -> Mass | None:
    """The further the chiasm is known to have moved, in mm, the less is asked: something must have moved it."""
    assert scene.t1 is not None
    t1, pathway = ndimage.gaussian_filter(scene.t1, 0.8), np.concatenate(list(course.paths.values()))
    path = scene.grid.to_voxels(pathway)
    odd = _oddness(scene, t1, unmoved)
    ball = _best_ball(odd, path[np.linalg.norm(pathway - course.centre, axis=1) < _NEAR_CHIASM_MM], scene.usual_chiasm)
    if ball.strength < np.interp(shift, _SHIFTS_MM, MIN_STRENGTHS):
        return None
    odd = np.where(_vacated(scene, unmoved, course), _allowed(scene, t1), odd)
    inside = _outline(scene, t1, odd, ball, path)
    return Mass.from_mask(Volume(inside, scene.grid.affine), "detected") if inside.any() else None


def outline_round(scene: Scene, unmoved: Alignment, click: Array) -> Mass:
    assert scene.t1 is not None
    t1, ball = ndimage.gaussian_filter(scene.t1, 0.8), _Ball(scene.grid.to_voxels(click), RADII_MM[0], 1.0)
    inside = _outline(scene, t1, _oddness(scene, t1, unmoved), ball, np.zeros((1, 3)))
    if not inside.any():
        raise InputError("No tumour could be outlined round that point. Choose one nearer its middle, or give a mask.")
    return Mass.from_mask(Volume(inside, scene.grid.affine), "clicked")


def _vacated(scene: Scene, unmoved: Alignment, course: Course) -> Array:
    """Where a displaced pathway has come from. Only the mass can fill that, even if it looks like the cistern."""
    swept, shares = np.zeros(scene.grid.shape, bool), np.linspace(0, 1, 20)[:, None, None]
    for name, path in load_nerve("optic").paths.items():
        now, line = course.paths[name], resample_line(path.points, 0.1)
        was = unmoved.from_template(line[np.linspace(0, len(line) - 1, len(now)).astype(int)])
        moved = np.linalg.norm(now - was, axis=1)
        far = (moved > _SWEPT_MM) & (np.linalg.norm(now - course.centre, axis=1) < 1.5 * _NEAR_CHIASM_MM)
        voxels = scene.grid.nearest(was[far] + shares * ((now - was)[far] * (1 - 3.5 / moved[far, None])))
        swept.ravel()[voxels[voxels >= 0]] = True
    return ndimage.binary_dilation(swept, iterations=3) if swept.any() else swept


def _oddness(scene: Scene, t1: Array, unmoved: Alignment) -> Array:
    """From -1 to 1: how much each voxel looks like tumour."""
    upright = transform_points(np.linalg.inv(unmoved.template_to_world), scene.grid.points())
    usual = template_image("t1").sample(upright - unmoved.warp.sample(upright)) / TEMPLATE_WHITE
    # Registration is a voxel or two out, so any value that the template has nearby is no surprise.
    unlike = np.maximum(t1 - ndimage.maximum_filter(usual, 3), ndimage.minimum_filter(usual, 3) - t1)
    slope, usual_slope = (np.linalg.norm(np.gradient(image), axis=0) for image in (t1, usual))
    smooth = np.clip(2 - slope / 0.03, 0, 1)
    novel = np.maximum(np.clip((unlike - 0.04) / 0.1, 0, 1), smooth * np.clip(usual_slope / 0.03 - 0.7, 0, 1))
    odd = novel * (0.6 + 0.4 * smooth) + 0.15 * smooth - 0.3 * (1 - novel) * (1 - smooth)
    return np.minimum(np.minimum(odd, 1), _allowed(scene, t1))


def _allowed(scene: Scene, t1: Array) -> Array:
    """1 where there may be tumour, and -1 in air, bone, fat and bundles."""
    if scene.b0 is None or scene.fibres is None:
        return np.clip((t1 - 0.22) / 0.05, -1, 1)
    fibres = np.sqrt((scene.fibres[:3] ** 2).sum(axis=0) + 2 * (scene.fibres[3:] ** 2).sum(axis=0))
    return np.clip(np.minimum((scene.b0 - 0.5) / 0.2, (0.6 - fibres) / 0.15), -1, 1)


def _best_ball(odd: Array, path: Array, usual_chiasm: Array) -> _Ball:
    coarse = ndimage.uniform_filter(odd, 2)[::2, ::2, ::2]
    places = 2.0 * np.moveaxis(np.indices(coarse.shape), 0, -1) - 0.5
    from_path = KDTree(path[::3]).query(places, distance_upper_bound=RADII_MM[-1] + _TOUCHING_MM)[0]
    from_usual, balls = np.linalg.norm(places - usual_chiasm, axis=-1), []
    for radius in RADII_MM:
        # A Gaussian of this width weighs about the same voxels as the ball does.
        mean = ndimage.gaussian_filter(coarse, 0.25 * radius, mode="constant", truncate=2.0)
        touching = (from_path > 0.6 * radius) & (from_path < radius + _TOUCHING_MM) & (from_usual < radius + _REACH_MM)
        strength = np.where(touching, mean, -1)
        strength *= (radius / RADII_MM[0]) ** 0.5
        balls.append(_Ball(places.reshape(-1, 3)[strength.argmax()], radius, float(strength.max())))
    return max(balls, key=lambda ball: ball.strength)


def _outline(scene: Scene, t1: Array, odd: Array, ball: _Ball, path: Array) -> Array:
    lattice = np.moveaxis(np.indices(t1.shape, np.float32), 0, -1)
    on_path = np.zeros(t1.shape, bool)
    on_path.ravel()[(index := Grid(t1.shape, np.eye(4)).nearest(path))[index >= 0]] = True
    from_path = ndimage.distance_transform_edt(~on_path)
    inside, centre = np.linalg.norm(lattice - ball.centre, axis=-1) < 0.8 * ball.radius, ball.centre
    radii, steps = np.full(len(_RAYS), 0.8 * ball.radius), np.arange(0, _LONGEST_MM, _RAY_STEP_MM)
    allowed, tree = _allowed(scene, t1), KDTree(_RAYS)
    neighbours = tree.query(_RAYS, 7)[1][:, 1:]
    for _ in range(3):
        gain = np.minimum(np.maximum(_likeness(t1, scene.b0, inside) + 0.5 * odd, 1.4 * odd - 0.5), allowed)
        gain[from_path < 2] = -3
        points = centre + _RAYS[:, None] * steps[:, None]
        along = Volume(np.pad(gain, 1, constant_values=-1), np.eye(4)).sample(points + 1)
        edges = np.abs(np.gradient(Volume(t1, np.eye(4)).sample(points), _RAY_STEP_MM, axis=1))
        merit = _RAY_STEP_MM * along.cumsum(axis=1) + 2 * edges / (edges + 0.04) + 6 * edges
        for stiffness in np.geomspace(0.03, 0.6, 14):
            radii = steps[(merit - stiffness * (steps - radii[neighbours].mean(axis=1)[:, None]) ** 2).argmax(axis=1)]
        inside = _filled(lattice - centre, radii, tree)
        if not inside.any():
            break
        centre = lattice[inside].mean(axis=0)
    return inside & (from_path > _CLEAR_OF_PATHWAY_MM)


def _likeness(t1: Array, b0: Array | None, inside: Array) -> Array:
    """From -1 to 0.6: how common each voxel's brightness is in what is taken for tumour so far."""
    bins = np.clip(t1 / 0.04, 0, 63).astype(np.int32) * 16
    if b0 is not None:
        bins += np.clip(4 * np.log(np.maximum(b0, 0.3) / 0.3), 0, 15).astype(np.int32)
    core = ndimage.binary_erosion(inside) if inside.sum() > 200 else inside
    counts = ndimage.gaussian_filter(np.bincount(bins[core], minlength=1024).reshape(64, 16) / core.sum(), 0.7)
    return np.clip(0.6 * np.log(counts / (0.12 * counts.max()) + 1e-9), -1, 0.6).ravel()[bins]


def _filled(offsets: Array, radii: Array, rays: KDTree) -> Array:
    distance = np.linalg.norm(offsets, axis=-1)
    inside, shell = distance < radii.min(), (distance >= radii.min()) & (distance < radii.max())
    gaps, nearest = rays.query(offsets[shell] / np.maximum(distance[shell, None], 1e-6), 3)
    inside[shell] = distance[shell] < np.average(radii[nearest], axis=1, weights=1 / (gaps + 0.03))
    return inside

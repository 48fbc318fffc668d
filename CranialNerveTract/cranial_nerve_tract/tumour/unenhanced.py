"""A mass on a T1 without contrast agent, or one that is mostly cyst.

It is a ball of tissue that the template does not explain: it has signal in the b0, holds no bundle, and either differs
from the template or is smooth where the template is not. Brightness is 1 in white matter.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..atlas.images import template_image
from ..atlas.nerve import load_nerve
from ..register.alignment import Alignment
from ..register.lattice import blurred
from ..streamlines import resample_line
from ..volume import Array, transform_points
from .intensity import TEMPLATE_WHITE
from .rays import RAYS, STEP_MM, STEPS_MM, Surface, along_rays
from .scene import Scene, near_points
from .search import PathwayFit
from .thresholds import UnenhancedLimits as Limit

_SMOOTHING_MM = 0.8
# The Gaussian that blurs about as much as a thick slice does, with the interpolation between slices.
_SIGMA_PER_VOXEL = 0.5
_WHOLLY_IN_VIEW = 0.97
_ROUNDS = 3
# A Gaussian of this share of a ball's radius weighs about the same voxels as the ball does.
_SIGMA_PER_RADIUS = 0.5
_START_SHARE = 0.8
# The histogram of a mass: the width and number of its bins of T1, and of the b0's logarithm.
_T1_BIN, _T1_BINS, _B0_BIN, _B0_BINS, _DARKEST_B0 = 0.04, 64, 0.25, 16, 0.3
_FEWEST_CORE_VOXELS = 200


class UnenhancedMass:
    """`unmoved` places the template as if there were no tumour."""

    def __init__(self, scene: Scene, unmoved: Alignment) -> None:
        assert scene.t1 is not None
        self._scene, self._unmoved, self._t1 = scene, unmoved, blurred(scene.t1, _SMOOTHING_MM)
        self._allowed = _allowed(scene, self._t1)
        upright = transform_points(np.linalg.inv(unmoved.template_to_world), scene.grid.points())
        self._usual = template_image("t1").sample(upright - unmoved.warp.sample(upright)) / TEMPLATE_WHITE
        self._abnormality = np.minimum(_abnormality(self._t1, self._usual), self._allowed)

    def beside(self, pathway: PathwayFit, shift_mm: float) -> Array | None:
        """The mask of a mass that touches the pathway. The further the chiasm has moved, the less is asked."""
        points = np.concatenate(list(pathway.paths.values()))
        near = points[np.linalg.norm(points - pathway.centre, axis=1) < Limit.near_chiasm_mm]
        strength, radius, centre = self._best_ball(self._scene.grid.to_voxels(near))
        if strength < np.interp(shift_mm, Limit.shifts_mm, Limit.least_strengths):
            return None
        abnormality = np.where(self._vacated(pathway), self._allowed, self._abnormality)
        barrier = near_points(self._scene.grid, points, Limit.barrier_mm)
        inside = self._outline(abnormality, centre, radius, barrier)
        return inside if shift_mm or self._fills_cistern(inside) else None

    def in_cistern(self) -> Array | None:
        """The mask of an even, solid mass in the cistern, where a healthy head has CSF, the stalk and the chiasm.

        This needs no diffusion scan. It cannot tell a cyst from CSF, and so finds none.
        """
        scene, box = self._scene, self._scene.box(Limit.solid_centres_mm)
        mean, spread = _in_balls(self._t1 * scene.in_view)
        share = np.where(mean > Limit.fluid, spread / self._healthy_spread(spread), np.inf)[box]
        if share.min() > Limit.solid_spread_share:
            return None
        return self.round(scene.voxels[box].reshape(-1, 3)[share.argmin()])

    def round(self, voxel: Array) -> Array:
        """The mask of a mass that is known to hold the voxel."""
        return self._outline(self._abnormality, voxel, Limit.radii_mm[0], np.zeros(self._t1.shape, bool))

    def _healthy_spread(self, spread: Array) -> Array:
        """What `spread` would be with no mass, since thick slices and a weak contrast make any cistern look even.

        It is the template's, blurred as the slices blur, and scaled to what this T1 shows of sulci and ventricles.
        """
        scene = self._scene
        slice_blur = _SIGMA_PER_VOXEL**2 * np.maximum(scene.voxel_extent_mm**2 - 1, 0)
        mean, usual = _in_balls(blurred(self._usual, np.sqrt(_SMOOTHING_MM**2 + slice_blur)))
        places = scene.voxels - scene.usual_chiasm
        clear = (np.linalg.norm(places, axis=-1) > Limit.clear_of_mass_mm) & (places[..., 2] > Limit.above_base_mm)
        edges = (mean > Limit.brain_with_fluid) & (usual > Limit.edge_spread)
        compared = clear & edges & (blurred(scene.in_view, Limit.solid_sigma_mm) > _WHOLLY_IN_VIEW)
        return usual * np.median(spread[compared] / usual[compared]) if compared.any() else usual

    def _fills_cistern(self, inside: Array) -> bool:
        """Marrow, or a sinus full of fluid, is unlike the template too. But it stays below the sella's CSF."""
        box = self._scene.box(Limit.cistern_mm)
        fluid = self._usual[box] < Limit.fluid
        filled = inside[box] & (self._t1[box] > Limit.fluid)
        return bool(filled[fluid].sum() > Limit.filled_share * fluid.sum())

    def _best_ball(self, path: Array) -> tuple[float, float, Array]:
        """Its strength, radius and centre, among those that touch the `path` and reach for the chiasm's usual place."""
        every_other = (slice(None, None, 2),) * 3
        coarse, places = (
            ndimage.uniform_filter(self._abnormality, 2)[every_other],
            self._scene.voxels[every_other] - 0.5,
        )
        from_path = KDTree(path[::3]).query(places, distance_upper_bound=Limit.radii_mm[-1] + Limit.touching_mm)[0]
        from_usual, balls = np.linalg.norm(places - self._scene.usual_chiasm, axis=-1), []
        for radius in Limit.radii_mm:
            mean = ndimage.gaussian_filter(coarse, _SIGMA_PER_RADIUS * radius / 2, mode="constant", truncate=2.0)
            touching = (from_path > Limit.deepest_path * radius) & (from_path < radius + Limit.touching_mm)
            strength = np.where(touching & (from_usual < radius + Limit.reach_mm), mean, -1)
            strength *= np.sqrt(radius / Limit.radii_mm[0])
            balls.append((float(strength.max()), radius, places.reshape(-1, 3)[strength.argmax()]))
        return max(balls, key=lambda ball: ball[0])

    def _vacated(self, pathway: PathwayFit) -> Array:
        """Where a displaced pathway has come from. Only the mass can fill that, even if it looks like the cistern."""
        swept, shares = [], np.linspace(0, 1, 20)[:, None, None]
        for name, path in load_nerve("optic").paths.items():
            now, line = pathway.paths[name], resample_line(path.points, 0.1)
            was = self._unmoved.from_template(line[np.linspace(0, len(line) - 1, len(now)).astype(int)])
            moved = np.linalg.norm(now - was, axis=1)
            far = (moved > Limit.swept_mm) & (np.linalg.norm(now - pathway.centre, axis=1) < Limit.swept_reach_mm)
            way = (now - was)[far] * (1 - Limit.swept_gap_mm / moved[far, None])
            swept.append((was[far] + shares * way).reshape(-1, 3))
        return near_points(self._scene.grid, np.concatenate(swept), Limit.swept_radius_mm)

    def _outline(self, abnormality: Array, centre: Array, radius: float, barrier: Array) -> Array:
        surface = Surface(centre, np.full(len(RAYS), _START_SHARE * radius, np.float32))
        inside = surface.holds(self._scene.voxels)
        for _ in range(_ROUNDS):
            alike = _likeness(self._t1, self._scene.b0, inside) + Limit.abnormality_gain * abnormality
            gain = np.minimum(np.maximum(alike, np.polyval(Limit.abnormality_alone, abnormality)), self._allowed)
            gain -= Limit.normal_brain_cost * (self._usual > Limit.fluid) * (abnormality < Limit.normal_abnormality)
            gain = np.pad(np.where(barrier, -Limit.barrier_cost, gain), 1, constant_values=-1)
            centre = surface.centroid
            edges = np.abs(np.gradient(along_rays(self._t1, centre), STEP_MM, axis=1))
            scores = STEP_MM * along_rays(gain, centre + 1).cumsum(axis=1) + Limit.steep_edge_gain * edges
            scores -= Limit.crossing_cost * STEP_MM * np.maximum(edges - Limit.faint_edge, 0).cumsum(axis=1)
            scores -= Limit.size_cost * np.maximum(STEPS_MM - Limit.usual_radius_mm, 0) ** 2
            scores += Limit.any_edge_gain * edges / (edges + Limit.faint_edge)
            surface = Surface.fitted(centre, scores, float(surface.radii.mean()), Limit.stiffness)
            if not (inside := surface.holds(self._scene.voxels)).any():
                break
        return inside & self._scene.in_view


def _in_balls(image: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation round each voxel."""
    mean, square = (blurred(image**power, Limit.solid_sigma_mm) for power in (1, 2))
    return mean, np.sqrt(np.maximum(square - mean**2, 1e-9))


def _abnormality(t1: Array, usual: Array) -> Array:
    """Up to 1: how much each voxel looks like tumour, where the template shows `usual`."""
    # Registration is a voxel or two out, so any value that the template has nearby is no surprise.
    unlike = np.maximum(t1 - ndimage.maximum_filter(usual, 3), ndimage.minimum_filter(usual, 3) - t1)
    slope, usual_slope = (np.linalg.norm(np.gradient(image), axis=0) for image in (t1, usual))
    smooth = 1 - _ramp(slope, Limit.slopes)
    novel = np.maximum(_ramp(unlike, Limit.differences), smooth * _ramp(usual_slope, Limit.usual_slopes))
    (neither, only_smooth), (only_novel, both) = Limit.abnormalities
    rough_value, smooth_value = neither + novel * (only_novel - neither), only_smooth + novel * (both - only_smooth)
    return np.minimum(rough_value + smooth * (smooth_value - rough_value), 1)


def _allowed(scene: Scene, t1: Array) -> Array:
    """1 where there may be tumour, and -1 in air, bone, fat and bundles, and where the T1 shows nothing."""
    if scene.b0 is None or scene.fibres is None:
        allowed = _ramp(t1, Limit.tissue_t1)
    else:
        fibres = np.sqrt((scene.fibres[:3] ** 2).sum(axis=0) + 2 * (scene.fibres[3:] ** 2).sum(axis=0))
        allowed = np.minimum(_ramp(scene.b0, Limit.tissue_b0), 1 - _ramp(fibres, Limit.bundle_fibres))
    return 2 * allowed * scene.in_view - 1


def _likeness(t1: Array, b0: Array | None, inside: Array) -> Array:
    """How common each voxel's brightness is in what is taken for tumour so far."""
    bins = np.clip(t1 / _T1_BIN, 0, _T1_BINS - 1).astype(np.int32) * _B0_BINS
    if b0 is not None:
        bins += np.clip(np.log(np.maximum(b0 / _DARKEST_B0, 1)) / _B0_BIN, 0, _B0_BINS - 1).astype(np.int32)
    core = ndimage.binary_erosion(inside) if inside.sum() > _FEWEST_CORE_VOXELS else inside
    counts = np.bincount(bins[core], minlength=_T1_BINS * _B0_BINS).reshape(_T1_BINS, _B0_BINS)
    counts = ndimage.gaussian_filter(counts.astype(float), 0.7)
    odds = np.log(counts / (Limit.common_share * counts.max() + 1e-9) + 1e-9)
    return np.clip(Limit.likeness_gain * odds, -1, Limit.likeness_gain).ravel()[bins]


def _ramp(values: Array, limits: tuple[float, float]) -> Array:
    return np.clip((values - limits[0]) / (limits[1] - limits[0]), 0, 1)

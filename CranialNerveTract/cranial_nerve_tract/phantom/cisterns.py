"""A phantom with the olfactory, oculomotor, trigeminal and facial nerves too, and perhaps a schwannoma.

The nerves are drawn anew for each seed, and not from the atlas.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from ..atlas.images import template_image
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.dwi import write_dwi
from ..io.nifti import write_nifti
from ..job import Job
from ..settings import PathLike
from ..streamlines import arc_lengths, resample_line
from ..volume import Array, Grid, Volume, rotation_of
from .geometry import Pose, Tube, draw_muscles, draw_pathway
from .head import Layer, Scenery, centred_grid, image_dwi, image_t1, with_rician_noise
from .schwannoma import Schwannoma, SchwannomaPose
from .spec import PhantomSpec
from .tissues import CSF, NERVE, Tissue, background, white_matter_axes

SIDES = {"left": -1, "right": 1}
TUMOUR = Tissue(130, 1.6, ((0.25, 0.45, 0.45), (0.75, 1.7, 1.35)))
# The bulb is largely grey matter, and the tract's axons are thin.
OLFACTORY = Tissue(175, 1.0, ((0.35, 1.8, 0.15), (0.65, 1.5, 0.8)))
# In a steady-state T2, for white matter, grey matter, CSF and fat. Nerves and tumour are as dark as the brain.
_T2 = np.array([170.0, 230.0, 1000.0, 350.0])
_POINTS_A_DISC = 24
_SPACING_MM = 0.2


@dataclass(frozen=True)
class _Centreline:
    """The right side in template space. `scatter` is each knot's, and `radii` the range of the nerve's, in mm."""

    knots: tuple[tuple[float, float, float], ...]
    scatter: float
    radii: tuple[float, float]


_CENTRELINES = {
    "olfactory": _Centreline(((3.2, 48, -35.6), (4.3, 38.5, -34), (8, 26, -29.5), (11.2, 9.5, -22)), 0.5, (1.0, 1.3)),
    "oculomotor": _Centreline(((3.6, -15.5, -19.5), (7.2, -9.5, -23.4), (12.6, 0.5, -29.5)), 0.7, (1.1, 1.4)),
    "trigeminal": _Centreline(((18.6, -28.5, -35.2), (19.5, -19, -34.7), (19.8, -9, -37.2)), 0.8, (1.5, 2.0)),
    "facial": _Centreline(((15, -33.5, -44.4), (25, -28.6, -42.3), (35.5, -24.8, -41.6)), 0.7, (0.75, 0.95)),
}
NERVES = tuple(_CENTRELINES)


class CisternPhantom(Scenery):
    """Each image is made when it is asked for. `absent` names nerves to leave out, as in "left_facial".

    `nerves` holds each one's centreline, also if it is absent. A healthy facial nerve has the vestibulocochlear nerve
    against its back: the two are one bundle, which comes and goes as one and has one centreline.
    """

    def __init__(
        self, spec: PhantomSpec, *, absent: Collection[str] = (), schwannoma: Schwannoma | None = None
    ) -> None:
        random = np.random.default_rng(spec.seed)
        self.spec, self._noise_seed = spec, [spec.seed, 0 if spec.noise_seed is None else 1 + spec.noise_seed]
        self.pose = SchwannomaPose(spec, schwannoma, random) if schwannoma else Pose(spec, random)
        self._optic, self._muscles = list(draw_pathway(self.pose, random).values()), draw_muscles(self.pose, random)
        self.nerves: dict[str, Tube] = {}
        self._strands: list[tuple[Tissue, Tube]] = []
        for nerve in NERVES:
            for side in SIDES:
                self.nerves[f"{side}_{nerve}"], strands = self._drawn(nerve, side, random)
                if f"{side}_{nerve}" not in absent:
                    self._strands += [(OLFACTORY if nerve == "olfactory" else NERVE, one) for one in strands]
        for name in set(absent) - self.nerves.keys():
            raise InputError(f"A phantom has no nerve {name!r}. Choose from {', '.join(self.nerves)}.")

    def dwi(self, job: Job | None = None) -> DiffusionScan:
        return image_dwi(self.spec, self.pose, self._optic, self._muscles, self._noise_seed, job or Job(), self)

    def t1(self) -> Volume:
        return image_t1(self.spec, self.pose, self._optic, self._muscles, np.random.default_rng(self._noise_seed), self)

    def t2(self) -> Volume:
        """A slab of 0.6 mm voxels through both auditory canals, with the contrast of a CISS."""
        centre = self.pose.to_world(np.array([0.0, -30.0, -40.0]))
        grid = centred_grid((180, 150, 72), 0.6, rotation_of(self.pose.matrix), centre)
        data = self.background()[1].sample(self.pose.to_template(grid.points())) @ _T2
        for voxels, layers in self.overlays(grid):
            data[tuple(voxels.T)] += sum(layer.share for layer in layers) * (_T2[1] - data[tuple(voxels.T)])
        return Volume(with_rician_noise(data, 25, np.random.default_rng([*self._noise_seed, 0, 2])), grid.affine)

    def tumour(self, grid: Grid) -> Volume:
        mask = np.zeros(grid.shape, bool)
        if isinstance(self.pose, SchwannomaPose):
            voxels = _voxels_round(self.pose, grid)
            mask[tuple(voxels.T)] = self.pose.depth(grid.to_world(voxels)) < 0
        return Volume(mask, grid.affine)

    def save(self, folder: PathLike) -> dict[str, Path]:
        """Write the images, and return their paths by the names that `run` has for them."""
        folder, t1 = Path(folder), self.t1()
        folder.mkdir(parents=True, exist_ok=True)
        images = {"t1": t1, "t2": self.t2()}
        images |= {"tumour": self.tumour(t1.grid)} if isinstance(self.pose, SchwannomaPose) else {}
        paths = {role: folder / f"{role}.nii" for role in ("dwi", *images)}
        write_dwi(paths["dwi"], self.dwi())
        for role, image in images.items():
            write_nifti(paths[role], image)
        return paths

    def background(self) -> tuple[Volume, Volume]:
        return _open_cisterns()

    def white_axes(self, template_points: Array, pose: Pose) -> Array:
        """The gyri beside the olfactory tract run its way. Fibres that a tumour presses turn along its capsule."""
        axes = white_matter_axes(template_points)
        axes[_in_gyri_recti(template_points)] = [0.0, 0.96, -0.28]
        axes = pose.to_world(template_points + 0.5 * axes) - pose.to_world(template_points - 0.5 * axes)
        return axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def overlays(self, grid: Grid) -> list[tuple[Array, list[Layer]]]:
        overlays = []
        if isinstance(self.pose, SchwannomaPose):
            voxels = _voxels_round(self.pose, grid)
            share = np.clip(0.5 - self.pose.depth(grid.to_world(voxels)) / grid.mean_voxel_size, 0, 1)
            voxels, share = voxels[share > 0], share[share > 0]
            axes = np.sin(grid.to_world(voxels)[:, [1, 2, 0]] / 4) + 1e-3
            overlays.append((voxels, [Layer(TUMOUR, share, axes / np.linalg.norm(axes, axis=1, keepdims=True))]))
        for tissue in (NERVE, OLFACTORY):
            if tubes := [tube for own, tube in self._strands if own is tissue]:
                voxels, share, axes = _deposited(tubes, grid)
                overlays.append((voxels, [Layer(tissue, share, axes)]))
        return overlays

    def _drawn(self, nerve: str, side: str, random: np.random.Generator) -> tuple[Tube, list[Tube]]:
        """The centreline, and the tubes that are imaged."""
        course, pose = _CENTRELINES[nerve], self.pose
        knots = np.array(course.knots) + random.normal(0, course.scatter, (len(course.knots), 3))
        along = arc_lengths(knots)
        line = CubicSpline(along, knots * [SIDES[side], 1, 1], bc_type="natural")(np.linspace(0, along[-1], 80))
        radius = random.uniform(*course.radii)

        def tube(points: Array, radius: float) -> Tube:
            points = resample_line(points, _SPACING_MM)
            bulb = np.interp(arc_lengths(points), [0, 4, 11], [1, 1.7, 1]) if nerve == "olfactory" else 1
            return Tube(points, np.full(len(points), radius) * bulb, np.full(len(points), side))

        if nerve != "facial":
            return (whole := tube(pose.to_world(line), radius)), [whole]
        if isinstance(pose, SchwannomaPose) and pose.tumour.side == side:
            return pose.stretched(tube(pose.before.to_world(line), radius))
        backwards = np.outer(np.linspace(2.6, 1.6, len(line)), [0.35 * SIDES[side], -0.93, 0])
        facial, eighth = pose.to_world(line), pose.to_world(line + backwards)
        return tube(0.4 * facial + 0.6 * eighth, 1.6 * radius), [tube(facial, radius), tube(eighth, 1.25 * radius)]


def _deposited(tubes: list[Tube], grid: Grid) -> tuple[Array, Array, Array]:
    """The voxels that the tubes pass through, their share of each, and their mean direction there."""
    index = np.arange(_POINTS_A_DISC) + 0.5
    points, volumes, tangents = [], [], []
    for tube in tubes:
        across = np.cross(tube.tangents, [0.3, 0.2, 0.9])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        # Each disc is turned against the last, so that the points do not line up.
        angles = 2.4 * index + np.arange(len(across))[:, None]
        disc = np.einsum("knp,kni->npi", [np.cos(angles), np.sin(angles)], [across, np.cross(tube.tangents, across)])
        points.append(tube.points[:, None] + disc * np.outer(tube.radii, np.sqrt(index / len(index)))[..., None])
        lengths = np.gradient(arc_lengths(tube.points))
        volumes.append(np.repeat(np.pi * tube.radii**2 * lengths / len(index), len(index)))
        tangents.append(np.repeat(tube.tangents, len(index), axis=0))
    holder = grid.nearest(np.concatenate(points).reshape(-1, 3))
    weights, directions = np.concatenate(volumes)[holder >= 0], np.concatenate(tangents)[holder >= 0]
    voxels, voxel_of = np.unique(holder[holder >= 0], return_inverse=True)
    axes = np.stack([np.bincount(voxel_of, weights * one, len(voxels)) for one in directions.T], axis=1)
    share = np.minimum(np.bincount(voxel_of, weights, len(voxels)) / grid.voxel_size.prod(), 1)
    return np.transpose(np.unravel_index(voxels, grid.shape)), share, axes / np.linalg.norm(axes, axis=1)[:, None]


def _voxels_round(pose: SchwannomaPose, grid: Grid) -> Array:
    box = Grid.around(pose.centre, 1.0, margin=0.55 * pose.tumour.diameter + 6)
    return np.mgrid[grid.window(box.corners())].reshape(3, -1).T


def _in_gyri_recti(template_points: Array) -> Array:
    x, y, z = np.moveaxis(template_points, -1, 0)
    return (np.abs(x) < 22) & (y > 10) & (z < -14)


@cache
def _open_cisterns() -> tuple[Volume, Volume]:
    """The optic phantom's background with fluid in the cisterns and canals, and without the template's own nerves."""
    t1, shares = (image.with_data(image.data.copy()) for image in background())
    window = t1.grid.window([[-45, -45, -58], [45, 54, -12]])
    points, t2 = t1.cropped(window).grid.points(), template_image("t2").data[window]
    data, tissues = t1.data[window], shares.data[window]
    lines = [resample_line(np.array(course.knots, float), 0.5) for course in _CENTRELINES.values()]
    # Behind the bulb the olfactory tract is lost in the template's cortex, which must stay.
    lines[0] = lines[0][lines[0][:, 1] > 38]
    lines.append(lines[-1] + [1, -2.3, 0])
    mirrored = np.concatenate([np.abs(points[..., :1]), points[..., 1:]], axis=-1)
    distance = KDTree(np.vstack(lines)).query(mirrored, distance_upper_bound=4)[0]
    cleared = np.clip(3.3 - distance, 0, 1) * np.clip((205 - data) / 15, 0, 1)
    data += cleared * (CSF.t1 - data)
    fluid = np.clip((t2 - 110) / 90, 0, 1) * np.clip((130 - data) / 30, 0, 1) * (points[..., 1] < 0)
    tissues += np.maximum(cleared, fluid)[..., None] * ([0, 0, 1, 0] - tissues)
    # Averaging has thinned the template's gyral white matter, which is the olfactory tract's worst rival.
    whitened = np.minimum(tissues[..., 0], tissues[..., 1]) * _in_gyri_recti(points)
    tissues += whitened[..., None] * [1, -1, 0, 0]
    return t1, shares

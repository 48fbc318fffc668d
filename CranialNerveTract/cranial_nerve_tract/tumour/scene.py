"""The images round the sella, upright on one 1 mm lattice, and scaled so that white matter is 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..diffusion import DiffusionScan
from ..model.tensor import as_matrices, direction_products, tensor_volumes
from ..register.alignment import Alignment
from ..register.lattice import blurred, reduced
from ..volume import Array, Grid, Volume, rotation_of, translation
from .intensity import WHITE_RANGE, StandardT1, median_at, tissue_points
from .thresholds import Box, SearchLimits

# Left, back and below, then right, front and above, in mm from the chiasm's usual place.
_BOX = np.array([[-38, -44, -46], [38, 46, 28]])
_STRONG_FIBRES_QUANTILE = 0.75
_AIR = 0.2


@dataclass(frozen=True, eq=False)
class Scene:
    """`standard`, `t1`, `b0` and `fibres` are None if the case lacks that image.

    `in_view` marks what the T1 covers and has not blanked. `fibres` (6, x, y, z) is a quadratic form in the lattice's
    axes: along a direction it gives about the share of the voxel that is filled by fibres that run that way. Unlike
    FA, it is not diluted by CSF or inflated by noise.
    """

    grid: Grid
    standard: StandardT1 | None
    t1: Array | None
    in_view: Array
    b0: Array | None
    fibres: Array | None

    @property
    def usual_chiasm(self) -> Array:
        """In voxels."""
        return -_BOX[0]

    @property
    def thickest_mm(self) -> float:
        """The longest side of the T1's own voxels."""
        return float(self.standard.image.grid.voxel_size.max()) if self.standard else np.inf

    @property
    def voxel_extent_mm(self) -> Array:
        """How far one of the T1's own voxels reaches along each axis of the lattice."""
        assert self.standard
        return np.linalg.norm((np.linalg.inv(self.grid.affine) @ self.standard.image.affine)[:3, :3], axis=1)

    @cached_property
    def voxels(self) -> Array:
        """The coordinates (x, y, z, 3) of every voxel."""
        return np.moveaxis(np.indices(self.grid.shape, np.float32), 0, -1)

    def box(self, limits_mm: Box) -> tuple[slice, ...]:
        """The voxels within limits that are measured from the chiasm's usual place."""
        return tuple(slice(at + low, at + high + 1) for at, (low, high) in zip(-_BOX[0], limits_mm, strict=True))

    def shows_tissue_at(self, voxel: Array) -> bool:
        assert self.t1 is not None
        return bool(Volume(blurred(self.t1 * self.in_view, 1.0), np.eye(4)).at(voxel) > _AIR)


def make_scene(t1: Volume | None, scan: DiffusionScan | None, alignment: Alignment, centre: Array) -> Scene:
    """Round `centre`, in the case's world mm, where the images lie too."""
    frame = translation(centre)
    frame[:3, :3] = rotation_of(alignment.template_to_world)
    grid = Grid(tuple(_BOX[1] - _BOX[0] + 1), frame @ translation(_BOX[0]))
    points, in_view = grid.points().astype(np.float32), np.zeros(grid.shape, bool)
    standard = anatomy = b0 = fibres = None
    if t1:
        near = t1.cropped(t1.grid.window(Grid.around(grid.corners(), 1.0, margin=3).corners()))
        if min(near.data.shape) > 1:
            standard = StandardT1(t1, alignment, centre)
            anatomy = standard.sample(points, reduced(near, 1.0))
            # Noise may round a single voxel to zero, but not a whole block.
            in_view = ~ndimage.binary_opening(near.at(points) == 0, border_value=1)
    if scan:
        seen, mean_b0, white = scan.grid.covers(points), scan.mean_b0(), tissue_points(alignment, *WHITE_RANGE)
        b0 = mean_b0.sample(points) * seen / median_at(mean_b0, white)
        forms = _fibre_forms(scan, frame[:3, :3])
        along = np.linalg.eigvalsh(as_matrices(forms.sample(white[scan.grid.covers(white)])))[:, 2]
        strong = np.quantile(along, _STRONG_FIBRES_QUANTILE) if len(along) else 1.0
        fibres = np.ascontiguousarray(np.moveaxis(forms.sample(points), -1, 0) * seen / max(strong, 1e-9), np.float32)
    return Scene(grid, standard, anatomy, in_view, b0, fibres)


def near_points(grid: Grid, points: Array, radius_mm: float) -> Array:
    """The voxels of a 1 mm lattice that lie within a small radius of a voxel that holds one of the world points."""
    steps = np.argwhere(np.ones((2 * int(radius_mm) + 1,) * 3)) - int(radius_mm)
    steps = steps[np.linalg.norm(steps, axis=1) <= radius_mm]
    voxels = Grid(grid.shape, np.eye(4)).nearest(grid.to_voxels(points)[:, None] + steps)
    near = np.zeros(grid.shape, bool)
    near.ravel()[voxels[voxels >= 0]] = True
    return near


def thin_bands(t1: Array) -> Array:
    """From 0 to 1: how much each voxel looks like a band of white matter with something darker on both sides."""
    smooth = ndimage.gaussian_filter(t1, 0.5)
    padded, best = np.pad(smooth, 3, mode="edge"), np.zeros_like(smooth)

    def shifted(step: Array) -> Array:
        return padded[tuple(slice(3 + at, 3 + at + size) for at, size in zip(step, t1.shape, strict=True))]

    for normal in np.argwhere(np.ones((3, 3, 3)))[:13] - 1:
        steps = [normal * count for count in ((2, 3) if np.abs(normal).sum() == 1 else (1, 2))]
        sides = [np.minimum(*(shifted(sign * step) for step in steps)) for sign in (1, -1)]
        np.maximum(best, smooth - np.maximum(*sides), out=best)
    # A thin band is dimmed by its neighbours; fat and vessels are brighter than white matter.
    bright = np.interp(smooth, SearchLimits.band_brightness, [0, 1, 1, 0])
    return (bright * np.interp(best, [0, SearchLimits.band_contrast], [SearchLimits.flat_band, 1])).astype(np.float32)


def _fibre_forms(scan: DiffusionScan, rotation: Array) -> Volume:
    """The second-order part of the weighted signal, which is lowest along the fibres."""
    used = tensor_volumes(scan.gradients) & (scan.gradients.bvalues > 0)
    design = direction_products(scan.gradients.directions[used] @ rotation)
    forms = scan.image.data[..., used] @ -np.linalg.pinv(design).T.astype(np.float32)
    forms[..., :3] -= forms[..., :3].mean(axis=-1, keepdims=True)
    return scan.image.with_data(forms)

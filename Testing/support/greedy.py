"""Greedy, the reference for our own fits, on two images that share an axis-aligned grid. They are NaN out of view."""

import io
from typing import Any

import numpy as np

from cranial_nerve_tract.volume import Array, Volume, translation

# Greedy sums in the order in which its threads finish, so only one thread repeats exactly.
_COMMON = "-i fixed moving -gm mask -m WNCC 2x2x2 -threads 1 -seed 1 -V 0 -o result"
_LPS_TO_RAS = np.array([-1.0, -1.0, 1.0])


def fit_linear(fixed: Volume, moving: Volume, mask: Array, *, freedom: int, iterations: str) -> Array:
    """The fixed-to-moving matrix, with 6 or 12 degrees of freedom."""
    matrix = np.array(_execute(f"-a -dof {freedom} -ia-identity -jitter 0 -n {iterations}", fixed, moving, mask))
    centre = fixed.grid.corners().mean(axis=0)
    return translation(centre) @ matrix @ translation(-centre)


def fit_warp(
    fixed: Volume, moving: Volume, mask: Array, *, iterations: str, smoothing_mm: tuple[float, float]
) -> Volume:
    """Displacements (x, y, z, 3) in mm from each fixed voxel to its place in the moving image."""
    import SimpleITK as sitk

    update, total = smoothing_mm
    field = _execute(f"-n {iterations} -s {update}mm {total}mm -wp 0", fixed, moving, mask)
    return fixed.with_data((sitk.GetArrayFromImage(field).transpose(2, 1, 0, 3) * _LPS_TO_RAS).astype(np.float32))


def _execute(options: str, fixed: Volume, moving: Volume, mask: Array) -> Any:
    from picsl_greedy import Greedy3D

    seen = np.isfinite(moving.data)
    greedy = Greedy3D()
    greedy.execute(
        f"{_COMMON} -mm seen {options}",
        out=io.StringIO(),
        err=io.StringIO(),
        fixed=_centred_image(fixed, _unit_spread(fixed.data)),
        moving=_centred_image(fixed, _unit_spread(moving.data)),
        mask=_centred_image(fixed, mask & np.isfinite(fixed.data)),
        seen=_centred_image(fixed, seen),
        result=None,
    )
    return greedy["result"]


def _unit_spread(data: Array) -> Array:
    filled = np.nan_to_num(data)
    return filled * (100 / (filled.std() or 1.0))


def _centred_image(like: Volume, data: Array) -> Any:
    """Greedy rotates about the origin, so the origin goes to the middle."""
    import SimpleITK as sitk

    spacing = like.grid.voxel_size
    image = sitk.GetImageFromArray(np.ascontiguousarray(data.T, dtype=np.float64))
    image.SetSpacing(spacing.tolist())
    image.SetDirection(np.diag(_LPS_TO_RAS).ravel().tolist())
    image.SetOrigin((-_LPS_TO_RAS * spacing * (np.array(data.shape) - 1) / 2).tolist())
    return image

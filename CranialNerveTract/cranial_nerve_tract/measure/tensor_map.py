"""The six-step tensor map of Łabieniec 2022. It needs only NumPy, so that Slicer can restyle it without the worker."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings import MapStyle

Array = NDArray[Any]

# α counts in hundredths of a millimetre, for diffusivities in µm²/ms.
_MM_PER_ALPHA = 0.01
MAX_LENGTH_MM = 8.0
# The paper divides by the maxima, which a single failed fit can set. This lies in the bulk of the CSF instead.
ROBUST_PERCENTILE = 99.0


@dataclass(frozen=True, eq=False)
class TensorMap:
    """One entry a voxel. Eigenvalues (n, 3) descend, are in mm²/s, and are not negative.

    `divisors` are those of L1 and RD. `slab` is a frame (4, 4) whose third axis is normal to the nerves' plane, and
    `head` one whose axes point right, forwards and up. `on_pathway` marks the voxels near the optic pathway.
    """

    positions: Array
    axes: Array
    eigenvalues: Array
    on_pathway: Array
    divisors: Array
    slab: Array
    head: Array
    voxel_size: float

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "TensorMap":
        stored = cls(*(arrays[field.name] for field in fields(cls)))
        return replace(stored, voxel_size=float(stored.voxel_size))

    def as_arrays(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def l1n(self) -> Array:
        return self.eigenvalues[:, 0] / self.divisors[0]

    @property
    def rdn(self) -> Array:
        return radial_diffusivity(self.eigenvalues) / self.divisors[1]

    def frame(self, view: str) -> Array:
        """Columns: the picture's right, its up, its normal, and a point of its plane."""
        return self.slab if view == "nerves" else self.head[:, _AXES_OF_VIEW[view]]


_AXES_OF_VIEW = {"axial": [0, 1, 2, 3], "coronal": [0, 2, 1, 3], "sagittal": [1, 2, 0, 3]}


@dataclass(frozen=True, eq=False)
class MapLines:
    """`ends` (n, 2, 3) in world mm, `colours` (n, 4) as RGBA from 0 to 1, and each voxel's normalised diffusivities."""

    ends: Array
    colours: Array
    l1n: Array
    rdn: Array

    def kept_at(self, sigma: float) -> Array:
        return self.l1n > self.rdn + sigma


def radial_diffusivity(eigenvalues: Array) -> Array:
    return eigenvalues[..., 1:].mean(axis=-1)


def anisotropy(eigenvalues: Array) -> Array:
    spread = ((eigenvalues - eigenvalues.mean(axis=-1, keepdims=True)) ** 2).sum(axis=-1)
    return np.sqrt(1.5 * spread / np.maximum((eigenvalues**2).sum(axis=-1), 1e-30))


def divisors_of(eigenvalues: Array, percentile: float) -> Array:
    """L1 and RD each have their own. With a shared one, no isotropic voxel could vanish at σ = 0."""
    return np.maximum(np.percentile([eigenvalues[:, 0], radial_diffusivity(eigenvalues)], percentile, axis=1), 1e-12)


def draw_lines(tensors: TensorMap, style: MapStyle, *, flatten: bool = True) -> MapLines:
    """The map's lines. Without `flatten` they stay at their voxels, for a 3D view."""
    frame = tensors.frame(style.view)
    normal = frame[:3, 2]
    height = (tensors.positions - frame[:3, 3]) @ normal
    if not style.projection:
        shown = np.abs(height) <= tensors.voxel_size / 2
    elif style.view == "nerves":
        shown = np.abs(height) <= style.thickness / 2
    else:
        # The pathway does not lie in these planes, and a slab that held it would bury it under the brain.
        shown = tensors.on_pathway
    if style.cut:
        shown = shown & (tensors.l1n > tensors.rdn + style.sigma)

    eigenvalues, l1n = tensors.eigenvalues[shown], tensors.l1n[shown]
    lengths = np.full(len(l1n), 0.9 * tensors.voxel_size)
    if style.length:
        excess = 1000 * (eigenvalues[:, 0] - radial_diffusivity(eigenvalues))
        lengths = np.minimum(_MM_PER_ALPHA * style.alpha * excess**2, MAX_LENGTH_MM)
    colours = np.ones((len(l1n), 4))
    if style.opacity:
        colours[:, 3] = style.beta * eigenvalues.mean(axis=1) * anisotropy(eigenvalues)
    if style.colour:
        colours[:, :3] = np.column_stack([style.gamma * l1n, 1 - l1n, 0 * l1n])
    # Without the first step a voxel shows no direction: all lines lie along the picture's rows.
    axes = tensors.axes[shown] if style.direction else frame[:3, 0]
    half = axes * lengths[:, None] / 2
    ends = tensors.positions[shown, None] + np.stack([-half, half], axis=1)
    if flatten and style.projection:
        ends -= ((ends - frame[:3, 3]) @ normal)[..., None] * normal
    return MapLines(ends, np.clip(colours, 0, 1), l1n, tensors.rdn[shown])

"""How a series was encoded, and a series that was encoded the other way."""

from dataclasses import dataclass

import nibabel as nib
import numpy as np

from ..diffusion import DiffusionScan
from ..volume import Array, Grid, rotation_of
from .sidecar import Keys, number

_PARALLEL = 0.9
# The acquired voxel is the stored one times a factor in this range. Beyond it, a key means something else.
_ZERO_FILLING = (1.0, 4.5)


@dataclass(frozen=True, eq=False)
class Encoding:
    """The directions are unit vectors in world axes. `phase_direction` has a known sign, and `phase_axis` need not.

    `acquired_mm` is the voxel size before the scanner interpolated, along the voxel axes nearest to R, A and S.
    """

    phase_direction: Array | None = None
    phase_axis: Array | None = None
    slice_axis: Array | None = None
    readout_seconds: float | None = None
    echo_seconds: float | None = None
    acquired_mm: tuple[float, float, float] | None = None

    @classmethod
    def of(cls, keys: Keys, grid: Grid) -> "Encoding":
        """From a sidecar's `keys`. `grid` is the image's as it is stored, since the keys name its voxel axes."""
        rotation, size = rotation_of(grid.affine), grid.voxel_size
        signed = _voxel_axis(keys, "PhaseEncodingDirection")
        phase = signed or _voxel_axis(keys, "PhaseEncodingAxis")
        thickest = int(size.argmax()) if size.max() > 1.2 * sorted(size)[1] else 2
        slices = _voxel_axis(keys, "SliceEncodingDirection") or (thickest, 1)

        def in_world(axis: tuple[int, int] | None) -> Array | None:
            return rotation[:, axis[0]] * axis[1] if axis else None

        return cls(
            in_world(signed),
            in_world(phase),
            in_world(slices),
            number(keys, "TotalReadoutTime") or number(keys, "EstimatedTotalReadoutTime"),
            number(keys, "EchoTime"),
            _acquired_mm(keys, grid, phase[0] if phase else None, slices[0]),
        )

    def shares_axis(self, other: "Encoding") -> bool | None:
        """None if either is unknown."""
        if self.phase_axis is None or other.phase_axis is None:
            return None
        return bool(abs(self.phase_axis @ other.phase_axis) > _PARALLEL)

    def shares_direction(self, other: "Encoding") -> bool | None:
        """None if that cannot be told."""
        if self.shares_axis(other) is False:
            return False
        if self.phase_direction is None or other.phase_direction is None:
            return None
        return bool(self.phase_direction @ other.phase_direction > _PARALLEL)

    def opposes(self, other: "Encoding") -> bool | None:
        """None if that cannot be told."""
        if self.shares_axis(other) is False:
            return False
        same = self.shares_direction(other)
        return None if same is None else not same

    def differs_in_echo(self, other: "Encoding") -> bool:
        return bool(self.echo_seconds and other.echo_seconds and abs(self.echo_seconds - other.echo_seconds) > 1e-3)


@dataclass(frozen=True, eq=False)
class ReverseSeries:
    """`scan` is the whole series, b0s included, if it has enough weighted volumes to be of use. Otherwise None."""

    name: str
    b0s: DiffusionScan
    encoding: Encoding
    scan: DiffusionScan | None = None

    def readout_ratio(self, forward: Encoding) -> float:
        """How much more it is distorted than the other series."""
        own, other = self.encoding.readout_seconds, forward.readout_seconds
        # Beyond this, one of the two is in other units.
        return own / other if own and other and 0.2 < own / other < 5 else 1.0


def _voxel_axis(keys: Keys, name: str) -> tuple[int, int] | None:
    """The index and the sign of a code such as "j-"."""
    code = str(keys.get(name, "")).strip().lower()
    if code not in [letter + sign for letter in "ijkxyz" for sign in ("", "-")]:
        return None
    return "ijkxyz".index(code[0]) % 3, -1 if code.endswith("-") else 1


def _acquired_mm(keys: Keys, grid: Grid, phase: int | None, slices: int) -> tuple[float, float, float] | None:
    stored, acquired = number(keys, "ReconMatrixPE"), number(keys, "AcquisitionMatrixPE")
    base = number(keys, "BaseResolution")
    if not (stored and acquired):
        return None
    factors = np.full(3, stored / acquired)
    factors[slices] = 1
    if base and phase is not None and phase != slices:
        readout = 3 - phase - slices
        factors[readout] = grid.shape[readout] / base
    if factors.max() > _ZERO_FILLING[1]:
        return None
    sizes = grid.voxel_size * np.maximum(factors, _ZERO_FILLING[0])
    x, y, z = sizes[np.argsort(nib.orientations.io_orientation(grid.affine)[:, 0])].tolist()
    return x, y, z

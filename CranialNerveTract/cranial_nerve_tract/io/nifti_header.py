"""The NIfTI-1 header that nibabel would write. Importing nibabel takes over a tenth of a retrack."""

import struct

import numpy as np

from ..volume import Array, rotation_of

_DATATYPES = {"u1": 2, "i2": 4, "i4": 8, "f4": 16, "f8": 64, "i1": 256, "u2": 512, "u4": 768, "i8": 1024, "u8": 1280}
_SIZE, _VOXEL_OFFSET = 348, 352
_MILLIMETRES, _SCANNER_SPACE = 2, 1


def nifti_header(data: Array, affine: Array, slope: float = 1.0) -> bytearray:
    """All that comes before the little-endian voxels. The qform is the sform without its shear."""
    handedness = 1 if np.linalg.det(affine[:3, :3]) > 0 else -1
    quaternion = _quaternion(rotation_of(affine) * [1, 1, handedness])
    header = bytearray(_VOXEL_OFFSET)
    for offset, layout, values in (
        (0, "i", [_SIZE]),
        (40, "8h", [data.ndim, *data.shape, *[1] * (7 - data.ndim)]),
        (70, "2h", [_DATATYPES[data.dtype.str[1:]], 8 * data.itemsize]),
        (76, "8f", [handedness, *np.linalg.norm(affine[:3, :3], axis=0), 1, 1, 1, 1]),
        (108, "2f", [_VOXEL_OFFSET, slope]),
        (123, "B", [_MILLIMETRES]),
        (252, "2h", [_SCANNER_SPACE, _SCANNER_SPACE]),
        (256, "18f", [*quaternion[1:], *affine[:3, 3], *affine[:3].ravel()]),
        (344, "4s", [b"n+1"]),
    ):
        struct.pack_into("<" + layout, header, offset, *values)
    return header


def _quaternion(rotation: Array) -> Array:
    """(a, b, c, d), with a ≥ 0. It is read from the largest row of its outer product, which is exact at 180° too."""
    trace, axial = rotation.trace(), (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    outer = np.vstack([[1 + trace, *axial], np.column_stack([axial, rotation + rotation.T + (1 - trace) * np.eye(3)])])
    row = outer[outer.diagonal().argmax()]
    return np.asarray(row / np.linalg.norm(row) * (-1 if row[0] < 0 else 1))

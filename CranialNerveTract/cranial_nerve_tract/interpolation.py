"""Trilinear interpolation. It is several times faster than SciPy's, above all with many values a voxel."""

import numpy as np

from .compiled import kernel

Array = np.ndarray


def interpolate(data: Array, affine: Array, points: Array) -> Array:
    """Float32 values of `data` (x, y, z, ...) at world points (..., 3). The edge voxels extend outwards."""
    block = data.astype(np.float32, copy=False).reshape(*data.shape[:3], -1)
    # One layout means one compiled version, and strides in place of a copy keep a few samples of a large image cheap.
    block = block if block.flags.forc else np.ascontiguousarray(block)
    strides = np.array(block.strides) // block.itemsize
    flat = np.ascontiguousarray(points, np.float32).reshape(-1, 3)
    values = np.empty((len(flat), block.shape[3]), np.float32)
    _interpolate(block.ravel("K"), np.array(block.shape), strides, np.linalg.inv(affine), flat, values)
    return values.reshape(points.shape[:-1] + data.shape[3:])


@kernel
def _interpolate(voxels: Array, shape: Array, strides: Array, m: Array, points: Array, values: Array) -> None:
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        u = m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3]
        v = m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3]
        w = m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3]
        u, v, w = min(max(u, 0.0), shape[0] - 1.0), min(max(v, 0.0), shape[1] - 1.0), min(max(w, 0.0), shape[2] - 1.0)
        # Clamped again as integers, so that a point that is not a number reads nothing outside the image.
        i = min(max(int(u), 0), shape[0] - 1)
        j = min(max(int(v), 0), shape[1] - 1)
        k = min(max(int(w), 0), shape[2] - 1)
        fu, fv, fw = u - i, v - j, w - k
        di = strides[0] if i + 1 < shape[0] else 0
        dj = strides[1] if j + 1 < shape[1] else 0
        dk = strides[2] if k + 1 < shape[2] else 0
        for channel in range(shape[3]):
            at = i * strides[0] + j * strides[1] + k * strides[2] + channel * strides[3]
            low = (1 - fv) * ((1 - fw) * voxels[at] + fw * voxels[at + dk])
            low += fv * ((1 - fw) * voxels[at + dj] + fw * voxels[at + dj + dk])
            high = (1 - fv) * ((1 - fw) * voxels[at + di] + fw * voxels[at + di + dk])
            high += fv * ((1 - fw) * voxels[at + di + dj] + fw * voxels[at + di + dj + dk])
            values[point, channel] = (1 - fu) * low + fu * high

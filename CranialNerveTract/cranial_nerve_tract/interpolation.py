"""Trilinear and cubic interpolation. Both are several times faster than SciPy's."""

from functools import cache

import numpy as np

from .compiled import kernel, subroutine

Array = np.ndarray


def interpolate(data: Array, affine: Array, points: Array) -> Array:
    """Float32 values of `data` (x, y, z, ...) at world points (..., 3). The edge voxels extend outwards."""
    block = data.astype(np.float32, copy=False).reshape(*data.shape[:3], -1)
    # One layout means one compiled version, and strides in place of a copy keep a few samples of a large image cheap.
    block = block if block.flags.forc else np.ascontiguousarray(block)
    strides, last = np.array(block.strides, np.uint64) // block.itemsize, np.array(block.shape[:3], np.uint64) - 1
    flat = np.ascontiguousarray(points, np.float32).reshape(-1, 3)
    values = np.empty((len(flat), block.shape[3]), np.float32)
    _interpolate(block.ravel("K"), last, strides, np.linalg.inv(affine), flat, values)
    return values.reshape(points.shape[:-1] + data.shape[3:])


def spline_interpolate(data: Array, to_voxels: Array, points: Array, shifts: Array) -> Array:
    """Float32 values of a 3D image's cubic spline at `to_voxels` of each point (n, 3), plus its `shifts` in voxels.

    `shifts` may be empty. The edge voxels extend outwards.
    """
    along_x, along_y, along_z = map(_spline_filter, data.shape)
    flat = np.ascontiguousarray(data, np.float32).reshape(len(data), -1)
    coefficients = along_y @ (along_x @ flat).reshape(-1, *data.shape[1:]) @ along_z.T
    values, weights = np.empty(len(points), np.float32), np.empty((3, 4), np.float32)
    _spline(coefficients, np.array(data.shape, np.uint64) - 1, to_voxels, points, shifts, weights, values)
    return values


@cache
def _spline_filter(length: int) -> Array:
    """From the values along an axis to their coefficients, mirrored for one voxel before them and two after."""
    from scipy import ndimage

    matrix = ndimage.spline_filter1d(np.eye(length), axis=0, mode="mirror")
    matrix[np.abs(matrix) < 1e-9] = 0  # arithmetic on the tiniest floats is slow
    return np.pad(matrix, ((1, 2), (0, 0)), "reflect").astype(np.float32)


@subroutine
def _cell(at: float, last: np.uint64) -> tuple[np.uint64, np.float32]:
    """The voxel below a coordinate, and how far past it that is. One that is not a number stays inside the image."""
    at = at if at > 0 else 0.0
    at = at if at < last else np.float64(last)
    below = np.uint64(np.int64(at))
    below = below if below < last else last
    return below, np.float32(at - np.int64(below))


@kernel
def _interpolate(voxels: Array, last: Array, strides: Array, m: Array, points: Array, values: Array) -> None:
    none = np.uint64(0)
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        i, fu = _cell(m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3], last[0])
        j, fv = _cell(m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3], last[1])
        k, fw = _cell(m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3], last[2])
        di = strides[0] if i < last[0] else none
        dj = strides[1] if j < last[1] else none
        dk = strides[2] if k < last[2] else none
        at = i * strides[0] + j * strides[1] + k * strides[2]
        for channel in range(values.shape[1]):
            a, b, c, d = voxels[at], voxels[at + dj], voxels[at + di], voxels[at + di + dj]
            a += fw * (voxels[at + dk] - a)
            b += fw * (voxels[at + dj + dk] - b)
            c += fw * (voxels[at + di + dk] - c)
            d += fw * (voxels[at + di + dj + dk] - d)
            a += fv * (b - a)
            values[point, channel] = a + fu * (c + fv * (d - c) - a)
            at += strides[3]


@kernel
def _spline(
    coefficients: Array, last: Array, m: Array, points: Array, shifts: Array, weights: Array, values: Array
) -> None:
    for point in range(len(points)):
        i = j = k = np.uint64(0)
        for axis in range(3):
            at = m[axis, 0] * points[point, 0] + m[axis, 1] * points[point, 1] + m[axis, 2] * points[point, 2]
            below, t = _cell(at + m[axis, 3] + (shifts[point, axis] if len(shifts) else 0.0), last[axis])
            i, j, k, s = j, k, below, 1 - t
            weights[axis, 0], weights[axis, 1] = s * s * s / 6, 2 / 3 - t * t * (1 - t / 2)
            weights[axis, 3], weights[axis, 2] = t * t * t / 6, 2 / 3 - s * s * (1 - s / 2)
        total = np.float32(0)
        for a in range(4):
            for b in range(4):
                line = np.float32(0)
                for c in range(4):
                    line += weights[2, c] * coefficients[i + np.uint64(a), j + np.uint64(b), k + np.uint64(c)]
                total += weights[0, a] * weights[1, b] * line
        values[point] = total

"""The voxel size that a scan was acquired with, which zero-filling or interpolation may have hidden.

Interpolated voxels share their noise. That defeats denoising and the estimate of the noise, and makes noise look like
fibres that agree with their neighbours. Such a scan is therefore taken back to the voxels that were acquired.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..diffusion import DiffusionScan
from ..volume import Array, Grid, Volume
from .thresholds import EMPTY_BAND_POWER, LEAST_OVERSAMPLING

_MOST_VOLUMES = 24
_MOST_VOXELS = 64
_LEAST_VOXELS = 16


def oversampling(scan: DiffusionScan, stated_mm: Sequence[float] | None = None) -> Array:
    """(3,) stored voxels for each acquired one, along each voxel axis; exactly 1 where it is too little to matter.

    `stated_mm` is the acquired voxel size by the sidecar. It misses what was done to the scan after the scanner.
    """
    noise = _noise_sample(scan.image.data)
    factors = np.array([_band_factor(noise, axis) for axis in range(3)])
    if stated_mm is not None:
        stated = np.asarray(stated_mm) / scan.grid.voxel_size
        factors = np.where(factors > LEAST_OVERSAMPLING * stated, factors, stated)
    return np.where(factors >= LEAST_OVERSAMPLING, factors, 1.0)


def downsampled(scan: DiffusionScan, factors: Array) -> DiffusionScan:
    """Over the same field of view, with `factors` times fewer voxels. Only the empty frequencies are dropped."""
    if (factors == 1).all():
        return scan
    grid = _coarser(scan.grid, factors)
    data = np.empty((*grid.shape, scan.image.data.shape[3]), np.float32)
    axes = np.flatnonzero(factors != 1).tolist()
    for index in range(data.shape[3]):
        spectrum = fft.dctn(scan.image.data[..., index].astype(np.float32), axes=axes, norm="forward")
        data[..., index] = fft.idctn(spectrum[tuple(map(slice, grid.shape))], axes=axes, norm="forward")
    return DiffusionScan(Volume(np.maximum(data, 0, out=data), grid.affine), scan.gradients)


def _coarser(grid: Grid, factors: Array) -> Grid:
    shape = np.rint(grid.shape / factors).astype(int)
    steps = grid.shape / shape
    scaling = np.diag([*steps, 1.0])
    scaling[:3, 3] = (steps - 1) / 2
    return Grid(tuple(shape.tolist()), grid.affine @ scaling)


def _noise_sample(data: Array) -> Array:
    """The weakest principal components of a block in the middle of the head. They hold almost no anatomy."""
    widths = [min(size, _MOST_VOXELS, max(2 * size // 5, 24)) for size in data.shape[:3]]
    window = tuple(
        slice((size - width) // 2, (size + width) // 2) for size, width in zip(data.shape, widths, strict=False)
    )
    block = data[window][..., :_MOST_VOLUMES].astype(np.float64)
    flat = block.reshape(-1, block.shape[3])
    variances, components = np.linalg.eigh(flat.T @ flat)
    # A denoised or simulated scan can have components that are empty but for rounding.
    weakest = components[:, : max(1, len(variances) // 4)]
    return np.asarray(block @ weakest * (variances[0] > 1e-9 * variances[-1]))


def _band_factor(noise: Array, axis: int) -> float:
    """The whole band over the part of it in which the noise has power, to the nearest quarter."""
    count = noise.shape[axis]
    if count < _LEAST_VOXELS:
        return 1.0
    lines = np.moveaxis(noise, axis, -1).reshape(-1, count)
    power = (np.abs(fft.rfft(lines * np.hanning(count))) ** 2).mean(axis=0)
    share_of_band = 2 * fft.rfftfreq(count)
    floor = EMPTY_BAND_POWER * np.median(power[(share_of_band > 0.05) & (share_of_band < 0.3)])
    empty = np.flatnonzero(power < floor)
    if not len(empty) or empty[0] < 2:
        return 1.0
    # The window spreads each frequency over its neighbours, so the edge lies half a step lower than it seems.
    around = [empty[0], empty[0] - 1]
    edge = np.interp(floor, power[around], share_of_band[around]) - 0.5 * share_of_band[1]
    return round(4 / float(edge)) / 4

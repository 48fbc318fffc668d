"""MP-PCA denoising (Veraart 2016, with the noise estimate of Cordero-Grande 2019)."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..job import Job
from ..volume import Array

_VALUES_A_BATCH = 200_000


def denoise(data: Array, job: Job) -> Array:
    """Denoise (x, y, z, volumes).

    One decomposition serves the whole core of its window, not only the middle voxel. That makes it
    27 to 125 times cheaper than a sliding window.
    """
    width = _width(data.shape[3])
    axes = [_blocks(size, width) for size in data.shape[:3]]
    blocks = list(itertools.product(*axes))
    result = np.empty(data.shape, np.float32)

    def clean(batch: list[tuple[tuple[slice, slice], ...]]) -> None:
        windows = np.stack([data[tuple(window for window, _ in block)] for block in batch]).astype(np.float64)
        components, _ = _decomposed(windows.reshape(len(batch), -1, data.shape[3]))
        for block, signal in zip(batch, components, strict=True):
            core = tuple(core for _, core in block)
            result[core] = (data[core].reshape(-1, len(signal)) @ signal @ signal.T).reshape(data[core].shape)

    size = max(1, _VALUES_A_BATCH // (width**3 * data.shape[3]))
    job.map(clean, [blocks[start : start + size] for start in range(0, len(blocks), size)])
    return result


def noise_level(data: Array, voxels: Array) -> float:
    """The median standard deviation of the noise in the windows round `voxels` (n, 3)."""
    widths = np.minimum(_width(data.shape[3]), data.shape[:3])
    starts = np.clip(voxels - widths // 2, 0, data.shape[:3] - widths)
    windows = np.stack([data[tuple(map(slice, start, start + widths))] for start in starts]).astype(np.float64)
    return float(np.sqrt(np.median(_decomposed(windows.reshape(len(starts), -1, data.shape[3]))[1])))


def _width(volumes: int) -> int:
    width = 5
    while width**3 < volumes:
        width += 2
    return width


def _blocks(size: int, width: int) -> list[tuple[slice, slice]]:
    """Windows along one axis, each with the core that it cleans. The cores tile the axis."""
    blocks = []
    for core in range(0, size, width - 2):
        start = max(0, min(core - 1, size - width))
        blocks.append((slice(start, start + width), slice(core, core + width - 2)))
    return blocks


def _decomposed(windows: Array) -> tuple[Iterator[Array], Array]:
    """For each window (voxels, volumes), the components that stand out of the noise, and the variance of its noise."""
    from .spectrum import spectra

    voxels, volumes = windows.shape[1:]
    rank, longer = min(voxels, volumes), max(voxels, volumes)
    values, leading = spectra(windows.transpose(0, 2, 1) @ windows)
    values = np.maximum(values[:, -rank:], 0) / longer
    count = np.arange(1, rank + 1)
    variance_by_mean = np.cumsum(values, axis=1) / count
    variance_by_range = (values - values[:, :1]) / (4 * np.sqrt(count / (longer - (rank - count))))
    noise_count = np.where(variance_by_range < variance_by_mean, count, 0).max(axis=1)
    variance = variance_by_mean[np.arange(len(windows)), np.maximum(noise_count, 1) - 1]
    return (leading(index, rank - noise) for index, noise in enumerate(noise_count)), variance

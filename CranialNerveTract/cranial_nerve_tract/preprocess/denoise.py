"""MP-PCA denoising (Veraart 2016, with the noise estimate of Cordero-Grande 2019)."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..job import Job
from ..volume import Array

_VALUES_A_BATCH = 200_000


def denoise(data: Array, job: Job) -> Array:
    """Denoise (x, y, z, volumes).

    The windows overlap by two voxels only, which is 27 to 125 times cheaper than a sliding window. They are blended
    there, since a thin nerve would otherwise be kept or lost by the one window whose edge it happens to lie at.
    """
    width, volumes = _width(data.shape[3]), data.shape[3]
    slabs, *others = (_windows(size, width) for size in data.shape[:3])
    in_slab = list(itertools.product(*others))
    size = max(1, _VALUES_A_BATCH // (width**3 * volumes))
    result = np.zeros(data.shape, np.float32)

    def clean(slab: tuple[slice, Array]) -> None:
        x, x_weights = slab
        source, cleaned = np.ascontiguousarray(data[x], np.float32), result[x]
        for start in range(0, len(in_slab), size):
            job.check()
            batch = in_slab[start : start + size]
            windows = np.stack([source[:, y, z] for (y, _), (z, _) in batch])
            rows = windows.reshape(len(batch), -1, volumes)
            components, _ = _decomposed(rows.astype(np.float64))
            for window, signal in zip(rows, components, strict=True):
                kept = signal.astype(np.float32)
                window[:] = window @ kept @ kept.T
            y_weights, z_weights = (np.stack([weights for _, weights in axis]) for axis in zip(*batch, strict=True))
            windows *= np.einsum("x,by,bz->bxyz", x_weights, y_weights, z_weights)[..., None]
            for ((y, _), (z, _)), window in zip(batch, windows, strict=True):
                cleaned[:, y, z] += window

    # Slabs that overlap take turns, so that the sums are the same at any thread count.
    for turn in range(3):
        job.map(clean, slabs[turn::3], report=False)
        job.report((turn + 1) / 3)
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


def _windows(size: int, width: int) -> list[tuple[slice, Array]]:
    """Those along one axis, each with its voxels' weights. These fall towards its ends, and add up to 1 in a voxel."""
    width = min(width, size)
    starts = sorted({max(0, min(start, size - width)) for start in range(-1, size - 1, max(width - 2, 1))})
    windows = [slice(start, start + width) for start in starts]
    ramp = np.arange(1, width + 1, dtype=np.float32)
    weights, total = np.minimum(np.minimum(ramp, ramp[::-1]), 3), np.zeros(size, np.float32)
    for window in windows:
        total[window] += weights
    return [(window, weights / total[window]) for window in windows]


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

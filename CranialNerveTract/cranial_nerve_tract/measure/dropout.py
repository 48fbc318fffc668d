"""Volumes in which an optic nerve has lost its signal, as it does when the eye moves during the diffusion weighting.

The loss is confined to the orbit, so the search for lost slices misses it. One such volume among sixteen, weighted
across the nerve, doubles its radial diffusivity and halves its σ.
"""

from collections.abc import Callable

import numpy as np

from ..diffusion import DiffusionScan, Gradients
from ..job import Job
from ..model.tensor import direction_products, fit_tensors, tensor_volumes
from ..volume import Array, Volume
from .orbit import SIDES, TubeRegion, atlas_line, find_nerve
from .thresholds import DROPOUT_DEVIATIONS, DROPOUT_SHARE

# A tensor needs six directions, and a few more to tell which one is wrong.
_FEWEST_DIRECTIONS = 10
_MOST_DROPPED = 0.2
_REPAIR_RADIUS_MM = 6.0


def steady_volumes(signals: Array, gradients: Gradients) -> Array:
    """Marks the volumes to fit a nerve's tensors to. `signals` (voxels, volumes) are the nerve's.

    A volume is left out if the nerve's mean signal in it is far under what a tensor fitted to the others predicts.
    """
    kept = tensor_volumes(gradients)
    weighted = np.flatnonzero(kept & (gradients.bvalues > 0))
    pooled = np.maximum(signals.mean(axis=0), 1e-12)
    decay = np.log(pooled[gradients.bvalues == 0].mean() / pooled)
    design = gradients.bvalues[:, None] / 1000 * direction_products(gradients.directions)
    for _ in range(int(_MOST_DROPPED * len(weighted))):
        if len(weighted) <= _FEWEST_DIRECTIONS:
            break
        hat = design[weighted] @ np.linalg.pinv(design[weighted])
        residuals, freedom = decay[weighted] - hat @ decay[weighted], np.maximum(1 - np.diag(hat), 1e-6)
        worst = int((residuals / np.sqrt(freedom)).argmax())
        own = residuals[worst] ** 2 / freedom[worst]
        scatter = max(residuals @ residuals - own, 0) / (len(weighted) - 7)
        if np.exp(-residuals[worst] / freedom[worst]) > 1 - DROPOUT_SHARE or own < DROPOUT_DEVIATIONS**2 * scatter:
            break
        kept[weighted[worst]], weighted = False, np.delete(weighted, worst)
    return kept


def fitted_tensors(signals: Array, gradients: Gradients, volumes: Array) -> Array:
    """Tensors (voxels, 6) of `signals` (voxels, volumes), from the marked volumes alone."""
    voxels = DiffusionScan(Volume(signals[:, None, None], np.eye(4)), gradients).with_volumes(volumes)
    return fit_tensors(voxels, Job(threads=1)).data[:, 0, 0]


def repair_orbits(scan: DiffusionScan, from_template: Callable[[Array], Array]) -> None:
    """Round each optic nerve, overwrite the volumes that it has dropped with what the others predict."""
    data, gradients, b0, points = scan.image.data, scan.gradients, scan.mean_b0(), scan.grid.points()
    used = tensor_volumes(gradients)
    weighted = b0.with_data(data[..., used & (gradients.bvalues > 0)].mean(axis=-1))
    for side in SIDES:
        nerve = find_nerve(atlas_line(side, from_template), b0, weighted)
        inside = nerve.contains(points)
        if not inside.any() or not (lost := used & ~steady_volumes(data[inside], gradients)).any():
            continue
        near = TubeRegion(nerve.points, _REPAIR_RADIUS_MM).contains(points)
        signals = data[near]
        diffusivity = (
            fitted_tensors(signals, gradients, used & ~lost) @ direction_products(gradients.directions[lost]).T
        )
        signals[:, lost] = b0.data[near][:, None] * np.exp(-gradients.bvalues[lost] * np.maximum(diffusivity, 0))
        data[near] = signals

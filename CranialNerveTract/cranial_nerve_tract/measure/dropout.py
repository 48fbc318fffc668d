"""Volumes in which an optic nerve has lost its signal, as it does when the eye moves during the diffusion weighting.

The loss is confined to the orbit, so the search for lost slices misses it. One such volume among sixteen, weighted
across the nerve, doubles its radial diffusivity and halves its σ.
"""

import numpy as np

from ..diffusion import Gradients
from ..model.tensor import direction_products, tensor_volumes
from ..volume import Array
from .thresholds import DROPOUT_DEVIATIONS, DROPOUT_SHARE

# A tensor needs six directions, and a few more to tell which one is wrong.
_FEWEST_DIRECTIONS = 10
_MOST_DROPPED = 0.2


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

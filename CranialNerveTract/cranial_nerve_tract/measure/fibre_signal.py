"""A nerve's fibre signal: its signal when weighted across the fibres less that along them, as a share of its b0.

Fluid adds none, and signals add up. So it falls in proportion to the fibres that are lost, which σ does not: the fluid
that takes their place is too dark in the weighted volumes to change the tensor much.
"""

import numpy as np

from ..diffusion import Gradients
from ..model.tensor import as_matrices, direction_products
from ..volume import Array


def fibre_signal(signals: Array, gradients: Gradients, volumes: Array) -> float:
    """Of the voxels' `signals` (voxels, volumes) taken together, from the marked `volumes` alone. It has no unit."""
    weighted = volumes & (gradients.bvalues > 0)
    pooled = signals.mean(axis=0, dtype=float)
    form = np.linalg.lstsq(direction_products(gradients.directions[weighted]), pooled[weighted])[0]
    along, *across = np.linalg.eigvalsh(as_matrices(form))
    return float((np.mean(across) - along) / pooled[gradients.bvalues == 0].mean())

"""A registration that a mass has not dragged."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..register.alignment import Alignment
from ..volume import Array, Volume, transform_points
from .mass import Mass

_COARSER = 4
_BRIDGE_MM = 14.0


def clear_of(mass: Mass, alignment: Alignment) -> Alignment:
    """It still follows what the mass has pushed aside, but takes nothing from the mass itself."""
    distance = mass.distance(transform_points(alignment.template_to_world, alignment.warp.grid.points()))
    return _bridged(alignment, (distance - 2) / 6)


def as_if_unmoved(alignment: Alignment, centre: Array) -> Alignment:
    """It takes nothing from round `centre`, a template point, so it says where things would be without a tumour."""
    return _bridged(alignment, (np.linalg.norm(alignment.warp.grid.points() - centre, axis=-1) - 22) / 12)


def _bridged(alignment: Alignment, trust: Array) -> Alignment:
    """Where `trust` is under 1, the warp gives way to a smooth continuation of the rest."""
    warp, trust = alignment.warp, np.clip(trust, 0, 1)[..., None]
    coarse = (slice(None, None, _COARSER),) * 3
    sigma = _BRIDGE_MM / (_COARSER * warp.grid.mean_voxel_size)
    weight = (trust[coarse] == 1).astype(np.float32)
    total, weight = (ndimage.gaussian_filter(one, (sigma,) * 3 + (0,)) for one in (weight * warp.data[coarse], weight))
    bridge = Volume(total / (weight + 1e-3), warp.affine @ np.diag([_COARSER] * 3 + [1])).sample(warp.grid.points())
    return replace(alignment, warp=warp.with_data((trust * warp.data + (1 - trust) * bridge).astype(np.float32)))

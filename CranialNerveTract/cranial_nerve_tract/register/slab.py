"""A slab through the sella, registered rigidly to a T1 of the whole head."""

import numpy as np

from ..atlas.images import skull_base_grid
from ..atlas.nerve import load_nerve
from ..errors import RegistrationError
from ..job import Job
from ..volume import Volume, transform_points
from .alignment import Alignment
from .linear import coarse, fit_slab
from .thresholds import USABLE_SLAB_MATCH


def register_slab(slab: Volume, t1: Volume, alignment: Alignment, job: Job, *, name: str = "the slab") -> Volume:
    """The slab's own voxels at the skull base, placed in the T1's world. `alignment` is the template's on the T1."""
    fit = fit_slab(coarse(slab), coarse(t1), alignment.template_to_world, job)
    if fit.score < USABLE_SLAB_MATCH:
        raise RegistrationError(
            f"Registration failed for {name} and the T1: the best of {fit.starts} starts scored {fit.score:.2f}, "
            f"where {USABLE_SLAB_MATCH:.2f} is needed. Check that both are T1-weighted and of the same person, and "
            "that the slab covers the sella."
        )
    placed = Volume(slab.data, np.asarray(fit.matrix @ slab.affine))
    base = placed.cropped(
        placed.grid.window(transform_points(alignment.template_to_world, skull_base_grid(2).corners()))
    )
    if not base.grid.covers(alignment.from_template(load_nerve("optic").regions["chiasm"].centre)):
        raise RegistrationError(
            f"{name} does not cover the chiasm. Give the series through the sella, or leave it out."
        )
    return base

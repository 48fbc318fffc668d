"""The ICBM152 2009a symmetric template. Its notice is in template/LICENSE-ICBM152.txt."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..io.nifti import read_nifti
from ..volume import Grid, Volume

FOLDER = Path(__file__).parent / "template"

# Every cranial nerve and both eyes, with room for a displaced nerve and enough brain to estimate responses in.
SKULL_BASE = np.array([[-52.0, -56.0, -62.0], [52.0, 74.0, 30.0]])
EYES = np.array([[-33.0, 58.0, -38.0], [33.0, 58.0, -38.0]])


def skull_base_grid(spacing: float) -> Grid:
    return Grid.around(SKULL_BASE, spacing)


@cache
def template_image(name: str) -> Volume:
    """`name` is "t1", "t2", "b0" or "brain-mask"."""
    if name == "b0":
        return _fat_suppressed_t2()
    return read_nifti(FOLDER / f"{name}.nii.gz")


def _fat_suppressed_t2() -> Volume:
    """Fat is bright in the T2 template but dark in a b0. Left in, it pulls the eyeball back over the whole orbit."""
    t1, t2 = template_image("t1").data, template_image("t2")
    brain = ndimage.uniform_filter(template_image("brain-mask").data, 3)
    water = np.minimum(t2.data, 0.15 * t2.data + 1.3 * np.maximum(t2.data - 0.85 * t1, 0))
    return t2.with_data(brain * t2.data + (1 - brain) * water)

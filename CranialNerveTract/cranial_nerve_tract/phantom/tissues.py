"""How each tissue of the phantom looks, and where the template puts it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..atlas.images import EYES, template_image
from ..atlas.nerve import load_nerve
from ..diffusion import Gradients
from ..streamlines import resample_line
from ..volume import Array, Volume


@dataclass(frozen=True)
class Tissue:
    """`t1` is on the template's scale, and `b0` is relative to white matter.

    Each compartment is a share, an axial and a radial diffusivity in µm²/ms.
    """

    t1: float
    b0: float
    compartments: tuple[tuple[float, float, float], ...]

    def signal(self, gradients: Gradients, axes: Array | None = None) -> Array:
        """(volumes,) for an isotropic tissue; (n, volumes) for fibres along `axes` (n, 3)."""
        b = (gradients.bvalues / 1000).astype(np.float32)
        squared = 0 if axes is None else (axes @ gradients.directions.T).astype(np.float32) ** 2
        decays = [
            share * np.exp(-b * (radial + (axial - radial) * squared)) for share, axial, radial in self.compartments
        ]
        return self.b0 * np.sum(decays, axis=0)


WHITE = Tissue(220, 1.0, ((0.45, 1.9, 0.08), (0.55, 1.5, 0.65)))
GREY = Tissue(160, 1.3, ((0.3, 0.35, 0.35), (0.7, 1.1, 1.1)))
CSF = Tissue(60, 3.0, ((1.0, 3.0, 3.0),))
NERVE = Tissue(195, 0.9, ((0.45, 1.9, 0.1), (0.55, 1.7, 0.7)))
ATROPHIC = Tissue(120, 2.0, ((1.0, 2.8, 2.8),))
MUSCLE = Tissue(125, 0.5, ((1.0, 1.8, 1.05),))
FACE = Tissue(225, 0.15, ((1.0, 0.8, 0.8),))  # fat, mostly suppressed in the diffusion scan
BACKGROUND = (WHITE, GREY, CSF, FACE)


@cache
def background() -> tuple[Volume, Volume]:
    """The template without its optic pathway: its T1, and the share (x, y, z, 4) of each BACKGROUND tissue."""
    t1 = template_image("t1")
    data, brain = t1.data.copy(), template_image("brain-mask").data.copy()
    line = np.vstack([resample_line(path.points, 0.5) for path in load_nerve("optic").paths.values()])
    window = t1.grid.window([line.min(axis=0) - 30, line.max(axis=0) + 35])
    points = t1.cropped(window).grid.points()
    nearness = np.clip(4.5 - KDTree(line).query(points, distance_upper_bound=5)[0], 0, 1)
    forwards = points[..., 1]
    # From the back: grey matter round the tracts, cistern, the bone of the canal, and orbital fat.
    filling = np.interp(forwards, [-10, -5, 14, 17, 21, 25], [GREY.t1, CSF.t1, CSF.t1, 40, 40, FACE.t1])
    data[window] += nearness * (filling - data[window])
    brain[window] += nearness * ((forwards < 15) - brain[window])
    eyes = np.zeros_like(data)
    eyes[window] = np.clip(12.5 - np.linalg.norm(points[..., None, :] - EYES, axis=-1).min(axis=-1), 0, 1)

    brain = ndimage.uniform_filter(brain, 2)
    white = np.clip((data - 170) / (WHITE.t1 - 175), 0, 1)
    fluid = np.clip((GREY.t1 - 10 - data) / (GREY.t1 - 20 - CSF.t1), 0, 1)
    face = (1 - brain) * (1 - eyes) * np.clip((data - 40) / (FACE.t1 - 40), 0, 1)
    shares = np.stack([brain * white, brain * (1 - white - fluid), brain * fluid + (1 - brain) * eyes, face], axis=-1)
    return t1.with_data(data), t1.with_data(ndimage.gaussian_filter(shares, (0.6, 0.6, 0.6, 0)))


def white_matter_axes(template_points: Array) -> Array:
    """Fibres fan out from the pons, as the peduncles and the corona radiata do, and wander a little."""
    outwards = template_points - [0.0, -25.0, -35.0]
    axes = outwards / np.maximum(np.linalg.norm(outwards, axis=1, keepdims=True), 1)
    axes += 0.25 * np.sin(template_points[:, [1, 2, 0]] / 9)
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)

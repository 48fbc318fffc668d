"""What any reader of images returns."""

import math
from dataclasses import dataclass, field

from ..diffusion import Gradients
from ..volume import Array, Volume
from .sidecar import Keys


@dataclass(frozen=True, eq=False)
class ImageFile:
    """`gradients` are those of the header, with their lengths as it gives them, but in world axes.

    `stored_affine` is the affine in the order of the voxels on disk, where that is not the order of `volume`. FSL's
    directions refer to that order. `phase_table` (volumes, 4) is each volume's phase-encoding direction along the
    voxel axes of `volume`, and its readout time in seconds or zero.
    """

    volume: Volume
    gradients: Gradients | None = None
    keys: Keys = field(default_factory=dict)
    stored_affine: Array | None = None
    phase_table: Array | None = None

    @property
    def volumes(self) -> int:
        return math.prod(self.volume.data.shape[3:])

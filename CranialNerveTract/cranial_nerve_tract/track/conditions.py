"""What a scan could show: whether a healthy nerve would be seen at each place along a bundle."""

from dataclasses import dataclass

import numpy as np

from ..atlas.nerve import Nerve
from ..findings import Cause
from ..model.fods import Fods
from ..model.responses import Responses
from ..volume import Array, Grid
from . import thresholds

# Of the optic tract. It sets how much larger voxels dilute a nerve's contrast.
_NERVE_WIDTH_MM = 3.0
_BAND_REACH_MM = 10.0


@dataclass(frozen=True, eq=False)
class ScanConditions:
    """`voxel_mm` is the acquired voxel size that limits what is resolved.

    `snr` is that of the brain at b = 0, and `volumes` counts those of each shell. Either is None if it is unknown.
    `piled_up` says that the chiasm was placed in a band into which distortion has pushed it.
    """

    responses: Responses
    voxel_mm: float
    snr: float | None = None
    volumes: list[int] | None = None
    piled_up: bool = False

    @property
    def dilution(self) -> float:
        """The share of a nerve's amplitude that is left in these voxels, against those that set the thresholds."""
        return min(1.0, thresholds.REFERENCE_VOXEL_MM / self.voxel_mm)

    @property
    def blurs_chiasm(self) -> bool:
        return self.voxel_mm > thresholds.CHIASM_VOXEL_MM

    def signal(self, fods: Fods) -> Array:
        """(voxels,) at b = 0, as a multiple of white matter's. It does not depend on how the fibres run."""
        wm, gm, csf = (response[0, 0] for response in (self.responses.wm, self.responses.gm, self.responses.csf))
        return np.asarray(
            np.sqrt(4 * np.pi) * (fods.coefficients[:, 0] + np.nan_to_num(fods.isotropic) @ [gm, csf] / wm)
        )

    def contrast_to_noise(self, signal: Array) -> Array:
        """Of a healthy nerve put where the scan has this signal: its degree-2 signal over the noise in that."""
        if not self.snr or not self.volumes:
            return np.full(len(signal), np.inf)
        contrast = self.responses.wm[1:, 1] / self.responses.wm[0, 0]
        filled = min(1.0, (_NERVE_WIDTH_MM / self.voxel_mm) ** 2)
        # Fluid is brighter than a nerve in it would be.
        return np.asarray(np.minimum(signal, 1) * filled * self.snr * np.sqrt(contrast**2 @ self.volumes[1:]))

    def obstacles(self, along_mm: Array, signal: Array, chiasm_mm: Array | None) -> list[Cause | None]:
        """For each place along a bundle, what would hide a healthy nerve there, if anything.

        `signal` is that on the bundle's centreline. `chiasm_mm` is where the chiasm starts and ends, if there is one.
        """
        fluid = self.responses.csf[0, 0] / self.responses.wm[0, 0]
        causes = np.full(len(signal), None, object)
        causes[self.contrast_to_noise(signal) < thresholds.MIN_CONTRAST_TO_NOISE] = Cause.NOISE
        causes[signal < thresholds.VOID_SIGNAL] = Cause.SIGNAL_VOID
        causes[signal > thresholds.PILE_UP_OVER_FLUID * fluid] = Cause.PILE_UP
        if chiasm_mm is not None:

            def around_chiasm(before_mm: float, after_mm: float) -> Array:
                return np.asarray((along_mm >= chiasm_mm[0] - before_mm) & (along_mm <= chiasm_mm[1] + after_mm))

            if self.blurs_chiasm:
                causes[around_chiasm(0.5, 0.5)] = Cause.RESOLUTION
            cistern, band = np.median(signal[around_chiasm(0, 0)]), signal[around_chiasm(*[_BAND_REACH_MM] * 2)].max()
            if self.piled_up or cistern < min(thresholds.CISTERN_SIGNAL, thresholds.CISTERN_SHARE_OF_BAND * band):
                causes[around_chiasm(thresholds.PILED_NERVE_MM, thresholds.PILED_TRACT_MM)] = Cause.PILE_UP
        return list(causes)


def is_covered(nerve: Nerve, segment: str, grid: Grid) -> bool:
    """Whether a segment of a placed nerve lies within the scan."""
    points = np.concatenate([nerve.paths[path].points for path in nerve.paths_of(segment)])
    return bool(grid.covers(points).mean() >= thresholds.MIN_COVERAGE)


def limiting_voxel_size(size_mm: Array) -> float:
    """One figure for a voxel's three sides, in mm, such that thick slices are not excused by fine pixels.

    It is the side of a square as large as the voxel's largest face, and at least two thirds of its longest side.
    """
    _, middle, longest = np.sort(size_mm)
    return float(max(np.sqrt(middle * longest), longest / 1.5))

"""The signal of pure tissues, estimated from the scan after the idea of Dhollander 2019."""

from dataclasses import dataclass

import numpy as np

from ..diffusion import DiffusionScan
from ..errors import InputError
from ..volume import Array, Volume
from .harmonics import DEGREES, zonal_basis
from .tensor import as_matrices, fractional_anisotropy

MIN_BRAIN_VOXELS = 500


@dataclass(frozen=True, eq=False)
class Responses:
    """Zonal harmonics as in MRtrix's response files, a row a shell: `wm` (shells, 5); `gm` and `csf` (shells, 1)."""

    wm: Array
    gm: Array
    csf: Array

    @property
    def isotropic(self) -> dict[str, Array]:
        """One weighted shell can tell only two tissues apart, so grey matter needs more."""
        return {"gm": self.gm, "csf": self.csf} if len(self.wm) > 2 else {"csf": self.csf}


def estimate_responses(scan: DiffusionScan, tensors: Volume, brain: Array) -> Responses:
    """From the most anisotropic voxels of the brain, the typical isotropic ones, and those that decay fastest."""
    shell_of = scan.gradients.shell_of
    signals, fitted = scan.image.data[brain], tensors.data[brain]
    means = np.stack([signals[:, shell_of == shell].mean(axis=1) for shell in range(shell_of.max() + 1)], axis=1)
    usable = (means > 0).all(axis=1) & (means[:, 0] > means[:, -1])
    if usable.sum() < max(MIN_BRAIN_VOXELS, len(usable) // 2):
        raise InputError(
            "The scan has too little brain whose signal falls with the b-value. "
            "Check that the b-values are in the order of the volumes, and that the scan covers the base of the brain."
        )
    signals, fitted, means = signals[usable], fitted[usable], means[usable]
    decay = np.average(np.log(means[:, :1] / means[:, 1:]), axis=1, weights=np.bincount(shell_of)[1:])
    anisotropy = fractional_anisotropy(fitted)

    # Air and bone are anisotropic by noise alone.
    bright = means[:, 0] > 0.5 * np.median(means[:, 0])
    fibrous = bright & (anisotropy > 0.2) & (anisotropy < 0.95)
    isotropic = bright & (anisotropy <= max(0.2, np.quantile(anisotropy[bright], 0.25)))
    if fibrous.sum() < 20:
        raise InputError("The scan shows no white matter. Check that its volumes differ in gradient direction.")
    typical_decay = np.median(decay[isotropic])
    wm = _best(anisotropy, fibrous, 0.015)
    gm = _best(-np.abs(decay - np.median(decay[isotropic & (decay <= typical_decay)])), isotropic, 0.02)
    csf = _best(decay, isotropic & (means[:, 0] >= np.median(means[isotropic, 0])), 0.03)

    axes = np.linalg.eigh(as_matrices(fitted[wm]))[1][:, :, 2]
    return Responses(
        _fibre_response(signals[wm], axes @ scan.gradients.directions.T, shell_of),
        *(np.sqrt(4 * np.pi) * means[voxels].mean(axis=0, dtype=float)[:, None] for voxels in (gm, csf)),
    )


def _best(score: Array, candidates: Array, share: float) -> Array:
    index = np.flatnonzero(candidates)
    return index[np.argsort(-score[index], kind="stable")[: max(20, int(share * len(index)))]]


def _fibre_response(signals: Array, cosines: Array, shell_of: Array) -> Array:
    """Each shell is a baseline plus a Gaussian across the fibre.

    Free harmonics would be noise at the highest degrees, and deconvolution divides by them.
    """
    nodes, weights = np.polynomial.legendre.leggauss(32)
    to_harmonics = 2 * np.pi * weights[:, None] * zonal_basis(nodes)
    response = np.zeros((shell_of.max() + 1, len(DEGREES)))
    response[0, 0] = np.sqrt(4 * np.pi) * signals[:, shell_of == 0].mean()
    for shell in range(1, len(response)):
        measured, squares = signals[:, shell_of == shell].ravel(), cosines[:, shell_of == shell].ravel() ** 2
        fits = []
        for sharpness in np.geomspace(0.1, 25, 60):
            design = np.stack([np.ones_like(squares), np.exp(-sharpness * squares)], axis=1)
            baseline, height = np.maximum(np.linalg.lstsq(design, measured)[0], 0)
            error = np.linalg.norm(design @ [baseline, height] - measured)
            fits.append((error, baseline + height * np.exp(-sharpness * nodes**2)))
        response[shell] = min(fits, key=lambda fit: fit[0])[1] @ to_harmonics
    return response

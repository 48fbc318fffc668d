"""Multi-tissue constrained spherical deconvolution (Jeurissen 2014)."""

import numpy as np

from ..diffusion import DiffusionScan, Gradients
from ..job import Job
from ..volume import Array
from .cone import project_onto_cone
from .fods import Fods
from .harmonics import COEFFICIENTS, DEGREE_OF, basis, spread_directions
from .responses import Responses

CONSTRAINT_DIRECTIONS = 300
# Few directions leave the FOD underdetermined. As in MRtrix, this picks the smallest one that fits.
MINIMUM_NORM = 1e-10
_VOXELS_A_BATCH = 32


def fit_fods(scan: DiffusionScan, responses: Responses, voxels: Array, job: Job) -> Fods:
    """Least squares under the constraint that no amplitude or tissue is negative, in the given flat voxel indices."""
    scale = responses.wm[0, 0]
    design = _design(scan.gradients, responses) / scale
    unknowns = design.shape[1]
    normal = design.T @ design
    whiten = np.linalg.inv(np.linalg.cholesky(normal + MINIMUM_NORM * normal.diagonal().max() * np.eye(unknowns)))
    constraints = np.zeros((CONSTRAINT_DIRECTIONS + unknowns - COEFFICIENTS, unknowns))
    constraints[:CONSTRAINT_DIRECTIONS, :COEFFICIENTS] = basis(
        spread_directions(CONSTRAINT_DIRECTIONS, hemisphere=True)
    )
    constraints[CONSTRAINT_DIRECTIONS:, COEFFICIENTS:] = np.eye(unknowns - COEFFICIENTS)
    # Once whitened, the fit is a projection onto a cone.
    normals = constraints @ whiten.T
    to_target = whiten @ design.T / scale

    def fit(batch: Array) -> list[Array]:
        # Voxel by voxel, since the rounding of a matrix product depends on what else is in the batch.
        targets = np.array([to_target @ signal for signal in scan.image.data[np.unravel_index(batch, scan.grid.shape)]])
        project_onto_cone(normals, targets)
        return [target @ whiten for target in targets]

    batches = [voxels[start : start + _VOXELS_A_BATCH] for start in range(0, len(voxels), _VOXELS_A_BATCH)]
    solutions = np.array([one for batch in job.map(fit, batches) for one in batch], np.float32).reshape(-1, unknowns)
    isotropic = np.full((len(voxels), 2), np.nan, np.float32)
    isotropic[:, COEFFICIENTS - unknowns :] = solutions[:, COEFFICIENTS:]
    return Fods(scan.grid, voxels, solutions[:, :COEFFICIENTS], isotropic)


def _design(gradients: Gradients, responses: Responses) -> Array:
    kernel = responses.wm[gradients.shell_of][:, DEGREE_OF // 2] * np.sqrt(4 * np.pi / (2 * DEGREE_OF + 1))
    isotropic = [response[gradients.shell_of] for response in responses.isotropic.values()]
    return np.hstack([basis(gradients.directions) * kernel, *isotropic])

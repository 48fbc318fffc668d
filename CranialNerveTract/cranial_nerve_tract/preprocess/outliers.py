"""Slices that lost signal because the head moved while they were encoded."""

import numpy as np
from scipy import ndimage

from ..diffusion import DiffusionScan
from ..job import Job
from ..volume import Array, Volume, transform_points
from .motion import Motion, in_place, sampled_in_place
from .pyramid import head_mask

DEVIATIONS = 4.0
LEAST_LOSS = 0.2
LEAST_AREA_MM2 = 1500.0
MIN_VOLUMES = 4
_RIDGE = 0.1


def find_outliers(scan: DiffusionScan, coarse: list[Volume], motion: Motion, axis: int, job: Job) -> Array:
    """Volume and slice (n, 2) of each slice across the voxel `axis` that is far darker than its shell predicts."""
    gradients, matrices, grid = scan.gradients, motion.matrices, coarse[0].grid
    strides = np.maximum(np.rint(4 / scan.grid.voxel_size), 1).astype(int)
    strides[axis] = 1
    lattice = tuple(slice(0, size, stride) for size, stride in zip(scan.grid.shape, strides, strict=True))
    voxels = np.moveaxis(np.mgrid[lattice], 0, -1)
    area = np.prod(np.delete(strides * scan.grid.voxel_size, axis))

    def lost_in(members: Array) -> list[tuple[int, int]]:
        aligned = sampled_in_place([coarse[index] for index in members], matrices[members], grid.points(), job)
        inner = ndimage.binary_erosion(head_mask(Volume(aligned.mean(axis=0), grid.affine)), border_value=1)
        head = Volume(inner, grid.affine)
        near = voxels[head.with_data(ndimage.binary_dilation(inner)).at(scan.grid.to_world(voxels))]
        points, slices, count = scan.grid.to_world(near), near[:, axis], scan.grid.shape[axis]

        def ratios(row: int) -> Array:
            weights = prediction_weights(gradients.directions[members], row, np.ones(len(members), bool))
            places = transform_points(np.linalg.inv(matrices[members[row]]), points)
            inside = head.at(places)
            predicted = head.with_data(np.tensordot(weights, aligned, 1)).sample(places[inside])
            measured = scan.image.data[..., members[row]][tuple(near[inside].T)]
            sizes, *sums = (np.bincount(slices[inside], values, count) for values in (None, measured, predicted))
            usable = (sizes * area >= LEAST_AREA_MM2) & (sums[1] > 0)
            return np.divide(sums[0], sums[1], out=np.full(count, np.nan), where=usable)

        too_dark = _too_dark(np.array(job.map(ratios, range(len(members)), report=False)))
        return [(members[row], index) for row, index in np.argwhere(too_dark)]

    shells = [np.flatnonzero(gradients.shell_of == shell) for shell in range(len(gradients.shells))]
    found = [one for members in shells if len(members) >= MIN_VOLUMES for one in lost_in(members)]
    return np.array(sorted(found), int).reshape(-1, 2)


def replace_outliers(scan: DiffusionScan, outliers: Array, motion: Motion, axis: int) -> None:
    """Overwrite each such slice with its prediction from the volumes that are sound there."""
    gradients, matrices, data = scan.gradients, motion.matrices, scan.image.data
    points = np.moveaxis(scan.grid.points(), axis, 0) if len(outliers) else np.empty(0)
    for volume, index in outliers:
        members = np.flatnonzero(gradients.shell_of == gradients.shell_of[volume])
        sound = ~np.isin(members, outliers[np.abs(outliers[:, 1] - index) <= 1, 0])
        sound = sound if sound.sum() >= MIN_VOLUMES else ~np.isin(members, outliers[outliers[:, 1] == index, 0])
        weights = prediction_weights(gradients.directions[members], int(np.searchsorted(members, volume)), sound)
        places = transform_points(np.linalg.inv(matrices[volume]), points[index])
        prediction = sum(
            weight * in_place(scan.image.with_data(data[..., other]), matrices[other]).sample(places)
            for other, weight in zip(members[sound], weights[sound], strict=True)
        )
        np.moveaxis(data[..., volume], axis, 0)[index] = np.maximum(prediction, 0)


def prediction_weights(directions: Array, wanted: int, usable: Array) -> Array:
    """Each volume's weight in a prediction of `wanted`: a quadratic in the direction, pulled towards the mean."""
    others = usable & (np.arange(len(directions)) != wanted)
    terms = np.einsum("ni,nj->nij", directions, directions).reshape(-1, 9)
    terms = terms - terms[others].mean(axis=0)
    known, weights = terms[others], np.zeros(len(directions), np.float32)
    weights[others] = 1 / others.sum() + known @ np.linalg.solve(known.T @ known + _RIDGE * np.eye(9), terms[wanted])
    return weights


def _too_dark(ratios: Array) -> Array:
    """`ratios` (volumes, slices) are of measured to predicted signal, and NaN where a slice holds too little head."""
    table = np.ma.masked_invalid(ratios)
    table /= np.ma.median(table, axis=0)
    # Drift darkens a whole volume a little. One that is dark throughout has lost all of its slices.
    table /= np.ma.clip(np.ma.median(table, axis=1), 0.9, 1.1)[:, None]
    spread = 1.48 * np.ma.median(np.abs(table - 1), axis=0)
    return np.ma.filled(1 - table > np.ma.maximum(LEAST_LOSS, DEVIATIONS * spread), False)

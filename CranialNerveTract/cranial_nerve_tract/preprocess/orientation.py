"""Whether the gradients are turned the way the anatomy is, by the coherence of fibres (Schilling 2019).

A fibre continues where it points. With an axis flipped or two swapped, the tensors point elsewhere.
"""

import itertools

import numpy as np

from ..diffusion import DiffusionScan
from ..model.tensor import as_matrices, fractional_anisotropy
from ..volume import Array, Volume, rotation_of

MIN_FA = 0.3
# Another arrangement must be this much more coherent before the table is doubted. One flip costs 1.3 or more.
MARGIN = 1.15
_MOST_VOXELS = 6000

# Every flip and swap, the one that changes nothing first.
AXES = [
    ",".join("-" * (index == flipped) + letter for index, letter in enumerate(order))
    for order in itertools.permutations("xyz")
    for flipped in (None, 0, 1, 2)
]


def with_axes(scan: DiffusionScan, axes: str) -> DiffusionScan:
    """With its gradients flipped or swapped along the scan's own axes."""
    if axes == AXES[0]:
        return scan
    frame = rotation_of(scan.image.affine)
    return DiffusionScan(scan.image, scan.gradients.rotated(frame @ axes_matrix(axes) @ frame.T))


def axes_matrix(axes: str) -> Array:
    """For a text such as "-x,z,y", the matrix that takes (x, y, z) there."""
    return np.array([np.eye(3)["xyz".index(one[-1])] * (-1 if one[0] == "-" else 1) for one in axes.split(",")])


def better_axes(tensors: Volume, brain: Array, applied: str = "x,y,z") -> tuple[str, float] | None:
    """The flip or swap of the scan's own axes under which fibres continue best, and by what factor. None if none.

    The answer replaces `applied`, with which the tensors were fitted.
    """
    grid, frame = tensors.grid, rotation_of(tensors.affine)
    anisotropy = fractional_anisotropy(tensors.data)
    white = brain & (anisotropy > MIN_FA)
    if white.sum() < 300:
        return None
    fibres = np.zeros((*grid.shape, 3))
    fibres[white] = np.linalg.eigh(as_matrices(tensors.data[white]))[1][:, :, 2] @ frame
    voxels = np.argwhere(white)[:: 1 + white.sum() // _MOST_VOXELS]
    own, reach = fibres[tuple(voxels.T)], 2.5 * grid.mean_voxel_size / grid.voxel_size

    def coherence(axes: str) -> float:
        steps = own @ axes_matrix(applied) @ axes_matrix(axes).T * reach
        ends = (np.clip(np.rint(voxels + sign * steps).astype(int), 0, np.array(grid.shape) - 1) for sign in (1, -1))
        return float(sum(((own * fibres[tuple(end.T)]).sum(axis=1) ** 8).sum() for end in ends))

    scores = {axes: coherence(axes) for axes in AXES}
    best = max(AXES, key=scores.__getitem__)
    gain = scores[best] / max(coherence(applied), 1e-9)
    return (best, gain) if gain > MARGIN else None

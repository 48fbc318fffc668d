"""Two series of opposite phase encoding: telling them apart in one file, and combining them.

Where one series has piled the signal up, its detail is lost, and no correction brings it back. The other has
stretched that very place.
"""

import numpy as np
from scipy import ndimage

from ..diffusion import SHELL_GAP, DiffusionScan, Gradients
from ..job import Job
from ..register.match import match
from ..volume import Array, Volume, transform_points
from .correction import Correction
from .motion import SPACING_MM, coarse_volumes, estimate_motion, in_place
from .orientation import AXES, with_axes
from .pyramid import head_mask, reduced
from .reverse import fit_pair
from .thresholds import (
    LEAST_OPPOSED_GAIN,
    LEAST_OPPOSED_MM,
    MOST_CONTRAST_CHANGE,
    PARTNER_LIKENESS,
    SAME_ENCODING_MATCH,
)

_SAME_DIRECTION = np.cos(np.radians(5))
_TEXTURE_SPACING_MM = 3.0
_FEWEST_VOXELS = 200
# A series' weight is its stretch to this power, since both its blur and the field's error grow as it is compressed.
_WEIGHT_POWER = 2


def partners(forward: Gradients, reverse: Gradients) -> Array | None:
    """For each forward volume, a reverse one of the same weighting. None unless all have one.

    Combining only some would make them sharper than the rest, which would pass for anisotropy.
    """
    alike = np.abs(forward.bvalues[:, None] - reverse.bvalues) <= SHELL_GAP / 2
    alike &= (np.abs(forward.directions @ reverse.directions.T) >= _SAME_DIRECTION) | (forward.bvalues[:, None] == 0)
    if not alike.any(axis=1).all():
        return None
    uses, chosen = np.zeros(len(reverse.bvalues), int), []
    for row in alike:
        chosen.append(np.flatnonzero(row)[uses[row].argmin()])
        uses[chosen[-1]] += 1
    return np.array(chosen)


def agreeing_axes(forward: DiffusionScan, reverse: DiffusionScan, job: Job) -> str | None:
    """The flip or swap of the reverse series' gradients with which each volume looks like its partner. None if none.

    Some scanners turn their gradients with the phase encoding, and their files do not say so.
    """
    first, second = (_fibre_contrast(one, forward, job) for one in (forward, reverse))
    seen = np.flatnonzero(np.isfinite(np.vstack([first, second])).all(axis=0))
    if len(seen) < _FEWEST_VOXELS:
        return None
    first, second = (one[:, seen] - one[:, seen].mean(axis=1, keepdims=True) for one in (first, second))
    first, second = (one / np.maximum(np.linalg.norm(one, axis=1, keepdims=True), 1e-12) for one in (first, second))
    rows = np.flatnonzero(forward.gradients.bvalues > 0)
    likeness, shares = first[rows] @ second.T, {}
    for axes in AXES:
        if (volumes := partners(forward.gradients, with_axes(reverse, axes).gradients)) is not None:
            shares[axes] = likeness[np.arange(len(rows)), volumes[rows]].sum() / max(likeness.max(axis=1).sum(), 1e-12)
    best = AXES[0] if shares.get(AXES[0], 0) >= PARTNER_LIKENESS else max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] >= PARTNER_LIKENESS else None


def _fibre_contrast(scan: DiffusionScan, on: DiffusionScan, job: Job) -> Array:
    """(volumes, voxels of `on`'s brain): how much brighter each volume is than its shell's mean. NaN outside `scan`."""
    weighted = on.with_volumes(np.flatnonzero(on.gradients.bvalues > 0)[:6])
    mean = reduced(on.image.with_data(weighted.image.data.mean(axis=-1)), SPACING_MM)
    points = mean.grid.to_world(np.argwhere(ndimage.binary_erosion(head_mask(mean), iterations=2)))
    signals = np.array([volume.sample(points) for volume in coarse_volumes(scan, job)])
    for shell in range(len(scan.gradients.shells)):
        members = scan.gradients.shell_of == shell
        signals[members] = signals[members] / np.maximum(signals[members].mean(axis=0), 1e-12) - 1
    return np.where(scan.grid.covers(points), signals, np.nan)


def same_contrast(forward: DiffusionScan, reverse: DiffusionScan) -> bool:
    """Whether fluid and tissue have the same ratio in both, as they do at one echo time."""

    def contrast(scan: DiffusionScan) -> float:
        b0 = reduced(scan.mean_b0(), 4.0)
        tissue, fluid = np.percentile(b0.data[head_mask(b0)], [50, 97])
        return float(fluid / tissue)

    return abs(contrast(forward) / contrast(reverse) - 1) <= MOST_CONTRAST_CHANGE


def combined(forward: DiffusionScan, reverse: DiffusionScan, own: Correction, other: Correction) -> DiffusionScan:
    """The weighted least-squares estimate from two series on one grid, after their corrections `own` and `other`."""
    volumes, points = partners(forward.gradients, reverse.gradients), forward.grid.points()
    assert volumes is not None
    assert own.distortion
    assert other.distortion
    reverse = reverse.with_volumes(volumes)
    stretches = own.distortion.modulation(points), other.distortion.modulation(points)
    covered = other.b0.grid.covers(transform_points(other.motion.rigid[0], points))
    first, second = forward.image.data, reverse.image.data
    means = first.mean(axis=-1), second.mean(axis=-1)
    tissue = covered & (np.minimum(*means) > np.median(means[0]))
    gain = np.median(means[0][tissue] / means[1][tissue]) if tissue.any() else 1.0
    weights = stretches[0] ** _WEIGHT_POWER, covered * stretches[1] ** _WEIGHT_POWER
    share = (weights[1] / (weights[0] + weights[1]))[..., None].astype(np.float32)
    felt = forward.gradients.directions, reverse.gradients.directions
    directions = felt[0] + np.sign((felt[0] * felt[1]).sum(axis=1, keepdims=True)) * felt[1]
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-12)
    data = (1 - share) * first + share * np.float32(gain) * second
    return DiffusionScan(forward.image.with_data(data), Gradients(forward.gradients.bvalues, directions))


def reversed_volumes(scan: DiffusionScan, axes: list[int], job: Job) -> Array:
    """Marks the volumes of a file that were phase-encoded against its main part, along one of the voxel `axes`.

    The b0s are compared, and a weighted volume goes with the b0 before it. The main part has most weighted volumes.
    """
    is_b0 = scan.gradients.bvalues == 0
    none = np.zeros(len(is_b0), bool)
    if is_b0.sum() < 2:
        return none
    b0s = scan.with_volumes(is_b0)
    volumes = [b0s.image.with_data(b0s.image.data[..., index]) for index in range(is_b0.sum())]
    images = [reduced(volume, _TEXTURE_SPACING_MM, 0.3) for volume in volumes]
    grid, head = images[0].grid, head_mask(images[0])

    def matches(reference: int) -> Array:
        return np.array([match(images[reference], image, head) for image in images])

    if matches(0).min() >= SAME_ENCODING_MATCH:
        return none
    matrices = estimate_motion(b0s, coarse_volumes(b0s, job), axes[0], job).matrices
    points = grid.points()
    images = [Volume(in_place(*one).sample(points), grid.affine) for one in zip(images, matrices, strict=True)]
    to_first = matches(0)
    odd = int(to_first.argmin())
    if to_first[odd] >= SAME_ENCODING_MATCH:
        return none
    pair = fit_pair(volumes[0], volumes[odd], axes, 1.0, job)
    if pair.extent_mm < LEAST_OPPOSED_MM or pair.agreement[1] - pair.agreement[0] < LEAST_OPPOSED_GAIN:
        return none
    like_odd = matches(odd) > to_first
    marked: Array = like_odd[np.maximum(np.cumsum(is_b0) - 1, 0)]
    return ~marked if (marked & ~is_b0).sum() > (~marked & ~is_b0).sum() else marked

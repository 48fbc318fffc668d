"""Head motion and eddy currents. Volumes are aligned within their shell, and then each shell to the b0s."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..diffusion import DiffusionScan, Gradients
from ..job import Job
from ..volume import Array, Grid, Volume, transform_points
from .movement import RIGID, WITH_EDDY, MovementModel
from .pyramid import axis_vector, head_mask, reduced, tissue_level, world_gradient
from .thresholds import LEAST_MOVE_MM

SPACING_MM = 4.0
_MIN_EDDY_VOLUMES = 6
_SETTLED = 0.005  # voxels
_TEXTURE_LEVELS = ((5.0, 10.0), (2.5, 8.0))  # spacing, and depth under the outline, in mm
_MOST_STEPS = 15
_MOST_POINTS = 25_000


@dataclass(frozen=True, eq=False)
class Motion:
    """For each volume, (volumes, 4, 4), where it shows a point of the first b0: by `rigid` alone, and with `eddy`."""

    rigid: Array
    eddy: Array

    @classmethod
    def none(cls, volumes: int) -> "Motion":
        return cls(np.tile(np.eye(4), (volumes, 1, 1)), np.tile(np.eye(4), (volumes, 1, 1)))

    @property
    def matrices(self) -> Array:
        return self.eddy @ self.rigid

    def felt(self, gradients: Gradients) -> Gradients:
        """The directions as the turning head felt them."""
        return Gradients(gradients.bvalues, np.einsum("nji,nj->ni", self.rigid[:, :3, :3], gradients.directions))


def coarse_volumes(scan: DiffusionScan, job: Job) -> list[Volume]:
    def reduce(index: int) -> Volume:
        return reduced(scan.image.with_data(scan.image.data[..., index]), SPACING_MM)

    return job.map(reduce, range(len(scan.gradients.bvalues)), report=False)


def head_points(b0: Volume) -> Array:
    """A few hundred points spread through the head, over which moves are measured."""
    coarse = reduced(b0, 12.0)
    return coarse.grid.to_world(np.argwhere(head_mask(coarse)))


def distance(first: Array, second: Array, points: Array) -> float:
    """The root mean square distance between where two matrices take the points."""
    return float(np.sqrt(((transform_points(first, points) - transform_points(second, points)) ** 2).sum(-1).mean()))


def in_place(image: Volume, matrix: Array) -> Volume:
    """A volume with its move undone. Nothing is resampled."""
    return Volume(image.data, np.linalg.inv(matrix) @ image.affine)


def aligned_mean(
    scan: DiffusionScan, members: Array, matrices: Array | Mapping[int, Array], grid: Grid, job: Job
) -> Volume:
    """The trilinear mean of at most twelve volumes, spread over `members`. `matrices` are by volume."""
    chosen = members[np.unique(np.linspace(0, len(members) - 1, 12).round().astype(int))]
    points = grid.points().astype(np.float32)

    def aligned(index: int) -> Array:
        volume = in_place(scan.image.with_data(np.ascontiguousarray(scan.image.data[..., index])), matrices[index])
        return volume.data if volume.grid.matches(grid) else volume.sample(points)

    return Volume(
        np.asarray(sum(job.map(aligned, chosen.tolist(), report=False))) / np.float32(len(chosen)), grid.affine
    )


def sampled_in_place(volumes: Sequence[Volume], matrices: Iterable[Array], points: Array, job: Job) -> Array:
    """(volumes, ...): each at the points, with its move undone."""
    points, moved = points.astype(np.float32), [in_place(*one) for one in zip(volumes, matrices, strict=True)]
    return np.array(job.map(lambda volume: volume.sample(points), moved, report=False))


def estimate_motion(scan: DiffusionScan, coarse: list[Volume], axis: int, job: Job) -> Motion:
    """`coarse` are the scan's `coarse_volumes`, and `axis` is the voxel axis of phase encoding."""
    gradients = scan.gradients
    first_b0 = int(np.argmin(gradients.bvalues))
    probes = head_points(coarse[first_b0])
    model = MovementModel(probes.mean(axis=0), axis_vector(scan.grid, axis))
    motion = Motion.none(len(coarse))
    for shell in range(len(gradients.shells)):
        members = np.flatnonzero(gradients.shell_of == shell)
        parameters = _align_shell([coarse[index] for index in members], gradients[members], model, probes, job)
        rigid, eddy = (np.array([part(row) for row in parameters]) for part in (model.rigid, model.eddy))
        if shell == 0:
            rigid = rigid @ np.linalg.inv(rigid[0])
            rigid[0] = np.eye(4)
            b0 = _mean_image(scan, members, rigid, job) if len(gradients.shells) > 1 else None
        elif b0:
            offset = _align_contrasts(b0, _mean_image(scan, members, eddy @ rigid, job), model, probes, job)
            rigid = rigid @ offset if distance(offset, np.eye(4), probes) >= LEAST_MOVE_MM else rigid
        if max(distance(matrix, np.eye(4), probes) for matrix in eddy @ rigid) >= LEAST_MOVE_MM:
            motion.rigid[members], motion.eddy[members] = rigid, eddy
        job.report((shell + 1) / len(gradients.shells))
    return motion


def _align_shell(volumes: list[Volume], gradients: Gradients, model: MovementModel, probes: Array, job: Job) -> Array:
    """Each volume's parameters against the shell's mean pose."""
    parameters = np.zeros((len(volumes), WITH_EDDY))
    if len(volumes) < 2:
        return parameters
    weighted = gradients.bvalues[0] > 0 and len(volumes) >= _MIN_EDDY_VOLUMES
    rough = [reduced(volume, 2 * SPACING_MM) for volume in volumes]
    for level, freedom in ((rough, RIGID), (volumes, WITH_EDDY if weighted else RIGID)):
        _align_level(level, parameters, freedom, model, probes, job)
    if weighted:
        # Without a gradient there are no eddy currents. That tells the shell's own mean shear from the head's shape.
        design = np.column_stack([np.ones(len(volumes)), gradients.directions])
        parameters[:, 6:] -= np.linalg.lstsq(design, parameters[:, 6:], rcond=0.05)[0][0]
        mimicked = _like_fibres(parameters, gradients.directions)
        if np.mean([distance(model.matrix(row), np.eye(4), probes) ** 2 for row in mimicked]) < LEAST_MOVE_MM**2:
            parameters -= mimicked
    return parameters


def _like_fibres(parameters: Array, directions: Array) -> Array:
    """The part of the moves that varies with the direction as a tensor's signal does, and not as eddy currents do.

    Fibres can feign a small move of this kind, and undoing a feigned one would change the very tensors.
    """
    linear = np.column_stack([np.ones(len(directions)), directions])
    quadratic = np.einsum("ni,nj->nij", directions, directions).reshape(-1, 9)
    quadratic -= linear @ np.linalg.lstsq(linear, quadratic, rcond=None)[0]
    return quadratic @ np.linalg.lstsq(quadratic, parameters, rcond=1e-3)[0]


def _align_level(
    volumes: list[Volume], parameters: Array, freedom: int, model: MovementModel, probes: Array, job: Job
) -> None:
    """Refines `parameters` in place, towards the mean of the volumes."""
    grid = volumes[0].grid
    everywhere = grid.points()
    for step in range(_MOST_STEPS):
        job.check()
        matrices = [model.matrix(row) for row in parameters]
        if step in (0, 3):
            mean = Volume(sampled_in_place(volumes, matrices, everywhere, job).mean(axis=0), grid.affine)
            used = _thinned(ndimage.binary_dilation(head_mask(mean)))
            points, gradient = everywhere[used], world_gradient(mean)[used]
            level = tissue_level(mean.data)
        # A point that any volume has lost through the edge of the scan would pull that volume back.
        seen = _inside_all(volumes[0], matrices, points)
        samples = sampled_in_place(volumes, matrices, points, job)
        samples *= samples.mean() / np.maximum(samples.mean(axis=1, keepdims=True), 1e-20)
        target = samples.mean(axis=0)
        # Fibres make a place vary with the direction, and such places say less about motion.
        variance = samples.var(axis=0)
        weights = seen / (variance + 2 * np.median(variance) + (0.005 * level) ** 2)
        residuals = samples - target
        limit = 3 / np.sqrt(np.maximum(weights, 1e-30)).astype(np.float32)
        steps = model.steps(points, gradient, np.clip(residuals, -limit, limit), weights, target[:, None], freedom)
        steps = steps - steps.mean(axis=0)
        parameters += steps
        if max(distance(model.matrix(row), np.eye(4), probes) for row in steps) < _SETTLED * grid.mean_voxel_size:
            break


def _align_contrasts(b0: Volume, shell: Volume, model: MovementModel, probes: Array, job: Job) -> Array:
    """The rigid move from the b0 to a shell's mean.

    Their outlines differ by the fluid round the brain, so the fit is to the texture inside it. In each small window
    the shell is taken to be a multiple of the b0, which is negative at fluid and positive between tissues.
    """
    parameters = np.zeros(WITH_EDDY)
    for spacing, depth_mm in _TEXTURE_LEVELS:
        fixed, moving = (reduced(image, spacing, 0.45) for image in (b0, shell))
        inner = ndimage.binary_erosion(head_mask(fixed), iterations=round(depth_mm / spacing))
        if inner.sum() < 200:
            continue
        window = fixed.grid.window(fixed.grid.to_world(np.argwhere(inner)))
        fixed, inner = fixed.cropped(window), inner[window]
        everywhere = fixed.grid.points().astype(np.float32)
        points, gradient = everywhere[inner], world_gradient(fixed)[inner]
        fixed_mean, fixed_variance = _local_moments(fixed.data, inner)
        texture = fixed.data[inner] - fixed_mean
        for _ in range(_MOST_STEPS):
            job.check()
            matrix = model.rigid(parameters)
            moved = in_place(moving, matrix).sample(everywhere)
            mean, variance = _local_moments(moved, inner)
            slope = (ndimage.uniform_filter(fixed.data * moved, 3)[inner] - fixed_mean * mean) / fixed_variance
            weights = _inside_all(moving, [matrix], points) * slope**2 * fixed_variance / variance**2
            expected = (slope * texture)[:, None]
            residuals = moved[inner] - mean - expected.T
            step = model.steps(points, gradient * slope[:, None], residuals, weights, expected, RIGID)[0]
            parameters += 1.5 * step  # the slopes have taken up a part of the move
            if distance(model.rigid(step), np.eye(4), probes) < _SETTLED * spacing:
                break
    return model.rigid(parameters)


def _local_moments(data: Array, mask: Array) -> tuple[Array, Array]:
    """Mean and variance of each voxel's window. The floor keeps flat places from counting as texture."""
    mean = ndimage.uniform_filter(data, 3)[mask].astype(float)
    variance = np.maximum(ndimage.uniform_filter(data * data, 3)[mask] - mean**2, 0)
    return mean, variance + 0.1 * np.median(variance) + 1e-20


def _mean_image(scan: DiffusionScan, members: Array, matrices: Array, job: Job) -> Volume:
    """No finer than `_align_contrasts` takes it, in units of the brightness of tissue. `matrices` are the members'."""
    grid = reduced(scan.image.with_data(scan.image.data[..., 0]), _TEXTURE_LEVELS[-1][0]).grid
    mean = aligned_mean(scan, members, dict(zip(members, matrices, strict=True)), grid, job)
    return mean.with_data(mean.data / np.float32(tissue_level(mean.data)))


def _inside_all(image: Volume, matrices: list[Array], points: Array) -> Array:
    inside, last = np.ones(len(points), bool), np.array(image.data.shape, np.float32)[:, None] - 1
    columns = np.vstack([points.T, np.ones(len(points))]).astype(np.float32)
    for matrix in matrices:
        voxels = (np.linalg.inv(image.affine) @ matrix)[:3].astype(np.float32) @ columns
        inside &= ((voxels > 0.25) & (voxels < last - 0.25)).all(axis=0)
    return inside


def _thinned(mask: Array) -> Array:
    return mask & (np.random.default_rng(0).random(mask.shape) < _MOST_POINTS / max(mask.sum(), 1))

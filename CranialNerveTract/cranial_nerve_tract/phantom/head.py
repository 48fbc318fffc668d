"""A synthetic head: the template's brain and face, with nerves, sheaths and muscles of known geometry."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..diffusion import DiffusionScan, Gradients
from ..errors import InputError
from ..io.dwi import write_dwi
from ..io.nifti import write_nifti
from ..job import Job
from ..settings import PathLike
from ..volume import Array, Grid, Volume, rotation_of, translation
from .geometry import SEGMENTS, Pose, Tube, draw_muscles, draw_pathway
from .spec import LESIONS, PhantomSpec
from .tissues import ATROPHIC, BACKGROUND, CSF, GREY, MUSCLE, NERVE, WHITE, Tissue, background, white_matter_axes

WHITE_MATTER_B0 = 1000.0
SHEATH_MM = 0.8


@dataclass(frozen=True, eq=False)
class Phantom:
    spec: PhantomSpec
    scan: DiffusionScan
    t1: Volume
    bundles: dict[str, Tube]
    pose: Pose

    def centreline(self, segment: str) -> Array:
        """World points along the segment, whether or not it has a lesion."""
        return np.unique(np.vstack([tube.points[tube.segments == segment] for tube in self.bundles.values()]), axis=0)

    def save(self, folder: PathLike) -> tuple[Path, Path]:
        """Write the DWI with its gradient files, the T1 and truth.nii.gz. Returns the paths of the first two."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        write_dwi(folder / "dwi.nii", self.scan)  # noise does not compress
        write_nifti(folder / "T1w.nii", self.t1)
        write_nifti(folder / "truth.nii.gz", self.truth(self.t1.grid))
        return folder / "dwi.nii", folder / "T1w.nii"

    def truth(self, grid: Grid) -> Volume:
        """The voxels whose centres lie in an intact part of the pathway."""
        mask, voxels = np.zeros(grid.shape, bool), _voxels_near(list(self.bundles.values()), grid)
        for tube in self.bundles.values():
            depth, index = tube.locate(grid.to_world(voxels))
            mask[tuple(voxels.T)] |= (depth <= 0) & ~np.isin(tube.segments[index], list(self.spec.lesions))
        return Volume(mask, grid.affine)


@dataclass(frozen=True, eq=False)
class Layer:
    """A tissue's share of some voxels, and its fibres' axes there."""

    tissue: Tissue
    share: Array
    axes: Array | None = None


class Scenery:
    """What a head holds besides the optic pathway."""

    def background(self) -> tuple[Volume, Volume]:
        return background()

    def white_axes(self, template_points: Array, pose: Pose) -> Array:
        return white_matter_axes(template_points) @ rotation_of(pose.matrix).T

    def overlays(self, grid: Grid) -> list[tuple[Array, list[Layer]]]:
        """Voxels and what fills them. Each is painted over the one before."""
        return []


PLAIN = Scenery()


def make_phantom(spec: PhantomSpec, job: Job | None = None) -> Phantom:
    for segment, lesion in spec.lesions.items():
        if segment not in SEGMENTS or lesion not in LESIONS:
            raise InputError(f"A phantom cannot have {segment} {lesion}. Choose from {SEGMENTS} and {LESIONS}.")
    pose, bundles, muscles, noise_seed = _drawn(spec)
    t1 = image_t1(spec, pose, list(bundles.values()), muscles, np.random.default_rng(noise_seed))
    return Phantom(spec, make_scan(spec, job), t1, bundles, pose)


def make_scan(spec: PhantomSpec, job: Job | None = None) -> DiffusionScan:
    """The phantom's diffusion scan alone, which takes a fraction of the time of its T1."""
    pose, bundles, muscles, noise_seed = _drawn(spec)
    return image_dwi(spec, pose, list(bundles.values()), muscles, noise_seed, job or Job())


def _drawn(spec: PhantomSpec) -> tuple[Pose, dict[str, Tube], list[Tube], list[int]]:
    random = np.random.default_rng(spec.seed)
    pose = Pose(spec, random)
    noise_seed = [spec.seed, 0 if spec.noise_seed is None else 1 + spec.noise_seed]
    return pose, draw_pathway(pose, random), draw_muscles(pose, random), noise_seed


def image_t1(
    spec: PhantomSpec,
    pose: Pose,
    bundles: list[Tube],
    muscles: list[Tube],
    random: np.random.Generator,
    scenery: Scenery = PLAIN,
) -> Volume:
    grid = centred_grid((176, 216, 176), 1.0, np.eye(3), pose.to_world(np.array([0.0, -16.0, 5.0])))
    data = np.empty(grid.shape, np.float32)
    for slab in np.array_split(np.arange(grid.shape[0]), 8):
        part = Grid((len(slab), *grid.shape[1:]), grid.affine @ translation([slab[0], 0, 0]))
        points = pose.to_template(part.points())
        data[slab] = scenery.background()[0].sample(points) * (1 + 0.001 * points[..., 1])
    for voxels, layers in (_layers(spec, bundles, muscles, grid, 2), *scenery.overlays(grid)):
        covered, added = sum(layer.share for layer in layers), sum(layer.share * layer.tissue.t1 for layer in layers)
        data[tuple(voxels.T)] = data[tuple(voxels.T)] * (1 - covered) + added
    return Volume(with_rician_noise(4 * data, 4 * WHITE.t1 / 40, random), grid.affine)


def image_dwi(
    spec: PhantomSpec,
    pose: Pose,
    bundles: list[Tube],
    muscles: list[Tube],
    noise_seed: list[int],
    job: Job,
    scenery: Scenery = PLAIN,
) -> DiffusionScan:
    # Slices follow the head's pitch, as a radiographer would set them, but not its roll or yaw.
    pitch = np.radians(spec.tilt[0] - (25 if spec.along_nerves else 0))
    slices = np.array([[1, 0, 0], [0, np.cos(pitch), -np.sin(pitch)], [0, np.sin(pitch), np.cos(pitch)]])
    spacing = np.broadcast_to(spec.voxel_size, 3)
    centre = [0.0, -2.0, -19.0] if spec.along_nerves else [0.0, -14.0, max(-15.0, spec.shape[2] * spacing[2] / 2 - 72)]
    grid = centred_grid(spec.shape, spacing, slices, pose.to_world(np.array(spec.centre or centre)))
    gradients = spec.gradients()
    overlays = [
        (
            voxels,
            np.sum([layer.share for layer in layers], axis=0),
            np.sum([layer.share[:, None] * layer.tissue.signal(gradients, layer.axes) for layer in layers], axis=0),
        )
        for voxels, layers in (_layers(spec, bundles, muscles, grid, 3), *scenery.overlays(grid))
    ]
    template_points = pose.to_template(grid.points())
    shares = scenery.background()[1].sample(template_points)
    data = np.empty((*grid.shape, len(gradients.bvalues)), np.int16, order="F")

    def image_slice(z: int) -> None:
        signal = _background_signal(shares[:, :, z], template_points[:, :, z], pose, gradients, scenery)
        for voxels, covered, structures in overlays:
            here = voxels[:, 2] == z
            x, y = voxels[here, :2].T
            signal[x, y] = signal[x, y] * (1 - covered[here, None]) + structures[here]
        random = np.random.default_rng([*noise_seed, z + 1])
        data[:, :, z] = with_rician_noise(WHITE_MATTER_B0 * signal, WHITE_MATTER_B0 / spec.snr, random)

    job.map(image_slice, range(grid.shape[2]))
    return DiffusionScan(Volume(data, grid.affine), gradients)


def _background_signal(
    shares: Array, template_points: Array, pose: Pose, gradients: Gradients, scenery: Scenery
) -> Array:
    signal = shares[..., 1:] @ np.array([tissue.signal(gradients) for tissue in BACKGROUND[1:]], np.float32)
    white = shares[..., 0] > 1e-3
    axes = scenery.white_axes(template_points[white], pose)
    signal[white] += shares[white, :1] * WHITE.signal(gradients, axes)
    return signal


def _layers(
    spec: PhantomSpec, bundles: list[Tube], muscles: list[Tube], grid: Grid, samples: int
) -> tuple[Array, list[Layer]]:
    """The voxels near the nerves and muscles, and what fills them, from `samples`³ points in each."""
    voxels = _voxels_near(bundles + muscles, grid)
    offsets = np.array(list(itertools.product((np.arange(samples) + 0.5) / samples - 0.5, repeat=3)))
    points, centres = grid.to_world(voxels[:, None] + offsets), grid.to_world(voxels)
    random_axes = np.random.default_rng([spec.seed, 7]).normal(size=(len(voxels), 3))
    random_axes /= np.linalg.norm(random_axes, axis=1, keepdims=True)

    located = [tube.locate(points, reach=3.5) for tube in bundles]
    sharing = np.sum([depth <= 0 for depth, _ in located], axis=0)
    layers, sheath = [], np.zeros(sharing.shape, bool)
    for tube, (depth, index) in zip(bundles, located, strict=True):
        portion = (depth <= 0) / np.maximum(sharing, 1)
        lesion = _lesions_along(tube, spec)
        wasted = np.array([spec.atrophy.get(segment, 0.0) for segment in tube.segments])
        in_tract = np.char.endswith(tube.segments, "tract")
        for tissue, where, axes in (
            (ATROPHIC, (lesion == "") * wasted, None),
            (NERVE, (lesion == "") * (1 - wasted), tube.tangents[tube.locate(centres)[1]]),
            (NERVE, lesion == "scrambled", random_axes),
            (GREY, (lesion == "absent") & in_tract, None),
            (CSF, (lesion == "absent") & ~in_tract, None),
        ):
            if where.any():
                layers.append(Layer(tissue, (portion * where[index]).mean(axis=1), axes))
        sheath |= (depth <= SHEATH_MM) & ~in_tract[index] & (sharing == 0)
    layers.append(Layer(CSF, sheath.mean(axis=1)))

    taken = sheath | (sharing > 0)
    for muscle in muscles:
        inside = (muscle.locate(points, reach=3.5)[0] <= 0) & ~taken
        taken |= inside
        layers.append(Layer(MUSCLE, inside.mean(axis=1), muscle.tangents[muscle.locate(centres)[1]]))
    return voxels, layers


def _lesions_along(tube: Tube, spec: PhantomSpec) -> Array:
    """At each point: "absent", "scrambled" or nothing."""
    lesions = np.full(len(tube.points), "", object)
    for segment, lesion in spec.lesions.items():
        where = np.flatnonzero(tube.segments == segment)
        lesions[np.array_split(where, 3)[1] if lesion == "cut" else where] = "absent" if lesion == "cut" else lesion
    return lesions


def _voxels_near(tubes: list[Tube], grid: Grid) -> Array:
    everything = Tube(
        *(np.concatenate([getattr(tube, name) for tube in tubes]) for name in ("points", "radii", "segments"))
    )
    window = grid.window(Grid.around(everything.points, 1.0, margin=5.0).corners())
    voxels = np.mgrid[window].reshape(3, -1).T
    return voxels[everything.locate(grid.to_world(voxels))[0] < SHEATH_MM + grid.voxel_size.max()]


def centred_grid(shape: tuple[int, int, int], spacing: float | Array, rotation: Array, centre: Array) -> Grid:
    affine = translation(centre)
    affine[:3, :3] = spacing * rotation
    return Grid(shape, affine @ translation(-(np.array(shape) - 1) / 2))


def with_rician_noise(signal: Array, sigma: float, random: np.random.Generator) -> Array:
    real, imaginary = np.float32(sigma) * random.standard_normal((2, *signal.shape), np.float32)
    return np.rint(np.sqrt((signal + real) ** 2 + imaginary**2)).astype(np.int16)

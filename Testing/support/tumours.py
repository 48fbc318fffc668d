"""Tumours with known truth, grown in any head: its T1 and DWI are deformed together, and fibres turn to match.

Within a core the tumour replaces what was there. Beyond it, tissue is pushed outwards along rays, and what lies on
the surface is squeezed thin. Geometry is in template space.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.model.tensor import as_matrices, direction_products, from_matrices
from cranial_nerve_tract.volume import Volume, transform_points, translation

CHIASM = np.array([0.0, 5.0, -21.0])
# Where it starts, and the most that it displaces the chiasm from there.
ORIGINS = {
    "below": ([0.0, 3.0, -35.0], 18.0),
    "in front": ([0.0, 19.0, -26.0], 12.0),
    "behind": ([0.0, -9.0, -20.0], 9.0),
    "side": ([11.0, 1.0, -31.0], 14.0),
}
SHAPES = ("round", "lobulated", "waisted")
CONTRASTS = ("grey", "enhancing", "cystic", "mixed")
# T1 and b0 relative to white matter, and diffusivity in µm²/ms.
_LOOKS = {"cystic": (0.42, 2.6, 2.4), "grey": (0.70, 1.25, 0.85), "enhancing": (1.0, 1.15, 0.8)}
_CAVERNOUS_T1 = 2.0


@dataclass(frozen=True)
class TumourSpec:
    seed: int
    displacement: float
    origin: str = "below"
    shape: str = "round"
    contrast: str = "grey"

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng([seed, 40])
        origin = ("below", "in front", "below", "behind", "below", "side")[seed % 6]
        size = round(random.uniform(2, ORIGINS[origin][1]), 1)
        return cls(seed, size, origin, str(random.choice(SHAPES)), CONTRASTS[(seed + seed // 12) % 4])


class Tumour:
    """`pathway` and `chiasm` are the healthy head's, in world space, and `to_world` takes the template there."""

    def __init__(self, spec, to_world, pathway, chiasm):
        self.spec, random = spec, np.random.default_rng([spec.seed, 41])
        start = (np.array(ORIGINS[spec.origin][0]) + random.normal(0, 1.2, 3)) * [random.choice([-1, 1]), 1, 1]
        self.origin = chiasm + to_world[:3, :3] @ (start - CHIASM)
        self._core = max(np.linalg.norm(pathway - self.origin, axis=1).min() - 2.2, 3.0)
        self._axis = _unit(_unit(chiasm - self.origin) + random.normal(0, 0.12, 3))
        self._girth = random.uniform(0.7, 0.95)
        self._lobes = random.normal(0, 2.2, (3, 6)), random.uniform(0, 2 * np.pi, 6)
        self._grain = random.normal(0, 1, (3, 8)), random.uniform(0, 2 * np.pi, 8)
        self._brightness = random.uniform(0.88, 1.12)
        # As in real contrast scans: adenomas are 1.2 to 2.2 times as bright as white matter, and a cyst has a rim.
        self._uptake, rimmed = random.triangular(1.2, 1.45, 2.2), random.random() < 0.5
        self.has_agent = spec.contrast in ("enhancing", "mixed") or (spec.contrast == "cystic" and rimmed)
        self._to_template = np.linalg.inv(to_world)
        low, high = 0.0, 40.0
        for _ in range(14):
            self._growth = (low + high) / 2
            moved = np.linalg.norm(self.pushed(chiasm) - chiasm)
            low, high = (self._growth, high) if moved < spec.displacement else (low, self._growth)

    def radius(self, rays):
        """An egg whose broad end is at the origin."""
        half = self._core + self._growth / 2
        wide, offset = max(self._girth * half, min(self._core + 1, half)), self._growth / 2
        along = rays @ self._axis
        a = along**2 / half**2 + (1 - along**2) / wide**2
        b, c = along * offset / half**2, offset**2 / half**2 - 1
        radius = (b + np.sqrt(b**2 - a * c)) / a
        if self.spec.shape == "lobulated":
            radius = radius * (1 + 0.055 * np.sin(rays @ self._lobes[0] + self._lobes[1]).sum(axis=-1))
        if self.spec.shape == "waisted":
            radius = radius * (1 - 0.2 * np.exp(-(((along - 0.5) / 0.22) ** 2)))
        return radius

    def pushed(self, points):
        rays, distance, push, reach = self._rays(points)
        fade = np.clip(1 - np.maximum(distance - self._core, 0) / reach, 0, 1) ** 2
        return points + (push * fade)[..., None] * rays

    def before(self, points):
        """The inverse of `pushed`. Points inside the tumour go to the core's surface."""
        rays, distance, push, reach = self._rays(points)
        beyond = distance - self._core
        a, b, c = push / reach**2, 1 - 2 * push / reach, np.minimum(push - beyond, 0)
        was = np.where((beyond < reach) & (beyond > 0), -2 * c / (b + np.sqrt(b**2 - 4 * a * c)), beyond)
        return self.origin + (self._core + was)[..., None] * rays

    def depth(self, points):
        """Along the ray, in mm. Positive inside."""
        offsets = points - self.origin
        return self.radius(_unit(offsets)) - np.linalg.norm(offsets, axis=-1)

    def looks(self, points):
        """T1, b0 and diffusivity at points inside."""
        grain = np.sin((points - self.origin) @ self._grain[0] / 3 + self._grain[1]).sum(axis=-1) / 2
        if self.spec.contrast == "mixed":
            blobs = np.sin((points - self.origin) @ self._grain[0] / 5.5 + self._grain[1]).sum(axis=-1) / 2
            kinds = np.digitize(blobs, [-0.8, -0.3])
        else:
            kinds = np.full(grain.shape, list(_LOOKS).index(self.spec.contrast))
        if self.has_agent:
            kinds[self.depth(points) < 1.5] = 2
        values = np.array(list(_LOOKS.values()))[kinds] * (1 + 0.03 * grain[..., None])
        values[..., 0] *= np.where(kinds == 2, self._uptake * (1 + 0.04 * grain), self._brightness)
        return values

    def cavernous(self, points):
        """Whether points of the healthy head lie in the cavernous sinuses, which enhance more than an adenoma."""
        places = transform_points(self._to_template, points)
        places[..., 0] = np.abs(places[..., 0])
        return self.has_agent & (np.linalg.norm((places - [13, 0, -37]) / [5, 13, 6], axis=-1) < 1)

    def mask(self, grid):
        return Volume(self.depth(grid.points()) > 0, grid.affine)

    def _rays(self, points):
        offsets = points - self.origin
        rays = _unit(offsets)
        push = np.maximum(self.radius(rays) - self._core, 0)
        # What lies on the surface keeps 8 / (8 + push) of its thickness.
        return rays, np.linalg.norm(offsets, axis=-1), push, 2 * (8 + push)


def white_level(image, to_world):
    """The median of an image in the template's white matter."""
    template = template_image("t1")
    white = np.argwhere((template.data[::3, ::3, ::3] > 205) & (template_image("brain-mask").data[::3, ::3, ::3] > 0))
    points = transform_points(to_world @ template.affine, 3 * white)
    return float(np.median(image.sample(points[image.grid.covers(points)])))


def grown_t1(tumour, t1, white, noise):
    voxels, points = _reached(tumour, t1.grid)
    inside = tumour.depth(points) > 0
    before = tumour.before(points)
    values = np.where(tumour.cavernous(before), _CAVERNOUS_T1 * white, t1.sample(before))
    values[inside] = white * tumour.looks(points[inside])[..., 0]
    data, random = t1.data.astype(np.float32), np.random.default_rng([tumour.spec.seed, 42])
    # Interpolation has averaged away about half of the noise, and the tumour has none yet.
    sigma = noise * np.where(inside.all(axis=1), 1.0, 0.85)
    data[voxels] = np.abs(values.mean(axis=1) + sigma * random.normal(size=len(values)))
    return t1.with_data(data)


def grown_dwi(tumour, scan, white, noise, to_t1=None):
    """`to_t1` takes the scan's world to the tumour's."""
    moved = scan.moved(translation([0, 0, 0]) if to_t1 is None else to_t1)
    voxels, points = _reached(tumour, moved.grid)
    gradients, random = moved.gradients, np.random.default_rng([tumour.spec.seed, 43])
    source = Volume(np.ascontiguousarray(moved.image.data, np.float32), moved.image.affine)
    inside, centres = tumour.depth(points) > 0, points.mean(axis=1)
    tissue = sum(source.sample(tumour.before(points[:, at])) * ~inside[:, at, None] for at in range(8)) / 8
    steps = 0.5 * np.eye(3)
    origins = tumour.before(centres)[:, None]
    jacobians = (tumour.pushed(origins + steps) - tumour.pushed(origins - steps)).transpose(0, 2, 1)
    signal = _turned(tissue, gradients, jacobians)

    touched = inside.any(axis=1)
    looks = tumour.looks(points[touched])
    # A real tumour is a little anisotropic, and smoothly so.
    grain = _unit(np.sin((centres[touched] - tumour.origin)[:, [1, 2, 0]] / 6 + [0, 2, 4]))
    shape = 1 + 0.15 * ((grain @ gradients.directions.T) ** 2 - 1 / 3)
    decay = np.exp(-looks[..., 2:] * (shape * gradients.bvalues / 1000)[:, None])
    signal[touched] += white * (inside[touched][..., None] * looks[..., 1:2] * decay).mean(axis=1)
    real, imaginary = (
        np.where(inside.all(axis=1), 1.0, 0.85)[:, None]
        * noise
        * random.standard_normal((2, *signal.shape), np.float32)
    )
    data = source.data.copy()
    data[voxels] = np.hypot(signal + real, imaginary)
    return scan.with_data(data)


def _reached(tumour, grid):
    """The voxels that change, and eight points in each."""
    window = grid.window(tumour.origin + 65 * np.array(list(itertools.product((-1, 1), repeat=3))))
    voxels = np.mgrid[window].reshape(3, -1).T
    centres = grid.to_world(voxels)
    moved = np.linalg.norm(tumour.before(centres) - centres, axis=1) > 0.1
    voxels = voxels[moved | tumour.cavernous(centres) | (tumour.depth(centres) > -grid.voxel_size.max())]
    corners = np.array(list(itertools.product((-0.25, 0.25), repeat=3)))
    return tuple(voxels.T), grid.to_world(voxels[:, None] + corners)


def _turned(signal, gradients, jacobians):
    """Each shell's tensor is turned so that its principal directions follow the deformation (Alexander 2001)."""
    logs, rotations = np.log(np.maximum(signal, 1e-3 * signal.max())), None
    for shell in 1 + np.argsort(np.abs(gradients.shells[1:] - 1000)):
        chosen = gradients.shell_of == shell
        design = direction_products(gradients.directions[chosen])
        tensors = as_matrices(-logs[:, chosen] @ np.linalg.pinv(design).T)
        if rotations is None:
            axes = np.linalg.eigh(tensors)[1][:, :, ::-1]
            rotations = np.linalg.qr(jacobians @ axes)[0] @ axes.transpose(0, 2, 1)
        change = rotations @ tensors @ rotations.transpose(0, 2, 1) - tensors
        signal[:, chosen] *= np.exp(-from_matrices(change) @ design.T)
    return signal


def _unit(vectors):
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)

"""The template on a head, and a b0 on a T1. Every fit is scored, and tried from other starts if it is poor."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import ndimage

from ..atlas.images import EYES, template_image
from ..job import Job
from ..volume import Array, Grid, Volume, rotation_of, translation
from .affine import AffineFit
from .lattice import reduced, resampled
from .match import match
from .pose import USUAL_TILTS, WIDE_TILTS, PoseSearch, rigid
from .thresholds import ADULT_SIZES, CHILD_SIZES, GOOD_T1_MATCH, PLAUSIBLE_SIZES, RIGHT_POSE_MATCH, SHAKEN_MATCHES

SPACING_MM = 3.0
_HEAD = Grid.around([[-84, -117, -72], [84, 87, 93]], SPACING_MM)
_ROUGH_HEAD = Grid.around(_HEAD.corners(), 2 * SPACING_MM)
_ROUGH_BLUR_MM = 3.0
_STARTS_PER_SEARCH, _STARTS_PER_SIZE = 4, 2
# Changes of pitch, in degrees, and of size.
_SHAKES = ((0, 0.88), (12, 0.93), (-12, 0.93))
# Relative to the median of a head's tissues, after `compressed`.
_SCALP_LEVEL = 1.05
_ORBIT_RADIUS_MM = 20.0
# In template space. A tumour may fill this ball, so it takes no part in the fit.
_SELLA, _SELLA_RADIUS_MM = np.array([0.0, 3.0, -25.0]), 24.0


@dataclass(frozen=True, eq=False)
class Fit:
    """`matrix` takes the fixed image's world to the moving one's. `starts` is how many were tried."""

    matrix: Array
    score: float
    starts: int


@dataclass(frozen=True, eq=False)
class Pair:
    """One linear registration. All but the moving images lie on one grid over the template's head.

    `rough_moving` is used to find the pose. At a score of `enough`, no further start is tried.
    """

    fixed: Volume
    moving: Volume
    rough_moving: Volume
    fit_mask: Array
    score_mask: Array
    freedom: int
    enough: float

    def score(self, matrix: Array) -> float:
        return match(self.fixed, resampled(self.moving, _HEAD, matrix), self.score_mask)

    def best_fit(self, searches: Iterator[list[Array]], job: Job) -> Fit:
        """Each search's starts are fitted roughly, and the best of them finely, until one matches well."""
        best, best_score, tried = np.eye(4), -1.0, 0
        for starts in searches:
            job.check()
            tried += len(starts)
            matrix, score = self.fitted(starts)
            if score > best_score:
                best, best_score = matrix, score
            if best_score >= self.enough:
                break
        return Fit(best, best_score, tried)

    def fitted(self, starts: list[Array]) -> tuple[Array, float]:
        """The fit from the best of the starts, and its score."""
        matrix = max(map(self._roughly_fitted, starts), key=lambda one: one[1])[0]
        matrix = self._fine.refined(self.moving, matrix, self.freedom)[0]
        return matrix, self.score(matrix) if _is_plausible(matrix) else 0.0

    def _roughly_fitted(self, start: Array) -> tuple[Array, float]:
        fit, moving = self._rough
        return fit.refined(moving, start, self.freedom)

    @cached_property
    def _rough(self) -> tuple[AffineFit, Volume]:
        spacing = _ROUGH_HEAD.mean_voxel_size
        usable = self.fit_mask & np.isfinite(self.fixed.data)
        fixed, mask = (
            resampled(reduced(self.fixed.with_data(data), spacing), _ROUGH_HEAD)
            for data in (np.nan_to_num(self.fixed.data), usable)
        )
        return AffineFit(fixed, mask.data > 0.5, _ROUGH_BLUR_MM), reduced(self.rough_moving, spacing)

    @cached_property
    def _fine(self) -> AffineFit:
        return AffineFit(self.fixed, self.fit_mask)


def template_pair(anatomy: Volume, contrast: str) -> Pair:
    """`anatomy` is `coarse`, and `contrast` is "t1" or "b0"."""
    clear = np.linalg.norm(_HEAD.points() - _SELLA, axis=-1) > _SELLA_RADIUS_MM
    rough = _with_dim_scalp(anatomy) if contrast == "t1" else anatomy
    masks = _brain_and_orbits() & clear, _inner_brain() & clear
    return Pair(_coarse_template(contrast), anatomy, rough, *masks, 12, RIGHT_POSE_MATCH[contrast])


def fit_template(pair: Pair, job: Job) -> Fit:
    """The matrix from the template to the head. The brain alone is searched for too, in case the skull is gone."""
    brain_alone = pair.fixed.with_data(np.where(_brain(), pair.fixed.data, np.nan))
    search = PoseSearch(pair.rough_moving, job)
    trials = (
        (USUAL_TILTS, ADULT_SIZES, _SELLA),
        (USUAL_TILTS, CHILD_SIZES, _SELLA),
        (WIDE_TILTS, ADULT_SIZES[:1], None),
    )
    searches = (
        [pose for size in sizes for pose in search.poses(pattern, tilts, (size,), in_view)[:_STARTS_PER_SIZE]]
        for tilts, sizes, in_view in trials
        for pattern in (pair.fixed, brain_alone)
    )
    fit = pair.best_fit(searches, job)
    # In a thin slab the scalp can hold the fit at the wrong size or tilt, so a middling one is shaken.
    for pitch, size in _SHAKES:
        job.check()
        if not SHAKEN_MATCHES[0] < fit.score < SHAKEN_MATCHES[1]:
            break
        shake = translation(_SELLA) @ rigid([pitch, 0, 0]) @ np.diag([size] * 3 + [1]) @ translation(-_SELLA)
        matrix, score = pair.fitted([fit.matrix @ shake])
        if score > fit.score:
            fit = Fit(matrix, score, fit.starts)
    return fit


def b0_pair(b0: Volume, t1: Volume, template_to_world: Array) -> Pair:
    """In a frame where the head is upright; both are `coarse`. Inside the brain a b0 looks like the T1's negative."""
    frame = upright(template_to_world)
    inner = Volume(_inner_brain(), _HEAD.affine)
    brain = resampled(inner, _HEAD, np.linalg.inv(template_to_world) @ frame).data > 0.5
    return Pair(resampled(t1.with_data(-t1.data), _HEAD, frame), b0, b0, brain, brain, 6, GOOD_T1_MATCH)


def fit_b0_pair(pair: Pair, template_to_world: Array, job: Job) -> Fit:
    """The rigid matrix from the b0's world to the T1's."""
    frame = upright(template_to_world)

    def searches() -> Iterator[list[Array]]:
        yield [frame]
        expected = resampled(_coarse_template("b0"), _HEAD, np.linalg.inv(template_to_world) @ frame)
        search = PoseSearch(pair.moving, job)
        for tilts in (USUAL_TILTS, WIDE_TILTS):
            yield search.poses(expected, tilts, (1.0,))[:_STARTS_PER_SEARCH]

    fit = pair.best_fit(searches(), job)
    return Fit(frame @ np.linalg.inv(fit.matrix), fit.score, fit.starts)


def fit_slab(slab: Volume, t1: Volume, template_to_world: Array, job: Job) -> Fit:
    """The rigid matrix from the slab's world to the T1's. Both are `coarse`."""
    frame = upright(template_to_world)
    to_template = np.linalg.inv(template_to_world) @ frame
    brain, inner = (
        resampled(Volume(mask, _HEAD.affine), _HEAD, to_template).data > 0.5 for mask in (_brain(), _inner_brain())
    )
    pair = Pair(resampled(t1, _HEAD, frame), slab, slab, brain, inner, 6, GOOD_T1_MATCH)

    def searches() -> Iterator[list[Array]]:
        yield [frame]
        search, head = PoseSearch(_with_dim_scalp(slab), job), resampled(_with_dim_scalp(t1), _HEAD, frame)
        for tilts in (USUAL_TILTS, WIDE_TILTS):
            yield search.poses(head, tilts, (1.0,), _SELLA)[:_STARTS_PER_SEARCH]

    fit = pair.best_fit(searches(), job)
    return Fit(frame @ np.linalg.inv(fit.matrix), fit.score, fit.starts)


def upright(template_to_world: Array) -> Array:
    """The rigid part of the matrix: a frame in true millimetres, with the head's own axes."""
    frame = translation(template_to_world[:3, 3])
    frame[:3, :3] = rotation_of(template_to_world)
    return frame


def compressed(image: Volume) -> Volume:
    """Bright fat, eyes and spikes must not drown the contrast of the brain."""
    low, high = np.percentile(image.data[::3, ::3, ::3], [0.1, 99.7]).astype(np.float32)
    data = np.clip(image.data, low, high, dtype=np.float32)
    data -= low
    return image.with_data(np.sqrt(data, out=data))


def coarse(image: Volume) -> Volume:
    """An image as the linear fits take it."""
    return reduced(compressed(image), SPACING_MM)


def _with_dim_scalp(t1: Volume) -> Volume:
    """A thick, bright scalp would draw the template's thin one to itself, and leave the brain too large."""
    tissue = t1.data[t1.data >= t1.data.mean()]
    return t1.with_data(np.minimum(t1.data, _SCALP_LEVEL * np.median(tissue)))


def _is_plausible(matrix: Array) -> bool:
    if not np.isfinite(matrix).all() or np.linalg.det(matrix) <= 0:
        return False
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    return bool(PLAUSIBLE_SIZES[0] < scales.min() and scales.max() < PLAUSIBLE_SIZES[1])


@cache
def _coarse_template(name: str) -> Volume:
    image = resampled(reduced(template_image(name), SPACING_MM), _HEAD)
    return image.with_data(np.nan_to_num(image.data))


@cache
def _brain() -> Array:
    return template_image("brain-mask").at(_HEAD.points()) > 0.5


@cache
def _brain_and_orbits() -> Array:
    near_eye = np.linalg.norm(_HEAD.points()[..., None, :] - EYES, axis=-1).min(axis=-1) < _ORBIT_RADIUS_MM
    return np.asarray(ndimage.binary_dilation(_brain(), iterations=2) | near_eye)


@cache
def _inner_brain() -> Array:
    """Without the outline, which any head-sized blob would match."""
    return np.asarray(ndimage.binary_erosion(_brain(), iterations=3))

"""Template to T1 to b0, or the T2 template to b0. Every linear fit is scored, and retried if it is poor."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from ..atlas.images import EYES, skull_base_grid, template_image
from ..errors import RegistrationError
from ..job import Job
from ..volume import Array, Grid, Volume, rotation_of, transform_points, translation
from .alignment import Alignment
from .blanking import what_was_removed
from .greedy import fit_linear, fit_warp
from .match import MIN_OVERLAP, match
from .pose import USUAL_TILTS, WIDE_TILTS, search_poses

USABLE_MATCH = 0.30
GOOD_TEMPLATE_MATCH = 0.40
GOOD_T1_MATCH = 0.50
LINEAR_SPACING_MM = 3.0
HEAD_SIZES = (0.92, 0.84, 1.0)  # the template is larger than most heads
PLAUSIBLE_SCALES = (0.6, 1.35)
_HEAD = Grid.around([[-84, -117, -72], [84, 87, 93]], LINEAR_SPACING_MM)


@dataclass(frozen=True, eq=False)
class _Pair:
    """One linear registration. All but `moving` lies on _HEAD."""

    fixed: Volume
    moving: Volume
    fit_mask: Array
    score_mask: Array
    freedom: int
    good_match: float
    description: str
    remedy: str

    def score(self, matrix: Array) -> float:
        return match(self.fixed, self.moving.resampled(_HEAD, matrix, outside=np.nan), self.score_mask)


def register(
    b0: Volume, t1: Volume | None, job: Job, *, dwi_name: str = "the DWI", t1_name: str = "the T1"
) -> Alignment:
    """Raises RegistrationError if no start gives a usable match, and warns if the best is doubtful."""
    fits = LinearFits(b0, t1, job, dwi_name=dwi_name, t1_name=t1_name)
    warp = _fit_skull_base(fits.anatomy, fits.contrast, fits.template_to_world)
    job.report(1.0)
    return Alignment(fits.template_to_world, warp, fits.dwi_to_world, fits.matches)


def find_head(b0: Volume, job: Job, name: str) -> Array:
    """The matrix from the template to a b0 that is yet to be corrected. A doubtful match is not warned of."""
    earlier = len(job.warnings)
    matrix = LinearFits(b0, None, job, dwi_name=name).template_to_world
    del job.warnings[earlier:]
    return matrix


class LinearFits:
    """The template on the anatomy, and the b0 on the T1."""

    def __init__(
        self, b0: Volume, t1: Volume | None, job: Job, *, dwi_name: str = "the DWI", t1_name: str = "the T1"
    ) -> None:
        anatomy, self.contrast, name = (t1, "t1", t1_name) if t1 else (b0, "b0", dwi_name)
        self.anatomy, self._job = _compressed(anatomy), job
        coarse = self.anatomy.smoothed_for(LINEAR_SPACING_MM)
        self._template_pair, self.template_to_world, score = _fit_template(coarse, self.contrast, name, job)
        self.matches, self.dwi_to_world, self._b0_pair = {"template": score}, np.eye(4), None
        job.report(0.3)
        if t1:
            self._b0_pair, self.dwi_to_world, self.matches["dwi_to_t1"] = _fit_b0(
                b0, coarse, self.template_to_world, f"{dwi_name} and {t1_name}", job
            )
        job.report(0.5)

    def judged(self, template_to_world: Array, dwi_to_world: Array, program: str) -> dict[str, float]:
        """The scores of another program's matrices, which are refused or doubted as our own would be."""
        trials = {"template": (self._template_pair, template_to_world)}
        if self._b0_pair:
            trials["dwi_to_t1"] = (self._b0_pair, np.linalg.inv(dwi_to_world) @ _upright(self.template_to_world))
        matches = {}
        for name, (pair, matrix) in trials.items():
            matches[name] = score = pair.score(matrix)
            summary = (
                f"for {pair.description}: {program} scored {score:.2f}, and the built-in fit "
                f"{self.matches[name]:.2f}. Use --registration builtin."
            )
            if score < USABLE_MATCH:
                raise RegistrationError(f"Registration failed {summary}")
            if score < min(pair.good_match, self.matches[name]) or score < self.matches[name] - 0.15:
                self._job.warn("registration_doubtful", f"Registration is doubtful {summary}")
        return matches


def _fit_template(anatomy: Volume, contrast: str, name: str, job: Job) -> tuple[_Pair, Array, float]:
    fixed = _coarse_template(contrast)
    near_eye = np.linalg.norm(_HEAD.points()[..., None, :] - EYES, axis=-1).min(axis=-1) < 20
    pair = _Pair(
        fixed,
        anatomy,
        fit_mask=ndimage.binary_dilation(_brain(), iterations=2) | near_eye,
        score_mask=_inner_brain(),
        freedom=12,
        good_match=GOOD_TEMPLATE_MATCH,
        description=f"{name} and the template",
        remedy=f"Check that it is a {'T1-weighted' if contrast == 't1' else 'diffusion'} scan of a head, "
        "with the right orientation and voxel size.",
    )
    brain_alone = fixed.with_data(np.where(_brain(), fixed.data, np.nan))
    return pair, *_best_fit(pair, _searched_starts([fixed, brain_alone], anatomy, HEAD_SIZES, job), job)


def _fit_b0(b0: Volume, t1: Volume, template_to_world: Array, description: str, job: Job) -> tuple[_Pair, Array, float]:
    """Rigid, in a frame where the head is upright. Inside the brain a b0 looks like the T1's negative."""
    upright = _upright(template_to_world)
    upright_to_template = np.linalg.inv(template_to_world) @ upright
    brain = Volume(_inner_brain(), _HEAD.affine).resampled(_HEAD, upright_to_template).data > 0.5
    moving = _compressed(b0).smoothed_for(LINEAR_SPACING_MM)
    pair = _Pair(
        t1.with_data(-t1.data).resampled(_HEAD, upright, outside=np.nan),
        moving,
        fit_mask=brain,
        score_mask=brain,
        freedom=6,
        good_match=GOOD_T1_MATCH,
        description=description,
        remedy="Check that both are of the same person, and that the volumes with b = 0 are the unweighted ones.",
    )

    def starts() -> Iterator[Array]:
        yield upright
        expected_b0 = _coarse_template("b0").resampled(_HEAD, upright_to_template, outside=np.nan)
        yield from _searched_starts([expected_b0], moving, (1.0,), job)

    upright_to_dwi, score = _best_fit(pair, starts(), job)
    return pair, upright @ np.linalg.inv(upright_to_dwi), score


def _upright(template_to_world: Array) -> Array:
    upright = translation(template_to_world[:3, 3])
    upright[:3, :3] = rotation_of(template_to_world)
    return upright


def _fit_skull_base(anatomy: Volume, contrast: str, template_to_world: Array) -> Volume:
    # A b0 shows little round the nerves, so a supple warp would follow its noise.
    spacing, smoothing = (1.5, (4.5, 1.2)) if contrast == "t1" else (2.0, (8.0, 3.0))
    grid = skull_base_grid(spacing)
    fixed = template_image(contrast).smoothed_for(spacing).resampled(grid)
    near = anatomy.cropped(anatomy.grid.window(transform_points(template_to_world, 1.1 * grid.corners())))
    if min(near.data.shape) < 2:
        return fixed.with_data(np.zeros((*grid.shape, 3), np.float32))
    moving = near.smoothed_for(spacing).resampled(grid, template_to_world, outside=np.nan)
    if what_was_removed(anatomy, template_to_world):
        kept = near.with_data(near.data > 0).smoothed_for(spacing).resampled(grid, template_to_world)
        moving.data[kept.data < 0.9] = np.nan
    # Without this mask, what lies outside the scan is pulled into it.
    seen = ndimage.binary_erosion(np.isfinite(moving.data), border_value=1)
    return fit_warp(fixed, moving, seen, iterations="40x30x12", smoothing_mm=smoothing)


def _searched_starts(patterns: list[Volume], moving: Volume, sizes: tuple[float, ...], job: Job) -> Iterator[Array]:
    for tilts, tried_sizes in ((USUAL_TILTS, sizes), (WIDE_TILTS, sizes[:1])):
        for pattern in patterns:
            yield from search_poses(pattern, moving, tilts, tried_sizes, job)[:2]


def _best_fit(pair: _Pair, starts: Iterator[Array], job: Job) -> tuple[Array, float]:
    best, best_score, tried = np.eye(4), -1.0, 0
    for start in starts:
        matrix, score = _fit(pair, start, job)
        tried += 1
        if score > best_score:
            best, best_score = matrix, score
        if best_score >= pair.good_match:
            return best, best_score
    summary = f"the best of {tried} starts scored {best_score:.2f}, where {pair.good_match:.2f} is good"
    if best_score < USABLE_MATCH:
        raise RegistrationError(f"Registration failed for {pair.description}: {summary}. {pair.remedy}")
    job.warn(
        "registration_doubtful",
        f"Registration is doubtful for {pair.description}: {summary}. {pair.remedy} Review the regions.",
    )
    return best, best_score


def _fit(pair: _Pair, start: Array, job: Job) -> tuple[Array, float]:
    """Rigid, then with all freedom. A stage that diverges is discarded."""
    matrix, score = start, pair.score(start)
    for freedom, iterations in ((6, "25x0"), (pair.freedom, "25x12")):
        job.check()
        moving = pair.moving.resampled(_HEAD, matrix, outside=np.nan)
        if np.isfinite(moving.data[pair.score_mask]).mean() < MIN_OVERLAP or not np.nanstd(moving.data) > 0:
            break
        refined = matrix @ fit_linear(pair.fixed, moving, pair.fit_mask, freedom=freedom, iterations=iterations)
        if _is_plausible(refined) and (refined_score := pair.score(refined)) > score - 0.05:
            matrix, score = refined, refined_score
    return matrix, score


def _is_plausible(matrix: Array) -> bool:
    if not np.isfinite(matrix).all() or np.linalg.det(matrix) <= 0:
        return False
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    return bool(PLAUSIBLE_SCALES[0] < scales.min() and scales.max() < PLAUSIBLE_SCALES[1])


def _compressed(image: Volume) -> Volume:
    """Bright fat, eyes and spikes must not drown the contrast of the brain."""
    low, high = np.percentile(image.data[::2, ::2, ::2], [0.1, 99.7]).astype(np.float32)
    return image.with_data(np.sqrt(np.clip(image.data, low, high) - low, dtype=np.float32))


@cache
def _coarse_template(name: str) -> Volume:
    return template_image(name).smoothed_for(LINEAR_SPACING_MM).resampled(_HEAD)


@cache
def _brain() -> Array:
    return template_image("brain-mask").resampled(_HEAD).data > 0.5


@cache
def _inner_brain() -> Array:
    """Without the outline, which any head-sized blob would match."""
    return ndimage.binary_erosion(_brain(), iterations=3)

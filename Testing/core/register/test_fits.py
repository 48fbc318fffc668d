"""Our own filters and fits, against SciPy, Greedy and known moves."""

import numpy as np
import pytest
from scipy import ndimage

from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.affine import AffineFit
from cranial_nerve_tract.register.lattice import blurred, reduced, resampled
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.register.warp import fit_warp
from cranial_nerve_tract.tumour.rays import RAYS, STEPS_MM, Surface
from cranial_nerve_tract.volume import Grid, Volume, transform_points, translation
from support import greedy


@pytest.mark.parametrize("seed", range(5))
def test_blurring_and_resampling_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    data, sigma = random.random(random.integers(6, 20, 3), np.float32), random.uniform(0.5, 3, 3)
    expected = ndimage.gaussian_filter(data, sigma, mode="constant", truncate=2.5)
    assert blurred(data, sigma, fade_at_edges=True) == pytest.approx(expected, abs=1e-5)
    image = Volume(data, rigid(random.uniform(-40, 40, 3)) @ np.diag([*random.uniform(1, 3, 3), 1]))
    grid = Grid.around(image.grid.corners(), 1.7, margin=4)
    ours, theirs = resampled(image, grid).data, image.resampled(grid, outside=np.nan).data
    assert ours[np.isfinite(theirs)] == pytest.approx(theirs[np.isfinite(theirs)], abs=1e-4)
    assert (np.isfinite(ours) == image.grid.covers(grid.points())).mean() > 0.999


@pytest.mark.parametrize("seed", range(3))
def test_a_rigid_move_is_recovered(seed):
    random, head = np.random.default_rng(seed), reduced(template_image("t1"), 3)
    fixed = resampled(head, Grid.around([0, -10, 10], 3.0, margin=45))
    move = translation(random.uniform(-3, 3, 3)) @ rigid(random.uniform(-4, 4, 3))
    fit = AffineFit(fixed, np.ones(fixed.data.shape, bool))
    found = fit.refined(Volume(head.data, move @ head.affine), np.eye(4), 6)[0]
    assert np.abs(transform_points(found - move, fixed.grid.corners())).max() < 0.2


def test_the_warp_recovers_a_bulge_as_well_as_greedy_does():
    head, grid = reduced(template_image("t1"), 1.5), Grid.around([0, 0, -10], 1.5, margin=30)
    points, moving = grid.points(), resampled(head, grid)
    bulge = np.exp(-((points - [0, 0, -10]) ** 2).sum(axis=-1, keepdims=True) / 15**2 / 2) * [2, -2, 4]
    fixed = moving.with_data(head.sample(points + bulge))
    ours = fit_warp(fixed, moving, (4.5, 1.2), Job())
    theirs = greedy.fit_warp(fixed, moving, np.ones(grid.shape, bool), iterations="40x30x12", smoothing_mm=(4.5, 1.2))
    moved = np.linalg.norm(bulge, axis=-1) > 2
    own_error, their_error = (np.linalg.norm(one.data - bulge, axis=-1)[moved].mean() for one in (ours, theirs))
    assert own_error < min(their_error + 0.2, 1.0)


def test_a_surface_follows_an_ellipsoid_past_rays_that_leak():
    half_axes, centre = np.array([14.0, 9, 11]), np.full(3, 20.0)
    radii = 1 / np.linalg.norm(RAYS / half_axes, axis=1)
    scores = -np.abs(STEPS_MM - radii[:, None])
    scores[::15] = 0.1 * STEPS_MM
    voxels = np.moveaxis(np.indices((41,) * 3), 0, -1)
    found, truth = (
        Surface.fitted(centre, scores, 5, 0.2).holds(voxels),
        np.linalg.norm((voxels - centre) / half_axes, axis=-1) < 1,
    )
    assert (found != truth).sum() < 0.1 * truth.sum()

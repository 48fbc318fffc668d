from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cranial_nerve_tract import Tools
from cranial_nerve_tract.atlas.regions import Region
from cranial_nerve_tract.backends.engine import make_engine
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.streamlines import Streamlines
from cranial_nerve_tract.track.corridor import OUTSIDE, voxels_reached
from cranial_nerve_tract.track.density import density, drop_truncated, mask_by_density, steady_density
from cranial_nerve_tract.volume import Grid, Volume, translation
from support import needs_mrtrix
from support.synthetic import PARAMETERS, route_through, sphere, uniform_fods

START, END = sphere(0, 0, 0, 3), sphere(0, 40, 0, 3)
both_engines = pytest.mark.parametrize("engine", ["builtin", pytest.param("mrtrix", marks=needs_mrtrix)])


def track(route, engine="builtin", fods=None, *, seed=0, threads=2, **parameters):
    tracker = make_engine(engine, Tools())
    return tracker.track(
        fods or uniform_fods(), [route], replace(PARAMETERS, **parameters), seed, Job(threads=threads)
    )[0]


def box(low, high, spacing=0.25):
    grid = Grid.around([low, high], spacing)
    return Region.from_mask(Volume(np.ones(grid.shape, bool), grid.affine))


def test_every_streamline_really_passes_every_region():
    middle = sphere(3, 20, 0, 1.0)
    sample = track(route_through(START, middle, END))
    assert len(sample.lines) == 400
    assert 40 < sample.independent < 400
    for line in sample.lines:
        assert START.contains(line[0])
        assert np.linalg.norm(line - middle.centre, axis=1).min() <= 1.0001
        assert np.linalg.norm(line[-1] - END.centre) <= 3.0001


@both_engines
def test_masks_seed_include_and_exclude(engine):
    seed, wall = box([-2, -1, -2], [2, 1, 2]), box([-8, 19, -8], [0, 21, 8])
    lines = track(route_through(seed, box([-3, 39, -3], [3, 41, 3]), exclusions=[wall]), engine, streamlines=50).lines
    assert len(lines) == 50
    assert np.abs(lines.points[lines.starts]).max() <= 2.13
    assert lines.points[np.abs(lines.points[:, 1] - 20) < 1, 0].min() > 0


def test_a_long_step_cannot_jump_a_thin_exclusion():
    sample = track(route_through(START, END, exclusions=[box([-8, 20, -8], [8, 20, 8])]), step=1.0)
    assert (len(sample.lines), sample.probability) == (0, 0)


def test_the_corridor_bounds_the_walk_but_does_not_steer_it():
    lines = track(route_through(START, END, bend=2.0)).lines
    assert abs(lines.points[np.abs(lines.points[:, 1] - 20) < 2, 0].mean()) < 1.0


@both_engines
def test_a_seed_repeats_at_any_thread_count(engine):
    route = route_through(START, END)
    first, again, other = (track(route, engine, seed=s, threads=t, streamlines=20) for s, t in ((1, 1), (1, 3), (2, 1)))
    assert np.array_equal(first.lines.points, again.lines.points)
    assert not np.array_equal(first.lines.points[0], other.lines.points[0])


@needs_mrtrix
@pytest.mark.slow
def test_splitting_samples_what_tckgen_samples():
    route, fods = route_through(START, sphere(2, 20, 0, 2), END), uniform_fods(np.array([0.1, 1, 0]) / np.hypot(0.1, 1))
    ours, theirs = track(route, fods=fods, streamlines=2000), track(route, "mrtrix", fods, streamlines=500)
    assert ours.probability == pytest.approx(theirs.probability, rel=0.25)
    assert ours.lines.lengths().mean() == pytest.approx(theirs.lines.lengths().mean(), abs=0.4)
    for level in (8, 20, 32):
        cuts = [one.lines.points[np.abs(one.lines.points[:, 1] - level) < 1][:, ::2] for one in (ours, theirs)]
        assert cuts[0].mean(axis=0) == pytest.approx(cuts[1].mean(axis=0), abs=0.3)
        assert cuts[0].std(axis=0) == pytest.approx(cuts[1].std(axis=0), rel=0.15)


@given(st.integers(0, 10**6))
def test_all_voxels_that_interpolation_reads_in_a_corridor_are_fitted(seed):
    random = np.random.default_rng(seed)
    affine = translation([0, 20, 0]) @ rigid(random.uniform(-90, 90, 3)) @ np.diag([*random.uniform(1.2, 3, 3), 1])
    grid, corridor = Grid((24, 24, 24), affine @ translation([-12] * 3)), route_through(START, END).corridor
    reached = np.zeros(grid.shape)
    reached.ravel()[voxels_reached([corridor], grid)] = 1
    points = random.uniform([-6, -6, -6], [6, 46, 6], (3000, 3))
    points = points[
        (corridor.progress.at(points) != OUTSIDE) & corridor.progress.grid.covers(points) & grid.covers(points)
    ]
    assert Volume(reached, grid.affine).sample(points).min() > 0.9999
    assert reached.mean() < 0.5


def test_density_counts_a_line_once_in_each_voxel_it_crosses():
    there_and_back = np.array([[0.0, 1, 1], [5, 1, 1], [0, 1, 1]])
    counts = density(
        Streamlines.from_lines([there_and_back, there_and_back[:2] / [2.5, 1, 1]]), Grid((8, 3, 3), np.eye(4))
    ).data
    assert counts[:, 1, 1].tolist() == [2, 2, 2, 1, 1, 1, 0, 0]
    assert counts.sum() == 9


def test_the_filters_drop_a_stray_and_keep_the_bundle():
    straight = np.column_stack([np.arange(30.0), np.ones(30), np.ones(30)])
    stray = straight + np.outer(np.abs(np.arange(30) - 15) < 4, [0, 3, 0])
    lines, grid = Streamlines.from_lines([straight] * 30 + [stray]), Grid((30, 6, 3), np.eye(4))
    assert drop_truncated(mask_by_density(lines, grid, 0.1), lines).counts.tolist() == [30] * 30


def test_the_steady_density_is_nearer_to_the_true_one_and_marks_no_more_than_the_lines_do():
    random, grid, along = np.random.default_rng(0), Grid((30, 21, 21), np.eye(4)), np.arange(30.0)
    offsets = random.normal(10, 2, (150, 30, 2))
    lines = Streamlines.from_lines([np.column_stack([along, one]) for one in offsets])
    lines = lines.cut_to(np.abs(lines.points[:, 0] - 15) > 1)
    plain, steady = (one(lines, grid).data for one in (density, steady_density))
    assert np.array_equal(np.sort(steady, axis=None), np.sort(plain, axis=None))
    assert np.array_equal(steady > 0, plain > 0) and not steady[15].any()
    # The bundle is the same all along, so its sections should be.
    assert steady[2:12].std(axis=0).mean() < 0.7 * plain[2:12].std(axis=0).mean()


def test_one_voxel_that_many_clones_pass_through_does_not_shrink_the_mask():
    random, grid, along = np.random.default_rng(0), Grid((30, 21, 21), np.eye(4)), np.arange(30.0)
    bundle = [np.column_stack([along, one]) for one in random.normal(10, 2, (400, 30, 2))]
    clones = [np.array([[15, 10, 10], [15.2, 10, 10]])] * 100
    counts = [steady_density(Streamlines.from_lines(lines), grid).data for lines in (bundle, bundle + clones)]
    clean, spiked = (np.count_nonzero(one >= 0.15 * one.max()) for one in counts)
    assert spiked > 0.8 * clean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation

from cranial_nerve_tract.interpolation import spline_interpolate
from cranial_nerve_tract.streamlines import Streamlines, arc_lengths, resample_line
from cranial_nerve_tract.volume import Grid, Volume, translation

seeds = st.integers(0, 10**6)


def random_affine(random):
    affine = translation(random.uniform(-200, 200, 3))
    affine[:3, :3] = Rotation.random(rng=random).as_matrix() * random.uniform(0.5, 3, 3) * random.choice([-1, 1], 3)
    return affine


def random_lines(random):
    return [random.normal(size=(random.integers(1, 9), 3)).astype(np.float32) for _ in range(random.integers(1, 7))]


@given(seeds)
def test_a_linear_ramp_is_sampled_cropped_and_resampled_exactly(seed):
    random = np.random.default_rng(seed)
    grid, slope = Grid((9, 8, 7), random_affine(random)), random.normal(size=3)
    ramp = Volume(grid.points() @ slope, grid.affine)
    points = grid.to_world(random.uniform(2, 5, (10, 3)))
    assert ramp.sample(points) == pytest.approx(points @ slope, abs=1e-2)
    assert ramp.cropped(grid.window(points)).sample(points) == pytest.approx(points @ slope, abs=1e-2)
    small = Grid.around(points[0], 0.1, margin=0.2)
    assert ramp.resampled(small).data == pytest.approx(small.points() @ slope, abs=1e-2)


@given(seeds)
def test_a_grid_covers_half_a_voxel_beyond_its_centres(seed):
    grid = Grid((4, 5, 6), random_affine(np.random.default_rng(seed)))
    voxels = [[-0.49, 0, 0], [3.49, 4.49, 5.49], [-0.51, 0, 0], [0, 0, 5.51]]
    assert grid.covers(grid.to_world(voxels)).tolist() == [True, True, False, False]


@given(seeds)
def test_cutting_agrees_with_a_plain_loop(seed):
    random = np.random.default_rng(seed)
    lines = Streamlines.from_lines(random_lines(random))
    keep = random.random(len(lines.points)) < 0.7
    expected = []
    for start, count in zip(lines.starts, lines.counts, strict=True):
        marks = "".join("x" if one else " " for one in keep[start : start + count])
        kept = iter(np.flatnonzero(keep[start : start + count]) + start)
        expected += [run for run in ([next(kept) for _ in word] for word in marks.split()) if len(run) > 1]
    cut = lines.with_values(index=np.arange(len(keep))).cut_to(keep)
    assert cut.counts.tolist() == [len(run) for run in expected]
    assert cut.values["index"].tolist() == [index for run in expected for index in run]


@given(seeds)
def test_lengths_and_reversal_agree_with_each_line_alone(seed):
    plain = random_lines(np.random.default_rng(seed))
    lines = Streamlines.from_lines(plain)
    assert lines.lengths() == pytest.approx([arc_lengths(line)[-1] for line in plain], abs=1e-4)
    assert all(np.array_equal(ours, line[::-1]) for ours, line in zip(lines.reversed(), plain, strict=True))


def test_a_resampled_line_keeps_its_ends_and_its_corner():
    line = resample_line(np.array([[0.0, 0, 0], [3, 0, 0], [3, 4, 0]]), 1.0)
    assert line.tolist() == [[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0], [3, 1, 0], [3, 2, 0], [3, 3, 0], [3, 4, 0]]


@given(seeds)
def test_the_spline_is_scipys_and_extends_its_edges(seed):
    random = np.random.default_rng(seed)
    grid = Grid(tuple(random.integers(2, 12, 3)), random_affine(random))
    data, voxels, shifts = random.normal(size=grid.shape), random.uniform(-2, 13, (50, 3)), random.normal(size=(50, 3))
    found = spline_interpolate(data, np.linalg.inv(grid.affine), grid.to_world(voxels), shifts)
    within = np.clip(voxels + shifts, 0, np.subtract(grid.shape, 1))
    assert found == pytest.approx(ndimage.map_coordinates(data, within.T, mode="mirror"), abs=1e-4)


@given(seeds)
def test_a_voxel_is_looked_up_alike_in_either_order_of_storage(seed):
    random = np.random.default_rng(seed)
    image = Volume(random.normal(size=random.integers(1, 6, 3)), random_affine(random))
    for data in (image.data, np.asfortranarray(image.data)):
        assert np.array_equal(image.with_data(data).at(image.grid.points()), image.data)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(7, 6, 5), (7, 6, 5, 4)])
def test_a_crop_is_a_copy_in_one_order_however_the_voxels_were_stored(shape, order):
    data, window = np.asarray(np.random.default_rng(0).random(shape), order=order)[::-1], np.s_[1:6, 0:4, 2:5]
    cropped = Volume(data, np.eye(4)).cropped(window).data
    assert np.array_equal(cropped, data[window])
    assert cropped.flags.c_contiguous
    assert not np.shares_memory(cropped, data)

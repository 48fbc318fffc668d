"""The built-in corrections, against a phantom's known field and motion and against real pairs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.corrections import PAIRS, distances_left, pair_ratios
from benchmarks.stored import stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.case.corrections import CORRECTIONS, T1_CORRECTIONS
from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.dwi import SeriesFiles, read_dwi, read_reverse
from cranial_nerve_tract.io.encoding import Encoding, ReverseSeries
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.preprocess.builtin import checked_pair, estimate_corrections, with_field_from_t1
from cranial_nerve_tract.preprocess.correction import Correction
from cranial_nerve_tract.preprocess.motion import Motion
from cranial_nerve_tract.preprocess.pyramid import reduced
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.selftest import shifts_along_nerves
from cranial_nerve_tract.volume import Grid, Volume, transform_points, translation
from support import needs_data
from support.spoiling import small_pair, true_alignment

FRONT_TO_BACK = Encoding(phase_axis=np.array([0.0, 1, 0]))
ONE_B0 = Gradients(np.zeros(1), np.zeros((1, 3)))


@pytest.fixture(scope="module")
def corrected(phantom):
    clean, scanned = small_pair(phantom)
    job, reverse = Job(), ReverseSeries("reverse", scanned.reverse, FRONT_TO_BACK)
    correction = estimate_corrections(scanned.phantom.scan, FRONT_TO_BACK, reverse, job)
    assert job.warnings == []
    return clean, scanned, correction


def round_the_nerves(phantom, margin):
    image, points = phantom.scan.image, np.vstack([tube.points for tube in phantom.bundles.values()])
    return image.cropped(image.grid.window(Grid.around(points, 1.0, margin).corners())).grid


def test_a_10_mm_field_and_3_mm_of_motion_leave_under_a_millimetre(corrected):
    _, scanned, correction = corrected
    # A move between the series along the phase axis shifts the whole head, which the registration takes up.
    points = scanned.field.grid.points()[20:60:4, 20:80:4, 15:35:4]
    offset = np.median(correction.distortion.field.sample(points) - scanned.field.sample(points))
    assert abs(offset) < 1.6
    assert distances_left(scanned, correction, translation(offset * correction.distortion.phase)).max() < 1
    assert distances_left(scanned, Correction(correction.b0, Motion.none(15)), np.eye(4)).max() > 4
    assert correction.figures["distortion"]["method"] == "reverse"
    assert correction.figures["motion"]["max_degrees"] == pytest.approx(3, abs=0.7)


def test_the_gradients_turn_with_the_head(corrected):
    _, scanned, correction = corrected
    played, truth = scanned.phantom.scan.gradients, scanned.true_gradients.directions

    def worst_degrees(gradients):
        return np.degrees(np.linalg.norm(gradients.directions - truth, axis=1).max())

    assert worst_degrees(played) > 1.5
    assert worst_degrees(correction.motion.felt(played)) < 0.5


def test_lost_slices_are_found_and_filled_in_without_touching_the_input(corrected):
    _, scanned, correction = corrected
    scan = scanned.phantom.scan
    before = scan.image.data.copy()
    assert list(map(tuple, correction.outliers.tolist())) == scanned.lost
    mended = correction.source_for(scan, scan.grid).image.data
    for volume, z in scanned.lost:
        assert mended[:, :, z, volume].mean() == pytest.approx(before[:, :, z, volume].mean() / 0.4, rel=0.1)
    assert np.array_equal(scan.image.data, before)


def test_one_resampling_restores_the_shape_and_the_brightness(corrected):
    clean, scanned, correction = corrected
    box, scan = round_the_nerves(clean, 16), scanned.phantom.scan
    restored = correction.resampled(correction.source_for(scan, box), box, Job())
    shifts = shifts_along_nerves(restored, clean)
    assert np.abs(shifts - np.median(shifts)).mean() < 0.6
    assert np.abs(shifts_along_nerves(scan, clean)).mean() > 2

    def error(image, shift):
        """In the weighted signal of the brain, which pile-up alone changes."""
        truth = clean.scan.image.sample(box.points())[..., 1:].mean(-1)
        found = image.sample(box.points() + shift * correction.distortion.phase)[..., 1:].mean(-1)
        return np.percentile(np.abs(found / truth - 1)[truth > 350], 90)

    assert error(restored.image, np.median(shifts)) < 0.5 * error(scan.image, 0)


def test_without_a_reverse_series_the_t1_takes_out_most_of_the_field(corrected):
    clean, scanned, correction = corrected
    plain, box = replace(correction, distortion=None), round_the_nerves(clean, 26)
    fitted = with_field_from_t1(plain, scanned.phantom.scan, box, clean.t1, true_alignment(clean), Job())
    assert fitted.figures["distortion"]["method"] == "t1"
    before, after = (distances_left(scanned, one, np.eye(4)).mean() for one in (plain, fitted))
    assert after < 0.3 * before


def test_a_still_and_undistorted_scan_is_not_resampled(phantom_case):
    assert not stored(phantom_case, T1_CORRECTIONS).moves_voxels
    quality = phantom_case.manifest["quality"]
    assert (quality["motion"]["max_mm"], quality["outliers"]["slices"]) == (0, 0)
    assert quality["distortion"]["method"] == "none"


def test_resampling_leaves_neighbours_noise_nearly_independent():
    noise = 100 + np.random.default_rng(0).standard_normal((20, 20, 20, 1), np.float32)
    image, half_a_voxel = Volume(noise, np.eye(4)), Motion(translation([0.5, 0.5, 0.5])[None], np.eye(4)[None])
    scan = DiffusionScan(image, ONE_B0)
    moved = Correction(image, half_a_voxel).resampled(scan, image.grid, Job()).image.data[3:-3, 3:-3, 3:-3]
    assert np.corrcoef(moved[1:].ravel(), moved[:-1].ravel())[0, 1] < 0.3  # trilinear gives 0.5


@given(st.tuples(*[st.floats(-180, 180)] * 3), st.tuples(*[st.floats(0.8, 3)] * 3), st.floats(3, 6))
def test_a_reduced_image_stays_in_its_place(turn, sizes, spacing):
    grid = Grid((41, 36, 38), translation([30, -9, 4]) @ rigid(turn) @ np.diag([*sizes, 1]))
    coarse = reduced(Volume(grid.points() @ [1.0, 2, -1], grid.affine), spacing)
    middle = tuple(size // 2 for size in coarse.grid.shape)
    assert coarse.data[middle] == pytest.approx(coarse.grid.to_world(middle) @ [1.0, 2, -1], abs=0.3)


@needs_data
def test_the_siemens_pair_agrees_at_least_twice_as_well():
    dwi, _, reverse = PAIRS["siemens-3mm-ap-pa"]
    box = read_dwi(dwi).cropped(np.s_[20:52, 22:66, 0:20]).grid
    assert pair_ratios(dwi, reverse, box)[0] < 0.5


@needs_data
def test_philips_pile_up_is_evened_out_and_no_field_is_invented_for_it(philips_case):
    b0, reverse = stored(philips_case, CORRECTIONS).b0, read_reverse(SeriesFiles(PAIRS["philips-2mm"][2]).completed())
    assert len(reverse.b0s.gradients.bvalues) == 6
    slab = np.s_[30:98, 40:115, 24:46]
    one = DiffusionScan(reverse.b0s.image.with_data(reverse.b0s.image.data[..., :1]), ONE_B0)
    fit = checked_pair(b0.cropped(slab), Encoding(), replace(reverse, b0s=one), Job())
    assert fit.forward.shading
    to_scan = np.linalg.inv(stored(philips_case, stages.REGISTRATION).dwi_to_world)
    centres = [segment["centre"] for segment in philips_case.result()["segments"].values()]
    assert np.abs(fit.forward.field.sample(transform_points(to_scan, centres))).max() < 1


@needs_data
@pytest.mark.parametrize(
    ("fault", "message"), [("repeat", "distorted just as"), ("another head", "no distortion makes")]
)
@pytest.mark.slow
def test_a_series_that_is_no_reverse_one_is_not_used(fault, message):
    b0, job = read_dwi(PAIRS["siemens-3mm-ap-pa"][0]).mean_b0(), Job()
    noise = np.random.default_rng(0).normal(0, 10, b0.data.shape).astype(np.float32)
    data = np.abs(b0.data + noise) if fault == "repeat" else b0.data[::-1, ::-1, ::-1]
    reverse = ReverseSeries("other", DiffusionScan(b0.with_data(data[..., None]), ONE_B0), FRONT_TO_BACK)
    assert checked_pair(b0, FRONT_TO_BACK, reverse, job) is None
    assert message in job.warnings[0]


@needs_data
@pytest.mark.slow
def test_an_unstated_phase_axis_is_found_from_the_pair():
    swap = np.eye(4)[[1, 0, 2, 3]]
    first, second = (read_dwi(PAIRS["siemens-3mm-ap-pa"][index]).mean_b0() for index in (0, 2))
    first, second = (Volume(one.data.transpose(1, 0, 2), swap @ one.affine @ swap) for one in (first, second))
    reverse = ReverseSeries("RL", DiffusionScan(second.with_data(second.data[..., None]), ONE_B0), Encoding())
    assert checked_pair(first, Encoding(), reverse, Job()).axis == 0

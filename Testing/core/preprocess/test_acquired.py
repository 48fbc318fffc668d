"""Interpolated voxels and both phase-encoding directions, on the real scans."""

import numpy as np
import pytest
from scipy import signal

from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.encoding import Encoding, ReverseSeries
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.measure.quality import signal_to_noise
from cranial_nerve_tract.preprocess.builtin import as_acquired
from cranial_nerve_tract.preprocess.correction import Correction
from cranial_nerve_tract.preprocess.distortion import Distortion
from cranial_nerve_tract.preprocess.motion import Motion
from cranial_nerve_tract.preprocess.opposed import combined, partners
from cranial_nerve_tract.volume import Volume
from support import DATA, needs_data

AXES = Gradients(np.array([0.0, 1000, 1000, 1000]), np.vstack([np.zeros(3), np.eye(3)]))


@needs_data
def test_a_zero_filled_scan_gets_its_voxels_and_its_noise_back():
    scan = read_dwi(DATA / "siemens-3mm-ap-pa/dwi_AP.nii.gz").cropped(np.s_[0:, 0:, 8:32])
    assert as_acquired(scan, Encoding(), None, "dwi", Job(), split=True)[0] is scan
    data = np.abs(signal.resample(signal.resample(scan.image.data, 144, axis=0), 144, axis=1))
    filled = DiffusionScan(Volume(data, scan.image.affine @ np.diag([0.5, 0.5, 1, 1])), scan.gradients)
    found, _ = as_acquired(filled, Encoding(), None, "dwi", Job(), split=False)
    assert found.grid.voxel_size == pytest.approx(scan.grid.voxel_size, rel=0.13)
    assert found.grid.corners().mean(axis=0) == pytest.approx(filled.grid.corners().mean(axis=0), abs=0.01)
    before, after = (signal_to_noise(one, one.mean_b0())["b0"] for one in (scan, found))
    assert after == pytest.approx(before, rel=0.15)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(("second", "volumes"), [("AP", 13), ("PA", 26)])
def test_one_file_is_split_only_if_it_holds_both_directions(second, volumes):
    one, other = (read_dwi(DATA / f"canon-3mm-ap-pa/dwi_{name}.nii.gz") for name in ("PA", second))
    gradients = Gradients(
        np.tile(one.gradients.bvalues, 2), np.vstack([one.gradients.directions, other.gradients.directions])
    )
    both = DiffusionScan(one.image.with_data(np.concatenate([one.image.data, other.image.data], -1)), gradients)
    scan, reverse = as_acquired(both, Encoding(), None, "dwi", Job(), split=True)
    assert np.array_equal(scan.image.data, both.image.data[..., :volumes])
    assert np.array_equal(reverse.scan.image.data, other.image.data) if second == "AP" else reverse is None


def test_volumes_are_paired_in_any_order_and_sign_or_not_at_all():
    shuffled = Gradients(AXES.bvalues[[2, 0, 3, 1]], -AXES.directions[[2, 0, 3, 1]])
    assert partners(AXES, shuffled).tolist() == [1, 3, 0, 2]
    assert partners(AXES, AXES[np.arange(3)]) is None
    assert partners(AXES, Gradients(2 * AXES.bvalues, AXES.directions)) is None


def test_each_place_comes_from_the_series_that_stretched_it():
    along = np.arange(21.0)[:, None, None] * np.ones((1, 4, 4))
    field = Volume((0.7 * np.abs(along - 10)).astype(np.float32), np.eye(4))
    corrections = [
        Correction(field, Motion.none(4), distortion=Distortion(field.with_data(sign * field.data), np.eye(3)[0]))
        for sign in (1, -1)
    ]
    # Each series has lost the contrast between its volumes where it was compressed, and the second is twice as bright.
    truth, level = np.array([4.0, 1, 2, 3]), 1 + along[..., None] % 3
    scans = [
        DiffusionScan(Volume(gain * level * np.where(sharp[..., None], truth, 2.5), np.eye(4)), AXES)
        for gain, sharp in ((1, along > 10), (2, along < 10))
    ]
    found = combined(*scans, *corrections).image.data / level
    assert np.abs(found[np.r_[1:10, 11:20]] - truth).max() < 0.06


@needs_data
@pytest.mark.parametrize(
    ("scan", "reverse", "order", "code"),
    [
        ("siemens-3mm-ap-pa/dwi_AP", "dwi_PA", np.arange(21), None),
        ("siemens-3mm-ap-pa/dwi_AP", "dwi_PA", np.r_[0, 2:21, 1], "reverse_b0s_only"),
        ("canon-3mm-ap-pa/dwi_PA", "dwi_AP", np.arange(13), "reverse_gradients_turned"),
    ],
)
def test_a_reverse_series_is_combined_only_with_gradients_that_its_images_bear_out(scan, reverse, order, code):
    """The Canon files give both series the same gradients, but 8 of the 12 pairs of images are uncorrelated."""
    path, job = DATA / f"{scan}.nii.gz", Job()
    scan, other = read_dwi(path), read_dwi(path.with_name(f"{reverse}.nii.gz"))
    series = ReverseSeries("it", other.with_volumes([0]), Encoding(), other.with_data(other.image.data[..., order]))
    kept = as_acquired(scan, Encoding(), series, "dwi", job, split=True)[1].scan
    assert [one.code for one in job.warnings] == [code] * bool(code)
    if code == "reverse_b0s_only":
        assert kept is None
    else:
        turn = [1, 1, -1 if code else 1]
        assert kept.gradients.directions == pytest.approx(other.gradients.directions * turn, abs=1e-3)

"""A DICOM series with files removed, doubled or cut is read right or refused."""

import shutil

import numpy as np
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydicom.uid import generate_uid

from cranial_nerve_tract import InputError
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.pipeline.inputs import InputPaths, read_anatomy
from cranial_nerve_tract.volume import Volume
from support.dicom_files import slices_round, write_diffusion_series, write_series
from support.series_damage import damage, is_part_of
from support.small_scans import assert_same_image, assert_same_scan, read, small_scan, small_t1

T1 = small_t1(shape=(8, 8, 12))
SCAN = small_scan((0, *[1000] * 14), shape=(6, 6, 5))


def read_t1(path):
    job = Job(threads=1)
    return read_anatomy(InputPaths(t1=path), job).t1, " ".join(job.warnings)


def by_instance(folder):
    return sorted(folder.iterdir(), key=lambda path: pydicom.dcmread(path).InstanceNumber)


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        ([4, 5, 6], r"about 3 missing slice.*gap of 4.0 mm after slice 4 of 9, between 3.0 mm superior and 7.0"),
        (range(1, 12, 2), r"missing slices: they are 2.0 mm apart, where the scanner recorded 1.0"),
    ],
)
def test_missing_slices_are_refused_with_their_place(tmp_path, lost, message):
    files = by_instance(write_series(tmp_path, T1))
    for index in lost:
        files[index].unlink()
    with pytest.raises(InputError, match=rf"series 4 \(t1_mprage\) has {message}"):
        read_t1(tmp_path)


def test_slices_missing_from_the_start_are_warned_of(tmp_path):
    by_instance(write_series(tmp_path, T1))[0].unlink()
    t1, warnings = read_t1(tmp_path)
    assert is_part_of(t1, T1)
    assert "begins at image 2" in warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ImagePositionPatient": [0, 0, 5.3]}, "unevenly spaced slices: slice 6"),
        ({"ImagePositionPatient": [2, 0, 5]}, "unevenly spaced slices: slice 6"),
        ({"ImageOrientationPatient": [1, 0, 0, 0, 0.995, 0.0998]}, "about 1 missing slice"),
        ({"ImagePositionPatient": None}, "does not say where"),
    ],
)
def test_a_slice_out_of_place_is_refused(tmp_path, changes, message):
    path = by_instance(write_series(tmp_path, T1))[5]
    header = pydicom.dcmread(path)
    for name, value in changes.items():
        setattr(header, name, value)
    header.save_as(path)
    with pytest.raises(InputError, match=message):
        read_t1(tmp_path)


def test_a_copy_counts_once_but_a_second_image_of_one_slice_is_refused(tmp_path):
    files = by_instance(write_series(tmp_path, T1))
    shutil.copy(files[3], tmp_path / "copy")
    (tmp_path / "cut copy").write_bytes(files[4].read_bytes()[:-20])
    assert_same_image(read_t1(tmp_path)[0], T1)
    other = pydicom.dcmread(files[3])
    other.SOPInstanceUID, other.PixelData = generate_uid(), other.PixelData[::-1]
    other.save_as(tmp_path / "other")
    with pytest.raises(InputError, match="a repeated slice: position 4 of 12"):
        read_t1(tmp_path)


def test_an_enhanced_file_is_refused_with_shuffled_frames_or_without_one(tmp_path):
    header = pydicom.dcmread(write_series(tmp_path, T1, enhanced=True) / "all")
    with pytest.raises(InputError, match="frames out of order"):
        read_t1(tmp_path)
    frames, pixels = list(header.PerFrameFunctionalGroupsSequence), header.pixel_array
    order = np.argsort([frame.PlanePositionSequence[0].ImagePositionPatient[2] for frame in frames])

    def keep(chosen):
        header.PerFrameFunctionalGroupsSequence = [frames[index] for index in chosen]
        header.PixelData, header.NumberOfFrames = pixels[chosen].tobytes(), len(chosen)
        header.save_as(tmp_path / "all")

    keep(order)
    assert_same_image(read_t1(tmp_path)[0], T1)
    keep(np.delete(order, 6))
    with pytest.raises(InputError, match="about 1 missing slice"):
        read_t1(tmp_path)


@pytest.mark.parametrize("order", ["volumes", "slices"])
@pytest.mark.slow
def test_a_diffusion_series_is_read_and_a_lost_volume_refused(tmp_path, order):
    files = sorted(write_diffusion_series(tmp_path, SCAN, order=order).iterdir())
    assert_same_scan(read(tmp_path)[0].scan, SCAN)
    for path in files[15:20] if order == "volumes" else files[3::15]:
        path.unlink()
    with pytest.raises(InputError, match=r"series 7 \(dti\) has lost volumes"):
        read(tmp_path)


def test_a_volume_that_was_sent_again_under_new_numbers_counts_once(tmp_path):
    for path in sorted(write_diffusion_series(tmp_path, SCAN).iterdir())[:5]:
        header = pydicom.dcmread(path)
        header.SOPInstanceUID, header.InstanceNumber = generate_uid(), header.InstanceNumber + 75
        header.save_as(f"{path}.again")
    assert_same_scan(read(tmp_path)[0].scan, SCAN)


def test_compressed_files_are_read_and_a_cut_one_is_refused(tmp_path):
    files = by_instance(write_series(tmp_path, T1))
    for path in files:
        header = pydicom.dcmread(path)
        header.compress(pydicom.uid.RLELossless)
        header.save_as(path)
    assert_same_image(read_t1(tmp_path)[0], T1)
    files[5].write_bytes(files[5].read_bytes()[:-30])
    with pytest.raises(InputError, match=r"truncated file|missing slice"):
        read_t1(tmp_path)


def test_an_exam_uses_the_repeat_of_a_broken_series_but_no_worse_one(tmp_path):
    exam = {"StudyInstanceUID": generate_uid()}
    by_instance(write_series(tmp_path / "a", T1, **exam))[5].unlink()
    write_series(tmp_path / "b", small_t1((1, 1, 5)), SeriesNumber=5, **exam)
    with pytest.raises(InputError, match=r"series 4 .* missing slice"):
        read_t1(tmp_path)
    write_series(tmp_path / "c", T1, SeriesNumber=6, **exam)
    t1, warnings = read_t1(tmp_path)
    assert_same_image(t1, T1)
    assert "series 4 (t1_mprage), incomplete or damaged" in warnings


@settings(max_examples=12)
@given(seed=st.integers(0, 2**32), orientation=st.sampled_from(["axial", "sagittal", "oblique"]))
@pytest.mark.slow
def test_any_damaged_t1_is_read_right_or_refused(tmp_path_factory, seed, orientation):
    truth = Volume(T1.data, slices_round([3, -20, 11], orientation, T1.data.shape).affine)
    folder = write_series(tmp_path_factory.mktemp("t1"), truth)
    only_copies = damage(by_instance(folder), np.random.default_rng(seed))
    try:
        t1, _ = read_t1(folder)
    except InputError:
        assert not only_copies
        return
    assert is_part_of(t1, truth)


@pytest.fixture(scope="module")
def diffusion_series(tmp_path_factory):
    return [write_diffusion_series(tmp_path_factory.mktemp(one), SCAN, order=one) for one in ("volumes", "slices")]


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
@pytest.mark.slow
def test_any_damaged_diffusion_series_is_read_right_or_refused(tmp_path_factory, diffusion_series, seed):
    folder = shutil.copytree(diffusion_series[seed % 2], tmp_path_factory.mktemp("dwi") / "series")
    only_copies = damage(sorted(folder.iterdir()), np.random.default_rng(seed))
    try:
        scan = read(folder)[0].scan
    except InputError:
        assert not only_copies
        return
    assert is_part_of(scan, SCAN)

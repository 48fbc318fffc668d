"""What keeps a case small must lose no more than it says."""

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cranial_nerve_tract.case import stages
from cranial_nerve_tract.case.packing import packed, rounded, unpacked
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.volume import Volume

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 22))
def test_rounding_keeps_its_bound_at_any_scale_and_packing_loses_nothing(seed, bits):
    random = np.random.default_rng(seed)
    shape = random.integers(0, 6, random.integers(1, 5))
    values = (random.normal(size=shape) * 10.0 ** random.integers(-20, 20, shape)).astype(np.float32).T
    near = rounded(values, bits)
    assert (np.abs(near - values) <= np.abs(values) * 2.0 ** -(bits + 1)).all()
    assert np.array_equal(rounded(near, bits), near)
    assert np.array_equal(unpacked(packed(values), np.array(values.shape)), values)


def test_a_long_array_comes_back_whole_and_only_in_its_own_shape():
    values = np.random.default_rng(0).normal(size=(3, 50_001)).astype(np.float32)
    assert np.array_equal(unpacked(packed(values), np.array(values.shape)), values)
    with pytest.raises(ValueError, match="shape"):
        unpacked(packed(values), np.array([2, 2**16]))


def test_a_saved_stage_comes_back_as_it_was_handed_on_and_a_damaged_one_is_made_again(tmp_path):
    store, tensors = stages.StageStore(tmp_path), np.random.default_rng(0).normal(0, 1e-3, (20, 20, 20, 6))
    handed_on = store.save(stages.TENSORS, "key", Volume(tensors, np.eye(4)))
    assert np.array_equal(store.require(stages.TENSORS, "key").data, handed_on.data)
    assert handed_on.data == pytest.approx(tensors, rel=1e-3)
    (path,) = store.folder.iterdir()
    assert path.stat().st_size < 0.5 * handed_on.data.nbytes
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {"data": arrays["data"][:-20]})
    assert store.load(stages.TENSORS, "key") is None


@pytest.mark.parametrize(
    ("slope", "offset", "stored"), [(1, 0, "int16"), (133.88156, 0, "int16"), (1, 0.3, "float32"), (1, 4e4, "float32")]
)
def test_the_anatomy_is_written_as_integers_only_where_that_changes_no_value(tmp_path, slope, offset, stored):
    data = np.arange(-8, 992, dtype=np.float32).reshape(10, 10, 10) * np.float32(slope) + np.float32(offset)
    write_nifti(tmp_path / "T1.nii.gz", Volume(data, np.eye(4)), compact=True)
    assert nib.load(tmp_path / "T1.nii.gz").get_data_dtype() == stored
    assert np.array_equal(read_nifti(tmp_path / "T1.nii.gz").data, data)

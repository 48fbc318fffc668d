"""One scan gives the same world gradients in any format, order of storage, handedness and b-value convention."""

import gzip
import re
import subprocess
import tracemalloc

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cranial_nerve_tract import InputError
from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.encoding import Encoding
from cranial_nerve_tract.io.images import read_image
from cranial_nerve_tract.volume import Grid
from support import needs_mrtrix
from support.small_scans import AP, assert_same_scan, read, saved, small_scan
from support.stored_scans import CONVENTIONS, FORMATS, random_scan, store, write_mif

TWO_SHELLS = (0, *[1000] * 7, *[2500] * 7)


@settings(max_examples=80)
@given(seed=st.integers(0, 2**32), form=st.sampled_from(FORMATS), convention=st.sampled_from(CONVENTIONS))
def test_any_storage_gives_the_same_scan(tmp_path_factory, seed, form, convention):
    random = np.random.default_rng(seed)
    scan = random_scan(random)
    path, files = store(tmp_path_factory.mktemp("stored"), scan, form, convention, random)
    assert_same_scan(read(path, **files)[0].scan, scan)


@needs_mrtrix
@pytest.mark.parametrize("seed", range(4))
def test_a_mif_with_fsl_files_agrees_with_mrinfo(tmp_path, seed):
    random = np.random.default_rng(seed)
    path, files = store(tmp_path, random_scan(random), "mif with bvec", CONVENTIONS[seed % 2], random)
    printed = subprocess.check_output(["mrinfo", path, "-fslgrad", files["bvec"], files["bval"], "-dwgrad"], text=True)
    theirs, ours = np.loadtxt(printed.splitlines()), read(path, **files)[0].scan.gradients
    assert ours.directions == pytest.approx(theirs[:, :3], abs=1e-4)
    assert ours.bvalues == pytest.approx(theirs[:, 3], rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_an_nrrds_bvalues_agree_with_slicers_own_reader(tmp_path, seed):
    slicer = pytest.importorskip("slicer")
    random = np.random.default_rng(seed)
    path, _ = store(tmp_path, random_scan(random), "nrrd", CONVENTIONS[0], random)
    node, storage = slicer.vtkMRMLDiffusionWeightedVolumeNode(), slicer.vtkMRMLNRRDStorageNode()
    storage.SetFileName(str(path))
    assert storage.ReadData(node)
    ours = read_image(path).gradients.bvalues
    assert ours == pytest.approx([node.GetBValue(index) for index in range(len(ours))], rel=1e-6)


def both_ways(path, scan, first, second):
    twice = DiffusionScan(
        scan.image.with_data(np.concatenate([scan.image.data, 2 * scan.image.data], axis=3)),
        Gradients(np.tile(scan.gradients.bvalues, 2), np.tile(scan.gradients.directions, (2, 1))),
    )
    rows = np.column_stack([twice.gradients.directions, twice.gradients.bvalues])
    lines = [f"dw_scheme: {','.join(map(str, row))}" for row in rows]
    lines += [f"pe_scheme: {row}" for row in (first, second) for _ in scan.gradients.bvalues]
    return write_mif(path, twice.image, [2, 1, 3, 0], [1, -1, -1, 1], lines)


def test_a_pe_scheme_with_two_directions_is_a_scan_and_its_reverse_series(tmp_path):
    scan = small_scan()
    path = both_ways(tmp_path / "dwi.mif", scan, "0,-1,0,0.05", "0,1,0,0.06")
    inputs, _ = read(path)
    assert_same_scan(inputs.scan, scan)
    assert_same_scan(inputs.reverse.scan, scan.with_data(2 * scan.image.data))
    assert inputs.encoding.phase_direction == pytest.approx([0, 1, 0])
    assert inputs.reverse.readout_ratio(inputs.encoding) == pytest.approx(1.2)
    inputs, warnings = read(path, correcting=False)
    assert_same_scan(inputs.scan, scan)
    assert "(j volumes) has the opposite phase encoding, and was not used" in warnings
    inputs, warnings = read(both_ways(tmp_path / "across.mif", scan, "0,-1,0", "1,0,0"))
    assert inputs.reverse is None
    assert "(i volumes) is phase-encoded along another axis" in warnings


@needs_mrtrix
def test_phase_encoding_agrees_with_mrinfo_where_mrtrix_turns_the_axes(tmp_path):
    affine = np.array([[0, 0, -2.0, 0], [-2, 0, 0, 0], [0, 2, 0, 0], [0, 0, 0, 1]])
    path = both_ways(tmp_path / "dwi.mif", small_scan(affine=affine), "1,0,0,0.05", "-1,0,0,0.05")
    transform, table = (
        np.loadtxt(subprocess.check_output(["mrinfo", path, option], text=True).splitlines())
        for option in ("-transform", "-petable")
    )
    assert read(path)[0].encoding.phase_direction == pytest.approx(transform[:3, :3] @ table[0, :3])


def test_scaled_bvalues_are_given_in_the_warning(tmp_path):
    scan = small_scan(TWO_SHELLS)
    lengths = np.sqrt(scan.gradients.bvalues / 2500)[:, None]
    nominal = Gradients(2500.0 * (scan.gradients.bvalues > 0), scan.gradients.directions * lengths)
    assert "from 2500 to 1000 and 2500 s/mm²" in read(saved(tmp_path / "a.nii", DiffusionScan(scan.image, nominal)))[1]


@pytest.mark.parametrize(("labelled_b0", "shell"), [(False, 300), (False, 1000), (False, 3000), (True, 1000)])
def test_a_b0_under_a_nominal_bvalue_is_told_from_a_trace_image(tmp_path, labelled_b0, shell):
    scan = small_scan((0, 0, *[shell] * 14))
    bvalues, directions = scan.gradients.bvalues.copy(), scan.gradients.directions.copy()
    bvalues[int(labelled_b0) : 2], directions[-1] = shell, 0
    inputs, warnings = read(saved(tmp_path / "dwi.nii", DiffusionScan(scan.image, Gradients(bvalues, directions))))
    assert inputs.scan.gradients.bvalues.tolist() == [0, 0, *[shell] * 13]
    assert "taken as a b0" in warnings
    assert "dropped volume 16" in warnings


def test_the_acquired_voxel_follows_the_axes_of_the_scan_as_it_is_returned():
    sagittal = Grid((200, 256, 30), np.array([[0, 0, 4.0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]]))
    keys = {"PhaseEncodingDirection": "i", "ReconMatrixPE": 200, "AcquisitionMatrixPE": 80, "BaseResolution": 128}
    assert Encoding.of(keys, sagittal).acquired_mm == pytest.approx((4, 2.5, 2))
    assert Encoding.of(AP, sagittal).acquired_mm is None


@pytest.mark.parametrize("name", ["dwi.nii", "dwi.nii.gz", "dwi.mif", "dwi.mif.gz", "dwi.nrrd"])
def test_a_header_that_claims_too_much_is_called_truncated_before_anything_is_allocated(tmp_path, name):
    header = nib.Nifti1Header()
    header.set_data_shape((500, 500, 500, 14))
    header.set_sform(np.eye(4), 1)
    header["vox_offset"] = 352
    content = header.binaryblock + bytes(3000)
    if ".mif" in name:
        content = write_mif(tmp_path / "a.mif", small_scan().image).read_bytes().replace(b"6,7,8", b"500,500,500")
    elif ".nrrd" in name:
        path, _ = store(tmp_path, small_scan(), "nrrd", CONVENTIONS[0], np.random.default_rng(0))
        content = re.sub(rb"sizes: .*", b"sizes: 200 200 200 200", path.read_bytes(), count=1)
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    tracemalloc.start()
    with pytest.raises(InputError, match=rf"{name} is truncated"):
        read_image(tmp_path / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6

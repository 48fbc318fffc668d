import gzip
import subprocess

import nibabel as nib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cranial_nerve_tract import InputError
from cranial_nerve_tract.diffusion import Gradients
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.text import read_numbers
from cranial_nerve_tract.model.harmonics import spread_directions
from cranial_nerve_tract.register.pose import rigid
from support import DATA, needs_data, needs_mrtrix

VECTORS = np.vstack([np.zeros(3), spread_directions(14, hemisphere=True)]).round(5)
BVALUES = np.array([0.0] + [1000] * 14)
VOXELS = np.random.default_rng(0).integers(1, 900, (6, 7, 8, 15)).astype(np.int16)
LAS = np.diag([-2.0, 2, 2, 1])


def save(folder, data=VOXELS, affine=LAS, bvalues=BVALUES, vectors=VECTORS):
    folder.mkdir(exist_ok=True)
    nib.save(nib.Nifti1Image(data, affine), folder / "dwi.nii.gz")
    np.savetxt(folder / "dwi.bval", bvalues[None], fmt="%g")
    np.savetxt(folder / "dwi.bvec", vectors.T, fmt="%g")
    return folder / "dwi.nii.gz"


def test_las_and_ras_copies_with_the_same_bvec_are_one_scan(tmp_path):
    ras = LAS @ np.array([[-1, 0, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    first, second = read_dwi(save(tmp_path / "a")), read_dwi(save(tmp_path / "b", VOXELS[::-1], ras))
    assert np.array_equal(first.image.data, second.image.data)
    assert first.image.affine == pytest.approx(second.image.affine)
    for scan in (first, second):
        assert scan.gradients.directions == pytest.approx(VECTORS * [-1, 1, 1], abs=1e-4)


def mrtrix_gradients(path):
    files = [str(path).replace(".nii.gz", ending) for ending in (".bvec", ".bval")]
    printed = subprocess.check_output(["mrinfo", path, "-fslgrad", *files, "-dwgrad"], text=True)
    return np.loadtxt(printed.splitlines())[:, :3]


@needs_mrtrix
@pytest.mark.parametrize("angles", [(20, -10, 35), (90, 0, 85)])
@pytest.mark.parametrize("sizes", [(2, 2, 3), (-2, 2, 3)])
def test_oblique_and_sagittal_gradients_agree_with_mrtrix(tmp_path, angles, sizes):
    path = save(tmp_path, affine=rigid(angles) @ np.diag([*sizes, 1]))
    assert read_dwi(path).gradients.directions == pytest.approx(mrtrix_gradients(path), abs=1e-4)


@needs_mrtrix
@needs_data
def test_a_real_oblique_scan_agrees_with_mrtrix():
    path = DATA / "siemens-3mm-oblique/dwi_pitch.nii.gz"
    assert read_dwi(path).gradients.directions == pytest.approx(mrtrix_gradients(path), abs=1e-4)


@given(
    separator=st.sampled_from([" ", "  ", "\t", ",", ", ", ";"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
    decimal_comma=st.booleans(),
    columns=st.booleans(),
)
def test_numbers_are_read_as_people_save_them(tmp_path_factory, separator, newline, encoding, decimal_comma, columns):
    table = VECTORS if columns else VECTORS.T
    mark = "," if decimal_comma and "," not in separator else "."
    text = newline.join(separator.join(f"{value:g}".replace(".", mark) for value in row) for row in table)
    path = tmp_path_factory.mktemp("text") / "dwi.bvec"
    path.write_bytes((text + newline).encode(encoding))
    assert read_numbers(path) == pytest.approx(table)


def test_gradient_files_are_found_with_other_endings(tmp_path):
    path = save(tmp_path)
    (tmp_path / "dwi.bval").rename(tmp_path / "dwi.BVAL")
    (tmp_path / "dwi.bvec").rename(tmp_path / "dwi.bvecs")
    assert read_dwi(path).gradients.shells.tolist() == [0, 1000]


def test_scattered_bvalues_fall_into_shells():
    gradients = Gradients(np.array([0, 995, 2010, 300, 1005, 1990, 0.0]), np.zeros((7, 3)))
    assert gradients.shells.tolist() == [0, 300, 1000, 2000]
    assert gradients.shell_of.tolist() == [0, 2, 3, 1, 2, 3, 0]


def test_a_trace_volume_is_dropped_a_low_bvalue_is_b0_and_nan_is_zero(tmp_path):
    vectors, bvalues, data, warnings = VECTORS.copy(), BVALUES.copy(), VOXELS.astype(np.float32), []
    vectors[-1], bvalues[0], data[1, 2, 3, 4] = 0, 50, np.nan
    scan = read_dwi(
        save(tmp_path, data, bvalues=bvalues, vectors=vectors), warn=lambda code, message: warnings.append(message)
    )
    assert scan.gradients.bvalues.tolist() == [0] + [1000] * 13
    assert scan.image.data.shape[3] == 14
    assert scan.image.data[4, 2, 3, 4] == 0
    assert ["NaN" in warnings[0], "trace" in warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vectors": VECTORS[:-1]}, r"dwi.bvec has 14 directions but .*dwi.nii.gz has 15 volumes"),
        ({"bvalues": BVALUES[:-2]}, r"dwi.bval has 13 b-values but"),
        ({"bvalues": BVALUES * 1e6}, r"dwi.bval has b-values outside"),
        ({"bvalues": BVALUES / 1e3}, r"is in s/mm²"),
        ({"bvalues": BVALUES + 500, "vectors": spread_directions(15)}, r"dwi.nii.gz has no b-value of 50 or less"),
        ({"vectors": VECTORS[:, :2]}, r"dwi.bvec has 2 row"),
        ({"vectors": VECTORS[[0] + [1, 2] * 7]}, r"2 diffusion direction.*reverse"),
        ({"data": VOXELS[..., 0]}, r"has one volume"),
    ],
)
def test_gradients_that_do_not_fit_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_dwi(save(tmp_path, **changes))


@pytest.mark.parametrize("share", [0, 0.005, 0.5, 0.999])
def test_a_truncated_image_is_refused(tmp_path, share):
    path = save(tmp_path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"dwi.nii.gz .*truncated"):
        read_dwi(path)


def test_a_changed_byte_is_noticed(tmp_path):
    path = save(tmp_path)
    damaged = bytearray(gzip.compress(gzip.decompress(path.read_bytes()), compresslevel=0))
    damaged[3000] ^= 1
    path.write_bytes(damaged)
    with pytest.raises(InputError, match="damaged"):
        read_dwi(path)


def test_an_absurd_header_is_refused_before_anything_is_allocated(tmp_path):
    path = save(tmp_path)
    header = nib.load(path).header
    header.set_data_shape((30000, 30000, 30000, 15))
    path.write_bytes(gzip.compress(header.binaryblock + bytes(100)))
    with pytest.raises(InputError, match="over the limit"):
        read_dwi(path)


def test_a_conversion_without_gradient_files_names_the_likely_causes(tmp_path):
    path = save(tmp_path)
    for ending in ("bval", "bvec"):
        (tmp_path / f"dwi.{ending}").unlink()
    with pytest.raises(InputError, match=r"no dwi.bval beside it.*derived map.*anonymising"):
        read_dwi(path)

"""Our own NIfTI and .tck writers, against nibabel's."""

import gzip

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.io.tracts import write_tck
from cranial_nerve_tract.streamlines import Streamlines
from cranial_nerve_tract.volume import Volume, translation

QUATERNION = slice(256, 268)
TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8", ">f4")


def nibabel_image(data, affine):
    image = nib.Nifti1Image(data, affine)
    image.set_sform(affine, "scanner")
    image.set_qform(affine, "scanner")
    image.header.set_xyzt_units("mm")
    return image


@pytest.mark.parametrize("seed", range(18))
def test_an_image_has_the_bytes_that_nibabel_writes(tmp_path, seed):
    random = np.random.default_rng(seed)
    data = random.uniform(0, 100, random.integers(1, 6, 3 + seed % 2)).astype(TYPES[seed % len(TYPES)])
    data = (data, np.asfortranarray(data), data[::-1])[random.integers(3)]
    affine, shear = translation(random.normal(0, 80, 3)), np.triu(random.normal(0, 0.1, (3, 3)), 1) * (seed % 3 == 0)
    sizes = random.uniform(0.3, 8, 3) * random.choice([-1, 1], 3)
    affine[:3, :3] = Rotation.from_quat(random.normal(size=4)).as_matrix() @ (np.eye(3) + shear) * sizes

    write_nifti(tmp_path / "image.nii.gz", Volume(data, affine))

    ours = bytearray(gzip.decompress((tmp_path / "image.nii.gz").read_bytes()))
    theirs = bytearray(nibabel_image(data, affine).to_bytes())
    assert np.frombuffer(ours[QUATERNION], "<f4") == pytest.approx(np.frombuffer(theirs[QUATERNION], "<f4"), abs=1e-6)
    del ours[QUATERNION], theirs[QUATERNION]
    assert ours == theirs


@pytest.mark.parametrize("flips", [(1, 1, 1), (-1, 1, 1), (1, -1, -1), (-1, -1, -1)])
def test_the_qform_agrees_with_the_sform_in_every_order_of_storage(tmp_path, flips):
    for index, turn in enumerate(Rotation.create_group("O").as_matrix().round()):
        affine = translation([4, -5, 6])
        affine[:3, :3] = turn * flips * [1, 2, 3]
        write_nifti(tmp_path / f"{index}.nii", Volume(np.ones((2, 3, 4), bool), affine))
        assert nib.load(tmp_path / f"{index}.nii").get_qform() == pytest.approx(affine, abs=1e-5)


@pytest.mark.parametrize("count", [0, 1, 30])
def test_streamlines_have_the_bytes_that_nibabel_writes(tmp_path, count):
    random = np.random.default_rng(count)
    lines = Streamlines.from_lines([random.normal(0, 50, (random.integers(1, 9), 3)) for _ in range(count)])

    write_tck(tmp_path / "ours.tck", lines)

    nib.streamlines.save(nib.streamlines.Tractogram(list(lines), affine_to_rasmm=np.eye(4)), tmp_path / "theirs.tck")
    assert (tmp_path / "ours.tck").read_bytes() == (tmp_path / "theirs.tck").read_bytes()

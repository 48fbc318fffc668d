"""Every format of one scan gives the same voxels, geometry and world gradients."""

import json
import shutil
import subprocess
import tarfile

import nrrd
import numpy as np
import pydicom
import pytest

from benchmarks.stored import stored
from cranial_nerve_tract import InputError
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.diffusion import DiffusionScan
from cranial_nerve_tract.io.dwi import SeriesFiles, read_dwi, read_series, write_dwi
from cranial_nerve_tract.io.images import read_3d
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.tensor import fit_tensors
from cranial_nerve_tract.pipeline.inputs import InputPaths, list_series, read_inputs
from cranial_nerve_tract.pipeline.signal import inner_brain
from cranial_nerve_tract.preprocess.orientation import axes_matrix, better_axes
from cranial_nerve_tract.volume import rotation_of
from support import DATA, PHILIPS, needs_data, needs_mrtrix

pytestmark = needs_data
FORMATS, SIEMENS = DATA / "formats", DATA / "siemens-3mm-ap-pa"
OBLIQUE = DATA / "siemens-3mm-oblique/dwi_pitch.nii.gz"


def read(*dwi, axes="x,y,z", **others):
    job = Job()
    return read_inputs(InputPaths(dwi=dwi, **others), axes, job), " ".join(job.warnings)


def assert_same_image(first, second):
    assert first.grid.matches(second.grid)
    assert np.allclose(first.data, second.data, rtol=1e-5)


def assert_same_scan(first, second):
    assert_same_image(first.image, second.image)
    assert first.gradients.bvalues == pytest.approx(second.gradients.bvalues, rel=1e-3)
    assert first.gradients.directions == pytest.approx(second.gradients.directions, abs=1e-3)


def unpacked(name, folder):
    with tarfile.open(DATA / f"dicom/{name}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_an_nhdr_with_a_measurement_frame_agrees_with_its_nifti():
    ours, theirs = (read_dwi(FORMATS / f"WIP_dti_ax_601.{ending}") for ending in ("nhdr", "nii.gz"))
    # The header points at the stored integers, and leaves out the NIfTI file's scale.
    assert_same_scan(ours.with_data(ours.image.data * (theirs.image.data.max() / ours.image.data.max())), theirs)


def test_an_nhdrs_bvalues_come_from_the_lengths_of_its_vectors():
    many, helix = (
        read_series(SeriesFiles(FORMATS / f"{name}.nhdr")).scan for name in ("multishell-DWI-451dir", "helix-DWI")
    )
    assert many.image.data.shape == (7, 7, 2, 451)
    assert many.gradients.bvalues[[0, 1]] == pytest.approx([0, 250], abs=1)
    assert helix.gradients.bvalues == pytest.approx([0] + [1000] * 6)
    assert helix.gradients.directions[1] == pytest.approx(np.array([1, 9, 4]) / 7 / np.sqrt(2), abs=1e-4)


def test_an_lps_nrrd_with_the_list_axis_first_agrees(tmp_path):
    scan, lps = read_dwi(OBLIQUE), np.diag([-1, -1, 1])
    frame, gradients = lps @ rotation_of(scan.image.affine), scan.gradients
    header = {
        "space": "left-posterior-superior",
        "space directions": np.vstack([[np.nan] * 3, (lps @ scan.image.affine[:3, :3]).T]),
        "space origin": lps @ scan.image.affine[:3, 3],
        "measurement frame": frame.T,
        "DWMRI_b-value": "2000",
    }
    for index, vector in enumerate(gradients.directions @ lps @ frame * np.sqrt(gradients.bvalues / 2000)[:, None]):
        header[f"DWMRI_gradient_{index:04}"] = " ".join(map(str, vector))
    nrrd.write(str(tmp_path / "dwi.nrrd"), np.moveaxis(scan.image.data, 3, 0), header, compression_level=1)
    assert_same_scan(read_dwi(tmp_path / "dwi.nrrd"), scan)
    (tmp_path / "short.nrrd").write_bytes((tmp_path / "dwi.nrrd").read_bytes()[:90_000])
    with pytest.raises(InputError, match=r"short.nrrd is truncated"):
        read_dwi(tmp_path / "short.nrrd")


def test_a_header_without_its_voxels_or_with_an_absurd_size_is_refused(tmp_path):
    text = (FORMATS / "helix-DWI.nhdr").read_text()
    for content, message in (
        (text, "helix-DWI.raw.gz, which is missing"),
        (text.replace("64 32 16", "9999 9999 9999"), "over the limit"),
    ):
        (tmp_path / "dwi.nhdr").write_text(content)
        with pytest.raises(InputError, match=message):
            read_dwi(tmp_path / "dwi.nhdr")


@needs_mrtrix
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dwi.mif", "-strides 3,-4,2,1"),
        ("dwi.mif.gz", "-datatype float32be"),
        ("dwi.mih", "-datatype int32 -scaling 7,0.5"),
    ],
)
@pytest.mark.slow
def test_mrtrix_images_and_tables_agree(tmp_path, name, options):
    fsl = [str(OBLIQUE).replace(".nii.gz", ending) for ending in (".bvec", ".bval")]
    command = [
        "mrconvert",
        "-quiet",
        OBLIQUE,
        name,
        "-fslgrad",
        *fsl,
        "-export_grad_mrtrix",
        "table.b",
        *options.split(),
    ]
    subprocess.run(command, cwd=tmp_path, check=True)
    expected = read_dwi(OBLIQUE)
    assert_same_scan(read_dwi(tmp_path / name), expected)
    assert_same_scan(read(OBLIQUE, grad=tmp_path / "table.b")[0].scan, expected)


def test_a_real_mif_has_its_three_shells_and_a_truncated_one_is_refused(tmp_path):
    assert read_dwi(FORMATS / "three-shell-crop.mif").gradients.shells.round().tolist() == [0, 700, 1200, 2800]
    (tmp_path / "short.mif").write_bytes((FORMATS / "three-shell-crop.mif").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"short.mif is truncated"):
        read_dwi(tmp_path / "short.mif")


@pytest.mark.long
def test_a_whole_enhanced_dicom_exam_gives_what_its_nifti_gives(tmp_path):
    inputs, warnings = read(unpacked("siemens-exam", tmp_path / "Müller 100%s"))
    assert_same_scan(inputs.scan, read_dwi(SIEMENS / "dwi_AP.nii.gz"))
    assert_same_image(reoriented_to_ras(inputs.t1), read_nifti(SIEMENS / "T1w.nii.gz"))
    assert inputs.sources["dwi"]["series"] == "series 17 (DWI_dir80_AP)"
    assert inputs.sources["reverse_dwi"]["series"] == "series 10 (DWI_dir80_PA)"
    assert_same_image(inputs.reverse.b0s.mean_b0(), read_dwi(SIEMENS / "dwi_PA.nii.gz").mean_b0())
    assert "not used" not in warnings

    exam = tmp_path / "Müller 100%s"
    (derived_map,) = list_series(next(exam.glob("*/19_*")))
    assert (derived_map.kind, derived_map.problem) == ("other", "")
    sorted(exam.glob("*/17_*/*"))[-1].unlink()
    with pytest.raises(InputError, match=r"series 17 .* has lost volumes: it holds 20 of the 21"):
        read(next(exam.glob("*/17_*")))


@pytest.mark.slow
def test_a_classic_dicom_t1_is_read_but_not_as_a_dwi_nor_beside_another_exam(tmp_path):
    folder = unpacked("philips-t1", tmp_path / "exam")
    assert_same_image(reoriented_to_ras(read(OBLIQUE, t1=folder)[0].t1), read_3d(PHILIPS / "T1w.nii.gz", "a T1"))
    for path in sorted(
        folder.glob("*/*"), key=lambda path: pydicom.dcmread(path, specific_tags=[0x00200013]).InstanceNumber
    )[20:]:
        path.unlink()
    with pytest.raises(InputError, match=r"MPRAGE.* has missing slices: it holds 20 of the 170"):
        read(OBLIQUE, t1=folder)
    with pytest.raises(InputError, match=r"no diffusion series.*MPRAGE"):
        read(folder)
    with pytest.raises(InputError, match="images of 2"):
        read(unpacked("siemens-exam", folder))
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="holds no DICOM images"):
        read(tmp_path / "empty")


def test_a_bids_subjects_runs_are_joined_and_inherit_their_sidecar(tmp_path):
    scan, subject = read_dwi(SIEMENS / "dwi_AP.nii.gz"), tmp_path / "sub-007/ses-1"
    for folder in ("dwi", "anat"):
        (subject / folder).mkdir(parents=True)
    for name, gain in (("dir-AP_run-1", 1), ("dir-AP_run-2", 2), ("dir-PA", 3)):
        write_dwi(subject / f"dwi/sub-007_ses-1_{name}_dwi.nii", scan.with_data(gain * scan.image.data))
    (tmp_path / "dwi.json").write_text(json.dumps({"PhaseEncodingDirection": "j-"}), encoding="utf-16")
    (tmp_path / "dir-PA_dwi.json").write_text(json.dumps({"PhaseEncodingDirection": "j"}))
    shutil.copy(SIEMENS / "T1w.nii.gz", subject / "anat/sub-007_ses-1_T1w.nii.gz")
    inputs, warnings = read(subject.parent)
    assert np.allclose(inputs.scan.image.data, np.tile(scan.image.data, 2))
    assert inputs.names["t1"] == "sub-007_ses-1_T1w.nii.gz"
    assert inputs.names["reverse_dwi"] == "sub-007_ses-1_dir-PA_dwi.nii"
    assert "not used" not in warnings
    job = Job()
    assert read_inputs(InputPaths(dwi=[subject]), "x,y,z", job, correcting=False).reverse is None
    assert "not used: series 3 (sub-007_ses-1_dir-PA_dwi.nii)." in job.warnings[0]
    (subject.parent / "ses-2").mkdir()
    with pytest.raises(InputError, match="2 sessions"):
        read(subject.parent)


def test_an_opposite_run_is_the_reverse_series_with_its_weighted_volumes():
    inputs, _ = read(SIEMENS / "dwi_AP.nii.gz", SIEMENS / "dwi_PA.nii.gz")
    assert_same_scan(inputs.scan, read_dwi(SIEMENS / "dwi_AP.nii.gz"))
    assert_same_scan(inputs.reverse.scan, read_dwi(SIEMENS / "dwi_PA.nii.gz"))


def test_runs_that_do_not_belong_together_are_refused():
    with pytest.raises(InputError, match="different grids"):
        read(SIEMENS / "dwi_AP.nii.gz", OBLIQUE)
    with pytest.raises(InputError, match="short reverse-phase series"):
        read(PHILIPS / "dwi_reverse.nii.gz")


@pytest.mark.parametrize("fault", ["x,y,z", "-x,y,z", "x,-y,z", "x,y,-z", "y,x,z", "z,-x,y"])
def test_flipped_or_swapped_axes_are_found_with_their_remedy(philips_case, fault):
    scan = stored(philips_case, stages.SIGNAL)
    frame, brain = rotation_of(scan.image.affine), inner_brain(scan.grid, stored(philips_case, stages.REGISTRATION))
    wrong = DiffusionScan(scan.image, scan.gradients.rotated(frame @ axes_matrix(fault) @ frame.T))
    doubt = better_axes(fit_tensors(wrong, Job()), brain)
    assert (doubt is None) == (fault == "x,y,z")
    assert abs(np.trace(axes_matrix(doubt[0] if doubt else "x,y,z") @ axes_matrix(fault))) == 3


def test_the_remedy_turns_the_gradients():
    usual, mended = (read(SIEMENS / "dwi_AP.nii.gz", axes=axes)[0].scan for axes in ("x,y,z", "-x,z,y"))
    frame = rotation_of(usual.image.affine)
    assert mended.gradients.directions @ frame == pytest.approx(
        (usual.gradients.directions @ frame)[:, [0, 2, 1]] * [-1, 1, 1]
    )

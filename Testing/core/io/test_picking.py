"""Which series of an exam are used, and in which forms an exam may come."""

import shutil
import tarfile

import numpy as np
import pytest
from pydicom.fileset import FileSet
from pydicom.uid import generate_uid

from cranial_nerve_tract import InputError
from cranial_nerve_tract.io.series_kinds import traits_of
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.pipeline.inputs import InputPaths, list_series, read_anatomy
from support.dicom_files import write_diffusion_series, write_series
from support.small_scans import AP, PA, assert_same_image, assert_same_scan, read, saved, small_scan, small_t1

SCAN, T1 = small_scan(shape=(6, 6, 5)), small_t1()
STUDY = {"StudyInstanceUID": generate_uid(), "StudyID": "1", "StudyDate": "20240102", "StudyTime": "1200"}
HEAD, SLAB = small_t1((2, 2, 2), (52, 52, 52)), small_t1((1, 1, 1), (104, 104, 8))
MP2RAGE = {"ProtocolName": "t1_mp2rage"}


def picked_t1(path, **more):
    job = Job(threads=1)
    return read_anatomy(InputPaths(t1=path, **more), job).names["t1"], " ".join(job.warnings)


@pytest.mark.parametrize(
    ("passed", "reason", "wanted"),
    [
        ((small_t1((0.7, 0.7, 1)), {"ContrastBolusAgent": "Gadovist"}), "with contrast agent", (T1, {})),
        ((small_t1((0.7, 0.7, 1)), {"SeriesDescription": "Ax T1 +C"}), "with contrast agent", (T1, {})),
        ((T1, {"ImageType": ["ORIGINAL", "PRIMARY", "P"]}), "a phase image", (T1, {})),
        ((T1, {"ImageType": ["ORIGINAL", "PRIMARY", "R"]}), "a real image", (T1, {"ContrastBolusAgent": "Gd"})),
        (
            (T1, MP2RAGE | {"SeriesDescription": "t1_mp2rage_INV2"}),
            "one inversion",
            (T1, MP2RAGE | {"SeriesDescription": "t1_mp2rage_UNI_Images", "ImageType": ["DERIVED", "PRIMARY", "UNI"]}),
        ),
        ((SLAB, {}), "", (HEAD, {"ContrastBolusAgent": "Gd"})),
        ((small_t1((0.4, 0.4, 4)), {"MRAcquisitionType": "2D"}), "", (T1, {})),
        ((T1, {"ManufacturerModelName": "CranialNerveTract"}), "an earlier export", (T1, {})),
    ],
)
def test_the_better_t1_of_a_dicom_exam_is_picked_and_the_other_named(tmp_path, passed, reason, wanted):
    for number, (image, tags) in enumerate((passed, wanted), start=1):
        write_series(tmp_path / str(number), image, SeriesNumber=number, **STUDY, **tags)
    name, warnings = picked_t1(tmp_path)
    assert name.startswith("series 2 ")
    assert "were not used: series 1 (" in warnings
    assert reason in warnings


def test_a_2d_spin_echo_is_a_t1_by_its_timing_and_a_number_overrides_the_rules(tmp_path):
    timing = {"MRAcquisitionType": "2D", "ScanningSequence": "SE", "SeriesDescription": "COR"} | STUDY
    write_series(tmp_path / "a", small_t1((1, 1, 3)), SeriesNumber=1, RepetitionTime=4000, EchoTime=90, **timing)
    write_series(tmp_path / "b", small_t1((1, 1, 3)), SeriesNumber=2, RepetitionTime=500, EchoTime=10, **timing)
    assert picked_t1(tmp_path) == ("series 2 (COR)", "")
    assert picked_t1(tmp_path, t1_series=1) == ("series 1 (COR)", "")
    with pytest.raises(InputError, match=r"has no series 3. Its series are: series 1 \(COR\); series 2"):
        picked_t1(tmp_path, t1_series=3)
    with pytest.raises(InputError, match="needs one exam"):
        picked_t1(saved(tmp_path / "t1.nii", T1), t1_series=1)


@pytest.mark.parametrize(
    ("name", "kind", "contrast"),
    [
        *((name, "t1", False) for name in ("sT1W_3D_TFE", "Ax T1 FLAIR", "3D BRAVO", "t1_se_cor pre contrast")),
        *((name, "t1", True) for name in ("t1_mprage_post", "T1 SAG KM", "t1_vibe_Gd", "T1 C+", "T1ce")),
        *(
            (name, "other", False)
            for name in ("patient1_flair", "t2_spc", "T1_mask", "t1_localizer", "T1map", "dti_FA")
        ),
    ],
)
def test_series_are_known_by_their_names(name, kind, contrast):
    for traits in (
        traits_of({"SeriesDescription": name}, "", has_gradients=False),
        traits_of({}, name, has_gradients=False),
    ):
        assert (traits.kind, traits.contrast) == (kind, contrast)


def test_bids_takes_the_magnitude_the_plain_t1_and_the_scans_own_field_map(tmp_path):
    for part, seed in (("imag", 1), ("mag", 0), ("phase", 2), ("real", 3)):
        scan = small_scan(shape=(6, 6, 5), seed=seed)
        saved(tmp_path / f"sub-1/dwi/sub-1_part-{part}_dwi.nii", scan, B0FieldSource="pair2", **AP)
    for run in (1, 2):
        saved(tmp_path / f"sub-1/fmap/sub-1_run-{run}_epi.nii", SCAN.mean_b0(), B0FieldIdentifier=f"pair{run}", **PA)
    for name in ("ce-gad_T1w", "inv-1_MP2RAGE", "UNIT1"):
        saved(tmp_path / f"sub-1/anat/sub-1_{name}.nii", T1)
    inputs, warnings = read(tmp_path / "sub-1")
    assert_same_scan(inputs.scan, SCAN)
    assert (inputs.names["t1"], inputs.names["reverse_dwi"]) == ("sub-1_UNIT1.nii", "sub-1_run-2_epi.nii")
    for words in (
        "part-real_dwi.nii), a real image",
        "run-1_epi.nii), a field map for other",
        "T1w.nii), with contrast",
    ):
        assert words in warnings
    with pytest.raises(InputError, match="is an imaginary image"):
        read(tmp_path / "sub-1/dwi/sub-1_part-imag_dwi.nii")


@pytest.mark.parametrize(
    ("target", "used"),
    [
        ("bids::sub-1/dwi/sub-1_acq-a_dwi.nii.gz", True),
        (["func/sub-1_bold.nii", "dwi\\sub-1_acq-a_dwi.nii"], True),
        ("dwi/sub-1_acq-b_dwi.nii", False),
        ("func/sub-1_task-dwindle_bold.nii", False),
    ],
)
def test_intended_for_is_read_as_paths(tmp_path, target, used):
    saved(tmp_path / "sub-1/dwi/sub-1_acq-a_dwi.nii", SCAN, **AP)
    saved(tmp_path / "sub-1/fmap/sub-1_epi.nii", SCAN.mean_b0(), IntendedFor=target, **PA)
    assert bool(read(tmp_path / "sub-1")[0].reverse) == used


def test_an_unlabelled_real_image_is_known_by_its_negative_values(tmp_path):
    phase = np.random.default_rng(0).uniform(0, 7, SCAN.image.data.shape)
    with pytest.raises(InputError, match="Give the magnitude image"):
        read(saved(tmp_path / "dwi.nii", SCAN.with_data(SCAN.image.data * np.cos(phase))))


@pytest.fixture(scope="module")
def exam(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exam") / "Zoë 100%s"
    write_diffusion_series(folder, SCAN, **STUDY)
    return write_series(folder, T1, **STUDY)


@pytest.mark.parametrize("form", ["zip", "tar", "gztar", "xztar", "DICOMDIR", "file", "NIfTI", "dwi", "zipped BIDS"])
@pytest.mark.slow
def test_an_exam_is_read_in_any_form(tmp_path, exam, form):
    if form == "DICOMDIR":
        disc = FileSet()
        for path in exam.iterdir():
            disc.add(path)
        disc.write(tmp_path)
        given = tmp_path / "DICOMDIR"
    elif form == "file":
        given = shutil.copytree(exam, tmp_path / "all") / "DW0003"
        write_series(tmp_path / "other", small_t1((0.5, 0.5, 0.5), seed=1), PatientID="other")
        for path in (tmp_path / "other").iterdir():
            path.rename(given.with_name(f"other {path.name}"))
    elif form == "NIfTI":
        given = saved(tmp_path / "DTI 64.nii.gz", SCAN).parent
        for name, image in (("mprage", T1), ("mprage_mask", small_t1((0.5, 0.5, 0.5))), ("flair", small_t1(seed=2))):
            saved(tmp_path / f"{name}.nii", image)
    elif form in ("dwi", "zipped BIDS"):
        given = saved(tmp_path / "sub-1/dwi/sub-1_dwi.nii", SCAN).parent
        saved(tmp_path / "sub-1/anat/sub-1_T1w.nii", T1)
        given = given if form == "dwi" else tmp_path / shutil.make_archive(tmp_path / "a", "zip", tmp_path, "sub-1")
    else:
        given = tmp_path / shutil.make_archive(tmp_path / "exam", form, exam.parent, exam.name)
    inputs, warnings = read(given)
    assert_same_scan(inputs.scan, SCAN)
    assert_same_image(inputs.t1, T1)
    assert warnings == ""
    assert all(path.exists() for path in inputs.paths)


def test_dicom_is_copied_where_it_cannot_be_linked(exam, monkeypatch):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    assert_same_scan(read(exam)[0].scan, SCAN)


def test_the_series_are_listed_with_what_would_be_picked(tmp_path, exam):
    with tarfile.open(tmp_path / "exam.tgz", "w:gz") as archive:
        archive.add(exam, "exam")
    listed = [
        (one.number, one.description, one.directions, one.picked_as) for one in list_series(tmp_path / "exam.tgz")
    ]
    assert listed == [(4, "t1_mprage", 0, "t1"), (7, "dti", 13, "dwi")]
    with pytest.raises(InputError, match=r"series 4 \(t1_mprage\) is not a diffusion series"):
        read(exam, dwi_series=[4])


def test_diffusion_series_are_chosen_by_number_and_a_slab_is_read_beside_the_t1(tmp_path):
    saved(tmp_path / "a.nii", small_scan((0, *[1000] * 20)), SeriesNumber=3, **AP)
    saved(tmp_path / "b.nii", SCAN, SeriesNumber=8, **PA)
    saved(tmp_path / "t1_head.nii", HEAD, SeriesNumber=9)
    saved(tmp_path / "t1_sella.nii", SLAB, SeriesNumber=10)
    inputs, warnings = read(tmp_path, dwi_series=[8], slab=tmp_path)
    assert inputs.names == {"dwi": "b.nii", "t1": "t1_head.nii", "slab": "t1_sella.nii", "reverse_dwi": "a.nii"}
    assert_same_image(inputs.slab, SLAB)
    assert warnings == ""


def test_a_folder_of_several_peoples_images_is_refused(tmp_path):
    for person in ("ann", "bo"):
        saved(tmp_path / person / "dwi.nii", SCAN)
        saved(tmp_path / person / "t1.nii", T1)
    with pytest.raises(InputError, match="2 people or exams"):
        read(tmp_path)

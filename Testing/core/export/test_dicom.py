import shutil
import threading
from dataclasses import replace

import highdicom
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from benchmarks.export import distances_to_tract
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.export.dicom import segmentation
from cranial_nerve_tract.export.dicom.matching import find_reference
from cranial_nerve_tract.export.dicom.series import find_series
from cranial_nerve_tract.export.findings import read_findings
from cranial_nerve_tract.export.structures import burned_in
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.io.tracts import read_tck, write_vtp
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.pipeline.exporting import export_case
from cranial_nerve_tract.volume import Volume, translation
from support import DATA, needs_data
from support.dicom_files import brightest_points, converted, slices_round, unpacked, validation_errors, write_series
from support.edited_cases import add_tumour, edit_json, lose_segments

needs_dciodvfy = pytest.mark.skipif(not shutil.which("dciodvfy"), reason="dicom3tools is not installed")
OBJECTS = ("burned-in/0020.dcm", "segmentation.dcm", "tractography.dcm")
LPS = np.array([-1, -1, 1])


@pytest.fixture(scope="module")
def philips(philips_case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("philips-export")
    reference = unpacked("philips-t1", folder)
    assert main(["export", str(philips_case.folder), "--reference", str(reference), "--out", str(folder / "out")]) == 0
    return next(reference.iterdir()), folder / "out"


@pytest.fixture(scope="module")
def siemens_t1(tmp_path_factory):
    return next(unpacked("siemens-exam", tmp_path_factory.mktemp("siemens")).glob("5_*"))


@pytest.fixture(scope="module")
def t1(small_original):
    """Few slices keep it quick."""
    anatomy = read_nifti(small_original.anatomy)
    return anatomy.resampled(slices_round(anatomy.grid.corners().mean(axis=0), "axial", (50, 56, 30), (2, 2, 2)))


def matched(folder, t1):
    return find_reference(folder, t1, t1.grid.corners().mean(axis=0)[None], Job())


def segment_points(path, number):
    volume = highdicom.seg.segread(path).get_volume(segment_numbers=[number], combine_segments=True)
    return volume.map_indices_to_reference(np.argwhere(volume.array)) * LPS


def source_positions_agree(path, reference):
    """Whether each frame of a segmentation lies where the source frame does that it names."""
    sources = {header.SOPInstanceUID: header for header in map(pydicom.dcmread, reference.iterdir())}
    gaps = []
    for frame in pydicom.dcmread(path).PerFrameFunctionalGroupsSequence:
        named = frame.DerivationImageSequence[0].SourceImageSequence[0]
        source = sources[named.ReferencedSOPInstanceUID]
        if "ReferencedFrameNumber" in named:
            source = source.PerFrameFunctionalGroupsSequence[named.ReferencedFrameNumber - 1].PlanePositionSequence[0]
        gaps.append(np.subtract(source.ImagePositionPatient, frame.PlanePositionSequence[0].ImagePositionPatient))
    return np.abs(gaps).max() < 1e-3


def same_points(first, second):
    return len(first) == len(second) > 0 and KDTree(first).query(second)[0].max() < 0.02


@pytest.mark.long
def test_the_marks_of_a_real_scan_lie_on_its_tract(philips, philips_case, tmp_path):
    distances = distances_to_tract(philips_case, philips[1], tmp_path / "back")
    density = read_nifti(philips_case.files().density).data
    assert len(distances) == np.count_nonzero(density >= 0.15 * density.max())
    assert (distances <= 2).mean() >= 0.97


def test_highdicom_reads_back_the_very_voxels_of_the_cut_density(philips, philips_case):
    density = read_nifti(philips_case.files().density)
    expected = density.grid.to_world(np.argwhere(density.data >= 0.15 * density.data.max()))
    assert same_points(segment_points(philips[1] / "segmentation.dcm", 1), expected)


def test_the_tracks_are_the_tracts_and_name_their_model_and_algorithm(philips, philips_case):
    (tracks,) = pydicom.dcmread(philips[1] / "tractography.dcm").TrackSetSequence
    points = np.frombuffer(b"".join(one.PointCoordinatesData for one in tracks.TrackSequence), "<f4").reshape(-1, 3)
    assert np.array_equal(points * LPS, read_tck(philips_case.files().tck).points)
    (algorithm,) = tracks.TrackingAlgorithmIdentificationSequence
    assert (algorithm.AlgorithmName, algorithm.AlgorithmFamilyCodeSequence[0].CodeMeaning) == ("iFOD1", "Probabilistic")
    assert tracks.DiffusionModelCodeSequence[0].CodeMeaning == "Spherical Deconvolution"


@needs_dciodvfy
def test_each_object_is_valid_new_marked_for_research_and_of_the_same_patient(philips):
    original, *objects = (pydicom.dcmread(path) for path in (philips[0], *(philips[1] / name for name in OBJECTS)))
    for keyword in ("PatientName", "PatientID", "PatientSex", "StudyInstanceUID", "StudyDate", "FrameOfReferenceUID"):
        assert [one[keyword].value for one in objects] == [original[keyword].value] * 3
    assert len({one.SeriesInstanceUID for one in (original, *objects)}) == 4
    assert all(one.SeriesDescription.startswith("RESEARCH ONLY: optic") for one in objects)
    assert [one.ImageType[0] for one in objects[:2]] == ["DERIVED"] * 2
    assert validation_errors(philips[0])
    assert [validation_errors(philips[1] / name) for name in OBJECTS] == [set()] * 3


def test_another_persons_t1_is_refused(philips_case, siemens_t1, tmp_path, capsys):
    assert main(["export", str(philips_case.folder), "--reference", str(siemens_t1), "--out", str(tmp_path / "a")]) == 2
    assert "is not the T1 of this case" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@needs_data
@needs_dciodvfy
def test_a_real_enhanced_file_reads_as_dcm2niix_converted_it_and_takes_a_tract(siemens_t1, small_case, tmp_path):
    theirs = read_nifti(DATA / "siemens-3mm-ap-pa/T1w.nii.gz")
    (nerve,) = read_findings(small_case).nerves
    points = nerve.lines.points - nerve.lines.points.mean(axis=0) + theirs.grid.corners().mean(axis=0).astype("f4")
    write_vtp(small_case.files().vtp, replace(nerve.lines, points=points), {})
    write_nifti(small_case.anatomy, theirs)
    out = export_case(small_case, tmp_path / "out", reference=next(siemens_t1.iterdir())).folder

    image = converted(out / "burned-in", tmp_path / "back")
    marked, values = brightest_points(image), Volume(image.get_fdata(), image.affine).at(theirs.grid.points())
    assert KDTree(points).query(marked)[0].max() < 2
    assert np.corrcoef(values[values < 4095], theirs.data[values < 4095])[0, 1] > 0.9999
    assert same_points(segment_points(out / "segmentation.dcm", 1), marked)
    assert [validation_errors(out / name) for name in OBJECTS] == [set()] * 3


@needs_dciodvfy
@pytest.mark.parametrize(("orientation", "enhanced"), [("axial", False), ("sagittal", True), ("oblique", False)])
def test_a_one_sided_tract_and_tumour_keep_their_side(phantom, small_case, tmp_path, orientation, enhanced):
    lose_segments(small_case, "left_nerve")
    add_tumour(small_case, centre := phantom.centreline("right_tract").mean(axis=0))
    shape = (70, 40, 50) if orientation == "sagittal" else (60, 76, 36)
    grid = slices_round(read_nifti(small_case.anatomy).grid.corners().mean(axis=0), orientation, shape, (1.7, 1.5, 1.9))
    reference = write_series(tmp_path / "t1", phantom.t1.resampled(grid), enhanced=enhanced)
    exported = export_case(small_case, tmp_path / "out", reference=reference)

    marked = brightest_points(converted(exported.folder / "burned-in", tmp_path / "back"))
    left, right = (KDTree(marked).query(phantom.centreline(f"{side}_nerve"))[0] < 2 for side in ("left", "right"))
    assert left.mean() < 0.15 < 0.7 < right.mean()
    assert same_points(segment_points(exported.folder / "segmentation.dcm", 1), marked)
    assert np.linalg.norm(segment_points(exported.folder / "segmentation.dcm", 2).mean(axis=0) - centre) < 0.5
    assert source_positions_agree(exported.folder / "segmentation.dcm", reference)
    assert "left nerve. They are left out" in exported.warnings[0]
    for name in OBJECTS:
        header = pydicom.dcmread(exported.folder / name)
        assert (header.PatientName, "PARTIAL" in header.SeriesDescription) == ("Müller^Zoë", True)
        assert validation_errors(exported.folder / name) == set()


def test_each_of_several_nerves_is_exported_and_reported_with_its_own_algorithm(phantom, small_case, t1, tmp_path):
    tube = phantom.bundles["RR"]
    course = tube.points[tube.segments == "right_nerve"][30::30]
    cnt.retrack(small_case, cnt.nerve_from_points(tmp_path / "own.toml", "own", right=course.tolist()))
    reference = write_series(tmp_path / "t1", t1)
    out = export_case(small_case, tmp_path / "out", reference=reference).folder
    sets = pydicom.dcmread(out / "tractography.dcm").TrackSetSequence
    named = [(one.TrackSetLabel, one.TrackingAlgorithmIdentificationSequence[0].AlgorithmName) for one in sets]
    assert named == [("optic pathway", "iFOD1"), ("own nerve", "iFOD2")]
    optic, own = (segment_points(out / "segmentation.dcm", number) for number in (1, 2))
    assert KDTree(tube.points).query(own)[0].max() < 5 < KDTree(own).query(optic)[0].max()
    assert [path.name for path in export_case(small_case, tmp_path / "one", nerves="own").folder.glob("*.trk")] == [
        "own.trk"
    ]
    page = cnt.report(small_case).read_text(encoding="utf-8")
    assert [words in page for words in ('id="nerve-optic"', 'id="nerve-own"', "by iFOD2")] == [True] * 3


@pytest.mark.filterwarnings("ignore:Invalid value")
def test_unsupported_segments_go_in_when_asked_and_every_series_says_so(phantom, small_case, t1, tmp_path):
    lose_segments(small_case, "left_nerve")
    add_tumour(small_case, phantom.centreline("chiasm").mean(axis=0), given=False)
    reference = write_series(tmp_path / "t1", t1, PatientSex="U", PatientBirthDate="00000000")
    out = export_case(small_case, tmp_path / "out", reference=reference, include_unsupported=True).folder
    assert all("UNSUPPORTED" in pydicom.dcmread(out / name).SeriesDescription for name in OBJECTS)
    segments = pydicom.dcmread(out / "segmentation.dcm").SegmentSequence
    assert [one.SegmentLabel for one in segments] == [
        "optic pathway (partial)",
        "UNSUPPORTED parts of the optic pathway",
        "tumour (detected, APPROXIMATE)",
    ]
    marked = brightest_points(converted(out / "burned-in", tmp_path / "back"))
    assert (KDTree(marked).query(phantom.centreline("left_nerve"))[0] < 2.5).mean() > 0.7
    with pytest.raises(cnt.InputError, match="an earlier export"):
        export_case(small_case, tmp_path / "again", reference=out / "burned-in")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t1: t1.with_data(t1.data[::-1]), "has its geometry but other content"),
        (lambda t1: t1.with_data(np.ones_like(t1.data)), "has its geometry but other content"),
        (lambda t1: Volume(t1.data, translation([0, 3, 0]) @ t1.affine), "centres 3.0 mm apart"),
        (lambda t1: Volume(t1.data, translation([0, 300.5, 0]) @ t1.affine), "does not cover the nerves"),
        (lambda t1: t1.with_data(t1.data[..., :-2]), "holds only a part"),
    ],
)
def test_a_reference_of_other_geometry_or_content_is_refused(t1, tmp_path, change, reason):
    with pytest.raises(cnt.InputError, match=reason):
        matched(write_series(tmp_path, change(t1), enhanced=True), t1)


def test_a_shift_too_small_to_spoil_the_agreement_of_a_smooth_image_is_refused(t1, tmp_path):
    smooth = t1.smoothed_for(8)
    with pytest.raises(cnt.InputError, match="same head, but at another position"):
        matched(
            write_series(tmp_path, Volume(smooth.data, translation([0.8, 0, 0]) @ t1.affine), enhanced=True), smooth
        )


def test_the_t1_is_found_in_an_exam_though_it_was_shaded_and_defaced_since(t1, tmp_path):
    write_series(tmp_path / "a", t1.with_data(t1.data[:, ::-1]), enhanced=True, SeriesNumber=2)
    write_series(tmp_path / "b", t1, intercept=-200)
    shutil.copy(tmp_path / "b/IM3", tmp_path / "b/IM3 (copy)")
    (tmp_path / "notes.txt").write_text("not DICOM")
    edited = t1.data * np.linspace(0.7, 1.3, t1.data.shape[2], dtype=np.float32)
    edited[:, :14, :12] = 0
    assert matched(tmp_path, t1.with_data(edited)).series.label == "series 4 (t1_mprage)"

    write_series(tmp_path / "c", t1, enhanced=True, PatientID="0815")
    with pytest.raises(cnt.InputError, match="2 people"):
        matched(tmp_path, t1)


def test_a_faulty_reference_is_refused_with_its_cause(t1, tmp_path):
    with pytest.raises(cnt.InputError, match="no DICOM MR images"):
        matched(tmp_path, t1)
    with pytest.raises(cnt.InputError, match="has no FrameOfReferenceUID"):
        matched(write_series(tmp_path / "a", t1, enhanced=True, FrameOfReferenceUID=None), t1)
    damaged = write_series(tmp_path / "b", t1) / "IM5"
    damaged.write_bytes(damaged.read_bytes()[:-900])
    with pytest.raises(cnt.InputError, match=r"pixels that cannot be read, in \S*IM5"):
        matched(damaged.parent, t1)
    damaged.unlink()
    with pytest.raises(cnt.InputError, match="some are missing"):
        matched(damaged.parent, t1)


def test_lossless_jpeg_is_read(t1, tmp_path):
    path = write_series(tmp_path / "t1", t1, intercept=-5) / "IM7"
    expected = find_series(path.parent, Job())[0].read(Job()).data
    header = pydicom.dcmread(path)
    sitk.WriteImage(sitk.GetImageFromArray(header.pixel_array), tmp_path / "a.dcm", True, compressor="JPEG")
    packed = pydicom.dcmread(tmp_path / "a.dcm")
    header["PixelData"], header.file_meta.TransferSyntaxUID = packed["PixelData"], packed.file_meta.TransferSyntaxUID
    header.save_as(path)
    assert header.file_meta.TransferSyntaxUID == pydicom.uid.JPEGLosslessSV1
    assert np.allclose(find_series(path.parent, Job())[0].read(Job()).data, expected, atol=1e-3)


def test_a_failed_or_cancelled_export_leaves_no_partial_series(small_case, t1, tmp_path, monkeypatch):
    reference, cancel = write_series(tmp_path / "t1", t1), threading.Event()
    (out := tmp_path / "stick").mkdir()

    def stop_half_way(stage, fraction):
        if "burned-in" in stage and fraction > 0.5:
            assert len(list(out.rglob("*.dcm"))) > 5
            cancel.set()

    with pytest.raises(cnt.Cancelled):
        export_case(small_case, out / "new", reference=reference, progress=stop_half_way, cancel=cancel)
    assert list(out.iterdir()) == []

    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(segmentation, "Segmentation", disk_full)
    with pytest.raises(cnt.CaseError, match="No space left"):
        export_case(small_case, out, reference=reference)
    assert list(out.iterdir()) == []


def test_a_case_without_a_t1_and_a_folder_in_the_reference_are_refused(small_case, tmp_path):
    with pytest.raises(cnt.InputError, match="lies in the reference"):
        export_case(small_case, tmp_path / "t1/out", reference=tmp_path / "t1")
    edit_json(small_case.manifest_file, space=small_case.manifest["space"] | {"of": "dwi"})
    with pytest.raises(cnt.InputError, match="without a T1"):
        export_case(small_case, tmp_path / "out", reference=tmp_path / "t1")


@given(st.integers(0, 999), st.floats(-3e4, 3e4), st.floats(0, 1e4), st.floats(0, 1e9))
def test_nothing_but_the_tract_reaches_the_brightest_value(seed, offset, scale, spike):
    random = np.random.default_rng(seed)
    anatomy, marked = (offset + scale * random.random((9, 8, 7))).astype(np.float32), random.random((9, 8, 7)) < 0.1
    anatomy[1, 1, 1] += spike
    pixels = burned_in(anatomy, marked, 4095)
    assert np.array_equal(pixels > 3276, marked)
    assert set(pixels[marked]) <= {4095}
    assert (np.diff(pixels[~marked][np.argsort(anatomy[~marked])].astype(int)) >= 0).all()

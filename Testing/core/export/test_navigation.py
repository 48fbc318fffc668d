"""The forms that Karawun writes for Brainlab, axial slices, and what a case without a tract exports."""

import json
import shutil

import numpy as np
import pydicom
import pytest
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from cranial_nerve_tract.export.dicom import surfaces
from cranial_nerve_tract.export.findings import read_findings
from cranial_nerve_tract.export.structures import OUTLINE, structures_of
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.volume import Grid, Volume
from support.dicom_files import brightest_points, converted, slices_round, validation_errors, write_series
from support.edited_cases import add_tumour, edit_json, lose_segments
from support.navigation_objects import label_points, surface_lines

needs_dciodvfy = pytest.mark.skipif(not shutil.which("dciodvfy"), reason="dicom3tools is not installed")


def reference_for(case, folder, orientation, size=(1.5, 1.5, 1.8)):
    anatomy = read_nifti(case.anatomy)
    grid = slices_round(anatomy.grid.corners().mean(axis=0), orientation, (84, 76, 56), size)
    write_nifti(case.anatomy, t1 := anatomy.resampled(grid))
    return write_series(folder, t1, enhanced=orientation == "sagittal")


def add_outline(case):
    centre = read_findings(case).nerves[0].lines.points.mean(axis=0)
    grid = Grid.around(centre, 0.5, 6)
    ball = np.linalg.norm(grid.points() - centre, axis=-1) < 4
    write_nifti(case.t1_outline, Volume(3 * ball.astype(np.uint8), grid.affine))
    return centre


@needs_dciodvfy
def test_fibres_and_objects_are_valid_and_read_back_onto_a_one_sided_tract(small_case, tmp_path, monkeypatch):
    monkeypatch.setattr(surfaces, "MOST_POINTS_A_SURFACE", 5000)
    lose_segments(small_case, "left_nerve")
    reference = reference_for(small_case, tmp_path / "t1", "oblique")
    reference = shutil.make_archive(tmp_path / "exam", "zip", reference)
    out = cnt.export_case(small_case, tmp_path / "out", reference=reference, forms=["surfaces", "labels"]).folder
    assert sorted(path.name for path in out.iterdir()) == ["export.json", "labels", "surfaces"]
    findings = read_findings(small_case)
    (tract,), fibres, label = structures_of(findings, 0.15), out / "surfaces/optic.dcm", out / "labels/optic.dcm"

    for index_list in ("PrimitivePointIndexList", "LongPrimitivePointIndexList"):
        lines = surface_lines(fibres, index_list)
        assert [len(line) for line in lines] == tract.lines.counts.tolist()
        assert np.abs(np.concatenate(lines) - tract.lines.points).max() < 1e-4
    assert pydicom.dcmread(fibres).NumberOfSurfaces > len(tract.lines.points) // 5000
    expected, marked = tract.mask.grid.to_world(np.argwhere(tract.mask.data)), label_points(label)
    assert len(marked) == len(expected)
    assert KDTree(expected).query(marked)[0].max() < 1e-3

    header = pydicom.dcmread(label)
    assert (header.SegmentationType, header.BitsAllocated) == ("FRACTIONAL", 8)
    assert header.file_meta.TransferSyntaxUID == pydicom.uid.RLELossless
    for path in (fibres, label):
        assert validation_errors(path) == set()
        assert pydicom.dcmread(path).SeriesDescription.startswith("RESEARCH ONLY PARTIAL")


@needs_dciodvfy
def test_a_sagittal_reference_gives_axial_square_contiguous_slices(small_case, tmp_path):
    reference = reference_for(small_case, tmp_path / "t1", "sagittal", (1.5, 1.3, 1.8))
    out = cnt.export_case(small_case, tmp_path / "out", reference=reference, forms=["burned-in", "labels"], axial=True)
    first, second = (pydicom.dcmread(out.folder / f"burned-in/{number:04}.dcm") for number in (1, 2))
    assert list(first.ImageOrientationPatient) == [1, 0, 0, 0, 1, 0]
    assert (first.Rows, first.PixelSpacing[0]) == (first.Columns, first.PixelSpacing[1])
    assert second.ImagePositionPatient[2] - first.ImagePositionPatient[2] == pytest.approx(first.SliceThickness)
    assert validation_errors(out.folder / "burned-in/0001.dcm") == set()

    image = converted(out.folder / "burned-in", tmp_path / "back")
    marked, (tract,) = brightest_points(image), structures_of(read_findings(small_case), 0.15)
    assert tract.mask.sample(marked).min() > 0.49
    assert len(marked) == pytest.approx(tract.mask.data.sum() * tract.mask.grid.voxel_size.prod(), rel=0.3)
    assert KDTree(marked).query(label_points(out.folder / "labels/optic.dcm"))[0].max() < 1e-3
    t1, back = read_nifti(small_case.anatomy), Volume(image.get_fdata(), image.affine).cropped((slice(40, 55),) * 3)
    tissue = back.data < 3276
    assert np.corrcoef(back.data[tissue], t1.sample(back.grid.points())[tissue])[0, 1] > 0.9999


def test_forms_need_a_reference_and_a_known_name(small_case, tmp_path):
    for choices, message in (({"axial": True}, "need a reference"), ({"forms": ["mesh"]}, "Choose from: burned-in")):
        with pytest.raises(cnt.InputError, match=message):
            cnt.export_case(small_case, tmp_path / "out", **choices)


def test_the_outline_shares_no_file_with_a_tract_and_the_findings_are_told_apart(small_case, tmp_path):
    centre = add_outline(small_case)
    lose_segments(small_case, "left_nerve", "right_nerve")
    segments = small_case.result()["segments"]
    segments["left_nerve"] |= {"finding": "not_found", "cause": None, "supported_share": 0.0}
    segments["right_nerve"] |= {"finding": "not_assessable", "cause": "pile_up", "supported_share": 0.0}
    edit_json(small_case.files().result, segments=segments)
    exported = cnt.export_case(small_case, tmp_path / "out")

    outline = read_nifti(exported.folder / f"{OUTLINE}-mask.nii.gz")
    assert outline.grid.to_world(np.argwhere(outline.data)).mean(axis=0) == pytest.approx(centre, abs=0.4)
    assert b"OUTLINE" not in (exported.folder / "segmentation.seg.nrrd").read_bytes()
    assert b"T1 OUTLINE (not a tract)" in (exported.folder / f"{OUTLINE}.seg.nrrd").read_bytes()
    warnings = " ".join(exported.warnings)
    for words in ("left nerve: not found", "right nerve: not assessable (signal pile-up)", "For the next scan"):
        assert words in warnings
    record = json.loads((exported.folder / "export.json").read_bytes())
    assert record["nerves"]["optic"]["segments"]["right_nerve"]["cause"] == "pile_up"


@needs_dciodvfy
def test_a_case_without_a_scan_exports_its_outline_and_mass_and_no_tract(small_case, tmp_path):
    reference = reference_for(small_case, tmp_path / "t1", "axial") / "IM3"
    centre = add_outline(small_case)
    add_tumour(small_case, centre - [0, 0, 14], given=False)
    edit_json(small_case.files().result, status="anatomy_only")
    small_case.files().vtp.unlink()
    out = cnt.export_case(small_case, tmp_path / "out", reference=reference, forms=["all"]).folder
    assert {path.name for path in out.iterdir()} == {
        f"{OUTLINE}-burned-in",
        "segmentation.dcm",
        "labels",
        "export.json",
    }
    for path in (out / f"{OUTLINE}-burned-in/0001.dcm", out / "segmentation.dcm", out / f"labels/{OUTLINE}.dcm"):
        assert pydicom.dcmread(path).SeriesDescription.startswith("RESEARCH ONLY, NOT A TRACT: T1 outline")
        assert validation_errors(path) == set()
    assert label_points(out / f"labels/{OUTLINE}.dcm").mean(axis=0) == pytest.approx(centre, abs=0.6)
    with pytest.raises(cnt.InputError, match="has no tract"):
        cnt.export_case(small_case, tmp_path / "none", reference=reference, forms=["surfaces"])

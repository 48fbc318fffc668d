"""The export for navigation, its preview, and the report."""

import inspect

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.nifti import read_nifti
from slicer_host import probes
from support.dicom_files import slices_round, write_series
from support.edited_cases import lose_segments


@pytest.fixture
def case(case_copy):
    lose_segments(case_copy, "left_nerve")
    return case_copy


def test_the_preview_outlines_the_very_voxels_that_are_exported(host, logic, case, tmp_path):
    default = inspect.signature(cnt.export_case).parameters["threshold"].default
    assert host.find("thresholdSlider").value == 100 * default
    logic.openCase(case.folder)
    host.click("previewBox")
    assert host.settle() == "" and "UNSUPPORTED" not in host.text("previewLabel")
    loose = host.text("previewLabel")
    host.reach("thresholdSlider").box.setValue(40)
    assert logic.task is None and host.text("previewLabel") != loose
    host.click("unsupportedBox")
    models = logic.previewExport(0.4, includeUnsupported=True)
    assert models.keys() == {"optic", "optic-UNSUPPORTED"}

    host.enter_path("exportFolder", tmp_path / "out")
    host.click("exportCaseButton")
    assert "Read the warnings" in host.settle() and "may be noise" in host.text("exportWarnings")
    for name, model in models.items():
        mask = read_nifti(tmp_path / "out" / f"{name}-mask.nii.gz")
        marked, outline = mask.grid.to_world(np.argwhere(mask.data)), probes.world_points(model)
        assert f"{len(marked) / 1000:.2f} ml" in host.text("previewLabel")
        assert np.linalg.norm(outline[:, None] - marked, axis=2).min(axis=1) == pytest.approx(0.5, abs=0.01)

    host.scene.Clear(0)
    logic.openCase(case.folder)
    assert not host.find("unsupportedBox").isChecked() and not host.find("previewBox").isChecked()


def test_a_reference_gives_dicom_and_another_series_is_refused(host, logic, case, tmp_path):
    anatomy = read_nifti(case.anatomy)
    series = anatomy.resampled(slices_round(np.array(case.result()["rois"]["chiasm"]["centre"]), "axial"))
    logic.openCase(case.folder)
    host.enter_path("exportFolder", tmp_path / "out")
    host.enter_path("referenceFolder", write_series(tmp_path / "other", series.with_data(series.data[:, ::-1])))
    host.click("exportCaseButton")
    assert str(tmp_path / "other") in host.settle() and not list(tmp_path.glob("out/*"))
    host.enter_path("referenceFolder", write_series(tmp_path / "own", series))
    host.click("exportCaseButton")
    assert host.settle().startswith("Exported as DICOM")
    assert len(list((tmp_path / "out" / "burned-in").iterdir())) == series.data.shape[2]
    assert "They are left out" in host.text("exportWarnings")


def test_the_report_is_drawn_if_it_is_missing_and_then_opened(host, logic, case):
    case.report.unlink()
    logic.openCase(case.folder)
    with probes.opened_files() as opened:
        host.click("reportButton")
        assert host.settle() == ""
        written = case.report.stat().st_mtime_ns
        assert logic.openReport() == case.report and case.report.stat().st_mtime_ns == written
    assert opened == [str(case.report)] * 2 and "left nerve" in case.report.read_text("utf-8").lower()

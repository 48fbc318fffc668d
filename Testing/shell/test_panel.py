"""The panel, worked with the mouse."""

import csv
import json
import re
import shutil

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from slicer_host import probes
from support import PHILIPS, needs_data, needs_mrtrix, run_command
from support.dicom_files import unpacked

FLAG_OR_COMMAND = re.compile(r" --[a-z]|`[a-z]+`")


def test_a_real_scan_is_reconstructed_and_dragging_the_chiasm_changes_its_tract(host, logic, philips_case, tmp_path):
    folder = tmp_path / "Müller <b>7"
    shutil.copytree(philips_case.folder / "stages", folder / "stages")  # spares a second registration
    for name, path in (("dwiPath", PHILIPS / "dwi.nii.gz"), ("t1Path", PHILIPS / "T1w.nii.gz"), ("caseFolder", folder)):
        host.enter_path(name, path)
    host.click("runButton")
    assert logic.task and not host.find("runButton").isEnabled()
    host.wait_until(lambda: "Tracking" in host.find("progressBar").text())
    assert host.settle() == ""
    assert "Reconstructing: Tracking" in host.find("logText").toPlainText()
    assert [host.find(f"{step}Step").collapsed for step in ("scan", "review", "export")] == [True, False, True]
    assert logic.result == philips_case.result()
    assert host.find("verdictLabel").text().startswith("Müller <b>7\n")
    assert host.find("verdictLabel").textFormat().name == "PlainText"
    quality = philips_case.manifest["quality"]
    for words in ("T1: T1w.nii.gz", f"SNR: {quality['snr']['b0']:.0f}", quality["distortion"]["note"], "chiasm 100%"):
        assert words in host.text("qualityLabel")

    red = host.views.slices["Red"]
    assert red.node.GetSliceOffset() == pytest.approx(logic.result["rois"]["chiasm"]["centre"][2], abs=0.01)
    host.click_row("segmentTable", "Left nerve")
    assert red.node.GetSliceOffset() == pytest.approx(logic.result["segments"]["left_nerve"]["centre"][2], abs=0.01)
    host.click_row("regionTable", "Chiasm")
    start, before, picture = probes.handle(logic.nodes, "chiasm"), probes.tract_points(logic.nodes), probes.pixels(red)

    def crossing(points):
        return points[np.abs(points[:, 0] - start[0]) < 1, 1].mean()

    target, crossed_at = start + np.array([0, 4, 0]), crossing(probes.drawn_points(logic.nodes))
    host.drag(red, start, target)

    host.wait_until(lambda: probes.previews(host.scene))
    assert "Preview only" in host.find("verdictLabel").text()
    assert not any(node.GetDisplayVisibility() for node in logic.nodes.bundles.values())
    assert host.settle() == ""
    assert not probes.previews(host.scene)
    saved = cnt.open_case(folder).result()["rois"]["chiasm"]
    assert saved["source"] == "manual" and saved["radius"] == 6
    assert saved["centre"] == pytest.approx(target, abs=0.5)
    assert ["Chiasm", "include", "6.0 mm", "manual"] in probes.table_rows(host.find("regionTable"))

    # The region only selects among the lines, so they still cross nearer to the true chiasm than to its new place.
    assert not np.array_equal(probes.tract_points(logic.nodes), before)
    assert crossing(probes.drawn_points(logic.nodes)) == pytest.approx(crossed_at, abs=2)
    assert (probes.coloured(probes.pixels(red)) != probes.coloured(picture)).sum() > 100

    host.click("undoButton")
    assert host.settle() == ""
    assert np.array_equal(probes.tract_points(logic.nodes), before)
    assert probes.handle(logic.nodes, "chiasm") == pytest.approx(start)
    assert not host.find("undoButton").isEnabled()

    assert run_command("retrack", folder, "--nerve", "optic", "--quiet").returncode == 0
    assert cnt.open_case(folder).result() == logic.result


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("no scan", "Choose a diffusion scan"),
        ("missing scan", "absent.nii does not exist"),
        ("short bval", "short.bval has 3 b-values"),
        ("no nerve", "Tick at least one nerve"),
        ("same reverse", "is the same image as the scan"),
        ("wrong segment", "'cyst' cannot be found"),
        ("no FSL", "my fsl"),
        ("not a case", "has no case.json"),
        ("tract.vtp", "tract.vtp is missing or damaged"),
        ("density.nii.gz", "density.nii.gz is missing or damaged"),
        ("../anatomy.nii.gz", "anatomy.nii.gz is missing or damaged"),
    ],
)
def test_bad_input_gives_a_message_and_leaves_the_scene(host, logic, light_case, phantom_files, tmp_path, fault, words):
    opened = logic.openCase(light_case.folder)
    other, button = tmp_path / "other", "runButton"
    host.enter_path("caseFolder", other)
    if fault == "missing scan":
        host.enter_path("dwiPath", tmp_path / "absent.nii")
    elif fault == "short bval":
        (tmp_path / "short.bval").write_text("0 1000 1000")
        host.enter_path("dwiPath", phantom_files[0])
        host.enter_path("bvalPath", tmp_path / "short.bval")
    elif fault == "no nerve":
        host.click("opticNerveBox")
    elif fault in ("same reverse", "wrong segment"):
        host.enter_path("dwiPath", phantom_files[0])
        host.enter_path(
            *(("reversePath", phantom_files[0]) if fault == "same reverse" else ("tumourPath", phantom_files[1]))
        )
        host.reach("tumourLabelEdit").setText("cyst")
        assert host.text("moreInputsSection").endswith(("Reverse series", "Tumour"))
    elif fault == "no FSL":
        host.enter_path("dwiPath", phantom_files[0])
        host.choose("registrationBox", "FSL")
        host.settle()
        host.enter_path("fslPath", tmp_path / "my fsl")
    elif fault != "no scan":
        button = "openButton"
        if fault == "not a case":
            other.mkdir()
        else:
            damaged = shutil.copytree(logic.case.folder, other) / "optic" / fault
            damaged.write_bytes(damaged.read_bytes()[: damaged.stat().st_size // 2])
    before = probes.scene_contents(host.scene)
    host.click(button)
    assert words in host.settle() and not FLAG_OR_COMMAND.search(host.text("messageLabel"))
    assert host.find("messageLabel").isVisible()
    assert probes.scene_contents(host.scene) == before
    assert logic.nodes == opened


@needs_data
def test_cancel_stops_a_run_of_a_dicom_exam_and_the_panel_survives_the_workers_death(host, logic, case_copy, tmp_path):
    host.choose("sourceBox", "A DICOM or BIDS folder")
    assert host.find("dwiPath").filters == host.find("dwiPath").Dirs
    host.enter_path("dwiPath", unpacked("siemens-exam", tmp_path))
    host.enter_path("caseFolder", tmp_path / "new")
    host.choose("correctionsBox", "None")
    host.click("runButton")
    host.wait_until(lambda: logic.task.stage == "Registering")
    host.click("cancelButton")
    assert host.settle().startswith("Cancelled")
    assert not (tmp_path / "new" / "case.json").exists()

    host.click("runButton")
    host.wait_until(lambda: logic.task.stage != "Starting")
    probes.workers()[-1].kill()
    assert "stopped unexpectedly" in host.settle()

    host.enter_path("caseFolder", case_copy.folder)
    host.click("openButton")
    assert logic.detectTools().keys() == {"MRtrix3", "FSL"}


def test_a_bids_folder_and_the_advanced_parameters_reach_the_case(host, logic, phantom_files, case_copy, tmp_path):
    case_copy.anatomy.unlink()  # it is cropped, and a run writes the whole one
    for name in ("dwi/dwi.nii", "dwi/dwi.bval", "dwi/dwi.bvec", "anat/T1w.nii"):
        link = tmp_path / "sub-01" / name.replace("/", "/sub-01_")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(phantom_files[0].with_name(name.partition("/")[2]))
    host.choose("sourceBox", "A DICOM or BIDS folder")
    host.enter_path("dwiPath", tmp_path / "sub-01")
    host.enter_path("caseFolder", case_copy.folder)
    for name, value in (("streamlinesBox", 200), ("angleBox", 12.0), ("densityCutBox", 0.0), ("seedBox", 5)):
        host.reach(name).setValue(value)
    host.choose("algorithmBox", "iFOD2")
    host.click("trigeminalNerveBox")
    host.click("tumourInfiltratesBox")
    host.click("relocateBox")
    host.click("runButton")
    assert host.settle() == ""
    others = {"algorithm": "ifod2", "relocate": False, "tumour_infiltrates": True}
    assert case_copy.settings == cnt.Settings(streamlines=200, angle=12.0, density_cut=0.0, seed=5, **others)
    assert (logic.result["nerve"], sorted(case_copy.nerves)) == ("optic", ["optic", "trigeminal"])
    assert "T1: sub-01_T1w.nii" in host.text("qualityLabel")


@needs_mrtrix
def test_the_external_tools_show_their_versions_and_take_a_path(host, logic, tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc" / "fslversion").write_text("6.0.7.9\n")
    assert not host.find("fslPath").isVisible()
    host.choose("engineBox", "MRtrix3, with tckgen (slow)")
    host.settle()
    expected = next(finding.detail for finding in cnt.diagnose() if finding.name == "MRtrix3")
    assert host.find("mrtrixVersion").text() == f"MRtrix3 {expected}"
    host.enter_path("fslPath", tmp_path)
    host.enter_path("mrtrixPath", tmp_path)
    host.click("detectButton")
    host.settle()
    assert host.find("fslVersion").text() == "FSL 6.0.7.9"
    assert host.find("mrtrixVersion").text().startswith("Not found")


def test_each_colouring_and_the_density_surface_change_the_picture(host, logic, opened):
    host.click("regionsBox")
    host.click("t1OutlineBox")
    logic.jumpTo("chiasm")
    pictures, red = [], host.views.slices["Red"]
    for mode in ("Direction", "FA", "MD", "Evidence", "Bundle"):
        host.choose("colourBox", mode)
        picture = probes.pixels(host.views.three_d)[:-110, :-110]  # without the legend and the axes
        assert probes.coloured(picture).sum() > 3000, mode
        assert all((np.abs(picture - other).max(axis=-1) > 30).sum() > 1500 for other in pictures), mode
        pictures.append(picture)

    outline, chiasm = probes.coloured(probes.pixels(red)), red.pixel_of(logic.jumpTo("chiasm"))
    across, along = slice(chiasm.x() - 3, chiasm.x() + 4), slice(chiasm.y() - 3, chiasm.y() + 4)
    sides = [(along, slice(across.start)), (along, slice(across.stop, None))]
    sides += [(slice(along.start), across), (slice(along.stop, None), across)]
    assert not outline[along, across].any() and all(outline[side].any() for side in sides)
    host.click("projectBox")
    for mode in ("Bundle", "Direction"):
        host.choose("colourBox", mode)
        projected = probes.coloured(probes.pixels(red))
        assert projected[along, across].mean() > 0.7 and projected.sum() > 2 * outline.sum()

    assert not opened.density.GetDisplayVisibility()
    host.click("densityBox")
    loose = probes.world_points(opened.density)
    host.reach("densitySlider").box.setValue(60)
    assert opened.density.GetDisplayVisibility()
    assert 0 < len(probes.world_points(opened.density)) < len(loose) / 2
    # The surface leaves out the tips of stray streamlines.
    extent = np.percentile(probes.tract_points(opened), [0.2, 99.8], axis=0)
    assert np.percentile(loose, [0, 100], axis=0) == pytest.approx(extent, abs=2.5)


def test_measures_and_exports_are_those_of_the_case(host, logic, opened, tmp_path):
    import slicer

    from cranial_nerve_tract.io.tracts import read_tck

    chiasm = logic.case.result()["measures"]["segments"]["chiasm"]["fa"]
    host.click("tableButton")
    assert slicer.util.getNode("Segment measures").GetTable().GetValueByName(2, "fa").ToDouble() == pytest.approx(
        chiasm, 1e-3
    )
    assert probes.table_rows(host.find("measureTable"))[2][2] == f"{chiasm:.2f}"

    out = tmp_path / "for theatre"
    host.enter_path("exportFolder", out)
    host.click("exportButton")
    assert len(read_tck(out / "optic-tract.tck").points) == len(probes.tract_points(opened))
    assert json.loads((out / "optic-result.json").read_text()) == logic.result
    assert (out / "optic-view.png").stat().st_size > 10_000
    with (out / "optic-measures.csv").open() as file:
        assert float(list(csv.DictReader(file))[2]["fa"]) == pytest.approx(chiasm, 1e-3)
    surface, storage = slicer.vtkMRMLModelNode(), slicer.vtkMRMLModelStorageNode()
    storage.SetFileName(str(out / "optic-surface.stl"))
    storage.ReadData(surface)
    assert surface.GetPolyData().GetBounds() == pytest.approx(opened.density.GetPolyData().GetBounds(), abs=0.01)

    (out / "optic-tract.tck").write_text("mine")
    files = sorted(out.iterdir())
    host.click("exportButton")
    assert "already exists" in host.find("messageLabel").text()
    assert (out / "optic-tract.tck").read_text() == "mine" and sorted(out.iterdir()) == files


def test_exported_files_never_pass_through_a_private_folder(logic, opened, tmp_path, monkeypatch):
    """On Windows a file keeps the permissions of the folder that it was made in, so no colleague could read it."""
    modes, copy = [], shutil.copyfile

    def watched(source, target):
        modes.append(target.parent.stat().st_mode)
        return copy(source, target)

    monkeypatch.setattr(shutil, "copyfile", watched)
    (tmp_path / "ordinary").mkdir()
    logic.exportFiles(tmp_path / "out")
    assert set(modes) == {(tmp_path / "ordinary").stat().st_mode}


@pytest.mark.parametrize("step", ["scanStep", "reviewStep", "exportStep"])
def test_a_long_sentence_wraps_and_does_not_widen_the_panel(host, opened, step):
    from PySide6.QtWidgets import QLabel

    from slicer_host.widgets import ctkCollapsibleButton

    parts = [host.find(step), *host.find(step).findChildren(ctkCollapsibleButton)]
    labels = [one for one in parts[0].findChildren(QLabel) if one.wordWrap()]
    folded, texts = [one.collapsed for one in parts], [one.text() for one in labels]

    def least_width(folded, texts):
        for part, collapsed in zip(parts, folded, strict=True):
            part.collapsed = collapsed
        for label, text in zip(labels, texts, strict=True):
            label.setText(text)
        host.reach("reviewStep")
        return host.module.frame.minimumSizeHint().width()

    short, long = (least_width([False] * len(parts), ["word " * count] * len(labels)) for count in (1, 150))
    least_width(folded, texts)
    assert long == short

"""The tensor map in the panel and the scene."""

import re
import shutil

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks.sigma_slider import step_ratio
from cranial_nerve_tract.findings import sigma_difference
from slicer_host import probes
from slicer_host.plot import series_points
from support import ROOT


@pytest.fixture(scope="module")
def measured_case(light_case, made_once):
    return made_once(
        "measured", lambda folder: cnt.sigma(shutil.copytree(light_case.folder, folder / "case"), figures=False)
    )


@pytest.fixture
def measured(logic, measured_case, tmp_path):
    logic.openCase(shutil.copytree(measured_case.folder, tmp_path / "measured"))
    logic.setSigmaDisplay(visible=True)
    return logic.sigmaNodes


def plotted(chart):
    series = [series_points(chart.GetNthPlotSeriesNode(index)) for index in range(3)]
    assert min(map(len, series)) >= 2  # Slicer cannot paint fewer
    return [points[np.isfinite(points).all(axis=1)] for points in series]


def test_the_button_shows_the_scores_and_the_map_instead_of_the_tract(host, logic, opened, case_copy):
    host.click("sigmaButton")
    assert host.settle() == ""
    left = case_copy.sigma_result()["left"]
    side, score, *_ = probes.table_rows(host.find("sigmaTable"))[0]
    assert side == "Left" and score.startswith(f"{left['sigma']:.2f}")
    assert sigma_difference(case_copy.sigma_result()) in host.text("sigmaNotes")
    assert "depends on the protocol" in host.find("sigmaNotes").text()
    assert not any(node.GetDisplayVisibility() for node in logic.nodes.bundles.values())
    colours = probes.point_values(logic.sigmaNodes.lines, "RGBA")
    assert colours[:, 2].max() == 0 < colours[:, 3].min() < colours[:, 3].max()
    for view in (
        host.views.slices["Red"],
        next(view for view in host.views.all if view not in host.views.slices.values()),
    ):
        red, green, blue = probes.pixels(view).T
        assert ((red > blue + 40) & (red > green)).sum() > 100
    assert host.views.slices["Red"].node.GetOrientation() == "Reformat"
    host.click("sigmaVisibleBox")
    assert host.views.slices["Red"].node.GetOrientation() == "Axial"
    assert all(node.GetDisplayVisibility() for node in logic.nodes.bundles.values())
    assert not logic.sigmaNodes.lines.GetDisplayVisibility()


def test_the_slider_moves_the_lines_and_the_plot_without_the_worker(host, logic, measured):
    counts, before = [], logic.case.sigma_files.result.stat().st_mtime_ns
    for sigma in (0.05, 0.25, 0.8):
        host.reach("sigmaSlider").box.setValue(sigma)
        assert logic.task is None
        counts.append(measured.lines.GetPolyData().GetNumberOfLines())
        dropped, kept, line = plotted(measured.chart)
        assert line[:, 1] - line[:, 0] == pytest.approx([sigma, sigma])
        assert (kept[:, 1] - kept[:, 0] > sigma).all() and (dropped[:, 1] - dropped[:, 0] <= sigma).all()
        assert host.find("keptLabel").text().startswith(f"{counts[-1]} of")
    assert counts[0] > counts[1] > counts[2] == 0
    assert logic.case.sigma_files.result.stat().st_mtime_ns == before
    host.click("cutMapBox")
    assert measured.lines.GetPolyData().GetNumberOfLines() > counts[0]
    assert np.isfinite(step_ratio(host, 2)).all()


def test_a_dragged_region_is_measured_again_and_a_wild_one_is_put_back(host, logic, measured):
    automatic, red = logic.sigmaResult, host.views.slices["Red"]
    start = np.array(measured.regions["left"].GetNthControlPointPositionWorld(1))
    red.node.JumpSliceByCentering(*start)
    host.drag(red, start, start + np.array([3.0, 0, 0]))
    host.wait_until(lambda: logic.sigmaResult != automatic)
    assert logic.sigmaResult["left"]["region"]["points"][1] == pytest.approx(start + np.array([3, 0, 0]), abs=0.5)
    assert logic.sigmaResult["right"] == automatic["right"]

    logic.sigmaNodes.regions["left"].SetNthControlPointPositionWorld(0, start + np.array([0, 0, 35.0]))
    host.wait_until(lambda: "σ region lies" in host.find("messageLabel").text())
    assert logic.sigmaNodes.regions["left"].GetNthControlPointPositionWorld(0) == pytest.approx(
        automatic["left"]["region"]["points"][0]
    )
    host.click("sigmaResetButton")
    host.wait_until(lambda: logic.task is None)
    assert logic.sigmaResult == automatic


def test_a_saved_scene_reopens_with_its_threshold(host, logic, measured, tmp_path):
    import slicer

    logic.setSigmaDisplay(sigma=0.3)
    points = probes.world_points(measured.lines)
    assert slicer.util.saveScene(str(tmp_path / "scene.mrb"))
    host.scene.Clear(0)
    slicer.util.loadScene(str(tmp_path / "scene.mrb"))
    assert host.find("sigmaSlider").box.value() == 0.3
    assert probes.world_points(logic.sigmaNodes.lines) == pytest.approx(points)
    assert host.scene.GetNumberOfNodesByClass("vtkMRMLPlotChartNode") == 1


def test_sigma_alone_is_measured_from_the_inputs_and_opens_again(host, logic, light_case, phantom_files, tmp_path):
    folder = tmp_path / "alone"
    shutil.copytree(light_case.folder / "stages", folder / "stages")  # spares a second registration
    for name, path in zip(("dwiPath", "t1Path", "caseFolder"), (*phantom_files, folder), strict=True):
        host.enter_path(name, path)
    host.click("sigmaAloneButton")
    assert host.settle() == "" and host.find("sigmaTable").isVisible()
    assert not logic.case.nerves
    assert host.find("verdictLabel").text() == "This case has no tract."
    host.scene.Clear(0)
    assert logic.openCase(folder).bundles == {}
    assert logic.sigmaNodes.lines.GetDisplayVisibility()
    assert 0.2 < logic.sigmaResult["right"]["sigma"] < 0.6


def test_the_manuals_console_example_runs(logic, measured, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/sigma.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})
    assert 0.2 < float(capsys.readouterr().out) < 0.6
    assert logic.sigmaResult["left"]["region"]["source"] == "atlas"

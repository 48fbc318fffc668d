"""Profiles in the panel and the scene."""

import csv

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.profiles import read_profiles, write_profiles
from slicer_host import probes
from slicer_host.plot import series_points


def series_of(chart):
    return {one.GetName(): one for one in map(chart.GetNthPlotSeriesNode, range(chart.GetNumberOfPlotSeriesNodes()))}


def write_band(path, points, nerve="optic"):
    with path.open("w", newline="") as file:
        rows = [(nerve, "healthy", one.side, one.point, one.segment, "md", 12, 0.001, 0.0001) for one in points]
        csv.writer(file).writerows([("nerve", "group", "side", "point", "segment", "metric", "n", "mean", "sd"), *rows])
    return path


def test_a_point_picked_in_the_table_or_the_plot_is_shown_on_the_tract(host, logic, opened, case_copy, phantom):
    assert not host.scene.GetNumberOfNodesByClass("vtkMRMLPlotChartNode")
    host.choose("metricBox", "MD")
    nodes, saved = logic.showProfiles(), read_profiles(case_copy.files().profiles)
    right = series_of(nodes.chart)["Right"]
    assert series_points(right)[:, 1] == pytest.approx([1000 * one.values["md"] for one in saved[45:]])
    assert nodes.table.GetNumberOfRows() == 90 and np.isnan(nodes.table.GetTable().GetValueByName(0, "gm").ToDouble())

    def distance_to(segment):
        marker = np.array(logic.showProfiles().marker.GetNthControlPointPositionWorld(0))
        assert host.views.slices["Green"].node.GetSliceOffset() == pytest.approx(marker[1])
        return np.linalg.norm(phantom.centreline(segment) - marker, axis=1).min()

    host.click_row("profileTable", "Left tract", first=True)
    assert distance_to("left_tract") < 2 < distance_to("right_nerve")
    apart = np.abs(series_points(right) - series_points(series_of(nodes.chart)["Left"]))[2:16, 1].argmax() + 2
    host.click_point("profilePlot", right, apart)
    assert host.find("profileTable").currentRow() == 45 + apart and distance_to("right_nerve") < 2

    host.click("thesisBox")
    assert logic.showProfiles().table.GetNumberOfRows() == 30 and logic.showProfiles().marker is None
    with pytest.raises(cnt.InputError, match="no point 16"):
        logic.pickProfilePoint("left", 16)
    logic.hideProfiles()
    assert host.find("profilesSection").collapsed and not host.scene.GetNumberOfNodesByClass("vtkMRMLPlotChartNode")


def test_a_band_lies_behind_the_patient_and_a_missing_point_is_a_gap(host, logic, case_copy, tmp_path):
    import slicer

    points = read_profiles(case_copy.files().profiles)
    points[9].values.update(dict.fromkeys(points[9].values))
    write_profiles(case_copy.files().profiles, points)
    logic.openCase(case_copy.folder)
    host.choose("metricBox", "MD")
    assert probes.table_rows(host.find("profileTable"))[9] == ["Left", "10", "Left nerve", "missing"]
    host.enter_path("bandPath", write_band(tmp_path / "other.csv", read_profiles(case_copy.files().thesis_profiles)))
    host.click("bandButton")
    assert "another nerve or scheme" in host.settle()
    with pytest.raises(cnt.InputError, match="another nerve"):
        logic.setControlBand(write_band(tmp_path / "facial.csv", points, "facial"))
    host.enter_path("bandPath", write_band(tmp_path / "band.csv", points))
    host.click("bandButton")

    slicer.util.saveScene(str(tmp_path / "scene.mrb"))
    host.scene.Clear(0)
    slicer.util.loadScene(str(tmp_path / "scene.mrb"))
    assert host.scene.GetNumberOfNodesByClass("vtkMRMLPlotChartNode") == 1
    series = series_of(logic.showProfiles().chart)
    assert list(series)[:4] == ["Controls, left", "Controls, right", "Left", "Right"]
    assert series_points(series["Controls, left"])[:2] == pytest.approx(np.array([[1, 0.8], [1, 1.2]]))
    assert np.flatnonzero(np.isnan(series_points(series["Left"])[:, 1])).tolist() == [9]
    assert "healthy" in host.text("profileKey")

    (tmp_path / "band.csv").unlink()
    assert "Controls, left" not in series_of(logic.showProfiles("fa").chart)
    assert "band.csv cannot be read" in host.text("profileNote")

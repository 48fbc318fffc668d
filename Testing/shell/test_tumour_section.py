"""A phantom whose chiasm a tumour has pushed up, in the panel and the scene."""

import re
import shutil

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.nifti import read_nifti
from slicer_host import probes
from slicer_host.painting import cut_off_the_top
from support import ROOT
from support.edited_cases import edit_json


@pytest.fixture
def case(tumour_trial, tmp_path):
    return cnt.open_case(shutil.copytree(tumour_trial[0].folder, tmp_path / "tumeur é"))


def segment_of(nodes):
    return nodes.tumour.GetSegmentation().GetNthSegment(0)


def test_the_detected_mass_the_two_places_and_the_distances_are_shown(host, logic, case, tumour_head, light_case):
    import slicer

    nodes, result = logic.openCase(case.folder), case.result()
    assert not host.find("tumourSection").collapsed and host.find("reviewLabel").isVisible()
    assert "Needs review: A mass of about" in host.text("reviewLabel") and "--" not in host.text("reviewLabel")
    assert "#d9f2df" not in host.find("verdictLabel").styleSheet()  # not green
    assert f"{result['tumour']['displacement']['mm']} mm from its usual place, mostly superior" in host.text(
        "tumourLabel"
    )
    chiasm = result["tumour"]["segments"]["chiasm"]
    row = ["Chiasm", f"{chiasm['distance']} mm", f"{chiasm['contact_length']} mm"]
    assert row in probes.table_rows(host.find("distanceTable"))

    assert "approximate" in segment_of(nodes).GetName()
    inside = nodes.tumour.GetSegmentCenterRAS(nodes.tumour.GetSegmentation().GetNthSegmentID(0))
    assert tumour_head.tumour.depth(np.array([inside]))[0] > 3
    usual = slicer.util.getNode("Usual place of the chiasm").GetNthControlPointPositionWorld(0)
    assert usual == pytest.approx(light_case.result()["rois"]["chiasm"]["centre"], abs=3)
    assert probes.handle(nodes, "chiasm") == pytest.approx(tumour_head.chiasm, abs=2)

    host.choose("colourBox", "Distance to the tumour")
    bundle = nodes.bundles["LR"]
    distances, points = probes.point_values(bundle, "tumour_distance"), probes.world_points(bundle)
    assert bundle.GetDisplayNode().GetActiveScalarName() == "tumour_distance"
    assert np.corrcoef(distances, -tumour_head.tumour.depth(points))[0, 1] > 0.95

    healthy = logic.openCase(light_case.folder)
    assert healthy.tumour is None and not nodes.tumour.GetDisplayVisibility()
    assert (
        host.find("addTumourButton").isVisible()
        and not host.find("tumourSection").isVisible()
        and not host.find("reviewLabel").isVisible()
    )
    host.click("addTumourButton")
    assert "can be missed" in host.text("tumourLabel") and "Check its place" in host.text("relocationLabel")
    assert host.find("colourBox").currentText() == "Bundle"
    assert not healthy.bundles["LR"].GetDisplayNode().GetScalarVisibility()
    for refused in (lambda: logic.setDisplay(colourBy="tumour"), logic.acceptChiasm):
        with pytest.raises(cnt.InputError):
            refused()


def test_a_runner_up_is_taken_the_chiasm_dragged_and_the_button_relocates_it_again(host, logic, case):
    relocation = case.result()["relocation"] | {"status": "unsure"}
    edit_json(case.files().result, relocation=relocation)
    best, second = (one["centre"] for one in relocation["candidates"][:2])
    nodes = logic.openCase(case.folder)
    assert "UNSURE" in host.text("relocationLabel")
    host.click_row("placeTable", "2 (runner-up)")
    assert host.views.slices["Red"].node.GetSliceOffset() == pytest.approx(second[2])
    host.click("acceptButton")
    assert case.edits() == {} and probes.handle(nodes, "chiasm") == pytest.approx(second)
    host.click("cancelButton")
    host.settle()

    host.click_row("placeTable", "1 (best)")
    host.drag(host.views.slices["Red"], best, np.add(best, (0, 2, 0)))
    assert logic.task and probes.handle(nodes, "chiasm") == pytest.approx(np.add(best, (0, 2, 0)), abs=0.4)
    logic.acceptChiasm(1)
    assert case.edits()["chiasm"]["centre"] == best and "You have confirmed" in host.text("relocationLabel")

    host.click("relocateButton")
    assert host.settle() == ""
    assert logic.result["rois"]["chiasm"]["source"] == "relocated"
    assert logic._session.editor.history[-1]["chiasm"]["centre"] == best


def test_the_corrected_mass_outlives_a_saved_scene_and_becomes_the_tumour(host, logic, case, tmp_path):
    import slicer

    nodes, detected = logic.openCase(case.folder), read_nifti(case.tumour)
    left = cut_off_the_top(nodes.tumour, 6)
    logic.setDisplay(colourBy="direction")
    assert left < 0.95 * detected.data.sum()
    slicer.util.saveScene(str(tmp_path / "scene.mrb"))
    host.scene.Clear(0)
    slicer.util.loadScene(str(tmp_path / "scene.mrb"))
    assert host.reach("tumourSelector").currentNode() is logic.nodes.tumour
    host.click("useTumourSegmentButton")
    assert host.settle() == ""
    saved = read_nifti(case.tumour).data > 0
    assert saved.sum() == pytest.approx(left, rel=0.03) and (detected.data[saved] > 0).mean() > 0.97
    assert logic.result["tumour"]["source"] == "given" and "was detected" not in host.text("reviewLabel")
    assert segment_of(logic.nodes).GetName() == "Tumour"
    assert set(host.scene.GetNodesByClass("vtkMRMLSegmentationNode")) - {logic.nodes.t1Outline} == {logic.nodes.tumour}


def test_a_dragged_landmark_changes_the_height_and_a_wild_one_is_put_back(host, logic, case):
    bundles, before = logic.openCase(case.folder).bundles, case.result()["bulbopontine"]
    top = np.array(before["landmarks"]["chiasm_top"]["centre"])
    logic.setDisplay(regionsVisible=False)
    host.click("landmarksBox")
    host.drag(host.views.slices["Yellow"], top, top + np.array([0, 0, 4]))
    host.wait_until(lambda: logic.result["bulbopontine"] != before)
    after = case.result()["bulbopontine"]
    assert after["height"] == pytest.approx(before["height"] + 4, abs=0.8)
    assert [one["source"] for one in after["landmarks"].values()] == ["atlas", "atlas", "manual"]
    assert f"{after['height']} mm" in host.text("heightLabel") and logic.nodes.bundles == bundles

    logic.nodes.landmarks.SetNthControlPointPositionWorld(0, top - 60)
    host.wait_until(lambda: "from where it is expected" in host.text("messageLabel"))
    bulb = before["landmarks"]["olfactory_bulb"]["centre"]
    assert logic.nodes.landmarks.GetNthControlPointPositionWorld(0) == pytest.approx(bulb)
    host.click("resetLandmarksButton")
    host.settle()
    assert logic.result["bulbopontine"] == before


def test_the_manuals_console_example_runs(logic, case, capsys):
    logic.openCase(case.folder)
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/slicer-tumours.md").read_text("utf-8"), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.split()[0] == "superior"
    assert logic.result["rois"]["chiasm"]["source"] == "manual"

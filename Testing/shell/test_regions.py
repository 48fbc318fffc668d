"""Correcting regions."""

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from slicer_host import probes
from slicer_host.painting import painted_box


def test_a_newer_drag_cancels_the_older_and_both_are_kept(host, logic, opened):
    red = host.views.slices["Red"]
    host.click_row("regionTable", "Chiasm")
    centre, rim = probes.handle(opened, "chiasm"), probes.handle(opened, "chiasm", 1)
    host.drag(red, rim, rim + np.array([2, 0, 0]))
    older = logic.task
    host.click_row("regionTable", "Left LGN")
    lgn = probes.handle(opened, "left_lgn")
    host.drag(red, lgn, lgn + np.array([0, 2, 0]))
    assert logic.task is not older
    assert host.settle() == ""
    assert isinstance(older.error, cnt.Cancelled)
    edits = logic.case.edits()
    assert edits["chiasm"]["radius"] == pytest.approx(8, abs=0.4)
    assert edits["chiasm"]["centre"] == pytest.approx(centre, abs=0.01)
    assert edits["left_lgn"]["centre"] == pytest.approx(lgn + np.array([0, 2, 0]), abs=0.4)

    host.click("resetRegionButton")
    host.settle()
    assert logic.case.edits().keys() == {"chiasm"}
    host.click("resetAllButton")
    host.settle()
    assert {region["source"] for region in logic.result["rois"].values()} == {"atlas"}


def test_the_corridor_follows_a_region_that_a_script_moves_out_of_it(host, logic, opened):
    target = probes.handle(opened, "left_lgn") + np.array([-4, 0, 11])
    assert np.linalg.norm(probes.tract_points(opened) - target, axis=1).min() > 6
    opened.regions["left_lgn"].SetNthControlPointPositionWorld(0, *target)
    host.wait_until(lambda: logic.task)
    assert host.settle() == ""
    assert np.linalg.norm(probes.drawn_points(logic.nodes) - target, axis=1).min() < 5


def test_a_refused_or_cancelled_change_goes_back_to_what_is_saved(host, logic, opened):
    start, result = probes.handle(opened, "chiasm"), logic.result
    with pytest.raises(cnt.InputError, match="its place in the atlas"):
        logic.setRegion("chiasm", start + 50)
    assert "its place in the atlas" in host.find("messageLabel").text()
    assert probes.handle(opened, "chiasm") == pytest.approx(start)

    host.click_row("regionTable", "Chiasm")
    host.reach("radiusSlider").box.setValue(9)
    host.wait_until(lambda: probes.previews(host.scene))
    with pytest.raises(cnt.InputError, match="still in progress"):
        logic.measure()
    host.click("cancelButton")
    assert host.settle().startswith("Cancelled")
    assert logic.nodes == opened and logic.case.result() == result
    assert not probes.previews(host.scene) and opened.bundles["LL"].GetDisplayVisibility()
    assert probes.handle(opened, "chiasm", 1) == pytest.approx(start + np.array([6, 0, 0]))
    assert not host.find("undoButton").isEnabled()


def test_a_clicked_exclusion_keeps_streamlines_out_until_it_is_removed(host, logic, opened):
    host.click_row("segmentTable", "Right tract")
    spot = np.array(logic.result["segments"]["right_tract"]["centre"]) + np.array([2.5, 0, 0])
    logic.measure()
    markups = host.scene.GetNumberOfNodesByClass("vtkMRMLMarkupsFiducialNode")
    host.click("addExclusionButton")
    host.drag(host.views.slices["Red"], spot, spot)
    host.wait_until(lambda: logic.task)
    assert host.settle() == ""
    saved = logic.result["rois"]["exclude_1"]
    assert saved["role"] == "exclude" and saved["centre"] == pytest.approx(spot, abs=0.5)
    before, after = (np.linalg.norm(probes.tract_points(n) - saved["centre"], axis=1) for n in (opened, logic.nodes))
    assert (before < 2.5).sum() > 20 and after.min() > 2.5
    assert not host.scene.GetFirstNodeByName("Segment measures")

    host.click("resetRegionButton")
    host.settle()
    assert logic.case.edits() == {} and logic.nodes.regions.keys() == opened.regions.keys()
    assert host.scene.GetNumberOfNodesByClass("vtkMRMLMarkupsFiducialNode") == markups


def test_a_painted_segment_replaces_a_region_under_a_parent_transform(host, logic, opened):
    import slicer
    import vtk

    centre = probes.handle(opened, "chiasm") + np.array([1, 1, 0])
    moved = vtk.vtkTransform()
    moved.Translate(15, -8, 4)
    moved.RotateZ(25)
    transform = host.scene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    transform.SetMatrixTransformToParent(moved.GetMatrix())
    opened.anatomy.SetAndObserveTransformNodeID(transform.GetID())

    segmentation = painted_box(host.scene, moved.TransformPoint(centre))
    identifier = segmentation.GetSegmentation().GetNthSegmentID(0)
    empty = segmentation.GetSegmentation().AddEmptySegment("blank", "blank")
    with pytest.raises(cnt.InputError, match="blank is empty"):
        logic.setRegionFromSegment("chiasm", segmentation, empty)

    host.click_row("regionTable", "Chiasm")
    host.reach("segmentSelector").setCurrentNode(segmentation)
    host.find("segmentSelector").setCurrentSegmentID(identifier)
    host.click("useSegmentButton")
    assert host.settle() == ""
    saved = logic.result["rois"]["chiasm"]
    assert (saved["shape"], saved["source"]) == ("mask", "manual")
    assert saved["centre"] == pytest.approx(centre, abs=0.05)
    assert "chiasm" not in logic.nodes.regions
    outline = probes.world_points(slicer.util.getNode("Chiasm outline"))
    assert outline.mean(axis=0) == pytest.approx(moved.TransformPoint(centre), abs=0.1)

    host.scene.RemoveNode(segmentation)
    assert "chiasm" in logic.resetToAtlas().regions
    logic.undo()
    assert logic.result["rois"]["chiasm"] == saved

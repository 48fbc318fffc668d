"""The pathway on the T1: beside a tract, and in a case that has no diffusion scan."""

import numpy as np
import pytest

from cranial_nerve_tract.io.nifti import read_nifti
from slicer_host import probes


def test_the_outline_is_filled_and_labelled_where_the_tract_is_an_outline(host, logic, opened, phantom):
    segment = opened.t1Outline.GetSegmentation().GetNthSegment(0)
    assert "not a tract" in segment.GetName() and "not&nbsp;a&nbsp;tract" in host.text("keyLabel")
    assert probes.table_rows(host.find("segmentTable"))[2][2].startswith("Seen")
    logic.setDisplay(regionsVisible=False)
    green = host.views.slices["Green"]
    at = green.pixel_of(logic.jumpTo("chiasm"))
    red, _, blue = probes.pixels(green)[at.y(), at.x()]
    assert blue > red + 15
    host.click("t1OutlineBox")
    assert np.ptp(probes.pixels(green)[at.y(), at.x()]) == 0 and "not&nbsp;a" not in host.text("keyLabel")


def test_a_t1_alone_gives_the_anatomy_and_a_click_outlines_the_tumour(host, logic, tumour_head, tmp_path):
    _, t1 = tumour_head.save(tmp_path / "patient")
    host.enter_path("t1Path", t1)
    assert "no tract is made" in host.text("pickedLabel")
    host.click("runButton")
    assert host.settle() == ""
    nodes = logic.nodes
    assert "Anatomy only" in host.text("verdictLabel") and nodes.bundles == {} and nodes.unsupported is None
    assert host.find("segmentTable").isColumnHidden(1) and not host.find("adviceLabel").isVisible()
    assert not any(host.find(name).isVisible() for name in ("measureSection", "nervesSection", "trackAgainButton"))
    assert probes.handle(nodes, "chiasm") == pytest.approx(tumour_head.chiasm, abs=3)

    mass = read_nifti(logic.case.tumour)
    middle, red = mass.grid.to_world(np.argwhere(mass.data)).mean(axis=0), host.views.slices["Red"]
    logic.setDisplay(regionsVisible=False)
    host.click("clickTumourButton")
    red.node.JumpSliceByCentering(*middle)
    host.drag(red, middle, middle)
    host.wait_until(lambda: logic.task)
    assert host.settle() == "" and "round your click" in host.text("tumourLabel")
    assert logic.case.manifest["tumour"]["click"] == pytest.approx(middle, abs=0.5)

    host.click("acceptButton")
    assert host.settle() == "" and logic.result["rois"]["chiasm"]["source"] == "manual"
    assert not probes.previews(host.scene) and logic.result["status"] == "anatomy_only"
    host.enter_path("exportFolder", tmp_path / "out")
    host.click("exportCaseButton")
    assert host.settle().startswith("Exported") and not list((tmp_path / "out").glob("*.trk"))

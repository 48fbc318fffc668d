"""Several nerves in one case: a posterior fossa with a schwannoma on the right, and a T2."""

import shutil

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks.small_heads import POSTERIOR_FOSSA, run_small, small_spec
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.phantom.cisterns import CisternPhantom
from cranial_nerve_tract.phantom.schwannoma import Schwannoma
from slicer_host import probes
from slicer_host.painting import cut_off_the_top


@pytest.fixture(scope="module")
def fossa(made_once):
    """The case, and the true centrelines."""

    def make(folder):
        spec = small_spec(1, POSTERIOR_FOSSA, "one shell", snr=30)
        phantom = CisternPhantom(spec, schwannoma=Schwannoma("right", 18, angle=0))
        write_nifti(folder / "ciss.nii", phantom.t2())
        settings = cnt.Settings(corrections="none", denoise=False, streamlines=160)
        case = run_small(phantom, folder, ["facial", "trigeminal"], t2=folder / "ciss.nii", settings=settings)
        return case, {name: tube.points for name, tube in phantom.nerves.items()}

    return made_once("fossa", make)


@pytest.fixture
def case(fossa, tmp_path):
    return cnt.open_case(shutil.copytree(fossa[0].folder, tmp_path / "fossa"))


def gap(points, line):
    return np.median(np.linalg.norm(points[::5, None] - line, axis=2).min(axis=1))


def test_each_nerve_has_its_place_and_the_capsule_and_the_t2_are_shown(host, logic, case, fossa, light_case):
    nodes, truth = logic.openCase(case.folder), fossa[1]
    assert [row[0] for row in probes.table_rows(host.find("nerveTable"))] == [
        "Trigeminal nerve (V)",
        "Facial nerve (VII)",
    ]
    assert (
        nodes.otherNerves.keys() == {"facial"}
        and gap(probes.world_points(nodes.bundles["left"]), truth["left_trigeminal"]) < 2
    )

    host.click_row("nerveTable", "Facial nerve (VII)")
    nodes = logic.nodes
    assert "Facial nerve (VII)" in host.text("verdictLabel") and nodes.regions.keys() == logic.result["rois"].keys()
    assert nodes.otherNerves.keys() == {"trigeminal"} and nodes.otherNerves["trigeminal"].GetDisplayVisibility()
    assert gap(probes.world_points(nodes.bundles["right"]), truth["right_facial"]) < 2
    assert "Right facial nerve: On the anterior surface, middle third" in host.text("capsuleLabel")
    ad = logic.result["measures"]["segments"]["right"]["ad"]
    assert probes.table_rows(host.find("capsuleTable"))[1][:2] == ["Right (tumour)", f"{1000 * ad:.2f}"]
    host.click("otherNervesBox")
    assert not nodes.otherNerves["trigeminal"].GetDisplayVisibility()

    red = host.views.slices["Red"]
    layers, with_t2 = red.logic.GetSliceCompositeNode(), probes.pixels(red)
    assert layers.GetForegroundVolumeID() == nodes.t2.GetID()
    host.click("t2Box")
    assert (np.abs(probes.pixels(red) - with_t2).max(axis=-1) > 20).mean() > 0.1
    host.click("t2Box")
    logic.openCase(light_case.folder)
    assert layers.GetForegroundVolumeID() is None and not host.find("t2Box").isVisible()


def test_the_passage_constrains_nothing_until_it_is_dragged(host, logic, case):
    nodes = logic.openCase(case.folder, "facial")
    assert [row[1] for row in probes.table_rows(host.find("regionTable"))].count("optional") == 2
    host.click_row("regionTable", "Left passage")
    start = probes.handle(nodes, "left_passage")
    host.drag(host.views.slices["Red"], start, start + np.array([0, 1, 0]))
    assert host.settle() == ""
    assert case.edits("facial").keys() == {"left_passage"} and case.edits("trigeminal") == {}
    assert ["Left passage", "include", "2.0 mm", "manual"] in probes.table_rows(host.find("regionTable"))
    assert ["Right passage", "optional"] in [row[:2] for row in probes.table_rows(host.find("regionTable"))]


def test_a_cancelled_change_of_the_tumour_loses_no_tract_and_no_correction(host, logic, case, tmp_path):
    edited, mask = logic.openCase(case.folder, "facial").tumour, read_nifti(case.tumour)
    cut_off_the_top(edited, 2)
    before = logic.result
    host.click("infiltratesBox")
    host.wait_until(lambda: logic.task.stage)
    host.click("cancelButton")
    host.settle()
    assert logic.result == before and host.scene.GetFirstNodeByName("facial left")

    write_nifti(tmp_path / "mask.nii.gz", mask.with_data(np.roll(mask.data, 1, axis=1)))
    host.enter_path("tumourFile", tmp_path / "mask.nii.gz")
    host.click("useTumourFileButton")
    assert host.settle() == "" and logic.result["nerve"] == "facial"
    assert (read_nifti(case.tumour).data == np.roll(mask.data, 1, axis=1)).all()
    assert logic.result["tumour"]["excluded"] and not host.find("infiltratesBox").isChecked()
    assert host.scene.IsNodePresent(edited) and "unused changes" in edited.GetName()

    segmentation = logic.nodes.tumour
    host.click("forgetTumourButton")
    assert host.settle() == "" and not host.scene.IsNodePresent(segmentation)
    assert [case.result(name)["tumour"] for name in case.nerves] == [None, None]
    assert not host.find("forgetTumourButton").isEnabled()


def test_nerves_are_added_from_clicked_points_from_a_file_and_from_the_atlas(host, logic, case, fossa, tmp_path):
    line, red = fossa[1]["left_trigeminal"], host.views.slices["Red"]
    points = line[[0, len(line) // 2, -1]]
    logic.openCase(case.folder)
    logic.setDisplay(regionsVisible=False)
    host.click("leftPointsButton")
    for point in points:
        red.node.JumpSliceByCentering(*point)
        host.drag(red, point, point)
    host.reach("ownNerveEdit").setText("My Nerve")
    host.click("addPointsButton")
    assert "name cannot be" in host.settle()
    host.reach("ownNerveEdit").setText("mine")
    host.click("addPointsButton")
    assert host.settle() == ""
    assert logic.result["nerve"] == "mine" and gap(probes.tract_points(logic.nodes), line) < 2
    assert logic.result["rois"]["mine_left_start"]["centre"] == pytest.approx(points[0], abs=0.5)
    assert not host.scene.GetFirstNodeByName("Your nerve, left")

    host.enter_path("nerveFilePath", cnt.nerve_from_points(tmp_path / "a b.toml", "air", right=points + 300))
    host.click("addNerveFileButton")
    assert host.settle() == ""
    assert probes.table_rows(host.find("nerveTable"))[2][:2] == ["air", "NOT IN THE SCAN"]
    assert logic.nodes.bundles == {}

    host.choose("atlasNerveBox", "Oculomotor nerve (III)")
    host.click("addNerveButton")
    assert host.settle() == ""
    assert logic.result["nerve"] == "oculomotor" and len(case.nerves) == 5

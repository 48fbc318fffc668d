"""What is shown is what is sent. Most of these tests catch the request before it reaches the worker."""

import random
import shutil
from pathlib import Path

import numpy as np
import pytest

from slicer_host.painting import painted_box

PATHS = {f"{name}Path": name for name in ("dwi", "t1", "slab", "t2", "tumour", "bval", "bvec")}
PATHS |= {"reversePath": "reverse_dwi", "caseFolder": "out"}
NODES = {"dwiNode": "dwi", "t1Node": "t1", "reverseNode": "reverse_dwi", "slabNode": "slab", "t2Node": "t2"}
SOURCES = ["Files", "A DICOM or BIDS folder", "A zip or tar of an exam", "Volumes in the scene"]


def add_volume(name, *, diffusion=False):
    import slicer

    if not diffusion:
        return slicer.util.addVolumeFromArray(np.ones((2, 2, 2)), name=name)
    node = slicer.util.addVolumeFromArray(np.ones((2, 2, 2, 2)), np.eye(4), name, "vtkMRMLDiffusionWeightedVolumeNode")
    node.SetNumberOfGradients(2)
    node.SetBValue(1, 1000)
    node.SetDiffusionGradient(1, [1, 0, 0])
    return node


def add_segments(scene, *names):
    node = painted_box(scene, (0, 0, 0))
    segments = node.GetSegmentation()
    for name in names:
        image = segments.GetNthSegment(0).GetRepresentation("Binary labelmap").NewInstance()
        image.DeepCopy(segments.GetNthSegment(0).GetRepresentation("Binary labelmap"))
        node.AddSegmentFromBinaryLabelmapRepresentation(image, name)
    segments.RemoveSegment(segments.GetNthSegmentID(0))
    return node


def test_the_panel_opens_with_its_plots(host, logic, opened):
    logic.showProfiles()
    assert type(host.reach("profilePlot")).__name__ == "qMRMLPlotView"


def test_the_last_patients_files_are_not_sent_into_the_next_ones_case(host, reconstruct, tmp_path):
    for name in ("dwi", "t1", "tumour"):
        host.enter_path(f"{name}Path", tmp_path / "A" / f"{name}.nii")
    host.enter_path("dwiPath", tmp_path / "B" / "dwi.nii.gz")
    host.enter_path("t1Path", tmp_path / "B" / "T1.NII")
    host.enter_path("tumourPath", "")
    host.enter_path("caseFolder", tmp_path / "case B")
    sent = reconstruct()
    assert (sent["dwi"], sent["t1"]) == (str(tmp_path / "B" / "dwi.nii.gz"), str(tmp_path / "B" / "T1.NII"))
    assert "tumour" not in sent


def test_an_image_that_is_left_over_from_the_last_scan_is_pointed_out(host, reconstruct, light_case, tmp_path):
    for name in ("dwi", "t1", "tumour"):
        host.enter_path(f"{name}Path", tmp_path / "A" / f"{name}.nii")
    reconstruct(result=str(light_case.folder))
    assert "CHECK" not in host.text("pickedLabel")
    for name in ("dwi", "t1"):
        host.enter_path(f"{name}Path", tmp_path / "B" / f"{name}.nii")
    assert host.text("pickedLabel").endswith("also used with the last scan: Tumour.")


def test_a_deleted_node_or_segment_leaves_none_in_its_place(host, tmp_path):
    host.choose("sourceBox", "Volumes in the scene")
    first, _ = add_volume("A"), add_volume("B")
    host.reach("t1Node").setCurrentNode(first)
    host.scene.RemoveNode(first)
    assert host.find("t1Node").currentNode() is None

    node, selector = add_segments(host.scene, "eye", "tumour"), host.find("tumourInputSelector")
    selector.setCurrentNode(node)
    selector.setCurrentSegmentID(node.GetSegmentation().GetNthSegmentID(1))
    node.GetSegmentation().RemoveSegment(selector.currentSegmentID())
    assert selector.segments.currentText() == "None"


def test_a_loaded_scene_shows_the_nodes_that_it_would_use(host, tmp_path):
    import slicer

    host.choose("sourceBox", "Volumes in the scene")
    host.reach("t1Node").setCurrentNode([add_volume(name) for name in "ABC"][1])
    slicer.util.saveScene(str(tmp_path / "scene.mrb"))
    host.scene.Clear(0)
    slicer.util.loadScene(str(tmp_path / "scene.mrb"))
    assert host.find("t1Node").box.currentText() == "B"


def on_screen(host):
    """The inputs as a user reads them, from the innermost widgets that the source leaves in sight."""
    step = host.find("scanStep")
    shown = {role: box.edit.text() for name, role in PATHS.items() if (box := host.find(name)).isVisibleTo(step)}
    shown |= {role: box.box.currentText() for name, role in NODES.items() if (box := host.find(name)).isVisibleTo(step)}
    if (selector := host.find("tumourInputSelector")).isVisibleTo(step) and selector.isEnabled():
        segment = selector.segments.currentText()
        shown["tumour"] = selector.currentNode() and (segment if segment not in ("", "None") else "no segment")
    return {role: text for role, text in shown.items() if text not in (None, "", "None")}


class User:
    def __init__(self, host, folder, seed):
        self.host, self.folder, self.chance, self.scenes, self.count = host, folder, random.Random(seed), [], 0

    def name(self):
        self.count += 1
        return f"patient{self.count}"

    def type_a_path(self):
        ending = self.chance.choice(["/dwi.nii", "/dwi.nii.gz", "/T1.NII", " é/exam", ".zip", "/a.b.nrrd"])
        self.host.find(self.chance.choice([*PATHS, "dwiPath"])).edit.setText(f"{self.folder}/{self.name()}{ending}")

    def clear_a_path(self):
        self.host.find(self.chance.choice(list(PATHS))).edit.clear()

    def switch_the_source(self):
        self.host.choose("sourceBox", self.chance.choice([*SOURCES, SOURCES[-1], SOURCES[-1]]))

    def choose_a_node(self):
        name = self.chance.choice([*NODES, "dwiNode"])
        nodes = [add_volume(self.name(), diffusion=name == "dwiNode") for _ in range(2)]
        self.host.find(name).setCurrentNode(self.chance.choice([*nodes, *nodes, None]))

    def choose_a_segment(self):
        node, selector = add_segments(self.host.scene, self.name(), self.name()), self.host.find("tumourInputSelector")
        self.host.find("tumourInputBox").setChecked(self.chance.random() < 0.8)
        selector.setCurrentNode(node)
        selector.segments.setCurrentIndex(self.chance.choice([1, 2]))

    def delete_a_node(self):
        chosen = [node for name in (*NODES, "tumourInputSelector") if (node := self.host.find(name).currentNode())]
        if chosen:
            self.host.scene.RemoveNode(self.chance.choice(chosen))

    def delete_a_segment(self):
        selector = self.host.find("tumourInputSelector")
        if (node := selector.currentNode()) and node.GetSegmentation().GetSegment(selector.currentSegmentID()):
            node.GetSegmentation().RemoveSegment(selector.currentSegmentID())

    def change_a_setting(self):
        self.host.find("seedBox").setValue(self.chance.randrange(100))
        self.host.find("facialNerveBox").toggle()

    def save_the_scene(self):
        import slicer

        self.scenes.append((str(self.folder / f"{self.name()}.mrb"), on_screen(self.host)))
        assert slicer.util.saveScene(self.scenes[-1][0])

    def load_a_scene(self):
        import slicer

        if self.scenes:
            path, saved = self.chance.choice(self.scenes)
            if self.chance.random() < 0.5:
                self.host.scene.Clear(0)
            slicer.util.loadScene(path)
            assert on_screen(self.host) == saved

    def do_something(self):
        often = [self.type_a_path, self.choose_a_node, self.switch_the_source, self.delete_a_node]
        seldom = [self.clear_a_path, self.choose_a_segment, self.delete_a_segment, self.change_a_setting]
        self.chance.choice([*often, *often, *seldom, self.save_the_scene, self.load_a_scene])()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_after_any_sequence_of_changes_the_run_gets_what_the_widgets_show(host, reconstruct, tmp_path, seed):
    user, runs = User(host, tmp_path, seed), 0
    for _ in range(50):
        user.do_something()
        shown, sent = on_screen(host), reconstruct()
        if "out" not in shown or not shown.keys() & {"dwi", "t1"} or shown.get("tumour") == "no segment":
            assert not sent and host.text("messageLabel")
            continue
        runs += 1
        assert {role: sent[role] for role in PATHS.values() if role in sent} == shown
        assert sent["settings"]["seed"] == host.find("seedBox").value()
        assert sent["nerves"] == ["optic", "facial"][: 1 + host.find("facialNerveBox").isChecked()]
        picked = host.text("pickedLabel")
        assert all(Path(text).name in picked for role, text in shown.items() if role != "out")
    assert runs >= 5


def test_each_scan_is_proposed_a_folder_of_its_own_until_the_user_chooses_one(
    host, light_case, phantom_files, tmp_path
):
    def proposed(scan):
        host.enter_path("dwiPath", scan)
        return Path(host.find("caseFolder").currentPath)

    first = proposed(phantom_files[0])
    assert first.name == "Müller 007" and not first.exists()
    first.mkdir(parents=True)
    shutil.copy(light_case.manifest_file, first)
    assert proposed(tmp_path / "Müller 007" / "DICOM").name == "Müller 007 2"
    assert proposed(phantom_files[0]) == first and host.text("openButton") == "Open this case"
    shutil.rmtree(first)
    host.enter_path("caseFolder", tmp_path / "mine")
    assert proposed(tmp_path / "other" / "dwi.nii") == tmp_path / "mine"


def test_a_folder_that_holds_another_scan_is_replaced_only_after_a_yes(host, logic, case_copy, phantom_files, tmp_path):
    before, questions = case_copy.manifest_file.read_bytes(), []
    host.enter_path("dwiPath", phantom_files[0])  # the same scan without its T1 is another case
    host.enter_path("caseFolder", case_copy.folder)
    host.ask = questions.append
    host.click("runButton")
    assert "The other case was kept" in host.settle()
    assert "another scan" in questions[0] and case_copy.manifest_file.read_bytes() == before

    host.ask = lambda _: True
    host.click("runButton")
    refused = logic.task
    host.wait_until(lambda: refused.done and logic.task and logic.task.stage not in ("Starting", "Reading"))
    host.click("cancelButton")
    assert host.settle().startswith("Cancelled.")


def test_a_case_opens_when_its_folder_is_dropped_on_slicer(host, logic, case_copy, tmp_path):
    assert not host.drop(tmp_path) and not host.drop(case_copy.anatomy)
    assert host.drop(case_copy.folder)
    host.wait_until(lambda: logic.case)
    assert logic.case == case_copy and not host.find("reviewStep").collapsed

    (tmp_path / "case.json").write_text("[]")
    assert host.drop(tmp_path / "case.json")
    host.wait_until(lambda: "was not written by this program" in host.text("messageLabel"))
    assert logic.case == case_copy

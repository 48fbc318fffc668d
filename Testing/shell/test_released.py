"""What commit 9a31efb saved and offered. `Testing/released/write_scene.py` had it write the scene and the list."""

import json
import zipfile

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from released.write_scene import SAVED_IN, members_of
from slicer_host import probes
from support.released import FOLDER, as_first_released, released_case


def load_released_scene(folder):
    """With its case in `folder`."""
    import slicer

    case = released_case(folder)
    with zipfile.ZipFile(FOLDER / "scene.mrb") as saved, zipfile.ZipFile(folder / "scene.mrb", "w") as moved:
        for name in saved.namelist():
            content = saved.read(name)
            moved.writestr(name, content.replace(bytes(SAVED_IN), bytes(folder)) if name.endswith(".mrml") else content)
    slicer.util.loadScene(str(folder / "scene.mrb"))
    return case


def test_every_method_of_the_logic_takes_what_it_took(logic):
    now = members_of(logic)
    for name, parameters in json.loads((FOLDER / "logic.json").read_text()).items():
        assert (now[name] is None) == (parameters is None), name
        positional = [one for one in parameters or () if one[1] == "POSITIONAL_OR_KEYWORD"]
        assert (now[name] or [])[: len(positional)] == positional, name
        assert all(one in now[name] for one in parameters or ()), name


@pytest.mark.slow
def test_its_scene_opens_whole_and_can_be_worked_on(host, logic, tmp_path):
    case = load_released_scene(tmp_path)
    nodes = logic.nodes
    assert logic.case == case and host.text("messageLabel") == "" and not host.log.entries
    assert nodes.bundles and nodes.regions.keys() >= {"chiasm", "left_lgn"} and nodes.landmarks
    for kind in ("ScalarVolume", "Segmentation"):
        assert host.scene.GetNumberOfNodesByClass(f"vtkMRML{kind}Node") == 1
    assert host.scene.GetFirstNodeByName("optic outline in slices").GetDisplayVisibility()
    assert len(probes.table_rows(host.find("nerveTable"))) == 3 and len(probes.table_rows(host.find("sigmaTable"))) == 2

    shown = [host.find(f"{name}Box").currentText() for name in ("source", "corrections", "colour", "metric")]
    assert shown == ["Volumes in the scene", "None", "FA", "MD"]
    assert [host.find(f"{name}Box").value() for name in ("seed", "angle", "streamlines")] == [4, 12.0, 0]
    assert all(host.find(f"{name}Box").isChecked() for name in ("opticNerve", "trigeminalNerve", "tumourInfiltrates"))
    assert host.find("dwiPath").currentPath == "/scans/dwi.nii.gz" and host.find("densitySlider").value == 30
    assert host.find("t1Node").currentNode() is nodes.anatomy
    assert host.find("tumourInputSelector").currentNode() is nodes.tumour and "Tumour: " in host.text("pickedLabel")

    target = probes.handle(nodes, "chiasm") + np.array([0, 1, 0])
    logic.setRegion("chiasm", target)
    assert case.edits()["chiasm"]["centre"] == pytest.approx(target) and "exclude" in case.edits()


def test_the_oldest_form_of_a_case_opens_and_gains_what_it_lacks(host, logic, case_copy):
    case = as_first_released(case_copy)
    assert logic.openCase(case.folder).bundles.keys() == {"LL", "LR", "RL", "RR"}
    assert "Quality: not measured" in host.text("qualityLabel") and logic.measure().GetNumberOfRows() == 5
    with pytest.raises(cnt.InputError, match="Track it again"):
        logic.showProfiles()
    host.click("profileTrackButton")
    assert host.settle() == "" and len(probes.table_rows(host.find("profileTable"))) == 90


def test_a_later_scene_format_is_refused(host, logic, light_case):
    host.module.unload()
    for name, value in (("FormatVersion", 99), ("CaseFolder", str(light_case.folder))):
        logic.getParameterNode().SetParameter(name, json.dumps(value))
    host.module.load()
    assert logic.case is None and "Upgrade the extension" in host.text("messageLabel")
    assert logic.getParameterNode().GetParameter("FormatVersion") == "99"

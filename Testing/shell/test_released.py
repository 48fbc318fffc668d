"""What the first release saved. The names here are frozen: users' cases and scenes hold them."""

import json

import pytest

import cranial_nerve_tract as cnt
from slicer_host import probes
from support.released import as_first_released


@pytest.fixture
def released(case_copy):
    return as_first_released(case_copy)


def load_scene(host, logic, case, version):
    values = {"FormatVersion": version, "CaseFolder": str(case.folder), "Nerve": "optic", "ColourBy": "FA"}
    values |= {"DensityVisible": True, "UndoEdits": [{}], "NerveToRun": "optic", "FromALaterRelease": 1}
    values |= {"Settings": {"engine": "builtin", "corrections": "none", "denoise": True, "seed": 4}}
    host.module.unload()
    for name, value in values.items():
        logic.getParameterNode().SetParameter(name, json.dumps(value))
    host.module.load()


def test_its_scene_and_case_open_whole_and_gain_what_they_lack(host, logic, released):
    load_scene(host, logic, released, 1)
    assert host.text("messageLabel") == "" and "Optic" in host.text("verdictLabel")
    assert logic.nodes.bundles.keys() == {"LL", "LR", "RL", "RR"} and len(logic.nodes.regions) == 5
    assert logic.nodes.density.GetDisplayVisibility() and host.find("undoButton").isEnabled()
    assert (host.find("colourBox").currentText(), host.find("seedBox").value()) == ("FA", 4)
    assert host.find("correctionsBox").currentText() == "None" and host.find("opticNerveBox").isChecked()
    assert "Quality: not measured" in host.text("qualityLabel") and "not looked for" in host.text("relocationLabel")
    assert logic.measure().GetNumberOfRows() == 5

    host.click("resetLandmarksButton")
    assert host.settle() == "" and f"{released.result()['bulbopontine']['height']} mm" in host.text("heightLabel")
    with pytest.raises(cnt.InputError, match="Track it again"):
        logic.showProfiles()
    host.click("profileTrackButton")
    assert host.settle() == "" and len(probes.table_rows(host.find("profileTable"))) == 90


def test_a_later_scene_format_is_refused(host, logic, light_case):
    load_scene(host, logic, light_case, 99)
    assert logic.case is None and "Upgrade the extension" in host.text("messageLabel")
    assert logic.getParameterNode().GetParameter("FormatVersion") == "99"

"""The two promises, tested against what commit 9a31efb itself wrote and offered."""

import shutil
from dataclasses import replace

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.case.manifest import REPORT_FAILED, with_warnings
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.io.tracts import read_tck
from released import interface
from support.edited_cases import edit_json
from support.released import as_first_released, released_case, released_interface


@pytest.fixture
def released(made_once, tmp_path):
    return cnt.open_case(shutil.copytree(made_once("released", released_case).folder, tmp_path / "case"))


def supported(case, nerve="optic"):
    return [name for name, segment in case.result(nerve)["segments"].items() if segment["supported"]]


def test_every_released_name_takes_the_arguments_that_it_took():
    now = interface.names()
    for name, before in released_interface()["names"].items():
        for kind in ("bases", "members"):
            assert set(before.get(kind, ())) <= set(now[name].get(kind, ())), name
        old, new = before.get("signature", []), now[name].get("signature", [])
        by_position = [parameter for parameter, positional, _ in old if positional]
        assert [parameter for parameter, positional, _ in new if positional][: len(by_position)] == by_position, name
        defaults = {parameter: default for parameter, _, default in new}
        for parameter, _, default in old:
            assert default in (None, defaults.pop(parameter)), f"{name}({parameter})"
        assert None not in defaults.values(), f"{name} has a new required parameter"


def test_every_released_flag_is_still_taken_in_the_same_form():
    now = interface.commands()
    for command, flags in released_interface()["commands"].items():
        for flag, before in flags.items():
            today = now[command][flag]
            assert (today["takes_value"], today["repeats"]) == (before["takes_value"], before["repeats"]), flag
            assert set(before["choices"]) <= set(today["choices"]) and today["required"] <= before["required"], flag
        assert not [flag for flag, one in now[command].items() if one["required"] and flag not in flags]


def test_a_released_case_opens_whole_and_is_reported_and_exported(released, tmp_path):
    assert released.nerves == ["optic", "own", "trigeminal"] and len(supported(released)) == 5
    assert released.edits().keys() == {"chiasm", "exclude"} and released.result()["tumour"]["source"] == "given"
    assert released.sigma_result()["left"]["region"]["source"] == "manual"
    tracts = {nerve: released.files(nerve).vtp.read_bytes() for nerve in released.nerves}
    for command in (["landmarks"], ["export", "--out", tmp_path / "out"], ["sigma", "--no-figures"], ["report"]):
        assert main([command[0], str(released.folder), *map(str, command[1:])]) == 0
    assert {nerve: released.files(nerve).vtp.read_bytes() for nerve in released.nerves} == tracts
    assert released.result()["bulbopontine"]["landmarks"]["chiasm_top"]["source"] == "manual"
    assert "Trigeminal nerve" in released.report.read_text(encoding="utf-8")
    assert any("optic" in path.name for path in (tmp_path / "out").iterdir())


def test_a_retrack_keeps_each_nerves_own_algorithm_and_adds_no_fod_to_an_old_store(released):
    (old_fods,), edits = released.folder.glob("stages/fods-*"), released.edits()
    assert released.settings.algorithm == "fact"
    cnt.retrack(released)
    assert released.result()["tracking"]["algorithm"] == "ifod1" and len(read_tck(released.files().tck))
    assert (released.nerves, released.edits(), released.result()["seed"]) == (["optic", "own", "trigeminal"], edits, 2)
    assert not old_fods.exists() and released.sigma_files.result.exists() and released.tumour.exists()
    assert cnt.retrack(released, "trigeminal", seed=7).result("trigeminal")["tracking"]["algorithm"] == "fact"
    added = cnt.retrack(released, "oculomotor").result("oculomotor")["tracking"]
    assert (added["algorithm"], added["streamlines"]) == ("ifod2", 60)
    assert cnt.retrack(released).result()["seed"] == 2


def test_a_released_case_is_relocated_without_its_inputs(released):
    cnt.relocate(released, forget_tumour=True, search=False)
    assert released.result()["tumour"] is None and not released.tumour.exists()
    assert released.result()["rois"]["chiasm"]["source"] == "manual"
    assert [released.result(one)["tracking"]["algorithm"] for one in released.nerves] == ["ifod1", "ifod2", "fact"]


def test_a_released_warning_without_a_code_can_still_be_withdrawn(released):
    manifest = released.manifest | {"warnings": ["Mind this.", "The report could not be made (OSError: full)."]}
    assert with_warnings(manifest, without=REPORT_FAILED)["warnings"] == ["Mind this."]


def test_a_case_from_before_tumours_and_profiles_gains_them(case_copy):
    case = as_first_released(case_copy)
    edit_json(case.files().result, tracking=case.result()["tracking"] | {"streamlines": 100})
    assert main(["retrack", str(case.folder), "--quiet"]) == 0
    assert (case.result()["status"], case.files().profiles.exists()) == ("reconstructed", True)
    assert replace(case.settings, streamlines=None) == cnt.Settings(corrections="none")


def test_a_case_of_format_1_keeps_it_until_packed_stages_join_it(released):
    cnt.report(released)
    assert released.manifest["format_version"] == 1
    assert cnt.retrack(released, "trigeminal").manifest["format_version"] == 2
    assert cnt.sigma(released, figures=False).sigma_result()["left"]["measured"] and len(supported(released)) == 5

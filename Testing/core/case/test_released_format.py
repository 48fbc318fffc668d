"""A case as the first release saved it: no survey, profiles, report or quality figures, and fewer parameters."""

import json

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.cli import main
from support.released import as_first_released


@pytest.fixture
def first_release(case_copy):
    manifest = as_first_released(case_copy).manifest
    manifest["parameters"]["streamlines"] = 100
    case_copy.manifest_file.write_text(json.dumps(manifest))
    return cnt.open_case(case_copy.folder)


def test_it_opens_whole_and_takes_every_new_command_without_its_inputs(first_release, tmp_path):
    folder = str(first_release.folder)
    assert (first_release.nerves, first_release.settings.corrections) == (["optic"], "none")
    assert main(["landmarks", folder]) == 0
    assert main(["export", folder, "--out", str(tmp_path / "exported"), "--quiet"]) == 0
    assert main(["retrack", folder, "--quiet"]) == 0
    assert (first_release.result()["status"], first_release.files().profiles.exists()) == ("reconstructed", True)
    assert main(["relocate", folder, "--quiet"]) == 0
    assert first_release.result()["relocation"] == {"status": "not_needed"}
    assert first_release.report.exists()

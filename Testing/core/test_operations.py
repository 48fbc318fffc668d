"""The commands and the worker's calls are made from the API."""

import inspect
import json
from dataclasses import is_dataclass
from pathlib import Path

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.cli import make_parser
from cranial_nerve_tract.cli.flags import arguments_for
from cranial_nerve_tract.cli.values import joined_to_flags
from cranial_nerve_tract.operations import described_parameters
from cranial_nerve_tract.worker.calls import call_operation

CALLABLE = [name for name in cnt.__all__ if inspect.isfunction(one := getattr(cnt, name)) or is_dataclass(one)]


@pytest.mark.parametrize("name", CALLABLE)
def test_every_public_parameter_is_documented(name):
    public = getattr(cnt, name)
    assert described_parameters(public).keys() == inspect.signature(public).parameters.keys()


def arguments(function, line):
    return arguments_for(function, make_parser().parse_args(joined_to_flags(line.split())))


def test_flags_become_the_arguments_that_they_name():
    line = "run --dwi a --dwi b --out c --nerve facial --nerve own.toml --roi chiasm=-1,2,3,4 --roi exclude=m.nii"
    given = arguments(cnt.run, f"{line} --tumor m.nii --algorithm FACT --gradient-axes -x,z,y --no-relocation --fsl f")
    assert (given["dwi"], given["nerves"]) == ([Path("a"), Path("b")], ["facial", "own.toml"])
    assert given["rois"] == {"chiasm": cnt.Sphere((-1, 2, 3), 4), "exclude": Path("m.nii")}
    assert given["settings"] == cnt.Settings(algorithm="fact", gradient_axes="-x,z,y", relocate=False)
    assert (given["tumour"], given["tools"]) == (Path("m.nii"), cnt.Tools(fsl=Path("f")))
    assert "infiltrates" not in arguments(cnt.relocate, "relocate c")
    assert arguments(cnt.relocate, "relocate c --no-tumor-infiltrates")["infiltrates"] is False
    assert arguments(cnt.move_landmarks, "landmarks c --at top=1,2,3")["landmarks"] == {"top": [1, 2, 3]}
    assert arguments(cnt.sigma, "sigma c --no-cut --alpha 9")["style"] == cnt.MapStyle(cut=False, alpha=9)


def test_the_worker_calls_any_operation_with_json(case_copy, tmp_path):
    line = [case_copy.result()["rois"]["left_orbit"]["centre"], case_copy.result()["segments"]["left_nerve"]["centre"]]
    asked = {"case": str(case_copy.folder), "style": {"alpha": 9}, "rois": {"left": {"points": line}}, "figures": False}
    reply = call_operation("sigma", asked, {"threads": 1, "tools": cnt.Tools()}, tmp_path)
    assert json.loads(json.dumps(reply)) == str(case_copy.folder)
    result = case_copy.sigma_result()
    assert (result["style"]["alpha"], result["left"]["region"]["source"]) == (9, "manual")


def test_a_case_of_another_scan_is_kept_when_asked(phantom_files, case_copy):
    before = case_copy.manifest
    with pytest.raises(cnt.CaseTakenError, match="another scan"):
        cnt.run(phantom_files[0], case_copy.folder, replace=False)
    assert case_copy.manifest == before


def test_a_users_nerve_has_its_own_title_and_no_name_of_the_cases_folders(case_copy, tmp_path):
    line = [case_copy.result()["rois"][name]["centre"] for name in ("chiasm", "left_lgn")]
    with pytest.raises(cnt.InputError, match="'tumour' is taken"):
        cnt.nerve_from_points(tmp_path / "own.toml", "tumour", left=line)
    path = cnt.nerve_from_points(tmp_path / "own.toml", "own", left=line)
    path.write_text(
        f'title = "Nerve of <Zoë>"\ncolour = [1, 2, 3]\n{path.read_text()}[tracking]\nstreamlines = 40\n', "utf-8"
    )
    page = cnt.report(cnt.retrack(case_copy, path)).read_text(encoding="utf-8")
    assert "Nerve of &lt;Zoë&gt;" in page and "rgb(1, 2, 3)" in page and "Own nerve" not in page

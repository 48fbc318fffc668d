import csv
import json
import shutil

import matplotlib.image
import nibabel
import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.io.profiles import read_band
from cranial_nerve_tract.study import compare as module
from support.simulated import FA, HEALTHY, IN_CHIASM, MD, save_case, save_study, variation


@pytest.fixture
def table(tmp_path):
    return save_study(tmp_path / "cases", 24, seed=1)


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Without drawing, which takes most of the time."""
    monkeypatch.setattr(module, "draw_profiles", lambda paths, **_: [path.touch() for path in paths])

    def run(text=None, **choices):
        if text:
            (tmp_path / "cases/participants.csv").write_text(text, encoding="utf-8")
        return cnt.compare(tmp_path / "cases", tmp_path / "cases/participants.csv", tmp_path / "out", **choices)

    return run


def one(rows, **wanted):
    (row,) = [row for row in rows if wanted.items() <= row.items()]
    return row


def test_the_command_finds_the_lower_md_in_the_chiasm_and_draws_it(table, tmp_path, capsys):
    table.write_text(table.read_text().replace("patient", r"=$\bad$"))
    out = tmp_path / "out"
    assert main(["compare", str(table.parent), "--participants", str(table), "--out", str(out), "--metric", "MD"]) == 0
    assert "md: chiasm lower (21-28, as a whole)\n" in capsys.readouterr().out
    with (out / "groups.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 37 + 8 + 5
    assert {row["group"] for row in rows} == {r"'=$\bad$"}
    assert float(one(rows, point="24")["hedges_g"]) < -2
    band = read_band(out / "control-band.csv")
    assert [(point.side, point.n) for point in band if point.point == 24] == [("left", 12), ("right", 12)]
    assert band[23].mean == pytest.approx(2.1e-3, rel=0.1)
    red, _, blue, _ = matplotlib.image.imread(out / "profiles.png").T
    assert min((red - blue > 0.5).sum(), (blue - red > 0.5).sum()) > 1000


def test_ids_match_in_any_case_and_without_the_zeros_that_a_spreadsheet_took(table, compare):
    clean = compare(metrics=["md"])
    lines = table.read_text().splitlines()
    lines[1:4] = ["SUB-" + lines[1].upper(), lines[2].lstrip("0"), lines[3]]
    mangled = compare("\n".join([*lines, "999,patient,30,F"]), metrics=["md"], control="Control")
    assert [row["p"] for row in mangled.tables["groups"]] == [row["p"] for row in clean.tables["groups"]]
    assert clean.warnings == []
    assert ["1 as sub-001" in mangled.warnings[0], "no case: 999" in mangled.warnings[1]] == [True, True]


def test_007_and_7_stay_two_people(compare, tmp_path):
    for name in ("007", "7", "8"):
        save_case(tmp_path / "cases" / name, HEALTHY)
    rows = compare("id,group\n7,a\n8,a\n").tables["cases"]
    assert [(row["case"], row["use"]) for row in rows] == [("7", "compared"), ("8", "compared"), ("007", "left out")]


def test_a_case_column_names_folders_or_is_passed_over(compare, tmp_path):
    for name in ("monday", "friday", "b"):
        save_case(tmp_path / "cases" / name, HEALTHY)
    rows = compare("subject,case\na,monday\na,friday\n", metrics=["fa"]).tables["cases"]
    assert [(row["case"], row["use"]) for row in rows[:2]] == [("friday", "other visit"), ("monday", "compared")]
    assert compare("subject,case\nb,2024-17\n", metrics=["fa"]).tables["cases"][0]["case"] == "b"


def test_other_protocols_lost_segments_and_broken_cases_are_reported(table, compare):
    coarse = {"protocol": {"shells": [0, 995], "volumes": [2, 30], "voxel_size": [3, 3, 3]}}
    save_case(table.parent / "100", HEALTHY, lost=["chiasm"], manifest=coarse | {"parameters": {"denoise": False}})
    cnt.Case(table.parent / "sub-001").files().profiles.write_text("side,point\nleft")
    result = compare(table.read_text() + "100,control,30,F\n", metrics=["fa"])
    expected = ("left out: sub-001", "need review", "3.0 mm in 100 (1 control)", "setting denoise")
    assert [part in warning for part, warning in zip(expected, result.warnings, strict=True)] == [True] * 4
    assert [
        one(result.tables["groups"], point=at, side=side)["control_n"] for at, side in ((1, "left"), (24, "both"))
    ] == [13, 12]


def test_demographics_correlation_and_one_patient(table, compare):
    values = HEALTHY.copy()
    values[:20, FA] *= 0.3
    save_case(table.parent / "100", values)
    rows = [line.split(",") for line in table.read_text().splitlines()[1:]]
    text = "".join(
        f"{name},{group},{age},{sex},{int(name) % 2 * 5 + int(name) / 50}\n" for name, group, age, sex in rows
    )
    result = compare(f"id,group,age,sex,Height (mm)\n{text}100,control,,F,\n", variables="height mm", patients="100")
    age = one(result.tables["demographics"], variable="age", group="patient")
    assert age["mean"] == pytest.approx(np.mean([float(row[2]) for row in rows[1::2]]))
    women = one(result.tables["demographics"], category="F", group="patient")
    assert (women["n"], women["test"] in ("fisher", "chi-square")) == (sum(row[3] == "F" for row in rows[1::2]), True)
    chiasm = {"level": "segment", "segment": "chiasm", "metric": "md"}
    assert one(result.tables["correlations"], group="all", **chiasm)["r"] < -0.8
    assert not one(result.tables["correlations"], group="patient", **chiasm)["significant"]
    found = [row for row in result.tables["z-scores"] if row["significant"]]
    assert {(row["segment"], row["metric"], row["control_n"], row["z"] < -3) for row in found} == {
        ("left_nerve", "fa", 12, True)
    }
    assert "patient-100.png" in [path.name for path in result.figures]


def test_visits_count_once_between_groups_and_give_a_slope_in_time(compare, tmp_path):
    random, text = np.random.default_rng(0), "subject,visit,group,months\n"
    for number in range(12):
        own, group = HEALTHY * variation(random), ("control", "LHON")[number % 2]
        for visit, months in (("pre", 0), ("6m", 6), ("1y", 12)):
            values = own * variation(random, 0.01)
            values[IN_CHIASM, MD] += 2e-5 * months * (number % 2)
            save_case(tmp_path / f"cases/sub-{number}_ses-{visit}", values)
            text += f"{number},{visit},{group},{months}\n"
    result, chiasm = compare(text, time="months", metrics=["md"]), {"level": "segment", "segment": "chiasm"}
    assert one(result.tables["groups"], **chiasm)["n"] == 6
    assert {row["visit"] for row in result.tables["cases"] if row["use"] == "compared"} == {"pre"}
    for control in ("", "control"):
        row = one(result.tables["mixed-models"], group="LHON", control=control, **chiasm)
        assert (row["slope"], row["significant"]) == (pytest.approx(2e-5, rel=0.1), True)
    assert not one(result.tables["mixed-models"], group="control", **chiasm)["significant"]
    later = compare(visit="1y", metrics=["md"])
    assert "order: pre, 1y, 6m" in later.warnings[0]
    rise = one(later.tables["groups"], **chiasm)["mean"] - one(result.tables["groups"], **chiasm)["mean"]
    assert rise == pytest.approx(24e-5, rel=0.1)


def test_dice_is_whole_for_a_repeat_and_falls_when_a_tract_moves(phantom_case, compare, tmp_path):
    for name in ("a_ses-1", "a_ses-2", "b_ses-1", "b_ses-2"):
        shutil.copytree(
            phantom_case.folder, tmp_path / "cases" / name, ignore=shutil.ignore_patterns("signal*", "*.tck")
        )
    image = nibabel.load(phantom_case.files().density)
    moved = nibabel.Nifti1Image(np.roll(np.asarray(image.dataobj), 2, axis=2), image.affine)
    nibabel.save(moved, cnt.Case(tmp_path / "cases/b_ses-2").files().density)
    result = compare("subject\na\nb\n", retest=True, scheme="thesis")
    assert {row["dice"] for row in result.tables["dice"] if row["subject"] == "a"} == {1}
    assert 0.2 < one(result.tables["dice"], subject="b", segment="all")["dice"] < 0.7
    assert max(row["point"] or 0 for row in result.tables["icc"]) == 15


def test_a_new_comparison_replaces_the_last_and_nothing_else(table, compare, tmp_path):
    compare(variables=["age"], metrics=["fa"])
    (tmp_path / "out/z-scores.csv").write_text("mine")
    compare(metrics=["fa"])
    assert not (tmp_path / "out/correlations.csv").exists()
    with pytest.raises(cnt.InputError, match=r"z-scores\.csv is not from an earlier comparison"):
        compare(patients=["001"], metrics=["fa"])
    assert (tmp_path / "out/z-scores.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        (None, {"group": "arm"}, "no column 'arm'.*subject, group, age, sex"),
        (None, {"control": "healthy"}, "--control one of: control, patient"),
        (None, {"variables": ["sex"]}, "line 2, column sex"),
        (None, {"patients": ["77"]}, "77 is not among the cases"),
        (None, {"retest": True}, "needs two visits"),
        ("id,group\nx,a\n", {}, "No case is named.*sub-000"),
        ("id,group\n000,a\n000,b\n", {}, "lines 2 and 3"),
        ("id,group\n000,a\n001,b\n002,c\n", {}, "3 groups"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(text, choices, cause, compare, tmp_path):
    save_study(tmp_path / "cases", 4)
    with pytest.raises(cnt.InputError, match=cause):
        compare(text, metrics=["fa"], **choices)
    assert not (tmp_path / "out").exists()


def test_a_case_without_profiles_is_sent_to_retrack(table, compare):
    cnt.Case(table.parent / "sub-003").files().profiles.unlink()
    with pytest.raises(cnt.InputError, match=r"without profiles: sub-003.*retrack"):
        compare()


def test_the_three_findings_are_counted_apart_and_a_part_of_a_segment_has_no_mean(table, compare):
    first, second, third = sorted(table.parent.glob("*/optic/result.json"))[:3]
    verdicts = ({"finding": "not_found"}, {"finding": "not_assessable", "cause": "noise", "supported_share": 0.7})
    for path, verdict in zip((first, second), verdicts, strict=True):
        result = json.loads(path.read_text())
        result["segments"]["chiasm"] |= {"supported": False} | verdict
        path.write_text(json.dumps(result))
    third.write_text(json.dumps({"status": "anatomy_only", "segments": {}}))
    result = compare(metrics=["md"])
    counts = [row for row in result.tables["findings"] if row["segment"] == "chiasm"]
    assert [sum(row[key] for row in counts) for key in ("n", "supported", "not_found", "not_assessable", "noise")] == [
        23,
        21,
        1,
        1,
        1,
    ]
    partly = one(result.tables["cases"], case=second.parents[1].name)
    assert (partly["chiasm_finding"], partly["chiasm_supported_share"]) == ("not_assessable", 0.7)
    assert np.isnan(partly["chiasm_md"])
    assert "no diffusion scan" in one(result.tables["cases"], use="left out")["notes"]
    assert "the tests understate the damage" in " ".join(result.warnings)

import re
import shutil

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks.nerves import LIMIT_MM, gyrus_verdicts, lopsided_head, score
from benchmarks.nerves_real import distance_to_labels
from benchmarks.small_heads import run_small
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.phantom.cisterns import NERVES
from support import ROOT

SEED = 201


@pytest.fixture(scope="module")
def head():
    return lopsided_head(SEED)


@pytest.fixture
def case(head, made_once, tmp_path):
    settings = cnt.Settings(corrections="none", streamlines=300)
    made = made_once("paired", lambda folder: run_small(head[0], folder, NERVES, settings=settings))
    return cnt.open_case(shutil.copytree(made.folder, tmp_path / "case"))


def test_one_run_finds_each_healthy_nerve_and_none_that_is_absent(case, head):
    rows = score(case, *head)
    assert len(rows) == 8
    for row in rows:
        assert row["supported"] != row["absent"]
        assert row.get("mean", 0) < LIMIT_MM
        assert bool(len(read_tck(case.files(row["nerve"]).bundle(row["side"])))) == row["supported"]


@pytest.mark.slow
def test_the_gyrus_rectus_does_not_pass_for_the_olfactory_tract(tmp_path):
    verdicts = gyrus_verdicts(SEED + 1, tmp_path)
    assert not any(verdict["supported"] for verdict in verdicts)
    # This is the last test of all, so the gyrus had passed the others.
    assert any("run beside it" in verdict["reason"] for verdict in verdicts)


def test_the_example_of_the_manual_runs_and_the_case_keeps_it(case, head, tmp_path):
    (example,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/nerves.md").read_text(encoding="utf-8"), re.DOTALL)
    (file := tmp_path / "my nerve.toml").write_text(example, encoding="utf-8")
    assert main(["retrack", str(case.folder), "--nerve", str(file), "--quiet"]) == 0
    file.unlink()
    result = cnt.retrack(case, "trigeminal_root", seed=1).result("trigeminal_root")
    assert result["seed"] == 1
    for side, segment in result["segments"].items():
        assert segment["supported"] == (f"{side}_trigeminal" not in head[1])


def test_a_nerve_from_points_can_be_defined_anew_and_leaves_nothing_stale(case, head, tmp_path):
    side = "left" if "right_oculomotor" in head[1] else "right"
    points = head[0].nerves[f"{side}_oculomotor"].points[10:-10:25]
    cnt.retrack(case, cnt.nerve_from_points(tmp_path / "a.toml", "mine", left=points))
    cnt.retrack(case, "mine", rois={"mine_left_end": cnt.Sphere(tuple(points[-1] + 0.5))})
    assert case.result("mine")["status"] == "reconstructed"
    assert list(case.edits("mine")) == ["mine_left_end"]

    cnt.retrack(case, cnt.nerve_from_points(tmp_path / "a.toml", "mine", right=points))
    assert list(case.result("mine")["rois"]) == ["mine_right_start", "mine_right_end"]
    assert not case.files("mine").bundle("left").exists()


def test_a_nerve_outside_the_scan_is_not_covered(case, head, tmp_path):
    far = head[0].pose.to_world(np.array([[0.0, 0, 60], [0, 15, 60]]))
    result = cnt.retrack(case, cnt.nerve_from_points(tmp_path / "a.toml", "high", left=far)).result("high")
    assert (result["status"], result["streamlines"]) == ("not_reconstructed", 0)
    assert result["segments"]["left"]["covered"] is False


def test_on_the_real_scan_the_cisternal_nerves_lie_on_the_t1s_and_the_olfactory_tract_is_flagged(
    philips_case, tmp_path
):
    case = cnt.open_case(shutil.copytree(philips_case.folder, tmp_path / "case"))
    for nerve in ("trigeminal", "facial", "oculomotor"):
        for side, segment in cnt.retrack(case, nerve).result(nerve)["segments"].items():
            assert segment["supported"]
            assert distance_to_labels(case, nerve, side) < 1.5
    # The scan's signal drops out over the sphenoid sinus.
    assert cnt.retrack(case, "olfactory").result("olfactory")["status"] == "not_reconstructed"

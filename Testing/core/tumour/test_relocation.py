"""One phantom with a tumour, run whole with no mask. It is also the sample of `benchmarks.tumours`."""

import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks.cohort import dice
from benchmarks.stored import stored, tract_points
from benchmarks.tumours import healthy_philips, score, trial
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.case.tumour import FINDINGS
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.tumour.findings import Candidate
from cranial_nerve_tract.tumour.relocation import _with_second_opinion, examine_sella
from cranial_nerve_tract.tumour.thresholds import GUESS_CONFIDENCE
from cranial_nerve_tract.volume import Grid
from support import needs_data
from support.tumours import TumourSpec


@pytest.fixture
def tumour_case(tumour_trial, tmp_path):
    return cnt.open_case(shutil.copytree(tumour_trial[0].folder, tmp_path / "case"))


def test_a_displaced_chiasm_is_found_with_no_mask_and_the_pathway_bends_round_the_mass(tumour_trial, tumour_head):
    case, row = tumour_trial
    result = case.result()
    assert (row["on"]["status"], row["on"]["whole"]) == ("relocated", True)
    assert row["on"]["chiasm"] < 2
    assert result["rois"]["chiasm"]["source"] == "relocated"
    confidences = [one["confidence"] for one in result["relocation"]["candidates"]]
    assert len(confidences) > 1
    assert confidences[0] == result["relocation"]["confidence"] > max(confidences[1:])
    detected = read_nifti(case.tumour)
    assert dice(detected.data > 0, tumour_head.tumour.mask(detected.grid).data) > 0.75
    assert "was detected" in result["review"][0]


def test_the_surgeons_figures_agree_with_how_the_tumour_was_grown(tumour_trial, phantom_case):
    result, healthy = tumour_trial[0].result(), phantom_case.result()
    tumour = result["tumour"]
    assert tumour["displacement"]["direction"] == "superior"
    assert tumour["displacement"]["mm"] == pytest.approx(9, abs=2.5)
    assert result["bulbopontine"]["height"] - healthy["bulbopontine"]["height"] == pytest.approx(9, abs=2.5)
    assert tumour["segments"]["chiasm"]["distance"] < 1.5
    assert tumour["segments"]["chiasm"]["contact_length"] > 2
    assert tumour["segments"]["left_tract"]["contact_length"] < tumour["segments"]["chiasm"]["contact_length"]


@pytest.mark.long
def test_without_relocation_the_chiasm_is_missed_and_a_manual_one_is_draped_over_a_given_mask(
    tumour_case, tumour_head, tmp_path, capsys
):
    coarse = Grid.around(tumour_head.tumour.origin, 1.7, margin=40)
    write_nifti(tmp_path / "mask.nii", tumour_head.tumour.mask(coarse))
    arguments = ["relocate", str(tumour_case.folder), "--tumor", str(tmp_path / "mask.nii"), "--no-relocation"]
    assert main([*arguments, "--quiet"]) == 0
    assert "tumour: given" in capsys.readouterr().out
    assert score(tumour_case, tumour_head)["chiasm"] > 3
    saved = read_nifti(tumour_case.tumour)
    assert dice(saved.data > 0, tumour_head.tumour.mask(saved.grid).data) > 0.95

    (tmp_path / "mask.nii").unlink()
    cnt.retrack(tumour_case, rois={"chiasm": cnt.Sphere(tuple(tumour_head.chiasm))})
    assert score(tumour_case, tumour_head)["whole"]
    assert tumour_head.tumour.depth(tract_points(tumour_case)[0]).max() < 3


@pytest.mark.long
def test_a_mask_over_a_healthy_chiasm_blocks_it_unless_the_tumour_infiltrates(tumour_case, tumour_head, tmp_path):
    grid = Grid.around([tumour_head.chiasm, tumour_head.chiasm + np.array([0, 0, 70])], 1.0, margin=14)
    ball = np.linalg.norm(grid.points() - tumour_head.chiasm, axis=-1) < 12
    ball[0, 0, -1] = True  # a speck above what the case keeps of the scan
    write_nifti(tmp_path / "ball.nii", tumour_head.tumour.mask(grid).with_data(ball))
    result = cnt.relocate(tumour_case, tumour=tmp_path / "ball.nii").result()
    assert not result["segments"]["chiasm"]["supported"]
    assert result["bulbopontine"]["height"] is None
    assert "reaches beyond" in tumour_case.warnings[0]
    result = cnt.relocate(tumour_case, infiltrates=True).result()
    assert result["segments"]["chiasm"]["supported"]
    assert (result["tumour"]["excluded"], result["tumour"]["segments"]["chiasm"]["distance"]) == (False, 0)


def test_a_chiasm_with_no_fibres_is_unsure(tumour_trial, tumour_head):
    case = tumour_trial[0]
    scan = stored(case, stages.SIGNAL)
    near = np.linalg.norm(scan.grid.points() - tumour_head.chiasm, axis=-1) < 16
    data, weighted = scan.image.data.copy(), scan.gradients.bvalues > 0
    data[near] = np.where(weighted, data[near][:, weighted].mean(axis=1, keepdims=True), data[near])
    alignment = stored(case, stages.REGISTRATION)
    assert (
        examine_sella(read_nifti(case.anatomy), scan.with_data(data), alignment, None, case.settings, Job()).status
        == "unsure"
    )


@pytest.mark.parametrize(
    "fibres, t1, apart_mm, overruled",
    [(0.4, 0.9, 10, True), (0.4, 0.9, 2, False), (0.4, 0.7, 10, False), (0.1, 0.9, 2, True)],
)
def test_the_t1_overrules_doubtful_fibres_but_only_as_a_guess(fibres, t1, apart_mm, overruled):
    by_fibres, on_t1 = Candidate(np.zeros(3), fibres, {}), Candidate(np.array([0, 0, apart_mm]), t1, {})
    first = _with_second_opinion([by_fibres], [on_t1])[0]
    assert first.centre[2] == (apart_mm if overruled else 0)
    assert (first.confidence < GUESS_CONFIDENCE) == overruled


def test_a_chiasm_whose_place_is_a_guess_is_unsupported_until_it_is_placed(tumour_case):
    store, key = stages.StageStore(tumour_case.folder), tumour_case.manifest["stages"][FINDINGS.name]
    survey = store.require(FINDINGS, key)
    guess = replace(survey.candidates[0], confidence=0.1)
    store.save(FINDINGS, key, replace(survey, status="unsure", candidates=[guess]))
    result = cnt.retrack(tumour_case, seed=1).result()
    assert "only a guess" in result["segments"]["chiasm"]["reason"]
    assert "unsure" in result["review"][0]
    result = cnt.retrack(tumour_case, rois={"chiasm": cnt.Sphere(tuple(guess.centre))}).result()
    assert result["segments"]["chiasm"]["supported"]
    assert "unsure" not in result["review"][0]


def test_a_cancelled_relocation_leaves_the_old_tract(tumour_case):
    cancel, before = threading.Event(), (tumour_case.manifest, tumour_case.result())
    with pytest.raises(cnt.Cancelled):
        cnt.relocate(
            tumour_case, search=False, cancel=cancel, progress=lambda stage, _: stage == "Tracking" and cancel.set()
        )
    assert (tumour_case.manifest, tumour_case.result()) == before
    assert tumour_case.files().vtp.exists()
    assert stored(tumour_case, FINDINGS).mass


def test_landmarks_move_the_height_and_outlive_a_retrack(tumour_case, tumour_head):
    before = tumour_case.result()["bulbopontine"]
    bulb, junction, top = (np.array(one["centre"]) for one in before["landmarks"].values())
    on_the_line = ",".join(map(str, junction + (bulb - junction) * 0.42))
    assert main(["landmarks", str(tumour_case.folder), "--at", f"chiasm_top={on_the_line}"]) == 0
    assert tumour_case.result()["bulbopontine"]["height"] == 0
    assert main(["relocate", str(tumour_case.folder), "--choose", "1", "--quiet"]) == 0
    result = tumour_case.result()
    assert (result["bulbopontine"]["height"], result["rois"]["chiasm"]["source"]) == (0, "manual")
    assert cnt.move_landmarks(tumour_case, reset=True).result()["bulbopontine"]["height"] == before["height"]
    for name, point, cause in (("nose", top, "no landmark"), ("chiasm_top", top + 30, "52 mm from")):
        with pytest.raises(cnt.InputError, match=cause):
            cnt.move_landmarks(tumour_case, {name: point})


def test_a_healthy_phantom_is_left_alone(phantom_case):
    result = phantom_case.result()
    assert (result["relocation"], result["tumour"], result["review"]) == ({"status": "not_needed"}, None, [])
    assert not phantom_case.tumour.exists()


@needs_data
def test_a_real_head_is_left_alone_also_under_heavy_shading(philips_case):
    assert philips_case.result()["relocation"] == {"status": "not_needed"}
    t1, centre = read_nifti(philips_case.anatomy), philips_case.result()["rois"]["chiasm"]["centre"]
    t1 = t1.cropped(t1.grid.window(Grid.around(centre, 1.0, margin=75).corners()))
    shaded = replace(t1, data=t1.data**1.5 * np.exp(((t1.grid.points() - centre) ** 2).sum(axis=-1) / 70**2))
    scan, alignment = stored(philips_case, stages.SIGNAL), stored(philips_case, stages.REGISTRATION)
    survey = examine_sella(shaded, scan, alignment, None, cnt.Settings(), Job())
    assert (survey.status, survey.mass) == ("not_needed", None)


@needs_data
def test_a_real_chiasm_on_a_high_dome_does_not_slide_down_its_side(tmp_path):
    head = healthy_philips(tmp_path).with_tumour(TumourSpec(12, 13.5, "below", "round", "enhancing"))
    found = trial(head, tmp_path / "trial")[1]["on"]
    assert found["chiasm"] <= 3
    assert found["drawn"]

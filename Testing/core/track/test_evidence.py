"""The three findings, on the FODs of the real scan with lesions put in."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import thin_nerves_astray
from benchmarks.lesions import Subject
from benchmarks.misplacing import chiasm_moved, judged
from benchmarks.stored import stored
from cranial_nerve_tract import findings
from cranial_nerve_tract.backends.builtin import BuiltinEngine
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.findings import Cause, Reason
from cranial_nerve_tract.track import reconstruction
from cranial_nerve_tract.track.conditions import limiting_voxel_size
from cranial_nerve_tract.track.field import make_field, scrambled
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan


@pytest.fixture(scope="module")
def subject(philips_case):
    return Subject(philips_case, "optic")


def tract_of(subject, fods, **more):
    parameters, engine = replace(subject.nerve.tracking, streamlines=100), BuiltinEngine()

    def track(routes):
        return engine.track(fods, routes, parameters, 0, subject.job)

    more = {"conditions": subject.conditions, "effort": 0.6} | more
    return reconstruction.reconstruct(subject.plan, fods, track, 0, subject.job, **more)[1]


def test_a_shuffled_midline_loses_the_crossed_bundles_and_keeps_the_others(subject):
    tract = tract_of(subject, subject.lesioned("shuffled", subject.midline(4.0)))
    assert [name for name, bundle in tract.bundles.items() if bundle.supported] == ["LL", "RR"]
    chiasm = tract.verdicts["chiasm"].record()
    assert (chiasm["finding"], chiasm["reason_code"]) == ("not_found", "crossing_gap")
    assert chiasm["crossing"]["finding"] == "not_found"
    lines = tract.supported_lines
    sides = np.sign(lines.points[:, 0] - subject.nerve.regions["chiasm"].centre[0])
    assert np.array_equal(sides[lines.starts], sides[lines.starts + lines.counts - 1])


def test_a_healthy_chiasm_beside_its_region_is_not_called_lost(subject):
    chiasm = judged(subject, chiasm_moved(subject.nerve, [-3, 0, 0]))["chiasm"]
    assert (chiasm.failed, chiasm.cause) == (Reason.ALIGNMENT_GAP, Cause.PLACEMENT)
    assert chiasm.record()["crossing"]["finding"] == "not_assessable"


def test_in_large_voxels_a_lost_midline_is_not_found_only_between_sides_that_are_seen(subject):
    coarse = replace(subject.conditions, voxel_mm=3.0)
    verdicts = [
        judge_segments(subject.plan, subject.lesioned("isotropic", lesion), coarse, 0, subject.job, effort=0.3)
        for lesion in (subject.midline(4.0), subject.around("chiasm", 1.0, 7.0))
    ]
    assert [(one["chiasm"].finding, one["chiasm"].cause) for one in verdicts] == [
        ("not_found", None),
        ("not_assessable", Cause.RESOLUTION),
    ]


def test_a_thin_nerve_is_not_found_only_if_its_twin_is_seen_however_faintly(philips_case):
    thin = Subject(philips_case, "trigeminal")
    left, right = (thin.around(side, 1.0, 5.0) for side in ("left", "right"))
    fods = thin.lesioned("isotropic", left)
    halved = replace(fods, coefficients=np.where(right[:, None], 0.5, 1).astype("f4") * fods.coefficients)
    assert thin.judge(halved)["left"].finding == "not_found"
    by_amplitude = Plan(replace(thin.nerve, cisternal=False))
    faint = judge_segments(by_amplitude, halved, thin.conditions, 0, thin.job)
    assert (faint["left"].finding, faint["right"].failed) == ("not_found", Reason.LOW_AMPLITUDE)
    assert {one.finding for one in thin.judge(thin.lesioned("isotropic", left | right)).values()} == {"not_assessable"}


def test_a_thin_nerve_is_found_from_regions_close_by_and_nothing_is_drawn_from_those_far_below(philips_case):
    thin = Subject(philips_case, "trigeminal")
    assert list(thin_nerves_astray.outcomes(thin, [[0, 1.5, 1]])) == [thin_nerves_astray.ON] * 2
    assert list(thin_nerves_astray.outcomes(thin, [[0, 2, -7]])) == [None, None]


def test_both_sides_of_a_cut_are_drawn_and_nothing_bridges_it(subject):
    tract = tract_of(subject, subject.lesioned("cut", subject.around("left_tract", 1 / 3, 7.0)))
    verdict, path = tract.verdicts["left_tract"], subject.nerve.paths["left_tract"].points
    assert (verdict.finding, tract.status) == ("not_found", "partial")
    assert 0.4 < verdict.supported_share < 0.75
    assert findings.headline(verdict.record()).startswith("not found; ")
    points = tract.supported_lines.points
    before, middle, after = (np.linalg.norm(points - path[at], axis=1).min() for at in (4, len(path) // 2, -5))
    assert max(before, after) < 1.5
    assert middle > 3


@pytest.mark.parametrize("segment", ["left_tract", "right_tract"])
def test_a_cut_that_is_shorter_than_the_window_is_not_bridged(subject, segment):
    verdict = subject.judge_quickly(subject.lesioned("cut", subject.around(segment, 0.16, 7.0)), segment)
    before, after = verdict.stretches[segment]
    assert verdict.finding == "not_found"
    assert after.from_mm - before.to_mm > 4


def test_the_same_gap_is_not_assessable_where_the_scan_is_dark_or_noisy(subject):
    lesion = subject.around("right_tract", 1 / 3, 7.0)
    fods = subject.lesioned("isotropic", lesion)
    dim = np.where(lesion[:, None], 0.05, 1).astype(np.float32)
    dark = replace(fods, coefficients=dim * fods.coefficients, isotropic=dim * fods.isotropic)
    noisy = replace(subject.conditions, snr=4.0)
    verdicts = [
        judge_segments(subject.plan, one, conditions, 0, subject.job, effort=0.3, sampled=["right_tract"])[
            "right_tract"
        ]
        for one, conditions in ((fods, subject.conditions), (dark, subject.conditions), (fods, noisy))
    ]
    assert [one.finding for one in verdicts] == ["not_found", "not_assessable", "not_assessable"]
    assert [one.cause for one in verdicts] == [None, Cause.SIGNAL_VOID, Cause.NOISE]
    assert findings.advice(one.record() for one in verdicts) == [findings.ADVICE[one.cause] for one in verdicts[1:]]


def test_a_segment_that_the_filters_empty_takes_its_bundles_with_it(subject, monkeypatch):
    build = reconstruction.build_tract

    def without_left_nerve(*arguments):
        tract = build(*arguments)
        return replace(tract, lines=tract.lines.cut_to(tract.lines.values["segment"] != 0))

    monkeypatch.setattr(reconstruction, "build_tract", without_left_nerve)
    tract = tract_of(subject, subject.fods)
    assert tract.verdicts["left_nerve"].failed == Reason.NONE_KEPT
    assert [name for name, bundle in tract.bundles.items() if bundle.supported] == ["LR", "RR"]
    assert tract.status == "partial"


def test_thick_slices_are_not_excused_by_fine_pixels():
    assert limiting_voxel_size([2, 2, 2]) == 2
    assert limiting_voxel_size([1.8, 3, 1.8]) < 2.7 < limiting_voxel_size([1, 1, 5])


def test_results_of_the_first_release_claim_no_more_than_they_said():
    old = {"supported": False, "covered": True, "reason": "no streamline gets through it"}
    assert (findings.headline(old), findings.advice([old])) == ("unsupported", [])
    assert findings.headline(old | {"covered": False}) == "not assessable (outside the scan)"
    assert findings.supported_share({"supported": True}) == 1


def test_a_voxel_is_scrambled_alike_whatever_else_the_corridor_holds(phantom_case):
    fods = stored(phantom_case, stages.FODS)
    whole, half = (
        scrambled(make_field(one), np.random.default_rng(0)).rows[1:]
        for one in (fods, fods.restricted_to(fods.voxels[::2]))
    )
    assert np.allclose(whole[::2], half, atol=1e-5)
    assert np.allclose(np.linalg.norm(whole[:, :45], axis=1), np.linalg.norm(fods.coefficients, axis=1), atol=1e-4)
    assert np.median(np.abs(whole[:, 1:6] - fods.coefficients[:, 1:6])) > 0.3 * np.median(np.abs(whole[:, 1:6]))

"""A small sample of each long sweep that the other suites do not already run. Nothing here asserts on time."""

from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest

from benchmarks import (
    against_mrtrix,
    altered_heads,
    baselines,
    calibration,
    lesions,
    phantoms,
    pictures,
    placement,
    speed,
)
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.phantom.head import make_scan
from cranial_nerve_tract.track.judgement import judge_segments
from support import SMALL_PHANTOM, needs_data, needs_mrtrix


@pytest.mark.slow
def test_phantom_segments_are_supported_if_intact_and_not_found_if_lost():
    for _, state, verdict in calibration.measure(1003):
        assert (verdict.finding, verdict.supported_share > 0.25) == (
            ("supported", True) if state == "intact" else ("not_found", False)
        )


@pytest.mark.slow
def test_a_varied_phantom_keeps_its_intact_segments_and_loses_the_lost_ones():
    (overlap, _), states = phantoms.measure(phantoms.lesioned_spec(107, protocol=SMALL_PHANTOM.protocol))
    assert all(supported == (state == "intact") for state, supported in states)
    assert overlap > 0.5


def test_a_cut_is_seen_whether_fluid_or_grey_matter_fills_it(phantom):
    spec = replace(SMALL_PHANTOM, lesions={"right_nerve": "cut", "left_tract": "cut"})
    phantom = replace(phantom, spec=spec, scan=make_scan(spec))
    verdicts = judge_segments(*calibration.model_of(phantom, Job()), 0, Job())
    assert [name for name, verdict in verdicts.items() if not verdict.supported] == ["right_nerve", "left_tract"]
    for name in phantom.spec.lesions:
        assert (verdicts[name].finding, verdicts[name].failed) == ("not_found", "alignment_gap")
        before, after = verdicts[name].stretches[name]
        assert after.from_mm - before.to_mm > 6
        assert 0.4 < verdicts[name].supported_share < 0.75


@needs_data
@needs_mrtrix
def test_fods_agree_with_dwi2fod(philips_case):
    assert against_mrtrix.case_correlations(philips_case, 300).mean() >= 0.99
    assert against_mrtrix.three_shell_correlations(300).mean() >= 0.99


@needs_mrtrix
def test_density_and_yield_agree_with_tckgen(phantom_case):
    found = against_mrtrix.compare_densities(phantom_case, 6000)
    assert found["built-in against tckgen"] >= min(0.85, found["tckgen half against half"])
    assert 0.7 < np.median(found["yield ratios"]) < 1.4


@needs_mrtrix
def test_the_speed_benchmark_runs(phantom, case_copy, tmp_path):
    scan = phantom.scan.cropped(np.s_[20:64, 30:70, 10:40])
    few = {name: (sample, 100) for name, (sample, _) in speed.TRACKERS.items()}
    tracking = [seconds for seconds, _ in speed.tracking_seconds(case_copy, tmp_path, few).values()]
    figures = [
        baselines.recipe_model_seconds(scan, tmp_path, voxels=200),
        speed.retrack_seconds(case_copy, tmp_path, 0),
    ]
    assert np.isfinite([*figures, *tracking]).all()


@needs_data
@pytest.mark.slow
def test_without_a_t1_the_chiasm_goes_where_the_reverse_series_says_that_distortion_put_it():
    plain, allowing = placement.errors_mm(*lesions.SCANS["canon-3mm"])["chiasm"]
    assert allowing < 2.5 < plain


def test_a_course_is_as_far_from_the_clean_one_as_it_was_moved(phantom_case, monkeypatch):
    clean = altered_heads.middles(phantom_case)
    assert altered_heads.course_errors(phantom_case, phantom_case).max() < 0.1
    line = clean["LL"]
    across = np.linalg.svd(line - line.mean(axis=0))[2][2]
    monkeypatch.setattr(altered_heads, "middles", lambda case: {"LL": line + (2 * across if case else 0)})
    assert np.median(altered_heads.course_errors(phantom_case, None)) == pytest.approx(2, abs=0.2)


def test_the_picture_shows_the_tract_in_colour(phantom_case, tmp_path):
    pictures.draw(phantom_case, tmp_path / "tract.png")
    red, green, *_ = matplotlib.image.imread(tmp_path / "tract.png").T
    assert (red - green > 0.5).sum() > 200

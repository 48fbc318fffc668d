import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import cranial_nerve_tract as cnt
from benchmarks.real_scans import ON_THE_T1
from benchmarks.sigma import THIN_SLAB, phantom_sigmas, sigma_only, wasted
from benchmarks.stored import stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.diffusion import Gradients
from cranial_nerve_tract.findings import lower_nerves, sigma_difference
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.measure.fibre_signal import fibre_signal
from cranial_nerve_tract.measure.orbit import atlas_line, find_nerve
from cranial_nerve_tract.model.harmonics import spread_directions
from cranial_nerve_tract.phantom.head import make_scan
from cranial_nerve_tract.streamlines import resample_line
from support import DATA, SMALL_PHANTOM, needs_data, run_command

SIDES = ("left", "right")


def sigmas(case):
    return [case.sigma_result()[side]["sigma"] for side in SIDES]


def test_the_regions_lie_on_the_nerves_and_the_style_changes_no_score(phantom, case_copy):
    usual = sigmas(cnt.sigma(case_copy, figures=False))
    regions = read_nifti(case_copy.sigma_files.regions)
    for label, side in enumerate(SIDES, start=1):
        voxels = regions.grid.to_world(np.argwhere(regions.data == label))
        assert len(voxels) == case_copy.sigma_result()[side]["voxels"] > 15
        assert KDTree(phantom.centreline(f"{side}_nerve")).query(voxels)[0].max() < 3.2
    lines = case_copy.sigma_files.lines.read_bytes()
    assert sigmas(cnt.sigma(case_copy, style=cnt.MapStyle(alpha=9, beta=20, gamma=3), figures=False)) == usual
    assert case_copy.sigma_files.lines.read_bytes() != lines


def test_the_nerve_is_found_from_a_guess_that_lies_towards_a_muscle(phantom, phantom_case):
    scan = stored(phantom_case, stages.SIGNAL)
    guess = atlas_line("right", stored(phantom_case, stages.REGISTRATION).from_template) + np.array([2.5, -1, 2.5])
    found = find_nerve(guess, scan.mean_b0(), scan.image.with_data(scan.image.data[..., 2:].mean(axis=-1)))
    assert KDTree(phantom.centreline("right_nerve")).query(found.points)[0].mean() < 1


def test_manual_regions_are_checked_saved_and_reset(phantom_files, case_copy):
    automatic = cnt.sigma(case_copy, figures=False).sigma_result()
    tube = cnt.Tube(automatic["left"]["region"]["points"][:3], 6.0)
    with pytest.raises(cnt.InputError, match="right σ region lies"):
        cnt.sigma(case_copy, rois={"right": tube})
    cnt.sigma(case_copy, rois={"left": tube}, figures=False)
    cnt.run(phantom_files[0], case_copy.folder, t1=phantom_files[1])
    assert cnt.sigma(case_copy, figures=False).sigma_result()["left"]["region"]["source"] == "manual"
    assert cnt.sigma(case_copy, reset="all", figures=False).sigma_result() == automatic


def test_the_reports_summary_names_a_nerve_whose_fibre_signal_is_lower(case_copy):
    result = cnt.sigma(case_copy, figures=False).sigma_result()
    cnt.report(case_copy)
    assert "reads lower" not in case_copy.report.read_text(encoding="utf-8")
    case_copy.sigma_files.result.write_text(json.dumps(result | {"fibre_signal_difference_interval": [0.02, 0.2]}))
    cnt.report(case_copy)
    assert "The right nerve reads lower than the other" in case_copy.report.read_text(encoding="utf-8")


def test_a_region_in_the_fat_is_not_measured(case_copy):
    centre = np.add(cnt.sigma(case_copy, figures=False).sigma_result()["left"]["region"]["points"][0], [-5, -2, -6])
    left = cnt.sigma(case_copy, rois={"left": cnt.Sphere(tuple(centre), 2.5)}, figures=False).sigma_result()["left"]
    assert (left["sigma"], left["reason"]) == (None, "not measured: too few voxels of the region have signal")


@pytest.mark.long
def test_sigma_falls_with_atrophy_and_is_steady_under_noise(phantom_case):
    (healthy, right), (half, again), (lost, once_more) = (
        phantom_sigmas(phantom_case, atrophy={"left_nerve": grade}, noise_seed=seed)
        for seed, grade in enumerate((0, 0.5, 1))
    )
    assert healthy > half > lost
    assert lost < once_more / 2
    assert np.std([right, again, once_more], ddof=1) <= 0.03


def test_philips_reads_healthy_on_its_nerves_and_low_once_a_nerve_is_wasted(philips_case):
    result = cnt.sigma(philips_case, figures=False).sigma_result()
    for side in SIDES:
        assert 0.2 <= result[side]["sigma"] <= 0.5
        line = resample_line(np.array(result[side]["region"]["points"]), 0.2)
        assert KDTree(line).query(ON_THE_T1[f"{side}_nerve"][:2])[0].max() < 2.5
    # The eyes moved during one volume, which halved the left nerve's σ.
    assert result["left"]["sigma"] > 0.27
    assert result["left_minus_right_interval"][0] < 0 < result["left_minus_right_interval"][1]
    uncorrected = wasted(philips_case, "left", 0.5)
    assert uncorrected["left"]["dropped_volumes"] == [8]
    assert uncorrected["left_minus_right_interval"][1] < 0
    assert not lower_nerves(result)
    assert lower_nerves(uncorrected) == {"left"}
    # The right nerve starts higher, so σ alone does not show that half of it is gone.
    assert "The right nerve reads lower" in sigma_difference(wasted(philips_case, "right", 0.5))


@pytest.mark.parametrize("seed", range(5))
def test_the_fibre_signal_is_in_proportion_to_the_fibres_whichever_way_they_run(seed):
    random, directions = np.random.default_rng(seed), spread_directions(30, hemisphere=True)
    gradients = Gradients(np.r_[0, np.full(30, 1000.0)], np.vstack([np.zeros(3), directions]))
    axis = Rotation.random(rng=random).apply([1, 0, 0])
    nerve = np.exp(-gradients.bvalues * (0.4e-3 + 1.2e-3 * (gradients.directions @ axis) ** 2))
    fluid, shares = np.exp(-3e-3 * gradients.bvalues), random.random((20, 1))
    signals = random.uniform(10, 1e4) * (shares * nerve + (1 - shares) * fluid)
    across_less_along = np.exp(-0.4) - np.exp(-1.6)
    measured = fibre_signal(signals, gradients, np.ones(31, bool))
    assert measured == pytest.approx(shares.mean() * across_less_along, rel=0.08)


@needs_data
@pytest.mark.slow
def test_the_command_makes_a_case_and_its_figures_without_tracking(tmp_path):
    finished = run_command("sigma", tmp_path, "--dwi", DATA / "siemens-2mm-no-t1/dwi.nii.gz")
    assert finished.returncode == 0, finished.stderr
    case = cnt.open_case(tmp_path)
    assert all(0.2 <= sigma <= 0.5 for sigma in sigmas(case))
    assert "depends on the protocol" in finished.stdout
    assert all(path.is_file() for path in case.sigma_files.paths)
    assert not case.nerves
    assert not list(tmp_path.glob("stages/fods*"))


@pytest.mark.long
def test_a_thin_oblique_slab_works(tmp_path):
    assert all(
        0.2 <= sigma <= 0.6 for sigma in sigmas(sigma_only(replace(THIN_SLAB, protocol={0: 3, 1000: 24}), tmp_path))
    )


@pytest.mark.long
def test_other_inputs_with_no_orbits_and_no_b1000_replace_the_scores_and_warn(
    case_copy, phantom, phantom_files, tmp_path
):
    cnt.sigma(case_copy, figures=False)
    phantom = replace(phantom, scan=make_scan(replace(SMALL_PHANTOM, protocol={0: 1, 2000: 14})))
    height = phantom.scan.grid.to_voxels(phantom.centreline("chiasm"))[:, 2].min()
    dwi, _ = replace(phantom, scan=phantom.scan.cropped(np.s_[0:, 0:, int(height) :])).save(tmp_path)
    cnt.run(dwi, case_copy.folder, t1=phantom_files[1], nerves=())
    assert not any(path.exists() for path in [*case_copy.sigma_files.paths, case_copy.files().tck])
    result = cnt.sigma(case_copy).sigma_result()
    assert sigmas(case_copy) == [None, None]
    assert "not covered" in result["left"]["reason"]
    assert "b = 2000 was used" in result["warnings"][0]

"""The whole pipeline, against the phantom's geometry and the real scans."""

import json
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial import KDTree
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import cranial_nerve_tract as cnt
from benchmarks.phantoms import dice_to_truth
from benchmarks.real_scans import distances_to_t1, run_scan, run_shuffled
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.phantom.geometry import SEGMENTS
from cranial_nerve_tract.phantom.head import make_phantom
from support import SMALL_PHANTOM, needs_data, needs_mrtrix, run_command


def supported(case):
    return {name for name, segment in case.result()["segments"].items() if segment["supported"]}


def read_vtp(case):
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(case.files().vtp))
    reader.Update()
    polydata = reader.GetOutput()
    arrays = polydata.GetPointData()
    values = {arrays.GetArrayName(i): vtk_to_numpy(arrays.GetArray(i)) for i in range(arrays.GetNumberOfArrays())}
    return polydata, vtk_to_numpy(polydata.GetPoints().GetData()), values


def test_the_phantoms_pathway_is_found(phantom, phantom_case):
    assert phantom_case.result()["status"] == "reconstructed"
    assert supported(phantom_case) == set(SEGMENTS)
    assert dice_to_truth(phantom_case, phantom) > 0.7
    assert phantom_case.warnings == []


def test_each_bundle_runs_from_its_eye_through_the_chiasm_to_its_lgn(phantom, phantom_case):
    rois, side = phantom_case.result()["rois"], {"L": "left", "R": "right"}
    for name, truth in phantom.bundles.items():
        lines = read_tck(phantom_case.files().bundle(name))
        assert len(lines) == 2000
        assert np.median(KDTree(truth.points).query(lines.points)[0]) < 2
        first, last = lines.points[lines.starts], lines.points[lines.starts + lines.counts - 1]
        for region, points in ((f"{side[name[1]]}_orbit", first), (f"{side[name[0]]}_lgn", last)):
            assert np.linalg.norm(points - rois[region]["centre"], axis=1).max() < rois[region]["radius"] + 0.01
        to_chiasm = np.linalg.norm(lines.points - rois["chiasm"]["centre"], axis=1)
        assert np.minimum.reduceat(to_chiasm, lines.starts).max() < rois["chiasm"]["radius"] + 0.01


def test_the_vtp_is_tagged_ras_and_holds_the_tracts_values(phantom, phantom_case):
    polydata, points, values = read_vtp(phantom_case)
    assert polydata.GetFieldData().GetAbstractArray("SPACE").GetValue(0) == "RAS"
    assert np.array_equal(points, read_tck(phantom_case.files().tck).points)
    assert 0.2 < np.median(values["FA"]) < 0.7
    assert 0.7e-3 < np.median(values["MD"]) < 2e-3
    for index, segment in enumerate(SEGMENTS):
        assert polydata.GetFieldData().GetAbstractArray("segment_names").GetValue(index) == segment
        assert np.median(KDTree(phantom.centreline(segment)).query(points[values["segment"] == index])[0]) < 2


@pytest.mark.parametrize("operation, region", [(cnt.retrack, "chiasm"), (cnt.sigma, "left")])
def test_a_region_that_is_neither_a_shape_nor_a_path_is_refused(case_copy, operation, region):
    with pytest.raises(cnt.InputError, match=f"The region {region} cannot be a dict. Give Sphere"):
        operation(case_copy, rois={region: {"centre": [0, 0, 0]}})


def test_the_density_lies_on_the_t1s_grid(phantom_files, phantom_case):
    density, t1 = nib.load(phantom_case.files().density), nib.load(phantom_files[1])
    assert density.shape == t1.shape
    assert density.affine == pytest.approx(t1.affine)


@pytest.mark.slow
def test_lost_segments_are_marked_named_and_left_out(tmp_path):
    phantom = make_phantom(replace(SMALL_PHANTOM, lesions={"left_nerve": "absent", "right_tract": "scrambled"}))
    dwi, t1 = phantom.save(tmp_path)
    finished = run_command("run", "--dwi", dwi, "--t1", t1, "--out", tmp_path / "case")
    assert finished.returncode == 0, finished.stderr
    assert [line.split()[0] for line in finished.stdout.splitlines() if "UNSUPPORTED" in line] == list(
        phantom.spec.lesions
    )

    case = cnt.open_case(tmp_path / "case")
    assert case.result()["status"] == "partial"
    assert dice_to_truth(case, phantom) > 0.65
    density, tract = read_nifti(case.files().density), KDTree(read_tck(case.files().tck).points)
    _, _, values = read_vtp(case)
    for index, segment in enumerate(SEGMENTS):
        line, intact = phantom.centreline(segment), segment not in phantom.spec.lesions
        middle = line[np.linalg.norm(line - line.mean(axis=0), axis=1) < 5]
        assert density.at(middle).any() == intact
        assert (tract.query(middle)[0].min() < 2) == intact
        assert set(values["supported"][values["segment"] == index]) == {intact}
    assert [name for name in phantom.bundles if len(read_tck(case.files().bundle(name)))] == ["LR"]


@pytest.mark.long
def test_orbits_outside_the_scan_are_not_covered_and_the_tracts_are_still_found(phantom, phantom_files, tmp_path):
    height = phantom.scan.grid.to_voxels(phantom.centreline("chiasm"))[:, 2].min()
    slab = replace(phantom, scan=phantom.scan.cropped(np.s_[0:, 0:, int(height) - 1 :]))
    case = cnt.run(slab.save(tmp_path)[0], tmp_path / "case", t1=phantom_files[1])
    assert supported(case) == {"chiasm", "left_tract", "right_tract"}
    assert "not covered" in case.result()["segments"]["left_nerve"]["reason"]
    assert read_nifti(case.files().density).at(phantom.centreline("left_tract")).astype(bool).mean() > 0.7


@pytest.mark.long
def test_the_demo_runs_the_three_shell_phantom(tmp_path):
    assert run_command("demo", "--out", tmp_path / "demo").returncode == 0
    manifest = json.loads((tmp_path / "demo/case.json").read_text())
    assert manifest["protocol"]["shells"] == [0, 300, 1000, 2000]
    assert sum(manifest["protocol"]["volumes"]) == 164
    assert supported(cnt.open_case(tmp_path / "demo")) == set(SEGMENTS)


@needs_mrtrix
@pytest.mark.long
def test_the_mrtrix_engine_finds_the_same_pathway(phantom, phantom_files, case_copy):
    stages = set()
    settings = cnt.Settings(engine="mrtrix", streamlines=25, max_seeds=40_000)
    dwi, t1 = phantom_files
    case = cnt.run(dwi, case_copy.folder, t1=t1, settings=settings, progress=lambda stage, _: stages.add(stage))
    assert {"Denoising", "Estimating responses", "Fitting FODs", "Tracking"} <= stages
    assert case.manifest["versions"]["mrtrix"].startswith("3.")
    assert case.warnings == []
    assert supported(case) == set(SEGMENTS)
    assert all(one["independent"] == one["streamlines"] > 0 for one in case.result()["bundles"].values())
    assert dice_to_truth(case, phantom) > 0.6


def test_philips_lies_on_the_structures_of_its_t1(philips_case):
    assert supported(philips_case) == set(SEGMENTS)
    assert max(distances_to_t1(philips_case).values()) <= 1.5


@pytest.mark.long
def test_philips_with_one_nerve_shuffled_loses_only_that_nerve(philips_case, tmp_path):
    assert supported(run_shuffled(philips_case, "left_nerve", tmp_path)) == set(SEGMENTS) - {"left_nerve"}


@needs_data
@pytest.mark.slow
def test_a_scan_without_a_t1_gives_both_tracts(tmp_path):
    case = run_scan("siemens-2mm-no-t1", tmp_path / "case")
    assert supported(case) >= {"left_tract", "right_tract"}
    assert "no T1" in case.warnings[0]


@needs_data
@pytest.mark.parametrize(("scan", "reason"), [("siemens-3mm-ap", "too coarse"), ("siemens-3mm-pitch", "not covered")])
@pytest.mark.long
def test_3_mm_scans_finish_and_claim_no_nerve(tmp_path, scan, reason):
    case = run_scan(scan, tmp_path / "case")
    assert not supported(case) & {"left_nerve", "right_nerve"}
    assert reason in case.result()["segments"]["right_nerve"]["reason"]

"""The FSL backend against strict stand-ins, and its coordinates against fslpy and FSL's own files."""

import threading
from dataclasses import replace
from pathlib import Path

import fsl.tests
import nibabel as nib
import numpy as np
import pytest
from fsl.data.image import Image
from fsl.transform import flirt, fnirt
from hypothesis import given
from hypothesis import strategies as st

import cranial_nerve_tract as cnt
import fake_fsl
from cranial_nerve_tract import selftest
from cranial_nerve_tract.atlas.images import EYES
from cranial_nerve_tract.backends.fsl.programs import Fsl
from cranial_nerve_tract.backends.fsl.spaces import from_flirt, from_fnirt, left_handed, to_flirt, world_to_fsl
from cranial_nerve_tract.backends.fsl.tensors import dtifit
from cranial_nerve_tract.case.corrections import CORRECTIONS
from cranial_nerve_tract.case.stages import StageStore
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.diffusion import DiffusionScan
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.volume import Grid, Volume, translation
from support.spoiling import small_pair

SAMPLES = Path(fsl.tests.__file__).parent / "test_transform/testdata/nonlinear"
angles = st.tuples(*[st.floats(-180, 180)] * 3)
sizes = st.tuples(st.sampled_from([-2.0, 0.7, 3.0]), st.floats(0.5, 3), st.floats(0.5, 3))
grids = st.builds(
    lambda turn, size: Grid((5, 6, 7), translation([9, -40, 3]) @ rigid(turn) @ np.diag([*size, 1])), angles, sizes
)


def as_fsl(grid):
    return Image(nib.Nifti1Image(np.zeros(grid.shape, np.uint8), grid.affine))


@given(grids, grids, angles)
def test_flirt_matrices_agree_with_fslpy_in_either_handedness(source, reference, turn):
    world = translation([4, 5, -6]) @ rigid(turn)
    theirs = flirt.toFlirt(world, as_fsl(source), as_fsl(reference), "world", "world")
    assert to_flirt(world, source, reference) == pytest.approx(theirs, abs=1e-3)
    assert from_flirt(theirs, source, reference) == pytest.approx(world, abs=1e-3)


@given(grids, st.integers(0, 2))
def test_the_view_for_fsl_is_left_handed_and_shows_the_same_world(grid, last_axis):
    image = Volume(np.arange(210.0).reshape(grid.shape), grid.affine)
    view = left_handed(image, last_axis)
    assert np.linalg.det(view.affine) < 0
    assert view.data.shape[2] == grid.shape[last_axis]
    assert np.array_equal(view.at(grid.points()), image.data)


@pytest.mark.parametrize("relative", [True, False])
def test_a_real_fnirt_field_is_read_as_fslpy_reads_its_coefficients(relative):
    source, reference, field = (read_nifti(SAMPLES / f"{name}.nii.gz") for name in ("src", "ref", "displacementfield"))
    images = [Image(str(SAMPLES / name)) for name in ("src", "ref")]
    theirs = fnirt.fromFnirt(fnirt.readFnirt(str(SAMPLES / "coefficientfield.nii.gz"), *images), "world", "world")
    points = reference.grid.points()
    expected = theirs.transform(points.reshape(-1, 3), "world", "world").reshape(points.shape)
    linear = from_flirt(np.loadtxt(SAMPLES / "src2ref.mat"), source.grid, reference.grid)
    own = 0 if relative else Grid(reference.grid.shape, world_to_fsl(reference.grid) @ reference.affine).points()
    found = from_fnirt(reference.with_data(field.data + own), source.grid, np.linalg.inv(linear))
    assert np.isfinite(expected).mean() > 0.8
    assert np.nanmax(np.abs(found - expected)) < 0.05


def test_the_whole_backend_restores_the_phantom_and_keeps_its_orbits(phantom, tmp_path):
    clean, scanned = small_pair(phantom)
    # The b0 comes fourth, where eddy must not take it from.
    order, scan = np.array([1, 2, 3, 0, *range(4, 15)]), scanned.phantom.scan
    scan = DiffusionScan(scan.image.with_data(scan.image.data[..., order]), scan.gradients[order])
    home, stages = fake_fsl.install(tmp_path / "fsl", scanned=scanned), {}
    job = Job(progress=lambda stage, done: stages.update({stage: done}))
    moved = replace(scanned, phantom=replace(scanned.phantom, scan=scan))
    settings, tools = replace(selftest.WITH_FSL, denoise=False), cnt.Tools(fsl=home)
    errors = selftest.errors_left(clean, moved, tmp_path / "Müller 007", settings, tools, job)
    assert errors.passed, errors
    assert errors.placement_mm < 0.2
    assert job.warnings == []
    assert stages["Running topup"] == pytest.approx(8 / 9)
    assert stages["Running eddy"] == pytest.approx(10 / 15)

    orbits = np.vstack([EYES, [[-26, 39, -38], [26, 39, -38]]])
    assert read_nifti(home / "fnirt-mask.nii").at(orbits).all()
    mask = read_nifti(home / "eddy-mask.nii")
    assert mask.at(clean.pose.to_world(orbits)).all()
    assert mask.data.mean() < 0.7

    (path,) = tmp_path.glob("*/case/stages/corrections-*")
    correction = StageStore(path.parents[1]).require(CORRECTIONS, path.stem.partition("-")[2])
    assert correction.scan.grid.matches(scan.grid)
    assert correction.scan.gradients.directions == pytest.approx(scanned.true_gradients.directions[order], abs=1e-4)
    assert correction.figures["motion"]["volumes_mm"] == pytest.approx(order / 10)
    assert sorted((order[row], z) for row, z in correction.figures["outliers"]["where"]) == scanned.lost


@pytest.mark.parametrize(("version", "eddy", "threads"), [("6.0.7", "eddy_cpu", True), ("6.0.4", "eddy_openmp", False)])
@pytest.mark.slow
def test_fsl_is_found_by_fsldir_in_either_layout(tmp_path, version, eddy, threads):
    home = fake_fsl.install(tmp_path / "fsl", version=version, eddy=eddy)
    found = Fsl(cnt.Tools(environment={"FSLDIR": str(home)}))
    assert (found.version, Path(found.locate("eddy")).name) == (version, eddy)
    assert Fsl(cnt.Tools(fsl=Path(found.locate("bet")).parent)).folder == home
    with found.workspace(Job()) as work:
        nthr = f" --nthr={work.job.threads}" * threads
        assert work.threaded("topup") == f"topup{nthr}"
        assert work.threaded("eddy") == "eddy" + " diffusion" * (version >= "6.0.7") + nthr
    assert {one.name: one.found for one in cnt.diagnose(cnt.Tools(fsl=home))}["FSL"]


def test_a_missing_fsl_or_program_is_named_before_anything_is_read(tmp_path):
    with pytest.raises(cnt.ToolError, match="FSLDIR is not set"):
        cnt.run("none.nii", tmp_path / "case", settings=selftest.WITH_FSL, tools=cnt.Tools(environment={}))
    home = fake_fsl.install(tmp_path / "fsl", eddy="eddy_cuda")
    with pytest.raises(cnt.ToolError, match="eddy_cpu or eddy_openmp or eddy was not found"):
        cnt.run("none.nii", tmp_path / "case", settings=selftest.WITH_FSL, tools=cnt.Tools(fsl=home))
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize(
    ("script", "failure", "message"),
    [
        ("echo start; echo Bad bvecs >&2; exit 3", cnt.ToolError, "dtifit failed with status 3.*\nstart\nBad bvecs"),
        ("exit 0", cnt.ToolError, "without a usable dti_tensor"),
        ("sleep 60", cnt.Cancelled, "Cancelled"),
    ],
)
def test_a_program_that_fails_writes_nothing_or_is_cancelled(phantom, tmp_path, script, failure, message):
    home, cancel = fake_fsl.install(tmp_path / "fsl"), threading.Event()
    (home / "share/fsl/bin/dtifit").write_text(f"#!/bin/sh\n{script}\n")
    if failure is cnt.Cancelled:
        cancel.set()
    with pytest.raises(failure, match=message):
        dtifit(Fsl(cnt.Tools(fsl=home)), phantom.scan.cropped(np.s_[0:4, 0:4, 0:4]), Job(cancel=cancel))


def test_the_self_test_reports_each_backend_and_fails_with_one(phantom, tmp_path, monkeypatch, capsys):
    def errors_left(clean, scanned, folder, settings, tools, job):
        return selftest.Errors(3.2 if settings.corrections == "fsl" else 0.3, 4.0, 1.0)

    monkeypatch.setattr(selftest, "make_phantom", lambda *_: phantom)
    monkeypatch.setattr(selftest, "spoilt", lambda *_: None)
    monkeypatch.setattr(selftest, "errors_left", errors_left)
    assert main(["doctor", "--self-test", "--fsl", str(fake_fsl.install(tmp_path / "fsl"))]) == 1
    builtin, by_fsl = capsys.readouterr().out.splitlines()[-2:]
    assert builtin.split()[:2] == ["ok", "built-in"]
    assert by_fsl.split()[:5] == ["FAILED", "FSL", "self-test", "nerves", "3.2"]

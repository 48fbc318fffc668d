import errno
import json
import shutil
import subprocess
import threading

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.case import writer
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.volume import Grid, Volume
from support import command_line, run_command


def contents(case):
    return {path.name: path.read_bytes() for path in case.files().folder.iterdir()}


def chiasm(case, shift=(0, 0, 0)):
    return np.add(case.result()["rois"]["chiasm"]["centre"], shift)


def stages_of(call, *arguments, **options):
    seen = {}
    call(*arguments, progress=lambda stage, _: seen.setdefault(stage), **options)
    return list(seen)


def test_a_killed_run_resumes_and_one_thread_gives_the_same_bytes(phantom_files, phantom_case, tmp_path):
    dwi, t1 = phantom_files
    command = command_line("run", "--dwi", dwi, "--t1", t1, "--out", tmp_path, "--threads", "1")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        assert any("Fitting FODs" in line for line in child.stderr)
        with pytest.raises(cnt.CaseLockedError, match="another process"):
            cnt.retrack(tmp_path)
        child.kill()
    assert cnt.open_case(tmp_path).nerves == []
    assert stages_of(cnt.run, dwi, tmp_path, t1=t1, threads=1)[:2] == ["Reading", "Fitting FODs"]
    assert contents(cnt.open_case(tmp_path)) == contents(phantom_case)


def test_an_unchanged_run_does_nothing_and_a_damaged_stage_is_made_again(phantom_files, case_copy):
    dwi, t1 = phantom_files
    assert stages_of(cnt.run, dwi, case_copy.folder, t1=t1) == ["Reading"]
    (tensors,) = case_copy.folder.glob("stages/tensors-*")
    tensors.write_bytes(tensors.read_bytes()[:5000])
    with pytest.raises(cnt.InputError, match=r"tensors-.* damaged"):
        cnt.retrack(case_copy)
    assert stages_of(cnt.run, dwi, case_copy.folder, t1=t1) == ["Reading", "Fitting tensors"]


def test_a_moved_region_repeats_only_the_tracking_and_a_reset_undoes_it(phantom_files, case_copy):
    before, target = contents(case_copy), chiasm(case_copy, (2, 0, 0))
    seen = stages_of(cnt.retrack, case_copy, rois={"chiasm": cnt.Sphere(tuple(target), 2.0)})
    assert seen == ["Fitting FODs", "Tracking", "Weighing evidence", "Writing"]
    assert case_copy.result()["rois"]["chiasm"]["source"] == "manual"
    lines = read_tck(case_copy.files().bundle("LR"))
    assert np.minimum.reduceat(np.linalg.norm(lines.points - target, axis=1), lines.starts).max() < 2.01

    cnt.run(phantom_files[0], case_copy.folder, t1=phantom_files[1])
    assert case_copy.edits()["chiasm"]["radius"] == 2.0
    cnt.retrack(case_copy, reset=["chiasm"])
    assert contents(case_copy) == before


def test_a_region_moved_into_the_cistern_gives_no_supported_chiasm(case_copy):
    cnt.retrack(case_copy, rois={"chiasm": cnt.Sphere(tuple(chiasm(case_copy, (0, 6, -11))), 2.0)})
    assert not case_copy.result()["segments"]["chiasm"]["supported"]
    assert not len(read_tck(case_copy.files().bundle("LL")))


def test_a_mask_is_kept_in_the_case_and_an_exclusion_blocks_a_nerve(case_copy, tmp_path):
    centre = np.array(case_copy.result()["segments"]["left_nerve"]["centre"])
    grid = Grid.around(centre, 0.7, margin=12)
    write_nifti(
        tmp_path / "wall, left.nii.gz", Volume(np.linalg.norm(grid.points() - centre, axis=-1) < 8, grid.affine)
    )
    assert (
        run_command("retrack", case_copy.folder, "--roi", f"exclude={tmp_path / 'wall, left.nii.gz'}").returncode == 0
    )
    (tmp_path / "wall, left.nii.gz").unlink()
    assert stages_of(cnt.retrack, case_copy) == []
    segments = cnt.retrack(case_copy, seed=4).result()["segments"]
    assert [name for name, segment in segments.items() if not segment["supported"]] == ["left_nerve"]


def test_blocking_everything_gives_empty_files_not_an_error(case_copy):
    segments = case_copy.result()["segments"]
    cnt.retrack(
        case_copy, rois={f"exclude_{name}": cnt.Sphere(tuple(one["centre"]), 30.0) for name, one in segments.items()}
    )
    assert case_copy.result()["status"] == "not_reconstructed"
    assert not len(read_tck(case_copy.files().tck))


def test_a_cancel_or_a_full_disk_leaves_the_old_tract_and_regions(case_copy, monkeypatch):
    before, cancel, rois = contents(case_copy), threading.Event(), {"chiasm": cnt.Sphere(tuple(chiasm(case_copy)), 4.0)}
    with pytest.raises(cnt.Cancelled):
        cnt.retrack(case_copy, rois=rois, cancel=cancel, progress=lambda stage, _: stage == "Tracking" and cancel.set())

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer, "write_nifti", full)
    with pytest.raises(cnt.CaseError, match="No space left"):
        cnt.retrack(case_copy, rois=rois)
    assert contents(case_copy) == before
    assert case_copy.edits() == {}


def test_other_images_replace_the_results_but_not_the_users_files(phantom_files, case_copy):
    cnt.retrack(case_copy, rois={"exclude": cnt.Sphere((0, 0, 0))})
    (case_copy.files().folder / "notes.txt").write_text("mine")
    case = cnt.run(phantom_files[0], case_copy.folder)
    assert case.manifest["space"]["of"] == "dwi"
    assert case.edits() == {}
    assert "exclude" in case.manifest["earlier_edits"]["optic"]["edits"]
    assert len(list(case.folder.glob("stages/registration-*"))) == 1
    assert (case.files().folder / "notes.txt").read_text() == "mine"


def test_a_newer_format_is_refused(case_copy):
    case_copy.manifest_file.write_text(json.dumps(case_copy.manifest | {"format_version": 99}))
    with pytest.raises(cnt.InputError, match="format 99"):
        cnt.open_case(case_copy.folder)


def test_foreign_files_and_inputs_are_never_overwritten(phantom_files, case_copy, tmp_path):
    shutil.copy(case_copy.anatomy, tmp_path)
    with pytest.raises(cnt.InputError, match="not a case"):
        cnt.run(phantom_files[0], tmp_path)
    with pytest.raises(cnt.InputError, match="is an input"):
        cnt.run(phantom_files[0], case_copy.folder, t1=case_copy.anatomy)
    with pytest.raises(cnt.InputError, match="another scan"):
        cnt.demo(case_copy.folder)

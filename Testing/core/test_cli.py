import os
import pty
import signal
import subprocess

import pytest

from cranial_nerve_tract.cli import main
from support import command_line


def refusal(capsys, *arguments):
    assert main([str(argument) for argument in arguments]) == 2
    return capsys.readouterr().err


def test_missing_truncated_and_mismatched_inputs_exit_2_and_leave_no_folder(phantom_files, tmp_path, capsys):
    dwi, t1 = phantom_files
    run = ("run", "--out", tmp_path / "case", "--dwi")
    (tmp_path / "short.nii").write_bytes(t1.read_bytes()[:100_000])
    (tmp_path / "short.bval").write_text("0 1000")
    assert "nothing.nii does not exist" in refusal(capsys, *run, tmp_path / "nothing.nii")
    assert "short.nii is truncated" in refusal(capsys, *run, dwi, "--t1", tmp_path / "short.nii")
    assert "short.bval has 2 b-values" in refusal(capsys, *run, dwi, "--bval", tmp_path / "short.bval")
    assert "T1w.nii has one volume" in refusal(capsys, *run, t1)
    (tmp_path / "bare.nii").symlink_to(dwi)
    assert "no bare.bval beside it" in refusal(capsys, *run, tmp_path / "bare.nii")
    assert "a T1 must have one" in refusal(capsys, *run, dwi, "--t1", dwi)
    assert "no nerve named 'vagus'" in refusal(capsys, *run, dwi, "--nerve", "vagus")
    assert "threads cannot be 0" in refusal(capsys, *run, dwi, "--threads", "0")
    assert "seed cannot be -1" in refusal(capsys, *run, dwi, "--seed", "-1")
    assert not (tmp_path / "case").exists()
    assert "is not a case" in refusal(capsys, "retrack", tmp_path)


@pytest.mark.parametrize(
    ("roi", "message"),
    [
        ("chiasma=1,2,3", "no region named 'chiasma'"),
        ("chiasm=1,2", "is not understood"),
        ("chiasm=1,2,3,4,5", "is not understood"),
        ("chiasm", "is not understood"),
        ("chiasm=1,2,nan", "centre cannot be"),
        ("chiasm=1,2,3,-1", "radius cannot be"),
        ("chiasm=0,5,-21", "mm from its place in the atlas"),
        ("chiasm=missing.nii", "missing.nii does not exist"),
    ],
)
def test_a_bad_region_is_refused_and_not_saved(phantom_case, capsys, roi, message):
    assert message in refusal(capsys, "retrack", phantom_case.folder, "--roi", roi)
    assert phantom_case.edits() == {}


def test_missing_mrtrix_exits_1_before_any_work(phantom_files, tmp_path, capsys):
    arguments = [
        "run",
        "--dwi",
        phantom_files[0],
        "--engine",
        "mrtrix",
        "--mrtrix",
        tmp_path,
        "--out",
        tmp_path / "case",
    ]
    assert main([str(argument) for argument in arguments]) == 1
    assert "dwidenoise was not found" in capsys.readouterr().err
    assert not (tmp_path / "case").exists()


def test_doctor_lists_the_packages(capsys):
    assert main(["doctor"]) == 0
    assert {"numba", "MRtrix3"} <= set(capsys.readouterr().out.split())


def test_a_terminal_gets_bars_and_a_polite_kill_cancels(case_copy):
    ours, theirs = pty.openpty()
    command = command_line("retrack", case_copy.folder, "--seed", "9")
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}) as child:
        os.close(theirs)
        shown = b""
        while b"Tracking" not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGTERM)
        while b"Cancelled" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert child.returncode == 1
    assert "━".encode() in shown
    assert case_copy.result()["seed"] == 0

"""A case's own process, on the systems where batches run."""

import os
import subprocess
import threading

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.picking import NoDiffusionError
from cranial_nerve_tract.study import task
from cranial_nerve_tract.study.entries import list_entries
from support import command_line


@pytest.mark.slow
def test_an_ascii_locale_takes_any_id_and_path(tmp_path):
    (tmp_path / "Łódź").mkdir()
    (tmp_path / "Łódź/dwi.nii").write_text("no image")
    (tmp_path / "cases.csv").write_text("id,dwi\nZoë,Łódź/dwi.nii\n", encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = command_line("batch", tmp_path / "cases.csv", "--out", tmp_path / "out", "--quiet")
    done = subprocess.run(command, env=ascii_only, capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stderr
    summary = (tmp_path / "out/summary.csv").read_text(encoding="utf-8")
    assert f'Zoë,Zoë,,failed,"{tmp_path / "Łódź/dwi.nii"} is not a NIfTI image' in summary
    assert (tmp_path / "out/logs/Zoë.log").exists()


def test_no_thread_waits_on_standard_input_while_the_case_runs(tmp_path, monkeypatch):
    """On Windows such a thread hangs the import of SciPy. So the input must be at its end, and the watcher alive."""
    probe = (
        "import sys, threading, time; from cranial_nerve_tract.study import task\n"
        "def run(arguments, cancel, **_):\n"
        "    assert sys.stdin.buffer.read() == b'' and not cancel.wait(0.5)\n"
        "    arguments['lease'].unlink()\n"
        "    assert cancel.wait(3)\n"
        "task._run = run; sys.exit(task.main())"
    )
    monkeypatch.setattr(task, "_START", probe)
    (lease := tmp_path / "lease").touch()
    assert task.run_case({"lease": lease}, tmp_path / "log", lease) == ""


@pytest.fixture
def runs(monkeypatch):
    """Stands in for `run`: an exam named t1 has no diffusion series."""
    calls = []

    def run(dwi, out, t1=None, **_):
        calls.append((dwi, t1))
        if "t1" in str(dwi).rpartition(os.sep)[2]:
            raise NoDiffusionError("no diffusion series")
        (out / "stages").mkdir(parents=True, exist_ok=True)
        (out / "case.json").write_text("{}")

    monkeypatch.setattr("cranial_nerve_tract.operations.function_of", lambda _: run)
    monkeypatch.setattr(cnt.Case, "manifest", {"inputs": {}, "nerves": {}})
    return calls


def test_an_exam_without_diffusion_is_run_on_its_t1_unless_a_table_named_it(runs, tmp_path):
    task._run({"dwi": tmp_path / "t1", "out": tmp_path / "a"}, threading.Event(), results_only=False)
    assert runs[-1] == ([], tmp_path / "t1")
    with pytest.raises(NoDiffusionError):
        task._run({"dwi": [tmp_path / "t1"], "out": tmp_path / "b"}, threading.Event(), results_only=False)


def test_a_case_with_only_its_results_is_run_again_only_when_something_changed(runs, tmp_path):
    (scan := tmp_path / "dwi.nii").write_text("one")

    def runs_so_far(seed):
        arguments = {"dwi": [scan], "out": tmp_path / "a", "settings": cnt.Settings(seed=seed)}
        task._run(arguments, threading.Event(), results_only=True)
        assert not (tmp_path / "a/stages").exists()
        return len(runs)

    assert [runs_so_far(seed) for seed in (1, 1, 2, 2)] == [1, 1, 2, 2]
    scan.write_text("another")
    assert runs_so_far(2) == 3


def test_archives_and_tables_of_t1s_are_cases(tmp_path):
    (tmp_path / "exams/a").mkdir(parents=True)
    for name in ("a.zip", "b.tar.gz", "notes.txt"):
        (tmp_path / "exams" / name).touch()
    (tmp_path / "cases.csv").write_text("id,t1\nc,c.nii\n")
    options = {"id_column": None, "encoding": None, "warn": print}
    exams, (row,) = (
        list_entries(tmp_path / one, tmp_path / "out", cnt.Settings(), **options) for one in ("exams", "cases.csv")
    )
    assert [(one.identity.name, one.arguments["dwi"].name) for one in exams] == [("a", "a"), ("b", "b.tar.gz")]
    assert (row.fault, row.arguments["dwi"], row.arguments["t1"]) == ("", [], tmp_path / "c.nii")

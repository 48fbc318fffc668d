import csv
import json
import os
import shutil
import sys
import threading

import psutil
import pytest

import cranial_nerve_tract as cnt
from benchmarks.whole_study import batch_that_loses_a_worker, results_of
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.study import task
from cranial_nerve_tract.study.entries import list_entries

# Keeps the job script, and starts it on this machine.
SBATCH = """#!/bin/sh
cp "$1" "$0.job"
bash "$0.job" >/dev/null 2>&1 </dev/null &
echo "Submitted batch job $!"
"""
SCANCEL = '#!/bin/sh\nkill $(cat /proc/"$1"/task/*/children) "$1" 2>/dev/null\nexit 0\n'


def entries_of(source):
    warnings = []
    found = list_entries(
        source,
        source / "out",
        cnt.Settings(seed=4),
        id_column=None,
        encoding=None,
        warn=lambda code, message: warnings.append(message),
    )
    return {entry.identity.name: entry for entry in found}, warnings


def summary_of(out):
    with (out / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def listening():
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return {one.laddr.ip for process in processes for one in process.net_connections() if one.status == "LISTEN"}


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """A table of cases whose processes run a few lines in place of the pipeline, with the case's `name` at hand."""

    def table(code, *names):
        start = "import os, pickle, sys; name = pickle.load(sys.stdin.buffer)['out'].name\n"
        monkeypatch.setattr(task, "_START", start + code)
        (tmp_path / "cases.csv").write_text("id,dwi\n" + "".join(f"{name},x.nii\n" for name in names))
        return tmp_path / "cases.csv"

    return table


def test_a_bids_dataset_gives_a_case_for_each_session(tmp_path):
    for folder in ("sub-01/ses-a/dwi", "sub-01/ses-b/dwi", "sub-02/dwi", "sub-03/anat", "derivatives/sub-04/dwi"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "sub-05/anat").mkdir(parents=True)
    (tmp_path / "sub-05/anat/sub-05_T1w.nii").touch()
    entries, warnings = entries_of(tmp_path)
    assert list(entries) == ["sub-01_ses-a", "sub-01_ses-b", "sub-02", "sub-05"]
    assert entries["sub-05"].arguments == {"dwi": [], "t1": tmp_path / "sub-05"}
    assert entries["sub-01_ses-b"].arguments == {"dwi": tmp_path / "sub-01/ses-b"}
    assert "sub-03" in warnings[0]
    with pytest.raises(cnt.InputError, match="top folder of a BIDS dataset"):
        entries_of(tmp_path / "sub-01")


def test_a_table_gives_each_case_the_arguments_of_run(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/T1.nii").touch()
    (tmp_path / "cases.csv").write_text(
        "Subject;Visit;DWI;DWI 2;T1w;Tumor;ROI chiasm;Nerve;Denoise;Angle;Age;Reverse DWI;Algorithm\n"
        "007;1;d.nii;e.nii;a\\T1.nii;m.nii;1,2.5,3,4;Optic, facial;No;12,5;40;r.nii;iFOD2\n"
        "../8;;d.nii;;n/a;;;;;;41\n"
        "9;;d.nii;;;;;;perhaps;;42\n"
    )
    entries, warnings = entries_of(tmp_path / "cases.csv")
    assert entries["007_ses-1"].arguments == {
        "dwi": [tmp_path / "d.nii", tmp_path / "e.nii"],
        "t1": tmp_path / "a/T1.nii",
        "tumour": tmp_path / "m.nii",
        "reverse_dwi": tmp_path / "r.nii",
        "rois": {"chiasm": cnt.Sphere((1, 2.5, 3), 4)},
        "nerves": ["optic", "facial"],
        "settings": cnt.Settings(seed=4, denoise=False, angle=12.5, algorithm="ifod2"),
    }
    assert "t1" not in entries["_._8"].arguments
    assert "line 4: Denoise cannot be 'perhaps'" in entries["9"].fault
    assert warnings == ["These columns of cases.csv play no part in a batch: Age."]


def test_a_batch_resumes_past_a_bad_case_and_a_killed_worker(phantom_files, phantom_case, tmp_path):
    out, (dwi, t1) = tmp_path / "out", phantom_files
    halted = cnt.open_case(shutil.copytree(phantom_case.folder, out / "007"))
    shutil.rmtree(halted.files().folder)
    (tmp_path / "cases.csv").write_text(f"id,dwi,t1\n007,{dwi},{t1}\n=bad,gone.nii,\n", encoding="utf-8")
    result, killed = batch_that_loses_a_worker(tmp_path / "cases.csv", out, after=2.5)
    assert killed
    assert results_of(halted) == results_of(phantom_case)
    assert [(row["case"], row["state"]) for row in summary_of(out)] == [("'=bad", "failed"), ("007", "done")]
    assert result.failed[0].reasons == [f"{tmp_path / 'gone.nii'} does not exist. Check the path."]


def test_crashes_and_doubts_are_listed_and_the_rest_goes_on(stand_in, phantom_case, tmp_path, capsys):
    doubtful = cnt.open_case(shutil.copytree(phantom_case.folder, tmp_path / "out/c"))
    doubtful.files().result.write_text(json.dumps(doubtful.result() | {"review": ["The chiasm is in doubt."]}))
    table = stand_in("if name == 'a': os.kill(os.getpid(), 9)\nif name == 'b': 1 / 0", "a", "b", "c")
    assert main(["batch", str(table), "--out", str(tmp_path / "out"), "--quiet"]) == 1
    killed, crashed, review, *_ = capsys.readouterr().out.splitlines()
    assert killed.startswith("FAILED a: Its process was killed twice (signal 9)")
    assert crashed.startswith("FAILED b: It crashed: ZeroDivisionError")
    assert review == "Review c: The chiasm is in doubt."
    index = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert 0 < index.index("ZeroDivisionError") < index.index("c/report.html")
    assert "Traceback" in (tmp_path / "out/logs/b.log").read_text()


def test_a_local_batch_listens_on_loopback_only_and_stops_when_cancelled(stand_in, tmp_path):
    table, cancel, before, addresses = (
        stand_in("import time; time.sleep(60)", "a", "b"),
        threading.Event(),
        listening(),
        set(),
    )
    others = set(psutil.Process().children())

    def stop_once_running(*_):
        if set(psutil.Process().children()) - others:
            addresses.update(listening())
            cancel.set()

    with pytest.raises(cnt.Cancelled):
        cnt.batch(table, tmp_path / "out", workers=1, progress=stop_once_running, cancel=cancel)
    assert addresses == before | {"127.0.0.1"}
    assert [row["state"] for row in summary_of(tmp_path / "out")] == ["not_run"] * 2
    assert not psutil.wait_procs(set(psutil.Process().children()) - others, timeout=20)[1]


def test_slurm_jobs_are_submitted_and_do_the_work(tmp_path, monkeypatch):
    for name, script in (("sbatch", SBATCH), ("scancel", SCANCEL)):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "cases.csv").write_text("id,dwi\na,gone.nii\n")
    slurm = cnt.Slurm(interface="lo", partition="short")
    result = cnt.batch(tmp_path / "cases.csv", tmp_path / "my cases", slurm=slurm, threads=3)
    assert "gone.nii does not exist" in result.failed[0].reasons[0]
    job = (tmp_path / "sbatch.job").read_text()
    assert all(part in job for part in ("-p short", "--cpus-per-task=3", "tcp://127.0.0.1:", "--no-dashboard"))

    (tmp_path / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    with pytest.raises(cnt.ToolError, match="sbatch refused the job: invalid partition"):
        cnt.batch(tmp_path / "cases.csv", tmp_path / "my cases", slurm=slurm)


def test_a_batch_overwrites_no_foreign_file_and_says_what_to_install(tmp_path, monkeypatch):
    table = tmp_path / "summary.csv"
    table.write_text("id,dwi\na,x.nii\n")
    with pytest.raises(cnt.InputError, match=r"summary\.csv is not as a batch wrote it"):
        cnt.batch(table, tmp_path)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cnt.ToolError, match=r"pip install .cranial-nerve-tract\[cluster\]"):
        cnt.batch(table, tmp_path / "out")

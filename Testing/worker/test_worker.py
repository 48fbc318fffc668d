"""The worker, over its real pipes."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.worker import launch
from support import needs_mrtrix


class Worker:
    def __init__(self, scratch):
        self.scratch = scratch
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        self.process = subprocess.Popen([sys.executable, launch.__file__], **pipes)

    def send(self, **message):
        self.process.stdin.write(json.dumps(message) + "\n")

    def ask(self, number, request, **arguments):
        self.send(id=number, request=request, arguments={"scratch": str(self.scratch), **arguments})

    def retrack(self, number, *, edits, **arguments):
        self.ask(number, "call", operation="retrack", arguments={"rois": edits, "reset": "all", **arguments})

    def reply(self, *keys):
        replies = map(json.loads, self.process.stdout)
        return next(reply for reply in replies if reply.keys() & set(keys or ("result", "error")))


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    """For the tests that leave it as they found it."""
    worker = Worker(tmp_path_factory.mktemp("scratch"))
    with worker.process:
        yield worker


@pytest.fixture
def own_worker(tmp_path):
    worker = Worker(tmp_path)
    with worker.process:
        yield worker


def moved_chiasm(case, shift=2):
    x, y, z = case.result()["rois"]["chiasm"]["centre"]
    return {"case": str(case.folder), "nerve": "optic", "edits": {"chiasm": {"centre": [x + shift, y, z], "radius": 6}}}


def results_of(case):
    return {path: path.read_bytes() for path in [case.manifest_file, *case.files().folder.iterdir()]}


def test_a_preview_saves_no_result_and_does_not_change_the_one_that_follows(worker, case_copy, phantom_case, tmp_path):
    before, arguments = results_of(case_copy), moved_chiasm(case_copy)
    worker.ask(1, "preview", **moved_chiasm(case_copy, -4))
    preview = worker.reply()["result"]
    assert preview["status"] == "reconstructed" and 0 < preview["streamlines"] < case_copy.result()["streamlines"] / 5
    assert Path(preview["file"]).is_file() and results_of(case_copy) == before

    worker.retrack(2, **arguments)
    assert worker.reply() == {"id": 2, "result": str(case_copy.folder)}
    sphere = cnt.Sphere(tuple(arguments["edits"]["chiasm"]["centre"]), 6)
    direct = cnt.retrack(shutil.copytree(phantom_case.folder, tmp_path / "direct"), rois={"chiasm": sphere})
    assert case_copy.files().tck.read_bytes() == direct.files().tck.read_bytes()


def test_a_preview_marks_a_blocked_segment_unsupported(worker, case_copy):
    wall = {"centre": case_copy.result()["segments"]["left_nerve"]["centre"], "radius": 9}
    worker.ask(1, "preview", case=str(case_copy.folder), nerve="optic", edits={"exclude": wall})
    segments = worker.reply()["result"]["segments"]
    assert not segments["left_nerve"]["supported"] and segments["right_nerve"]["supported"]


def test_cancels_and_errors_end_one_request_and_not_the_worker(worker, case_copy, tmp_path):
    before = results_of(case_copy)
    worker.retrack(1, **moved_chiasm(case_copy))
    worker.retrack(2, **moved_chiasm(case_copy))
    worker.retrack(3, case=str(tmp_path), nerve="optic", edits={})
    worker.ask(4, "call")
    worker.send(cancel=2)
    worker.reply("stage")
    worker.send(cancel=1)
    assert [worker.reply()["error"] for _ in range(4)] == ["Cancelled", "Cancelled", "InputError", "ToolError"]
    assert results_of(case_copy) == before


def test_the_worker_leaves_when_slicer_does(own_worker, case_copy):
    worker = own_worker
    before = results_of(case_copy)
    worker.retrack(1, **moved_chiasm(case_copy))
    worker.reply("stage")
    worker.process.stdin.close()
    worker.process.wait(60)
    assert results_of(case_copy) == before


@needs_mrtrix
def test_external_programs_are_sought_in_the_environment_that_slicer_started_with(worker, tmp_path):
    worker.ask(1, "tools", mrtrix=None, fsl=None)
    assert worker.reply()["result"][0]["found"]
    worker.send(environment={"PATH": str(tmp_path), "FSLDIR": str(tmp_path)})
    worker.ask(2, "tools", mrtrix=None, fsl=None)
    mrtrix, fsl = worker.reply()["result"]
    worker.send(environment=None)
    assert not mrtrix["found"] and str(tmp_path / "etc" / "fslversion") in fsl["detail"]

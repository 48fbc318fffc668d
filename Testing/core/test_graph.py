"""Keys and order follow from what each step says that it needs."""

import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.case.stages import Stage
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.pipeline import graph
from cranial_nerve_tract.settings import TRACKING


def test_every_setting_is_read_by_a_step_or_belongs_to_a_nerve():
    read = {name for step in graph.STEPS.values() for name in step.parameters(of_settings=True)}
    assert read == {field.name for field in fields(cnt.Settings)} - {"seed", *TRACKING}


@pytest.fixture
def made(monkeypatch, tmp_path):
    """`made(...)` runs a chain of three stages in one case, and returns those that were computed."""
    monkeypatch.setattr(graph, "STEPS", {})

    def run(source=1.0, revision=1, **settings):
        def kept(name):
            return Stage(name, lambda value: {"value": value}, lambda arrays: float(arrays["value"]))

        @graph.derived(identity=round)
        def rounded(source):
            return np.round(source)

        @graph.stage(kept("first"), "first", revision=revision)
        def first(rounded, job):
            job.warn("careful", "Be careful.")
            return rounded + 1

        @graph.stage(kept("second"), "second", revision=1)
        def second(first, *, denoise):
            return first * 2 + denoise

        @graph.stage(kept("third"), "third", revision=1, when=lambda *, relocate: relocate)
        def third(second):
            return second

        titles = []
        job = Job(progress=lambda title, _: titles.append(title))
        keys = graph.Graph(cnt.Case(tmp_path), job, cnt.Tools(), cnt.Settings(**settings), source=source).make_all()
        assert [(one.code, one) for one in job.warnings] == [("careful", "Be careful.")]
        assert ("third" in keys) == settings.get("relocate", True)
        return titles

    return run


def test_only_what_follows_a_change_is_made_again(made):
    assert made() == ["first", "second", "third"]
    assert made(source=1.2, seed=5) == made(relocate=False) == []
    assert made(denoise=False) == ["second", "third"]
    assert made(source=2.0) == made(revision=2) == ["first", "second", "third"]


def test_a_retrack_imports_no_image_processing(case_copy):
    code = "import sys, cranial_nerve_tract as c; c.retrack(sys.argv[1], seed=9); print(*sys.modules)"
    command = [sys.executable, "-c", code, case_copy.folder]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "vtkmodules" in loaded and not {"scipy.ndimage", "matplotlib", "nibabel", "pydicom"} & loaded

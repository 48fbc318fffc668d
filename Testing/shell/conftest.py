"""One host serves all tests. Each gets an empty scene, and fails if a callback raised."""

import shutil
import sys
from pathlib import Path

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.volume import Grid
from slicer_host.display import start_xvfb
from support.edited_cases import edit_json


@pytest.fixture(scope="session")
def running_host(tmp_path_factory):
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    server = start_xvfb()
    from slicer_host.host import Host

    host = Host(tmp_path_factory.mktemp("slicer"))
    host.server, host.patience = server, 0.015
    yield host
    host.module.unload()
    host.window.hide()


@pytest.fixture
def host(running_host, monkeypatch, request):
    """Without `as_on_the_desktop`, the views draw only when a test looks, and nothing warms the worker up."""
    from slicer_host.views import View

    def unexpected(question):
        raise AssertionError(f"Nobody expected the question: {question}")

    monkeypatch.setattr(sys, "excepthook", running_host.record_error)
    if "as_on_the_desktop" not in request.fixturenames:
        monkeypatch.setattr(View, "live", False)
        monkeypatch.setattr("CranialNerveTractLib.tools.editor.RegionEditor.warmUp", lambda _: None)
        monkeypatch.setattr("CranialNerveTractLib.background.runner.Runner.warmUp", lambda _: None)
    running_host.errors.clear()
    running_host.vtk_errors.clear()
    running_host.log.entries.clear()
    running_host.ask = unexpected
    yield running_host
    clear_scene_but_keep_the_worker(running_host)
    running_host.dicom.remove_all()
    for tool in ("fsl", "mrtrix"):
        running_host.module.widget.logic.setToolPath(tool, None)
    running_host.qt.processEvents()
    assert not running_host.errors, "\n".join(running_host.errors)
    assert not [error for error in running_host.vtk_errors if "Bad table range" in error]


@pytest.fixture
def as_on_the_desktop():
    """See `host`."""


def clear_scene_but_keep_the_worker(host):
    """Closing a scene ends the worker, and a new one takes longer to start than most tests take to run."""
    runner, kept = host.module.widget.logic._session.runner, (None, None)
    if not runner.busy:
        kept, runner._client, runner._scratch = (runner._client, runner._scratch), None, None
    host.scene.Clear(0)
    runner._client, runner._scratch = kept


@pytest.fixture
def logic(host):
    return host.module.widget.logic


@pytest.fixture(scope="session")
def light_case(phantom_case, phantom_files, made_once):
    """The phantom with few streamlines and only the anatomy round them, which is quick to open, track and draw."""

    def make(folder):
        case = shutil.copytree(phantom_case.folder, folder / "case")
        case = cnt.run(phantom_files[0], case, t1=phantom_files[1], settings=cnt.Settings(streamlines=160))
        anatomy = read_nifti(case.anatomy)
        box = anatomy.grid.window(Grid.around(read_tck(case.files().tck).points, 1.0, 22.0).corners())
        for path in (case.anatomy, case.files().density):
            write_nifti(path, read_nifti(path).cropped(box))
        grid = anatomy.cropped(box).grid
        edit_json(case.manifest_file, space={"of": "t1", "shape": list(grid.shape), "affine": grid.affine.tolist()})
        return case

    return made_once("light", make)


@pytest.fixture
def case_copy(light_case, tmp_path):
    return cnt.open_case(shutil.copytree(light_case.folder, tmp_path / "copié case"))


@pytest.fixture
def opened(logic, case_copy):
    """The nodes of a copy of the phantom's case."""
    return logic.openCase(case_copy.folder)


@pytest.fixture
def reconstruct(host, logic, monkeypatch):
    """Presses the button, and gives the arguments that the core would get. A node's copy is given as its name.

    The worker is never asked: the run ends at once, with `result` or `error`.
    """
    from CranialNerveTractLib.background.task import Task

    sent = []

    def request(title, _, **arguments):
        sent.append((Task(title, lambda: None), arguments.get("arguments", arguments)))
        return sent[-1][0]

    def press(button="runButton", *, result=None, error=None):
        sent.clear()
        host.click(button)
        if not sent:
            return {}
        task, arguments = sent[0]
        task._finish(result, None if result else error or cnt.Cancelled("Cancelled."))
        return {
            name: Path(value).name.removesuffix(".scene.npz") if str(value).endswith(".scene.npz") else value
            for name, value in arguments.items()
            if value is not None
        }

    monkeypatch.setattr(logic._session.runner, "request", request)
    return press

"""One host serves all tests. Each gets an empty scene, and fails if a callback raised."""

import shutil
import sys

import pytest

import cranial_nerve_tract as cnt
from slicer_host.display import start_xvfb
from slicer_host.rules import API_FILE


@pytest.fixture(scope="session")
def running_host(tmp_path_factory):
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    if not API_FILE.is_file():
        pytest.skip("../shared/slicer-api.json is not here")
    server = start_xvfb()
    from slicer_host.host import Host

    host = Host(tmp_path_factory.mktemp("slicer"))
    host.server = server
    yield host
    host.module.unload()
    host.window.hide()


@pytest.fixture
def host(running_host, monkeypatch):
    def unexpected(question):
        raise AssertionError(f"Nobody expected the question: {question}")

    monkeypatch.setattr(sys, "excepthook", running_host.record_error)
    running_host.errors.clear()
    running_host.ask = unexpected
    yield running_host
    running_host.scene.Clear(0)
    running_host.qt.processEvents()
    assert not running_host.errors, "\n".join(running_host.errors)


@pytest.fixture
def logic(host):
    return host.module.widget.logic


@pytest.fixture(scope="session")
def light_case(phantom_case, phantom_files, tmp_path_factory):
    """The phantom with few streamlines, which are quicker to track and to draw without a graphics card."""
    folder = shutil.copytree(phantom_case.folder, tmp_path_factory.mktemp("light") / "case")
    return cnt.run(phantom_files[0], folder, t1=phantom_files[1], settings=cnt.Settings(streamlines=160))


@pytest.fixture
def case_copy(light_case, tmp_path):
    return cnt.open_case(shutil.copytree(light_case.folder, tmp_path / "copié case"))


@pytest.fixture
def opened(logic, case_copy):
    """The nodes of a copy of the phantom's case."""
    return logic.openCase(case_copy.folder)

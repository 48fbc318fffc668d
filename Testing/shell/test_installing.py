"""First use. pip is real; its index is a folder of one wheel, or a port of ours on which nothing listens."""

import os
import socket
import zipfile
from pathlib import Path

import pytest

import cranial_nerve_tract as cnt
from slicer_host import probes


@pytest.fixture
def packages(logic, tmp_path, monkeypatch):
    from CranialNerveTractLib.background.packages import Packages

    for name in [name for name in os.environ if name.startswith("PIP_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    (tmp_path / "requirements.txt").write_text("# a comment\nfilelock>=999\n")
    monkeypatch.setattr(logic._session.runner, "packages", Packages(tmp_path / "home", tmp_path / "requirements.txt"))
    logic._session.runner.stop()
    yield logic._session.runner.packages
    logic._session.runner.stop()


def make_wheel(folder, source):
    with zipfile.ZipFile(folder / "filelock-999-py3-none-any.whl", "w") as wheel:
        wheel.writestr("filelock.py", source)
        wheel.writestr("filelock-999.dist-info/METADATA", "Metadata-Version: 2.1\nName: filelock\nVersion: 999\n")
        wheel.writestr("filelock-999.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr("filelock-999.dist-info/RECORD", "")


def test_nothing_is_installed_without_consent_but_a_case_still_opens(host, logic, packages, case_copy):
    assert logic.openCase(case_copy.folder).bundles
    questions = []
    host.ask = lambda text: questions.append(text)
    with pytest.raises(cnt.Cancelled, match="not installed"):
        logic.resetToAtlas()
    assert "filelock>=999" in questions[0] and not packages.folder.parent.exists()


@pytest.mark.slow
def test_after_consent_the_worker_prefers_its_private_packages(host, logic, packages, tmp_path):
    make_wheel(tmp_path, "raise ImportError('this is the private copy')")
    host.ask = lambda _: True
    with pytest.raises(cnt.ToolError, match="this is the private copy"):
        logic.detectTools()
    assert packages.ready and list(packages.folder.parent.iterdir()) == [packages.folder]
    assert "Successfully installed filelock-999" in host.find("logText").toPlainText()

    task = logic.installPackages(ask=False, wait=False)
    host.click("cancelButton")
    assert isinstance(task.error, cnt.Cancelled)
    assert (packages.folder / "filelock.py").is_file() and list(packages.folder.parent.iterdir()) == [packages.folder]


def test_being_offline_gets_a_clear_message(host, logic, packages, monkeypatch):
    host.ask = lambda _: True
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}/simple")
        host.click("installButton")
        host.wait_until(lambda: logic.task is None)
    assert "seems to be offline" in host.find("messageLabel").text()
    assert not packages.ready and not list(packages.folder.parent.iterdir())


def test_on_windows_the_packages_stay_out_of_the_roaming_profile(host, tmp_path, monkeypatch):
    import slicer

    runner = type(host.module.widget.logic._session.runner)
    settings = Path(slicer.app.slicerUserSettingsFilePath).parent
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    monkeypatch.setenv("APPDATA", str(settings.parent))
    assert runner(print, print).packages.folder.is_relative_to(tmp_path / "Local" / settings.name)
    monkeypatch.setenv("APPDATA", str(tmp_path / "Roaming"))  # a portable Slicer keeps its settings to itself
    assert runner(print, print).packages.folder.is_relative_to(settings)


def test_the_worker_starts_while_the_user_chooses_and_a_cancel_does_not_wait_for_it(
    host, logic, as_on_the_desktop, tmp_path
):
    runner = logic._session.runner
    runner.stop()
    host.enter_path("dwiPath", tmp_path / "dwi.nii")
    assert runner.busy and logic.task is None and host.find("runButton").isEnabled()
    host.wait_until(lambda: len(probes.workers()) == 2)
    host.click("runButton")
    host.click("cancelButton")
    assert logic.task is None and runner.busy
    runner.stop()


def test_choosing_inputs_installs_nothing(host, logic, packages, as_on_the_desktop, tmp_path):
    host.choose("sourceBox", "A DICOM or BIDS folder")
    host.enter_path("dwiPath", tmp_path)
    assert not logic._session.runner.busy and host.find("listSeriesButton").isVisible()

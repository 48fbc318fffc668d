"""The worker's Python packages, in a folder of their own so that Slicer's are never replaced."""

import hashlib
import os
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

from cranial_nerve_tract import Cancelled, ToolError

from .child import Child, slicerPython
from .task import Task

REQUIREMENTS = Path(__file__).resolve().parents[2] / "Resources" / "requirements.txt"
_OFFLINE_SIGNS = ("NewConnectionError", "ConnectTimeout", "ProxyError", "Connection refused", "connection broken")


def packagesHome(settingsFile: Path) -> Path:
    """Beside Slicer's settings, but not in Windows's roaming profile, which a hospital copies at every login."""
    folder, roaming, local = settingsFile.parent, os.environ.get("APPDATA"), os.environ.get("LOCALAPPDATA")
    if roaming and local and folder.is_relative_to(roaming):
        folder = local / folder.relative_to(roaming)
    return folder / "CranialNerveTract-packages"


class Packages:
    def __init__(self, home: Path, requirements: Path = REQUIREMENTS) -> None:
        self.requirements = requirements
        lines = (line.strip() for line in requirements.read_text(encoding="utf-8").splitlines())
        self.wanted = [line for line in lines if line and not line.startswith("#")]
        identity = repr((self.wanted, sys.version_info[:2], sysconfig.get_platform()))
        self.folder = home / hashlib.sha256(identity.encode()).hexdigest()[:10]

    @property
    def ready(self) -> bool:
        """The folder appears only once it is whole. None is needed if Slicer's Python has everything."""
        return self.folder.is_dir() or all(map(_isInstalled, self.wanted))


@cache
def _isInstalled(line: str) -> bool:
    from packaging.requirements import Requirement

    requirement = Requirement(line)
    try:
        return requirement.specifier.contains(metadata.version(requirement.name), prereleases=True)
    except metadata.PackageNotFoundError:
        return False


class Installation:
    """One run of pip. What was installed before stays until the new folder is whole."""

    def __init__(self, packages: Packages, task: Task, scratch: Path, log: Callable[[str], None]) -> None:
        self.task, self._packages, self._log = task, packages, log
        self._printed: list[str] = []
        python = slicerPython()
        try:
            packages.folder.parent.mkdir(parents=True, exist_ok=True)
            self._staging = Path(tempfile.mkdtemp(prefix="partial-", dir=packages.folder.parent))
        except OSError as error:
            raise self._cannotWrite(error) from error
        options = ["--only-binary=:all:", "--no-input", "--disable-pip-version-check", "--retries=2"]
        target = ["--target", str(self._staging / "new"), "--requirement", str(packages.requirements)]
        self._pip = Child([python, "-m", "pip", "install", *options, *target], scratch)
        task._stop = lambda: self._end(Cancelled("Cancelled. Nothing was installed."))

    def poll(self) -> None:
        status = self._pip.status
        for line in self._pip.output.lines() + self._pip.errors.lines():
            self._printed.append(line)
            self._log(line)
            if line.startswith("Collecting "):
                count = sum(one.startswith("Collecting ") for one in self._printed)
                self.task._progress = (f"Fetching {line.split()[1]}", 0.8 * min(1, count / len(self._packages.wanted)))
            elif line.startswith("Installing collected"):
                self.task._progress = ("Unpacking", 0.9)
        if status is not None:
            self._end(self._explain(status) if status else self._moveIntoPlace())

    def _moveIntoPlace(self) -> ToolError | None:
        try:
            if self._packages.folder.exists():
                self._packages.folder.rename(self._staging / "old")
            (self._staging / "new").rename(self._packages.folder)
        except OSError as error:
            return self._cannotWrite(error)
        return None

    def _end(self, error: Exception | None) -> None:
        self._pip.kill()
        shutil.rmtree(self._staging, ignore_errors=True)
        self.task._finish(None if error else self._packages.folder, error)

    def _explain(self, status: int) -> ToolError:
        if any(sign in line for line in self._printed for sign in _OFFLINE_SIGNS):
            return ToolError(
                "The packages could not be downloaded: this computer seems to be offline, or behind a proxy. "
                "Connect it and try again. Nothing was installed."
            )
        cause = next((line for line in reversed(self._printed) if line.strip()), f"pip ended with status {status}")
        return ToolError(f"The packages could not be installed: {cause}. Nothing was changed; the log has more.")

    def _cannotWrite(self, error: OSError) -> ToolError:
        return ToolError(
            f"Cannot write to {self._packages.folder.parent}: {error.strerror}. "
            "Check the free space and who may write there."
        )

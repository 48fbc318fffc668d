"""Starts tasks, and keeps them going from a timer."""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import slicer

from cranial_nerve_tract import Cancelled

from ..observers import Timer
from .client import WorkerClient
from .packages import Installation, Packages, packagesHome
from .task import Task, chained

_POLL_MILLISECONDS = 15
TOOLS = ("mrtrix", "fsl")


def toolPath(tool: str) -> str | None:
    """Where a program is depends on the computer, so it is kept in Slicer's settings and not in the scene."""
    return slicer.app.userSettings().value(f"CranialNerveTract/{tool}Path") or None


def setToolPath(tool: str, folder: str) -> None:
    slicer.app.userSettings().setValue(f"CranialNerveTract/{tool}Path", folder)


class Runner:
    def __init__(self, log: Callable[[str], None], ticked: Callable[[], None]) -> None:
        self.packages = Packages(packagesHome(Path(slicer.app.slicerUserSettingsFilePath)))
        self._log, self._ticked = log, ticked
        self._scratch: Path | None = None
        self._client: WorkerClient | None = None
        self._installation: Installation | None = None
        self._timer = Timer(self._poll, _POLL_MILLISECONDS, repeat=True)

    @property
    def scratch(self) -> Path:
        """A private folder, which is deleted when the worker is stopped."""
        if not self._scratch:
            self._scratch = Path(tempfile.mkdtemp(prefix="CranialNerveTract-", dir=slicer.app.temporaryPath))
        return self._scratch

    @property
    def busy(self) -> bool:
        return bool(self._client and self._client.busy) or self._installing

    def request(self, title: str, name: str, **arguments: Any) -> Task:
        """Ask the worker for one of `cranial_nerve_tract.worker.requests`, installing its packages first if need be."""

        def send(_: Any = None) -> Task:
            if not self._client:
                environment = slicer.util.startupEnvironment()
                self._client = WorkerClient(self.packages.folder, self.scratch, environment, self._log)
            self._timer.start()
            tools = {tool: toolPath(tool) for tool in TOOLS}
            return self._client.request(Task(title, self._keepAlive), name, tools | arguments)

        return chained(self.install(), send) if self._installing or not self.packages.ready else send()

    def warmUp(self) -> None:
        """Start the worker and let it load its code, while the user is still choosing. Nothing is installed for it."""
        if self.packages.ready and not self._installing and not self._client:
            self.request("Warming up", "warm_up")

    def install(self, *, ask: bool = True) -> Task:
        if self._installation and self._installing:
            return self._installation.task
        question = (
            "Cranial Nerve Tract needs these Python packages, and what they depend on:\n\n"
            f"{', '.join(self.packages.wanted)}\n\n"
            f"Download them from the Python Package Index into {self.packages.folder}? They take about 900 MB. "
            "Slicer's own packages are not changed, and no images are sent anywhere."
        )
        if ask and not slicer.util.confirmOkCancelDisplay(question):
            raise Cancelled("The packages were not installed. Cases can be opened without them, but not tracked.")
        if self._client:
            self._client.stop()
        task = Task("Installing packages", self._keepAlive)
        self._installation = Installation(self.packages, task, self.scratch, self._log)
        self._timer.start()
        return task

    def stop(self) -> None:
        if self._installation:
            self._installation.task.cancel()
        if self._client:
            self._client.stop()
        self._timer.stop()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        self._scratch = self._client = self._installation = None

    @property
    def _installing(self) -> bool:
        return bool(self._installation and not self._installation.task.done)

    def _poll(self) -> None:
        if self._installation and self._installing:
            self._installation.poll()
        if self._client:
            self._client.poll()
        if not self.busy:
            self._timer.stop()
        self._ticked()

    def _keepAlive(self) -> None:
        self._poll()
        slicer.app.processEvents()
        time.sleep(0.005)

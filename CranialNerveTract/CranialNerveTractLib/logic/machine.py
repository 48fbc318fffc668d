"""What belongs to the computer and not to a case."""

import os
from typing import Any

from cranial_nerve_tract import InputError
from cranial_nerve_tract.doctor import Finding
from cranial_nerve_tract.settings import PathLike

from ..background.runner import TOOLS, setToolPath
from ..background.task import chained
from .base import BaseLogic, finish


class MachineLogic(BaseLogic):
    def setThreads(self, threads: int) -> None:
        """0 uses every core."""
        if threads < 0:
            raise InputError(f"threads cannot be {threads}. Give 1 or more, or 0 for every core.")
        self._session.state["Threads"] = threads
        self._session.changed()

    def setToolPath(self, tool: str, folder: PathLike | None) -> None:
        """Where "mrtrix" or "fsl" is installed. None looks on the PATH and in FSLDIR."""
        if tool not in TOOLS:
            raise InputError(f"tool cannot be {tool!r}. Choose from: {', '.join(TOOLS)}.")
        setToolPath(tool, os.fspath(folder or ""))
        self._session.changed()

    def detectTools(self, *, wait: bool = True) -> Any:
        """Gives a `Finding` for each of "MRtrix3" and "FSL"."""
        self._session.requireIdle()
        request = self._session.runner.request("Looking for MRtrix and FSL", "tools")
        task = chained(request, lambda found: {one["name"]: Finding(**one) for one in found})
        return finish(self._session.watch(task), wait)

    def installPackages(self, *, ask: bool = True, wait: bool = True) -> Any:
        """Install the worker's packages, or install them afresh. Gives their folder."""
        self._session.requireIdle()
        return finish(self._session.watch(self._session.runner.install(ask=ask)), wait)

"""What every part of the logic has."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic

from cranial_nerve_tract import Case
from cranial_nerve_tract.settings import PathLike

from ..background.task import Task
from ..scene.caseView import CaseNodes
from ..session import Session
from ..wording import snakeCase


class BaseLogic(ScriptedLoadableModuleLogic):
    def __init__(self) -> None:
        super().__init__()
        Session.shared(self.getParameterNode)

    @property
    def _session(self) -> Session:
        return Session.shared(self.getParameterNode)

    @property
    def case(self) -> Case | None:
        return self._session.case

    @property
    def nodes(self) -> CaseNodes:
        return self._session.requireView().nodes

    @property
    def result(self) -> dict[str, Any]:
        """The result.json of what is shown."""
        return copy.deepcopy(dict(self._session.requireView().shown.result))

    @property
    def task(self) -> Task | None:
        """The work in progress, whoever started it."""
        return self._session.task

    def cancel(self) -> None:
        if self._session.task:
            self._session.task.cancel()


def finish(task: Task, wait: bool) -> Any:
    return task.wait() if wait else task


def forTheCore(options: Mapping[str, Any]) -> dict[str, Any]:
    """Further arguments of one of the core's functions, which the logic takes in camelCase."""
    return {
        snakeCase(name): absolute(value) if isinstance(value, os.PathLike) else value for name, value in options.items()
    }


def absolute(path: PathLike | None) -> str | None:
    """The worker may have another working folder."""
    return str(Path(path).expanduser().absolute()) if path else None

"""The open case as its tools see it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

from cranial_nerve_tract import Case, InputError

from .activity import Activity
from .background.task import Task, chained
from .scene.caseView import CaseView
from .scene.folder import SceneFolder
from .state import State


class Layer(Protocol):
    """Something that is drawn besides the tract."""

    def follow(self, case: Case, folder: SceneFolder) -> None:
        """Make the scene agree with the case."""

    def close(self) -> None:
        """Let go of the case."""


class Workspace(Activity, ABC):
    """`view` draws one nerve of `case`. It is None if the case has no result for any, as when only σ was measured."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.case: Case | None = None
        self.view: CaseView | None = None
        self.layers: list[Layer] = []

    @abstractmethod
    def refresh(self) -> None:
        """Show what the case folder holds now."""

    def perform(self, title: str, operation: str, then: Callable[[Any], Any], /, **arguments: Any) -> Task:
        """As `call`, with the progress bar and Cancel. The answer is handed to `then`."""
        self.requireIdle()
        task = chained(self.call(title, operation, **arguments), then)
        # Work that stopped half-way may have removed the result that is on show.
        task.whenDone(lambda _: self.refresh() if task.error else None)
        return self.watch(task)

    def updateLayers(self) -> None:
        """One damaged file does not hide the rest."""
        if self.case:
            for layer in self.layers:
                with self.reporting():
                    layer.follow(self.case, SceneFolder(self.case.folder))

    def requireCase(self) -> Case:
        return self.case or self.requireView().shown.case

    def requireFolder(self) -> SceneFolder:
        return SceneFolder(self.requireCase().folder)

    def requireView(self) -> CaseView:
        if not self.view:
            cause = "This case has no tract" if self.case else "No case is open"
            raise InputError(f"{cause}. Reconstruct a scan, or open a case folder.")
        return self.view

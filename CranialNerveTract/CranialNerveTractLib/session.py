"""The one open case and the one worker, which the panel and every logic share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import slicer

from cranial_nerve_tract import Cancelled, Case, CranialNerveTractError, InputError, open_case

from .background.task import Task
from .editor import RegionEditor
from .observers import Observers
from .reconstruction import Reconstruction
from .runner import Runner
from .scene.anatomy import hasAnatomy, loadAnatomy
from .scene.caseView import FROM_THE_TRACT, CaseNodes, CaseView, lockRegions
from .scene.folder import SceneFolder
from .scene.sigmaView import SigmaView
from .scene.views import frameCase
from .sigma import SigmaTool
from .state import State

# On slicer.modules, so that it is still found after the module was reloaded.
_SHARED = "cranialNerveTractSession"


class Listener(Protocol):
    def onChanged(self) -> None: ...

    def onSigmaChanged(self) -> None: ...

    def onProgress(self) -> None: ...

    def onLog(self, line: str) -> None: ...


class Session:
    """`message` is the latest error or notice for the user, and `task` the work in progress."""

    @classmethod
    def shared(cls, parameterNode: Callable[[], Any]) -> "Session":
        if not getattr(slicer.modules, _SHARED, None):
            setattr(slicer.modules, _SHARED, cls(State(parameterNode)))
            getattr(slicer.modules, _SHARED)._restore()
        return getattr(slicer.modules, _SHARED)

    def __init__(self, state: State) -> None:
        self.state = state
        self.listeners: list[Listener] = []
        self.view: CaseView | None = None
        self.task: Task | None = None
        self.message, self.failed = "", False
        self.runner, self.editor = Runner(self.log, self._progressed), RegionEditor(self)
        self.sigma = SigmaTool(self)
        self._loggedStage = ""
        self._observers, scene = Observers(), slicer.mrmlScene
        self._observers.add(scene, scene.StartCloseEvent, self._leaveCase)
        self._observers.add(scene, scene.EndCloseEvent, self._restore)
        self._observers.add(scene, scene.EndImportEvent, self._restore)

    @property
    def case(self) -> Case | None:
        """The open case, which may have a tensor map and no tract."""
        return self.view.shown.case if self.view else self.sigma.view.case if self.sigma.view else None

    def close(self) -> None:
        self.listeners.clear()
        self._observers.clear()
        self._leaveCase()
        setattr(slicer.modules, _SHARED, None)

    def open(self, folder: Path, nerve: str | None = None, *, transform: Any = None, frame: bool = True) -> CaseNodes:
        """All that can be refused is read first, so a bad case leaves the scene as it was."""
        self.state.checkFormat()
        case = open_case(folder)
        if not case.nerves and case.sigma_files.result.is_file():
            return self._openSigmaAlone(case, transform, frame)
        shown = Reconstruction.read(case, nerve or next(iter(case.nerves), self.state["Nerve"]))
        view = CaseView(shown, self.state, self._regionReleased, self.restoreAnatomy)
        self._closeView()
        view.folder.hideOthers()
        if (self.state["CaseFolder"], self.state["Nerve"]) != (str(case.folder), shown.nerve):
            self.state["CaseFolder"], self.state["Nerve"], self.state["UndoEdits"] = case.folder, shown.nerve, []
            self.state["SigmaVisible"] = False
        self.view = view
        if transform:
            view.folder.one("anatomy").SetAndObserveTransformNodeID(transform.GetID())
        view.show(shown)
        if frame:
            frameCase(view.folder.one("anatomy"), shown.result)
        self.say("")
        self.sigma.follow(case)
        self.changed()
        self.editor.warmUp()
        return view.nodes

    def refresh(self) -> None:
        """Show what the case folder holds now."""
        if view := self.view:
            anatomy = view.folder.one("anatomy")
            try:
                view.show(Reconstruction.read(open_case(view.folder.path), view.shown.nerve))
                if view.folder.one("anatomy") is not anatomy:
                    frameCase(view.folder.one("anatomy"), view.shown.result)
            except InputError as error:
                view.discard()
                self.view = None
                self.say(str(error), failed=True)
        if case := self.case:
            self.sigma.follow(case)
        self.changed()

    def restoreAnatomy(self) -> bool:
        """True if the anatomy was no longer in the case's coordinates, and the case had to be loaded again."""
        with self.reporting():
            if self.view and not hasAnatomy(self.view.folder, self.view.shown.case):
                self.editor.abandon()
                self.say(
                    "The case's anatomy was deleted, or a transform was hardened on it. "
                    "The case has been loaded again in its own coordinates."
                )
                self.refresh()
                return True
        return False

    def setDisplay(self, **values: Any) -> None:
        """By the names of the state. None leaves a value as it is."""
        given = {name: value for name, value in values.items() if value is not None}
        for name, value in given.items():
            self.state[name] = value
        if self.view and given.keys() & {"ColourBy", "ProjectOnSlices"}:
            self.view.applyColours()
        if self.view and given.keys() & {"DensityVisible", "DensityThreshold"}:
            self.view.applyDensity()
        if self.view and "RegionsVisible" in given:
            self.view.showRegions(self.editor.regions)
        self.changed()

    def requireView(self) -> CaseView:
        if not self.view:
            cause = "This case has no tract" if self.case else "No case is open"
            raise InputError(f"{cause}. Reconstruct a scan, or open a case folder.")
        return self.view

    def requireIdle(self, unless: Task | None = None) -> None:
        self.state.checkFormat()
        if self.task and self.task is not unless:
            raise InputError(f"{self.task.title} is still in progress. Wait for it, or cancel it.")

    def watch(self, task: Task) -> Task:
        """Make it the work that the panel shows, and that Cancel stops."""

        def ended(_: Task) -> None:
            if self.task is task:
                self.task = None
                self.report(task.error) if task.error else self.changed()

        self.task = task
        self.say("")
        task.whenDone(ended)
        return task

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """For what the mouse starts: a refusal becomes a message in the panel."""
        try:
            yield
        except CranialNerveTractError as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        self.say(str(error), failed=not isinstance(error, Cancelled))

    def say(self, message: str, *, failed: bool = False) -> None:
        self.message, self.failed = message, failed
        if message:
            self.log(message)
        self.changed()

    def log(self, line: str) -> None:
        logging.debug("CranialNerveTract: %s", line)
        for listener in self.listeners:
            listener.onLog(line)

    def changed(self) -> None:
        for listener in self.listeners:
            listener.onChanged()

    def sigmaChanged(self) -> None:
        for listener in self.listeners:
            listener.onSigmaChanged()

    def _openSigmaAlone(self, case: Case, transform: Any, frame: bool) -> CaseNodes:
        folder = SceneFolder(case.folder)
        SigmaView(case, lambda *_: None)  # refuses a damaged map before the scene is touched
        anatomy = folder.one("anatomy") if hasAnatomy(folder, case) else loadAnatomy(folder, case)
        self._closeView()
        folder.hideOthers()
        folder.remove(*FROM_THE_TRACT, "region", "outline")
        self.state["CaseFolder"], self.state["UndoEdits"], self.state["SigmaVisible"] = case.folder, [], True
        if transform:
            anatomy.SetAndObserveTransformNodeID(transform.GetID())
        self.sigma.follow(case)
        if frame:
            self.sigma.lookAlongNerves()
        self.say("")
        return CaseNodes(folder.item, anatomy, {}, None, None, {})

    def _progressed(self) -> None:
        if self.task and (stage := f"{self.task.title}: {self.task.stage}") != self._loggedStage:
            self._loggedStage = stage
            self.log(stage)
        for listener in self.listeners:
            listener.onProgress()

    def _regionReleased(self, name: str, centre: list[float], radius: float) -> None:
        with self.reporting():
            try:
                self.editor.change(self.editor.edits | {name: {"centre": centre, "radius": radius}})
            finally:
                if self.view:
                    self.view.showRegions(self.editor.regions)

    def _restore(self) -> None:
        """Take up the case that the parameter node names. Without its folder, the scene's own copy stays on show."""
        folder = self.state["CaseFolder"]
        if self.view and str(self.view.folder.path) == folder:
            self.refresh()
            return
        self._closeView()
        self.say("")
        try:
            self.state.checkFormat()
            if folder:
                self.open(Path(folder), self.state["Nerve"], frame=False)
        except InputError as error:
            lockRegions(SceneFolder(Path(folder)))
            self.say(f"The scene's case cannot be edited. {error}", failed=True)

    def _closeView(self) -> None:
        self.editor.abandon()
        self.sigma.close()
        if view := self.view:
            self.view = None
            view.close()

    def _leaveCase(self) -> None:
        self.task = None
        self._closeView()
        self.runner.stop()

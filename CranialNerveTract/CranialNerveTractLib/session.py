"""The one open case, which the panel and every logic share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import slicer

from cranial_nerve_tract import Case, InputError, open_case

from .observers import Observers
from .scene.anatomy import requireAnatomy
from .scene.caseView import CaseNodes, CaseView, lockRegions, nodesOf, removeTract
from .scene.folder import SceneFolder
from .scene.reconstruction import Reconstruction, firstNerve
from .scene.views import drawnOnce, frameCase
from .state import State
from .tools.backdrop import Backdrop
from .tools.editor import RegionEditor
from .tools.navigation import NavigationExport
from .tools.profiles import ProfileTool
from .tools.sigma import SigmaTool
from .tools.tumour import TumourTool
from .workspace import Workspace

# On slicer.modules, so that it is still found after the module was reloaded.
_SHARED = "cranialNerveTractSession"


class Session(Workspace):
    """Opens cases, follows the scene, and holds the tools. `openings` counts the times that a case was opened."""

    @classmethod
    def shared(cls, parameterNode: Callable[[], Any]) -> "Session":
        if not getattr(slicer.modules, _SHARED, None):
            setattr(slicer.modules, _SHARED, cls(State(parameterNode)))
            getattr(slicer.modules, _SHARED)._restore()
        return getattr(slicer.modules, _SHARED)

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.openings = 0
        self.editor, self.sigma = RegionEditor(self), SigmaTool(self)
        self.tumour = TumourTool(self, self.editor)
        self.profiles, self.navigation = ProfileTool(self), NavigationExport(self)
        self.layers += [Backdrop(self), self.tumour, self.profiles, self.navigation]
        self._observers, scene = Observers(), slicer.mrmlScene
        self._observers.add(scene, scene.StartCloseEvent, self._leaveCase)
        self._observers.add(scene, scene.EndCloseEvent, self._restore)
        self._observers.add(scene, scene.EndImportEvent, self._restore)

    def close(self) -> None:
        self.listeners.clear()
        self._observers.clear()
        self._leaveCase()
        setattr(slicer.modules, _SHARED, None)

    @drawnOnce()
    def open(self, path: Path, nerve: str | None = None, *, transform: Any = None, frame: bool = True) -> CaseNodes:
        """All that can be refused is read first, so a bad case leaves the scene as it was."""
        self.state.checkFormat()
        case = open_case(path)
        folder, tensorMap = SceneFolder(case.folder), None if case.nerves else self.sigma.read(case)
        shown = None if tensorMap else Reconstruction.read(case, nerve or firstNerve(case))
        anatomy = requireAnatomy(folder, case)
        self._closeCase()
        folder.hideOthers()
        self._remember(case, shown)
        if transform:
            anatomy.SetAndObserveTransformNodeID(transform.GetID())
        self.case = case
        self.openings += 1
        if shown:
            self.view = CaseView(shown, self.state, self.editor.regionReleased, self.editor.restoreAnatomy)
            self.view.show(shown)
        else:
            removeTract(folder)
        self.say("")
        self.sigma.follow(case, tensorMap)
        self.updateLayers()
        if frame:
            frameCase(anatomy, shown.result) if shown else self.sigma.lookAlongNerves()
        self.changed()
        self.editor.warmUp()
        return nodesOf(folder)

    @drawnOnce()
    def refresh(self) -> None:
        if case := self.case:
            try:
                self._readAgain(case)
            except InputError as error:
                if self.view:
                    self.view.discard()
                self.view = None
                self.say(str(error), failed=True)
            self.sigma.follow(case)
            self.updateLayers()
        self.changed()

    @drawnOnce()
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
            self.view.applyVisibility()
        if any(name.endswith("Visible") for name in given):
            self.updateLayers()
        self.changed()

    def _remember(self, case: Case, shown: Reconstruction | None) -> None:
        state, nerve = self.state, shown.nerve if shown else self.state["Nerve"]
        if not shown or (state["CaseFolder"], state["Nerve"]) != (str(case.folder), nerve):
            state["CaseFolder"], state["Nerve"], state["UndoEdits"] = case.folder, nerve, []
            state["SigmaVisible"] = not shown

    def _readAgain(self, case: Case) -> None:
        if view := self.view:
            anatomy = view.folder.one("anatomy")
            view.show(Reconstruction.read(open_case(case.folder), view.shown.nerve))
            if view.folder.one("anatomy") is not anatomy:
                frameCase(view.folder.one("anatomy"), view.shown.result)
        elif nerves := case.nerves:
            self.open(case.folder, self.state["Nerve"] if self.state["Nerve"] in nerves else None)

    def _restore(self) -> None:
        """Take up the case that the parameter node names. Without its folder, the scene's own copy stays on show."""
        folder = self.state["CaseFolder"]
        if self.view and str(self.view.folder.path) == folder:
            self.refresh()
            return
        self._closeCase()
        self.say("")
        try:
            self.state.checkFormat()
            if folder:
                self.open(Path(folder), self.state["Nerve"], frame=False)
        except InputError as error:
            lockRegions(SceneFolder(Path(folder)))
            self.say(f"The scene's case cannot be edited. {error}", failed=True)

    def _closeCase(self) -> None:
        self.editor.abandon()
        self.sigma.levelView()
        self.sigma.close()
        for layer in self.layers:
            layer.close()
        view, self.view, self.case = self.view, None, None
        if view:
            view.close()

    def _leaveCase(self) -> None:
        self.task = None
        self._closeCase()
        self.runner.stop()

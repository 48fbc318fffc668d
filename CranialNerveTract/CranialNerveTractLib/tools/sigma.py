"""The open case's tensor map: measuring it, showing it, and following its regions."""

from dataclasses import asdict, fields, replace
from typing import Any

from cranial_nerve_tract import Case, CranialNerveTractError, InputError, MapStyle, Tube
from cranial_nerve_tract.settings import from_record

from ..background.task import Task, chained
from ..scene.folder import SceneFolder
from ..scene.sigmaView import ROLES, SIDES, SigmaNodes, SigmaView
from ..scene.views import levelAxialView, tiltAxialView
from ..workspace import Workspace


class SigmaTool:
    """`view` is None until the open case has a σ result."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.view: SigmaView | None = None
        self._tilted = False

    @property
    def style(self) -> MapStyle:
        return from_record(MapStyle, self._workspace.state["SigmaStyle"])

    def requireView(self) -> SigmaView:
        if not self.view:
            raise InputError("There is no tensor map yet. Measure σ first.")
        return self.view

    def read(self, case: Case) -> SigmaView | None:
        """Changes nothing in the scene."""
        return SigmaView(case, self._regionReleased) if case.sigma_files.result.is_file() else None

    def follow(self, case: Case, alreadyRead: SigmaView | None = None) -> None:
        """Show the σ that the case folder holds now, or remove what was drawn from one that is gone."""
        try:
            view = alreadyRead or self.read(case)
        except InputError as error:
            view = None
            self._workspace.say(str(error), failed=True)
        if view and self.view and (self.view.case, self.view.result) == (case, view.result) and self.view.nodes.lines:
            return
        self.close()
        self.view = view
        if view:
            view.show(self.style, self._workspace.state["SigmaVisible"])
        else:
            SceneFolder(case.folder).remove(*ROLES)
            self._setVisible(False)

    def measure(self, case: Case, tubes: dict[str, Tube], reset: tuple[str, ...] = ()) -> Task:
        workspace = self._workspace
        workspace.requireIdle()
        arguments = {"case": str(case.folder), "style": asdict(self.style), "reset": reset, "figures": False}
        arguments["rois"] = {side: asdict(tube) for side, tube in tubes.items()}

        def show(_: Any) -> SigmaNodes:
            self.follow(case)
            self.setDisplay(visible=True)
            if not tubes and not reset:
                self.lookAlongNerves()
            return self.requireView().nodes

        return workspace.watch(chained(workspace.call("Measuring σ", "sigma", **arguments), show))

    def setRegion(self, side: str, points: Any, radius: float | None) -> Task:
        view = self.requireView()
        if side not in SIDES:
            raise InputError(f"There is no σ region named {side!r}. Choose left or right.")
        region = view.result[side]["region"]
        radius = radius or (region["radius"] if region["shape"] == "tube" else Tube.radius)
        return self.measure(view.case, {side: Tube([list(map(float, point)) for point in points], float(radius))})

    def setDisplay(self, *, visible: bool | None = None, **changes: Any) -> None:
        state = self._workspace.state
        if unknown := changes.keys() - {field.name for field in fields(MapStyle)}:
            raise InputError(f"The tensor map has no {', '.join(sorted(unknown))}. Use the fields of MapStyle.")
        state["SigmaStyle"] = asdict(replace(self.style, **changes))
        if visible is not None:
            self._setVisible(visible and self.view is not None)
        if self.view:
            self.view.restyle(self.style, state["SigmaVisible"])
        self._workspace.sigmaChanged()

    def lookAlongNerves(self) -> None:
        view = self.requireView()
        tiltAxialView(view.folder.one("anatomy"), view.slabFrame())
        self._tilted = True

    def levelView(self) -> None:
        """The tilt serves the map of this case alone."""
        if self._tilted:
            self._tilted = False
            levelAxialView()

    def close(self) -> None:
        if view := self.view:
            self.view = None
            view.close()

    def _setVisible(self, visible: bool) -> None:
        workspace = self._workspace
        if visible != workspace.state["SigmaVisible"]:
            workspace.state["SigmaVisible"] = visible
            if not visible:
                self.levelView()
            if workspace.view:
                workspace.view.applyVisibility()
                workspace.updateLayers()

    def _regionReleased(self, side: str, points: list[list[float]]) -> None:
        try:
            self.setRegion(side, points, None).whenDone(lambda task: self._putBack() if task.error else None)
        except CranialNerveTractError as error:
            self._putBack()
            self._workspace.report(error)

    def _putBack(self) -> None:
        if self.view:
            self.view.showRegions()
            self.view.restyle(self.style, self._workspace.state["SigmaVisible"])

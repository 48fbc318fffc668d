"""The open case's tumour: changing it, and showing it with the chiasm's places and the landmarks."""

from collections.abc import Callable, Mapping
from typing import Any

from cranial_nerve_tract import Case, CranialNerveTractError, InputError

from ..background.task import Task
from ..scene import tumourSegment
from ..scene.folder import SceneFolder
from ..scene.handover import Handover
from ..scene.images import Image, readMask
from ..scene.landmarks import Landmarks
from ..scene.relocation import showRelocation
from ..workspace import Workspace
from .editor import RegionEditor


class TumourTool:
    def __init__(self, workspace: Workspace, editor: RegionEditor) -> None:
        self._workspace, self._editor = workspace, editor
        self._landmarks = Landmarks(self._landmarksReleased)
        self._mask: tuple[int, Image] | None = None

    def follow(self, case: Case, folder: SceneFolder) -> None:
        workspace, state = self._workspace, self._workspace.state
        result = workspace.view.shown.result if workspace.view else {}
        showRelocation(folder, result, state["RegionsVisible"] and not state["SigmaVisible"])
        landmarks = result.get("bulbopontine", {}).get("landmarks", {})
        self._landmarks.show(folder, landmarks if state["LandmarksVisible"] else {})
        if not case.tumour.is_file():
            tumourSegment.removeTumour(folder)
            return
        written = case.tumour.stat().st_mtime_ns
        if not self._mask or self._mask[0] != written:
            self._mask = written, readMask(case.tumour)
        given = bool(case.manifest.get("tumour"))
        tumourSegment.showTumour(folder, self._mask[1], given=given, visible=state["TumourVisible"])

    def close(self) -> None:
        self._landmarks.close()
        self._mask = None

    def relocate(self) -> Task:
        workspace = self._workspace
        before = self._editor.edits if workspace.view else {}

        def keepForUndo(task: Task) -> None:
            if not task.error and before and self._editor.edits != before:
                self._editor.remember(before)
                workspace.changed()

        task = self.change(search=True, reset=["chiasm"] if "chiasm" in workspace.requireCase().edits() else [])
        task.whenDone(keepForUndo)
        return task

    def use(self, tumour: Any, segment: str | None) -> Task:
        self._workspace.requireIdle()
        folder = self._workspace.requireFolder()
        used = tumourSegment.usedMark(tumour) if tumour is folder.one("tumour") else None
        with Handover(self._workspace.runner.scratch) as handover:
            return handover.keepFor(self.change(used, **handover.tumour(tumour, segment, folder.one("anatomy"))))

    def change(self, beforeShowing: Callable[[], None] | None = None, **changes: Any) -> Task:
        """`changes` are arguments of `cranial_nerve_tract.relocate`. Relocation stays on or off as it was."""
        workspace, case = self._workspace, self._workspace.requireCase()

        def show(_: Any) -> Any:
            if beforeShowing:
                beforeShowing()
            workspace.refresh()
            return workspace.requireView().nodes

        if not case.manifest["nerves"]:
            raise InputError("This case has no nerve to track round a tumour. Add one first.")
        arguments = {"case": str(case.folder), "search": case.settings.relocate} | changes
        return workspace.perform("Working round the tumour", "relocate", show, **arguments)

    def measureHeight(self, moved: Mapping[str, list[float]], *, reset: bool = False) -> Task:
        workspace, case = self._workspace, self._workspace.requireCase()

        def show(_: str) -> Any:
            workspace.refresh()
            return case.result()["bulbopontine"]["height"]

        arguments = {"case": str(case.folder), "landmarks": moved, "reset": reset}
        return workspace.perform("Measuring the height", "move_landmarks", show, **arguments)

    def _landmarksReleased(self, moved: dict[str, list[float]]) -> None:
        try:
            self.measureHeight(moved)
        except CranialNerveTractError as error:
            self._workspace.updateLayers()
            self._workspace.report(error)

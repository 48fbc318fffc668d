"""Changes to regions: a preview, then the full result, with undo."""

from pathlib import Path
from typing import Any

from cranial_nerve_tract import InputError
from cranial_nerve_tract.settings import EXCLUSION_PREFIX

from ..background.task import Task, chained
from ..scene.anatomy import hasAnatomy
from ..scene.lines import readLines
from ..scene.views import drawnOnce, renderNow
from ..workspace import Workspace

Edits = dict[str, Any]
_UNDO_STEPS = 50


class RegionEditor:
    """Every request carries all the manual regions, so a newer one can replace an older one at any moment."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._task: Task | None = None
        self._pending: tuple[Edits, list[Edits]] | None = None
        self.preview: dict[str, Any] | None = None

    @property
    def busy(self) -> bool:
        return self._pending is not None

    @property
    def edits(self) -> Edits:
        """In the form of `Case.edits`, with the changes that are still being tracked."""
        shown = self._workspace.requireView().shown
        return dict(self._pending[0]) if self._pending else shown.case.edits(shown.nerve)

    @property
    def history(self) -> list[Edits]:
        return self._pending[1] if self._pending else self._workspace.state["UndoEdits"]

    @property
    def regions(self) -> dict[str, dict[str, Any]]:
        """In the form of result.json's `rois`, with the changes that are still being tracked."""
        regions = dict((self.preview or self._workspace.requireView().shown.result)["rois"])
        if not self._pending:
            return regions
        for name, edit in self._pending[0].items():
            if "centre" in edit:
                role = "exclude" if name.startswith(EXCLUSION_PREFIX) else "include"
                regions[name] = {**edit, "source": "manual", "shape": "sphere", "role": role}
        return {name: one for name, one in regions.items() if one["role"] == "include" or name in self._pending[0]}

    def newExclusionName(self) -> str:
        taken = self.edits
        return next(name for number in range(1, len(taken) + 2) if (name := f"exclude_{number}") not in taken)

    def change(self, edits: Edits) -> Task:
        before = self.edits
        return self._track(edits, self.history if edits == before else [*self.history, before])

    def undo(self) -> Task:
        if not self.history:
            raise InputError("There is nothing to undo.")
        return self._track(self.history[-1], self.history[:-1])

    def remember(self, edits: Edits) -> None:
        """Let Undo return to regions that were changed by other means."""
        self._workspace.state["UndoEdits"] = [*self.history, edits][-_UNDO_STEPS:]

    def warmUp(self) -> None:
        """A preview that is thrown away, so that the first drag does not wait for the worker to start."""
        workspace = self._workspace
        if workspace.view and workspace.view.shown.tracked and workspace.runner.packages.ready:
            task = workspace.request("Warming up", "preview", self._arguments(self.edits))
            task.whenDone(lambda _: Path(task.result["file"]).unlink() if task.result else None)

    @drawnOnce()
    def regionReleased(self, name: str, centre: list[float], radius: float) -> None:
        workspace = self._workspace
        with workspace.reporting():
            try:
                self.change(self.edits | {name: {"centre": centre, "radius": radius}})
            finally:
                if workspace.view:
                    workspace.view.showRegions(self.regions)

    def restoreAnatomy(self) -> bool:
        """True if the anatomy was no longer in the case's coordinates, and the case had to be loaded again."""
        workspace = self._workspace
        with workspace.reporting():
            if (view := workspace.view) and not hasAnatomy(view.folder, view.shown.case):
                self.abandon()
                workspace.say(
                    "The case's anatomy was deleted, or a transform was hardened on it. "
                    "The case has been loaded again in its own coordinates."
                )
                workspace.refresh()
                return True
        return False

    def abandon(self) -> None:
        task, self._task, self._pending, self.preview = self._task, None, None, None
        if task:
            task.cancel()

    def _track(self, edits: Edits, history: list[Edits]) -> Task:
        workspace = self._workspace
        workspace.requireIdle(unless=self._task)
        view, arguments = workspace.requireView(), self._arguments(edits)
        if self.restoreAnatomy():
            raise InputError(f"{workspace.message} Make the change once more.")
        pending = (edits, history)

        def inFull() -> Task:
            case, nerve = arguments["case"], arguments["nerve"]
            title = "Re-tracking" if view.shown.tracked else "Outlining"
            return chained(
                workspace.call(title, "retrack", case=case, nerve=nerve, rois=edits, reset="all"), afterResult
            )

        def afterPreview(summary: dict[str, Any]) -> Task:
            path = Path(summary["file"])
            if self._pending is pending:
                self.preview = summary
                with drawnOnce():
                    view.showPreview(readLines(path))
                    view.showRegions(self.regions)
                    workspace.changed()
                renderNow()  # before the full result takes every core
            path.unlink()
            return inFull()

        def afterResult(_: str) -> Any:
            if self._pending is pending:
                self._settle(history)
            return view.nodes

        def afterAll(_: Task) -> None:
            if self._pending is pending:
                # A cancel can come too late to stop the saving.
                self._settle(history if view.shown.case.edits(view.shown.nerve) == edits else None)

        if view.shown.tracked:
            task = chained(workspace.request("Re-tracking", "preview", arguments), afterPreview)
        else:
            task = inFull()
        older, self._pending = self._task, pending
        if older:
            older.cancel()
        self._task = task
        self._task.whenDone(afterAll)
        view.showRegions(self.regions)
        return workspace.watch(self._task)

    def _settle(self, history: list[Edits] | None) -> None:
        self._task = self._pending = self.preview = None
        if history is not None:
            # A segment that was replaced before it was ever saved in the case cannot be gone back to.
            kept = [
                one for one in history if not any(Path(edit.get("mask", "")).is_absolute() for edit in one.values())
            ]
            self._workspace.state["UndoEdits"] = kept[-_UNDO_STEPS:]
        self._workspace.refresh()

    def _arguments(self, edits: Edits) -> dict[str, Any]:
        shown = self._workspace.requireView().shown
        return {"case": str(shown.case.folder), "nerve": shown.nerve, "edits": edits}

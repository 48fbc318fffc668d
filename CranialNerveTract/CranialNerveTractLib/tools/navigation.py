"""The whole case for the operating room: its export with a preview, and its report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qt

from cranial_nerve_tract import Case, InputError, ToolError

from ..background.task import Task, chained, finished
from ..scene.exportPreview import ROLE, Mark, readMarks, showMarks
from ..scene.folder import SceneFolder
from ..workspace import Workspace


@dataclass(frozen=True)
class Exported:
    """As `cranial_nerve_tract.Exported`, which Slicer's own Python cannot import."""

    folder: Path
    files: list[Path]
    warnings: list[str]
    reference: str | None


class NavigationExport:
    """`millilitres` is what the preview marks, by label. It is None while there is no preview."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._marks: tuple[dict[str, str], list[Mark]] | None = None
        self.millilitres: dict[str, float] | None = None

    def follow(self, case: Case, folder: SceneFolder) -> None:
        if not self._marks or self._marks[0] != self._tractKeys():
            self.close()

    def close(self) -> None:
        self._marks = self.millilitres = None
        if self._workspace.case:
            self._workspace.requireFolder().remove(ROLE)

    def export(self, threshold: float, includeUnsupported: bool, options: Mapping[str, Any]) -> Task:
        def told(made: dict[str, Any]) -> Exported:
            return Exported(Path(made["folder"]), list(map(Path, made["files"])), made["warnings"], made["reference"])

        options = {**options, "threshold": threshold, "include_unsupported": includeUnsupported}
        return self._workspace.perform("Exporting", "export_case", told, case=self._caseAsItIs(), **options)

    def preview(self, threshold: float, includeUnsupported: bool) -> Task:
        """The worker is asked once for the densities. After that a threshold is drawn at once."""
        workspace = self._workspace
        if not 0 < threshold < 1:
            raise InputError(f"threshold cannot be {threshold}. Give a share of the peak between 0 and 1.")

        def show(marks: list[Mark]) -> dict[str, Any]:
            self._marks, folder = (self._tractKeys(), marks), workspace.requireFolder()
            wanted = [mark for mark in marks if mark.supported or includeUnsupported]
            self.millilitres = showMarks(folder, wanted, threshold)
            workspace.changed()
            return folder.named(ROLE)

        if self._marks:
            return finished(show(self._marks[1]))
        marks = workspace.request("Previewing the export", "marks", {"case": self._caseAsItIs()})
        return workspace.watch(chained(marks, lambda found: show(readMarks(found))))

    def hidePreview(self) -> None:
        self.close()
        self._workspace.changed()

    def report(self) -> Task:
        self._workspace.requireIdle()
        if (case := self._workspace.requireCase()).report.is_file():
            return finished(case.report)
        return self._workspace.perform("Drawing the report", "report", Path, case=self._caseAsItIs())

    def openReport(self) -> Task:
        def show(path: Path) -> Path:
            if not qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(path))):
                raise ToolError(f"No web browser could be started. Open {path} in one.")
            return path

        return self._workspace.watch(chained(self.report(), show))

    def _tractKeys(self) -> dict[str, str]:
        view = self._workspace.view
        return {name: result["key"] for name, result in view.shown.results.items()} if view else {}

    def _caseAsItIs(self) -> str:
        """What leaves must be what is on show, even if the command line has changed the case."""
        self._workspace.requireIdle()
        self._workspace.refresh()
        return str(self._workspace.requireCase().folder)

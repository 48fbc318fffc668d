"""Files to take elsewhere."""

from .section import Section, chooseFolders


class ExportSection(Section):
    uiName = "Export"

    def setup(self) -> None:
        chooseFolders(self.ui.exportFolder)
        self.on(self.ui.exportButton, "clicked()", self._export)

    def refresh(self) -> None:
        self.ui.exportButton.enabled = self.session.view is not None and not self.session.task

    def _export(self) -> None:
        paths = self.logic.exportFiles(self.ui.exportFolder.currentPath)
        self.session.say(f"Exported {len(paths)} files to {paths[0].parent}.")

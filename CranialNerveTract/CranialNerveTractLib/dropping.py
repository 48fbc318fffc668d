"""Opening a case by dropping its folder on Slicer."""

from pathlib import Path
from typing import Any

import slicer

from cranial_nerve_tract import Case

from .observers import Timer


class CaseDrop:
    """What Slicer asks of a scripted file dialog."""

    def __init__(self, dialog: Any) -> None:
        self._dialog, self._folder = dialog, Path()
        # Later, so that the program that the folder was dragged from is not kept waiting.
        self._afterDrop = Timer(self._open)
        dialog.fileType = "Cranial Nerve Tract case"
        dialog.description = "Open as a Cranial Nerve Tract case"
        dialog.action = slicer.qSlicerFileDialog.Read

    def isMimeDataAccepted(self) -> None:
        self._dialog.acceptMimeData(self._dropped() is not None)

    def dropEvent(self) -> None:
        if folder := self._dropped():
            self._folder = folder
            self._afterDrop.start()

    def execDialog(self) -> bool:
        return False

    def _dropped(self) -> Path | None:
        """One case's folder, or its case.json."""
        paths = [address.toLocalFile() for address in self._dialog.mimeData().urls()]
        if len(paths) != 1 or not paths[0]:
            return None
        path = Path(paths[0])
        case = Case(path.parent if path == Case(path.parent).manifest_file else path)
        return case.folder if case.manifest_file.is_file() else None

    def _open(self) -> None:
        slicer.util.selectModule("CranialNerveTract")
        # The panel's own logic, which is the newer one once the module has been reloaded.
        logic = slicer.util.getModuleWidget("CranialNerveTract").logic
        with logic._session.reporting():
            logic.openCase(self._folder)

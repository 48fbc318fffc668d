"""What Slicer does with a folder or file that is dropped on its window."""

from PySide6 import QtCore

from .strict import wrap


class FileDialogActions:
    SLICER_CLASS = "qSlicerFileDialog"
    HAS_DESIGNER_PLUGIN = False
    Read, Write = 0, 1


class ScriptedFileDialog:
    """Slicer makes one for a module whose entry file has a class named `<Module>FileDialog`."""

    SLICER_CLASS = "qSlicerScriptedFileDialog"
    fileType = description = ""
    action = FileDialogActions.Read

    def __init__(self, kind):
        self._dropped, self._accepted = None, False
        self._handler = kind(wrap(self))

    def mimeData(self):
        return self._dropped

    def acceptMimeData(self, accept):
        self._accepted = accept

    def drop_paths(self, paths):
        """As if the user had chosen this reader from Slicer's list. The drop's data is gone by `execDialog`."""
        self._dropped, self._accepted = QtCore.QMimeData(), False
        self._dropped.setUrls([QtCore.QUrl.fromLocalFile(str(path)) for path in paths])
        self._handler.isMimeDataAccepted()
        if not (self._accepted and self.action == FileDialogActions.Read):
            return False
        self._handler.dropEvent()
        self._dropped = None
        if not isinstance(self._handler.execDialog(), bool):
            QtCore.qWarning("execDialog is expected to return a boolean")
        return True

"""Slicer's error log: what VTK, Qt and Python's `logging` report, and what a callback raises."""

import logging
import sys

import vtk
from PySide6 import QtCore

WARNING, ERROR, CRITICAL = 0x20, 0x40, 0x80


class ErrorLog(QtCore.QObject):
    """`entries` holds (level, text). Slicer's also keeps the levels below a warning."""

    SLICER_CLASS = "ctkErrorLogModel"
    entryAdded = QtCore.Signal(int)

    def __init__(self):
        super().__init__()
        self.entries = []
        for event, level in (("WarningEvent", WARNING), ("ErrorEvent", ERROR)):
            vtk.vtkOutputWindow.GetInstance().AddObserver(event, self._from_vtk(level))
        QtCore.qInstallMessageHandler(self._from_qt)
        handler = logging.Handler(logging.WARNING)
        handler.emit = lambda record: self.add(_level_of(record), record.getMessage())
        logging.getLogger().addHandler(handler)

    def logEntryCount(self):
        return len(self.entries)

    def logEntryDescription(self, row):
        return self.entries[row][1]

    def add(self, level, text):
        self.entries.append((level, text))
        self.entryAdded.emit(level)

    def _from_vtk(self, level):
        @vtk.calldata_type(vtk.VTK_STRING)
        def observe(_, __, text):
            self.add(level, text)

        return observe

    def _from_qt(self, kind, _, text):
        if kind not in (QtCore.QtMsgType.QtDebugMsg, QtCore.QtMsgType.QtInfoMsg):
            print(text, file=sys.stderr)
            self.add(WARNING if kind == QtCore.QtMsgType.QtWarningMsg else CRITICAL, text)


def _level_of(record):
    return WARNING if record.levelno < logging.ERROR else ERROR

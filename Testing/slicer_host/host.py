"""The window: the module's panel beside four live views. One host can exist in a process."""

import os
import shlex
import sys
import time
import traceback
import types
from pathlib import Path

import slicer
import vtk
from PySide6 import QtCore, QtGui, QtWidgets
from PySide6.QtTest import QTest

from . import bindings, scripted
from .application import Application, make_scene
from .dicom import DicomDatabase
from .log import CRITICAL
from .strict import StrictClass, real, wrap
from .utilities import install_utilities
from .views import FourUp

ENTRY_FILE = Path(__file__).resolve().parents[2] / "CranialNerveTract" / "CranialNerveTract.py"
_LEFT = QtCore.Qt.MouseButton.LeftButton


class Host:
    """`errors` gathers what callbacks raised, which Slicer would only print. `ask` answers the module's questions.

    `log.entries` is Slicer's error log, and `dicom` its database. `patience` is the seconds between two looks of
    `wait_until`.
    """

    def __init__(self, folder, entry=ENTRY_FILE):
        self.qt = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["slicer_host"])
        self.qt.setStyle("Fusion")
        self.errors, self.ask = [], self._ask_in_dialog
        self.vtk_errors, self.patience = [], 0.003
        vtk.vtkOutputWindow.GetInstance().AddObserver("ErrorEvent", _string_observer(self.vtk_errors))
        self.scene, self.application_logic, self.logics = make_scene(folder)
        self.views = FourUp(self.scene, self.application_logic)
        self.panel = QtWidgets.QScrollArea(widgetResizable=True)
        self.panel.setFixedWidth(540)
        self.window = QtWidgets.QWidget(windowTitle="CranialNerveTract in the test host")
        layout = QtWidgets.QHBoxLayout(self.window)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.panel)
        layout.addWidget(self.views)

        slicer.mrmlScene, slicer.modules = self.scene, types.SimpleNamespace()
        slicer.app = wrap(Application(folder, self.application_logic, self.views))
        self.log, self.dicom = real(slicer.app).errorLogModel(), DicomDatabase()
        slicer.ScriptedLoadableModule, slicer.dicomDatabase = scripted, wrap(self.dicom)
        for name, kind in bindings.STAND_INS.items():
            if name.startswith("q"):
                setattr(slicer, name, StrictClass(kind))
        sys.modules.update({"qt": bindings.qt, "ctk": bindings.ctk, "slicer.ScriptedLoadableModule": scripted})
        install_utilities(self)
        _add_python_slicer(folder / "bin")
        self.scene.AddObserver(self.scene.EndCloseEvent, self._fit_slices)
        self.scene.AddObserver(self.scene.EndImportEvent, self._fit_slices)

        self.window.setGeometry(0, 0, 1660, 1040)
        self.window.show()
        QTest.qWaitForWindowExposed(self.window)
        for view in self.views.all:
            view.Initialize()
        self.module = scripted.LoadedModule(Path(entry), self.panel)
        self.module.load()

    def record_error(self, kind, error, trace):
        """For `sys.excepthook`, which both Qt and VTK call when a callback raises."""
        self.errors.append("".join(traceback.format_exception(kind, error, trace)))
        self.log.add(CRITICAL, self.errors[-1])

    def settle(self):
        """Wait for the work in progress, and return the panel's message."""
        self.wait_until(lambda: self.module.widget.logic.task is None)
        return self.text("messageLabel")

    def text(self, name):
        return self.find(name).text()

    def render(self):
        for view in self.views.all:
            view.GetRenderWindow().Render()

    def find(self, name):
        """A widget of the panel, with PySide's manners."""
        (widget,) = self.module.frame.findChildren(QtWidgets.QWidget, name)
        return widget

    def reach(self, name):
        """Unfold and scroll to a widget, as a user must."""
        widget = parent = self.find(name)
        while parent := parent.parentWidget():
            if getattr(parent, "collapsed", False):
                QTest.mouseClick(parent, _LEFT, pos=QtCore.QPoint(20, 10))
        for _ in range(12):  # nested layouts settle one level a pass
            self.qt.processEvents()
        self.panel.ensureWidgetVisible(widget)
        if not (widget.isVisible() and widget.isEnabled()):
            raise AssertionError(f"{name} is hidden or disabled")
        return widget

    def click(self, name):
        widget = self.reach(name)
        QTest.mouseClick(widget, _LEFT, pos=QtCore.QPoint(8, widget.height() // 2))

    def click_row(self, name, text, *, first=False):
        table = self.reach(name)
        (item,) = table.findItems(text, QtCore.Qt.MatchFlag.MatchExactly)[: 1 if first else None]
        table.scrollToItem(item)
        QTest.mouseClick(table.viewport(), _LEFT, pos=table.visualItemRect(item).center())

    def click_point(self, name, series, row):
        plot = self.reach(name)
        QTest.mouseClick(plot, _LEFT, pos=QtCore.QPointF(*plot.pixels_of(series)[row]).toPoint())

    def choose(self, name, text):
        box = self.reach(name)
        box.setCurrentIndex([box.itemText(index) for index in range(box.count())].index(text))

    def enter_path(self, name, path):
        self.reach(name).edit.setText(str(path))

    def drop(self, *paths):
        """Drop files or folders on the window. Says whether the module offered to take them."""
        return bool(self.module.file_dialog) and self.module.file_dialog.drop_paths(paths)

    def drag(self, view, start, end):
        """Between two world points. It returns at the moment of letting go."""
        first, last = view.pixel_of(start), view.pixel_of(end)
        for offset in (2, 1, 0):
            _hover(view, first + QtCore.QPoint(offset, 0))
            self.qt.processEvents()
        QTest.mousePress(view, _LEFT, pos=first)
        for step in range(1, 5):
            QTest.mouseMove(view, first + (last - first) * (step / 4))
            self.qt.processEvents()
        QTest.mouseRelease(view, _LEFT, pos=last)

    def wait_until(self, condition, seconds=300):
        """The limit only keeps a broken test from hanging."""
        deadline = time.monotonic() + seconds
        while not condition():
            if self.errors or time.monotonic() > deadline:
                raise AssertionError("\n".join(self.errors) or "The condition never came true.")
            self.qt.processEvents()
            time.sleep(self.patience)

    def screenshot(self, path, widget=None):
        for _ in range(3):
            self.qt.processEvents()
        self.render()
        self.qt.sync()
        widget = real(widget) or self.window
        corner = widget.mapToGlobal(QtCore.QPoint(0, 0))
        picture = self.qt.primaryScreen().grabWindow(0, corner.x(), corner.y(), widget.width(), widget.height())
        picture.save(str(path))

    def _fit_slices(self, *_):
        for view in self.views.slices.values():
            view.fit_node()

    def _ask_in_dialog(self, text):
        buttons = QtWidgets.QMessageBox.StandardButton
        return QtWidgets.QMessageBox.question(self.window, "Slicer", text, buttons.Ok | buttons.Cancel) == buttons.Ok


def _hover(view, pixel):
    """A handle can be grabbed only after a hover. QTest's goes through the X server, and may come after the press."""
    no_button, no_key = QtCore.Qt.MouseButton.NoButton, QtCore.Qt.KeyboardModifier.NoModifier
    event = QtGui.QMouseEvent(
        QtCore.QEvent.Type.MouseMove, pixel, view.mapToGlobal(pixel), no_button, no_button, no_key
    )
    QtWidgets.QApplication.sendEvent(view, event)


def _string_observer(messages):
    @vtk.calldata_type(vtk.VTK_STRING)
    def observe(_, __, message):
        messages.append(message)

    return observe


def _add_python_slicer(folder):
    """As in Slicer, PythonSlicer is a launcher that stays alive as the parent of the real interpreter.

    As in 5.10, it sets ITK_AUTOLOAD_PATH, whatever environment it is started in.
    """
    folder.mkdir(exist_ok=True)
    launcher = folder / "PythonSlicer"
    plugins = shlex.quote(str(folder / "ITKFactories"))
    launcher.write_text(f'#!/bin/sh\nITK_AUTOLOAD_PATH={plugins} {shlex.quote(sys.executable)} "$@"\nexit $?\n')
    launcher.chmod(0o755)
    os.environ["PATH"] = os.pathsep.join([str(folder), os.environ["PATH"]])

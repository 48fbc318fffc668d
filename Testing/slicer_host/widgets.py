"""Stand-ins for the plainer ctk and qMRML widgets."""

import re

from PySide6 import QtCore, QtGui, QtWidgets
from PySide6.QtCore import Property, Signal


def stored(kind, name, default, changed=None):
    """A Qt property, so that a .ui file can set it."""

    def write(self, value):
        self.__dict__[f"_{name}"] = value
        if changed:
            getattr(self, changed)()

    return Property(kind, lambda self: self.__dict__.get(f"_{name}", default), write)


def row(parent, *children):
    layout = QtWidgets.QHBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    for child in children:
        layout.addWidget(child)


class ctkCollapsibleButton(QtWidgets.QAbstractButton):
    SLICER_CLASS = "ctkCollapsibleButton"
    HEADER = 24
    contentsCollapsed = Signal(bool)
    collapsed = stored(bool, "collapsed", False, "_fold")

    def __init__(self, parent=None):
        super().__init__(parent)
        self.setContentsMargins(0, self.HEADER, 0, 0)
        self.setSizePolicy(QtWidgets.QSizePolicy.Policy.Minimum, QtWidgets.QSizePolicy.Policy.Maximum)
        self.clicked.connect(lambda: setattr(self, "collapsed", not self.collapsed))

    def _fold(self):
        self.setFixedHeight(self.HEADER) if self.collapsed else self._unfold()
        self.contentsCollapsed.emit(self.collapsed)

    def _unfold(self):
        self.setMinimumHeight(0)
        self.setMaximumHeight(2**24 - 1)

    def hitButton(self, position):
        return position.y() < self.HEADER

    def paintEvent(self, _):
        painter, header = QtGui.QPainter(self), QtCore.QRect(0, 0, self.width(), self.HEADER)
        painter.fillRect(header, QtGui.QColor(218, 220, 224))
        painter.drawText(
            header, QtCore.Qt.AlignmentFlag.AlignVCenter, f"  {'▸' if self.collapsed else '▾'}  {self.text()}"
        )


def accepted_paths(name_filters):
    """CTK's rule: of each `*.ext` only the first word counts, and its last letter is optional. A bare `*` is lost."""
    endings = [ending for one in name_filters for ending in re.findall(r"\*\.(\w+)", one)]
    return "|".join(rf".*\.{ending}?$" for ending in endings) or ".+"


class ctkPathLineEdit(QtWidgets.QWidget):
    """`currentPathChanged` is silent about text that the name filters refuse, and about an emptied field."""

    SLICER_CLASS = "ctkPathLineEdit"
    Dirs, Files = 1, 2
    currentPathChanged, validInputChanged = Signal(str), Signal(bool)
    currentPath = Property(str, lambda self: self.edit.text(), lambda self, path: self.setCurrentPath(path))
    filters = stored(int, "filters", Dirs | Files)
    nameFilters = stored("QStringList", "nameFilters", ())
    showHistoryButton = stored(bool, "showHistoryButton", True)

    def __init__(self, parent=None):
        super().__init__(parent)
        self.edit, button = QtWidgets.QLineEdit(), QtWidgets.QToolButton(text="…")
        self._valid = False
        row(self, self.edit, button)
        self.edit.textChanged.connect(self._validate)
        button.clicked.connect(self.browse)

    def setCurrentPath(self, path):
        self.edit.setText(path)

    def browse(self):
        dialog = QtWidgets.QFileDialog
        path = dialog.getOpenFileName(self)[0] if self.filters & self.Files else dialog.getExistingDirectory(self)
        self.currentPath = path or self.currentPath

    def _validate(self, text):
        was_valid, self._valid = self._valid, bool(re.fullmatch(accepted_paths(self.nameFilters), text))
        if self._valid:
            self.currentPathChanged.emit(text)
        if self._valid != was_valid:
            self.validInputChanged.emit(self._valid)


class ctkSliderWidget(QtWidgets.QWidget):
    SLICER_CLASS = "ctkSliderWidget"
    STEPS = 1000
    valueChanged = Signal(float)
    tracking = stored(bool, "tracking", True)

    def _of_box(kind, name):
        setter = f"set{name[0].upper()}{name[1:]}"
        return Property(kind, lambda self: getattr(self.box, name)(), lambda self, to: getattr(self.box, setter)(to))

    value, minimum, maximum = _of_box(float, "value"), _of_box(float, "minimum"), _of_box(float, "maximum")
    singleStep, decimals, suffix = _of_box(float, "singleStep"), _of_box(int, "decimals"), _of_box(str, "suffix")

    def __init__(self, parent=None):
        super().__init__(parent)
        self.slider = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal, maximum=self.STEPS)
        self.box = QtWidgets.QDoubleSpinBox(keyboardTracking=False)
        row(self, self.slider, self.box)
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderReleased.connect(lambda: self.tracking or self.valueChanged.emit(self.value))
        self.box.valueChanged.connect(self._changed)

    def _slid(self, step):
        self.value = self.minimum + (self.maximum - self.minimum) * step / self.STEPS

    def _changed(self, value):
        with QtCore.QSignalBlocker(self.slider):
            self.slider.setValue(round(self.STEPS * (value - self.minimum) / (self.maximum - self.minimum or 1)))
        if self.tracking or not self.slider.isSliderDown():
            self.valueChanged.emit(value)


class qMRMLWidget(QtWidgets.QWidget):
    SLICER_CLASS = "qMRMLWidget"
    mrmlSceneChanged = Signal(object)

    def setMRMLScene(self, scene):
        self.mrmlSceneChanged.emit(scene)

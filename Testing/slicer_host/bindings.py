"""The `qt` and `ctk` modules."""

import types
from xml.etree import ElementTree

from PySide6 import QtCore, QtGui, QtUiTools, QtWidgets

from . import rules
from .dropping import FileDialogActions
from .node_selectors import qMRMLNodeComboBox, qMRMLSegmentSelectorWidget
from .plot import qMRMLPlotView
from .strict import Members, StrictClass, wrap
from .widgets import ctkCollapsibleButton, ctkPathLineEdit, ctkSliderWidget, qMRMLWidget

STAND_INS = {
    kind.SLICER_CLASS: kind
    for kind in (
        ctkCollapsibleButton,
        ctkPathLineEdit,
        ctkSliderWidget,
        FileDialogActions,
        qMRMLNodeComboBox,
        qMRMLPlotView,
        qMRMLSegmentSelectorWidget,
        qMRMLWidget,
    )
}
DESIGNER_PLUGINS = {name for name, kind in STAND_INS.items() if getattr(kind, "HAS_DESIGNER_PLUGIN", True)}


class _Loader(QtUiTools.QUiLoader):
    def createWidget(self, kind, parent=None, name=""):
        if kind not in DESIGNER_PLUGINS:
            return super().createWidget(kind, parent, name)
        widget = STAND_INS[kind](parent)
        widget.setObjectName(name)
        return widget


def load_ui(path):
    """Qt ignores a property that a widget lacks, and makes a plain widget of an unknown class. Here both raise."""
    root = _Loader().load(str(path))
    for element in ElementTree.parse(path).iter("widget"):
        name = element.get("name")
        members = Members.of(root if name == root.objectName() else root.findChild(QtWidgets.QWidget, name))
        if members.name != (kind := element.get("class")):
            raise TypeError(f"{path}: Slicer's loader cannot make a {kind}, or the host has no stand-in for it")
        for one in element.findall("property"):
            if not members.writable.get(one.get("name")):
                raise AttributeError(f"{path}: {members.name} has no writable property {one.get('name')}")
    return wrap(root)


def _module(name, find):
    module = types.ModuleType(name)

    def attribute(key):
        if kind := find(key):
            return StrictClass(kind)
        raise AttributeError(f"module {name!r} has no attribute {key!r} in Slicer, or the host has no stand-in for it")

    module.__getattr__ = attribute
    return module


def _qt_class(name):
    if not rules.is_wrapped(name):
        return None
    return next((getattr(part, name) for part in (QtCore, QtGui, QtWidgets) if hasattr(part, name)), None)


qt = _module("qt", _qt_class)
ctk = _module("ctk", lambda name: name.startswith("ctk") and STAND_INS.get(name))

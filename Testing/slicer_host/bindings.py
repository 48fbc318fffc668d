"""The `qt` and `ctk` modules."""

import types
from xml.etree import ElementTree

from PySide6 import QtCore, QtGui, QtUiTools, QtWidgets

from . import rules
from .strict import Members, StrictClass, wrap
from .widgets import STAND_INS


class _Loader(QtUiTools.QUiLoader):
    def createWidget(self, kind, parent=None, name=""):
        if kind not in STAND_INS:
            return super().createWidget(kind, parent, name)
        widget = STAND_INS[kind](parent)
        widget.setObjectName(name)
        return widget


def load_ui(path):
    """Qt ignores a property that a widget lacks. Here it is an error."""
    root = _Loader().load(str(path))
    for element in ElementTree.parse(path).iter("widget"):
        name = element.get("name")
        members = Members.of(root if name == root.objectName() else root.findChild(QtWidgets.QWidget, name))
        if members.name != element.get("class"):
            raise TypeError(f"{path}: the host has no {element.get('class')}")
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
    if name not in rules.api()["pythonQtWrappers"]:
        return None
    return next((getattr(part, name) for part in (QtCore, QtGui, QtWidgets) if hasattr(part, name)), None)


qt = _module("qt", _qt_class)
ctk = _module("ctk", lambda name: name.startswith("ctk") and STAND_INS.get(name))

"""`slicer.ScriptedLoadableModule`, and the module object that Slicer wraps round a script."""

import importlib.util
import sys
import unittest
from pathlib import Path

import slicer
from PySide6 import QtWidgets

from .dropping import ScriptedFileDialog
from .strict import wrap
from .widgets import qMRMLWidget

__all__ = [
    "ScriptedLoadableModule",
    "ScriptedLoadableModuleLogic",
    "ScriptedLoadableModuleTest",
    "ScriptedLoadableModuleWidget",
]


class ScriptedLoadableModule:
    def __init__(self, parent):
        self.parent, self.moduleName = parent, type(self).__name__


class ScriptedLoadableModuleWidget:
    def __init__(self, parent=None):
        self.parent, self.layout = parent, parent.layout()
        self.moduleName = type(self).__name__.removesuffix("Widget")

    def resourcePath(self, filename):
        return str(Path(slicer.util.modulePath(self.moduleName)).parent / "Resources" / filename)

    def setup(self):
        """Slicer adds its developer buttons here."""

    def cleanup(self):
        """For a module to override."""

    def enter(self):
        """For a module to override."""

    def exit(self):
        """For a module to override."""

    def onReload(self):
        slicer.util.reloadScriptedModule(self.moduleName)


class ScriptedLoadableModuleLogic:
    def __init__(self, parent=None):
        self.moduleName = type(self).__name__.removesuffix("Logic")

    def getParameterNode(self):
        node = slicer.mrmlScene.GetSingletonNode(self.moduleName, "vtkMRMLScriptedModuleNode")
        if node is None:
            node = slicer.vtkMRMLScriptedModuleNode()
            node.SetSingletonTag(self.moduleName)
            node.SetName(self.moduleName)
            node = slicer.mrmlScene.AddNode(node)
        node.SetAttribute("ModuleName", self.moduleName)
        return node


class ScriptedLoadableModuleTest(unittest.TestCase):
    def delayDisplay(self, message, requestedDelay=None, msec=None):
        QtWidgets.QApplication.processEvents()


class LoadedModule:
    """Loads a module's entry file and builds its panel in `container`."""

    SLICER_CLASS = "qSlicerScriptedLoadableModule"
    name = path = title = helpText = acknowledgementText = ""
    categories = contributors = dependencies = ()

    def __init__(self, path, container):
        self.path, self.name, self._container = str(path), path.stem, container
        self.widget = self.frame = self.file_dialog = None
        sys.path.insert(0, str(path.parent))
        setattr(slicer.modules, self.name.lower(), wrap(self))

    def load(self):
        self.unload()
        specification = importlib.util.spec_from_file_location(self.name, self.path)
        self.script = sys.modules[self.name] = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(self.script)
        getattr(self.script, self.name)(wrap(self))
        if not self.file_dialog and (kind := getattr(self.script, f"{self.name}FileDialog", None)):
            self.file_dialog = ScriptedFileDialog(kind)  # once: a reload leaves the first one in place
        self.frame = qMRMLWidget()
        QtWidgets.QVBoxLayout(self.frame)
        self.widget = getattr(self.script, f"{self.name}Widget")(wrap(self.frame))
        setattr(slicer.modules, f"{self.name}Widget", self.widget)
        self.widget.setup()
        self._container.setWidget(self.frame)
        self.widget.enter()

    def unload(self):
        if self.widget:
            self.widget.cleanup()
            self.widget = None

"""The functions of `slicer.util` that need the desktop application, with the parameters they have there."""

import inspect
import types
from pathlib import Path

import slicer
from PySide6 import QtWidgets

from . import rules
from .bindings import load_ui
from .strict import real, wrap


def _listed_parameters(name):
    return [one.strip("*=") for one in rules.api()["python"]["slicer.util"]["functions"][name]]


def install_utilities(host):
    def childWidgetVariables(widget):
        children = [real(widget), *real(widget).findChildren(QtWidgets.QWidget)]
        return types.SimpleNamespace(**{one.objectName(): wrap(one) for one in children if one.objectName()})

    def loadUI(path):
        return load_ui(path)

    def loadVolume(filename, properties=None, returnNode=False):
        name = (properties or {}).get("name", Path(filename).name.split(".")[0])
        node = host.logics["Volumes"].AddArchetypeVolume(filename, name, 0)
        if node is None:
            raise RuntimeError(f"Failed to load node from file: {filename}")
        if (properties or {}).get("show", True):
            slicer.util.setSliceViewerLayers(background=node, fit=True)
        return node

    def saveScene(filename, properties=None):
        return bool(host.scene.WriteToMRB(filename))

    def loadScene(filename, properties=None):
        if not host.scene.ReadFromMRB(filename, (properties or {}).get("clear", False)):
            raise RuntimeError(f"Failed to load node from file: {filename}")

    def confirmOkCancelDisplay(text, windowTitle=None, parent=None, **kwargs):
        return host.ask(text)

    def startupEnvironment():
        return dict(real(slicer.app).startup_environment)

    def reloadScriptedModule(moduleName):
        host.module.load()

    def forceRenderAllViews():
        for view in host.views.all:
            view.repaint()

    def getModuleWidget(module):
        return getattr(slicer.modules, f"{module}Widget")

    def selectModule(module):
        if module != host.module.name:
            raise RuntimeError(f"The host has no module named {module}")
        host.module.widget.enter()

    def mainWindow():
        return wrap(host.window)

    for function in (
        childWidgetVariables,
        loadUI,
        loadVolume,
        saveScene,
        loadScene,
        confirmOkCancelDisplay,
        startupEnvironment,
        reloadScriptedModule,
        forceRenderAllViews,
        getModuleWidget,
        selectModule,
        mainWindow,
    ):
        if rules.LISTED and list(inspect.signature(function).parameters) != _listed_parameters(function.__name__):
            raise TypeError(f"slicer.util.{function.__name__} has other parameters in Slicer")
        setattr(slicer.util, function.__name__, function)

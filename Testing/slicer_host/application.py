"""The scene with its logics, and the stand-ins for `slicer.app` and what hangs from it."""

import os

import slicer
import vtk
from PySide6 import QtCore, QtWidgets

from .log import ErrorLog

_LOGICS = {
    "Colors": "vtkSlicerColorLogic",
    "Cameras": "vtkSlicerCamerasModuleLogic",
    "Markups": "vtkSlicerMarkupsLogic",
    "Volumes": "vtkSlicerVolumesLogic",
    "Segmentations": "vtkSlicerSegmentationsModuleLogic",
    "SubjectHierarchy": "vtkSlicerSubjectHierarchyModuleLogic",
}


def make_scene(folder):
    """Returns the scene, the application logic, and the module logics by name."""
    scene = slicer.vtkMRMLScene()
    cache, transfers = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
    cache.SetRemoteCacheDirectory(str(folder / "cache"))
    transfers.SetCacheManager(cache)
    scene.SetCacheManager(cache)
    scene.SetDataIOManager(transfers)
    crosshair = slicer.vtkMRMLCrosshairNode()
    crosshair.SetCrosshairName("default")
    scene.AddNode(crosshair)
    slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(scene, True)

    application = slicer.vtkSlicerApplicationLogic()
    application.SetMRMLScene(scene)
    (folder / "share" / "ColorFiles").mkdir(parents=True)
    application.SetHomeDirectory(str(folder))
    application.SetShareDirectory("share")
    application.SetTemporaryPath(str(folder))
    application.SetSliceLogics(vtk.vtkCollection())
    application.SetViewLogics(vtk.vtkCollection())
    application.GetColorLogic().SetMRMLScene(scene)
    application.GetColorLogic().AddDefaultColorNodes()
    logics = {name: getattr(slicer, kind)() for name, kind in _LOGICS.items()}
    for name, logic in logics.items():
        logic.SetMRMLApplicationLogic(application)
        application.SetModuleLogic(name, logic)
        logic.SetMRMLScene(scene)
    scene.AddObserver(scene.NodeAboutToBeRemovedEvent, _remove_item)
    return scene, application, logics


@vtk.calldata_type(vtk.VTK_OBJECT)
def _remove_item(scene, _, node):
    """The desktop's subject hierarchy module does this. A stale item logs an error when its address is reused."""
    if not scene.IsClosing() and not node.IsA("vtkMRMLSubjectHierarchyNode"):
        hierarchy = scene.GetSubjectHierarchyNode()
        if item := hierarchy.GetItemByDataNode(node):
            hierarchy.RemoveItem(item, False, False)


class ThreeDView:
    SLICER_CLASS = "qMRMLThreeDView"

    def __init__(self, view):
        self._view = view

    def renderWindow(self):
        return self._view.GetRenderWindow()

    def forceRender(self):
        self.renderWindow().Render()


class ThreeDWidget:
    SLICER_CLASS = "qMRMLThreeDWidget"

    def __init__(self, view):
        self._view = view

    def threeDView(self):
        return ThreeDView(self._view)


class LayoutManager:
    SLICER_CLASS = "qSlicerLayoutManager"
    threeDViewCount = 1

    def __init__(self, views, application_logic):
        self._views, self._logic = views, application_logic

    def threeDWidget(self, index):
        return [ThreeDWidget(self._views.three_d)][index]

    def mrmlSliceLogics(self):
        return self._logic.GetSliceLogics()


class ModuleManager(QtCore.QObject):
    SLICER_CLASS = "qSlicerModuleManager"
    moduleAboutToBeUnloaded = QtCore.Signal(str)


class Application:
    SLICER_CLASS = "qSlicerApplication"
    applicationVersion, majorVersion, minorVersion, os = "5.12.4 (test host)", 5, 12, "linux"
    temporaryPath = defaultScenePath = slicerUserSettingsFilePath = slicerRevisionUserSettingsFilePath = ""

    def __init__(self, folder, application_logic, views):
        self.temporaryPath, self.defaultScenePath = str(folder), str(folder / "Documents")
        self.slicerUserSettingsFilePath = str(folder / "Slicer.ini")
        self.slicerRevisionUserSettingsFilePath = str(folder / "Slicer-revision.ini")
        self._settings = QtCore.QSettings(self.slicerUserSettingsFilePath, QtCore.QSettings.Format.IniFormat)
        self._modules, self._layout = ModuleManager(), LayoutManager(views, application_logic)
        self._logic, self._log = application_logic, ErrorLog()
        self.render_pauses = 0
        self.startup_environment = dict(os.environ)

    def applicationLogic(self):
        return self._logic

    def errorLogModel(self):
        return self._log

    def layoutManager(self):
        return self._layout

    def moduleManager(self):
        return self._modules

    def pauseRender(self):
        self.render_pauses += 1

    def resumeRender(self):
        self.render_pauses -= 1

    def processEvents(self, *flags):
        QtWidgets.QApplication.processEvents(*flags)

    def userSettings(self):
        return self._settings

"""The scene with its logics, and the stand-ins for `slicer.app` and what hangs from it."""

import os

import slicer
import vtk
from PySide6 import QtCore, QtWidgets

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
    """The desktop's subject hierarchy module does this."""
    if not scene.IsClosing() and node.IsA("vtkMRMLStorableNode"):
        hierarchy = scene.GetSubjectHierarchyNode()
        if item := hierarchy.GetItemByDataNode(node):
            hierarchy.RemoveItem(item, False, False)


class ThreeDView:
    SLICER_CLASS = "qMRMLThreeDView"

    def __init__(self, view):
        self.renderWindow, self.forceRender = view.GetRenderWindow, view.GetRenderWindow().Render


class ThreeDWidget:
    SLICER_CLASS = "qMRMLThreeDWidget"

    def __init__(self, view):
        self.threeDView = lambda: ThreeDView(view)


class LayoutManager:
    SLICER_CLASS = "qSlicerLayoutManager"
    threeDViewCount = 1

    def __init__(self, views, application_logic):
        self.threeDWidget = lambda index: [ThreeDWidget(views.three_d)][index]
        self.mrmlSliceLogics = application_logic.GetSliceLogics


class ModuleManager(QtCore.QObject):
    SLICER_CLASS = "qSlicerModuleManager"
    moduleAboutToBeUnloaded = QtCore.Signal(str)


class Application:
    SLICER_CLASS = "qSlicerApplication"

    def __init__(self, folder, application_logic, views):
        self.temporaryPath = str(folder)
        self.slicerUserSettingsFilePath = str(folder / "Slicer.ini")
        self.slicerRevisionUserSettingsFilePath = str(folder / "Slicer-revision.ini")
        settings = QtCore.QSettings(self.slicerUserSettingsFilePath, QtCore.QSettings.Format.IniFormat)
        modules, layout = ModuleManager(), LayoutManager(views, application_logic)
        self.userSettings, self.moduleManager, self.layoutManager = lambda: settings, lambda: modules, lambda: layout
        self.applicationLogic = lambda: application_logic
        self.processEvents = QtWidgets.QApplication.processEvents
        self.startup_environment = dict(os.environ)

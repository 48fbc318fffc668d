"""Stand-ins for the node and segment selectors. They follow the scene at the moments that Slicer's do."""

import vtk
from PySide6 import QtCore, QtWidgets
from PySide6.QtCore import Property, Signal

from .widgets import qMRMLWidget, row, stored


class Observations:
    """VTK observers that end with a widget."""

    def __init__(self, widget):
        self._tags = []
        widget.destroyed.connect(lambda: self.clear())  # a lambda, so that Qt keeps this object alive

    def add(self, subject, event, callback, priority=0.0):
        self._tags.append((subject, subject.AddObserver(event, callback, priority)))

    def clear(self):
        while self._tags:
            subject, tag = self._tags.pop()
            subject.RemoveObserver(tag)


class qMRMLNodeComboBox(QtWidgets.QWidget):
    """When the chosen node is deleted it moves to a neighbour. It forgets its choice when a scene is loaded, and
    lists the new nodes only after the observers of `EndImportEvent` that were added later have run."""

    SLICER_CLASS = "qMRMLNodeComboBox"
    currentNodeChanged, currentNodeIDChanged = Signal(object), Signal(str)
    currentNodeID = Property(str, lambda self: self.box.currentData() or "", lambda self, to: self.setCurrentNodeID(to))
    nodeTypes = stored("QStringList", "nodeTypes", (), "_rebuild")
    noneEnabled = stored(bool, "noneEnabled", False, "_rebuild")
    noneDisplay = stored(str, "noneDisplay", "None", "_rebuild")
    addEnabled = stored(bool, "addEnabled", True)
    removeEnabled = stored(bool, "removeEnabled", True)
    selectNodeUponCreation = stored(bool, "selectNodeUponCreation", True)
    showChildNodeTypes = stored(bool, "showChildNodeTypes", True, "_rebuild")

    def __init__(self, parent=None):
        super().__init__(parent)
        self._scene, self._observations, self.box = None, Observations(self), QtWidgets.QComboBox()
        row(self, self.box)
        self.setEnabled(False)
        self.box.currentIndexChanged.connect(self._changed)

    def mrmlScene(self):
        return self._scene

    def setMRMLScene(self, scene):
        if scene is self._scene:
            return
        self._scene = scene
        self._observations.clear()
        if scene:
            self._observations.add(scene, scene.NodeAddedEvent, self._added, 10.0)
            self._observations.add(scene, scene.NodeAboutToBeRemovedEvent, self._leaving, -10.0)
            self._observations.add(scene, scene.EndCloseEvent, self._rebuild)
            self._observations.add(scene, scene.EndImportEvent, self._rebuild)
        self._rebuild()
        self.setEnabled(scene is not None)

    def currentNode(self):
        return self._scene.GetNodeByID(self.currentNodeID) if self.currentNodeID else None

    def setCurrentNode(self, node):
        self.setCurrentNodeID(node.GetID() if node else "")

    def setCurrentNodeID(self, identifier):
        self.box.setCurrentIndex(max(self.box.findData(identifier), 0 if self.noneEnabled else -1))

    def _changed(self):
        self.currentNodeChanged.emit(self.currentNode())
        self.currentNodeIDChanged.emit(self.currentNodeID)

    def _rebuild(self, *_):
        before = self.currentNodeID
        with QtCore.QSignalBlocker(self.box):
            self.box.clear()
            if self.noneEnabled:
                self.box.addItem(self.noneDisplay, "")
        if before:
            self._changed()
        for node in self._scene.GetNodes() if self._scene else ():
            self._list(node)

    def _list(self, node):
        kinds = self.nodeTypes
        fits = any(map(node.IsA, kinds)) if self.showChildNodeTypes else node.GetClassName() in kinds
        if fits and not node.GetHideFromEditors():
            self.box.addItem(node.GetName(), node.GetID())

    @vtk.calldata_type(vtk.VTK_OBJECT)
    def _added(self, scene, _, node):
        if not scene.IsImporting():
            self._list(node)

    @vtk.calldata_type(vtk.VTK_OBJECT)
    def _leaving(self, scene, _, node):
        if not scene.IsClosing():
            self.box.removeItem(self.box.findData(node.GetID()))


class qMRMLSegmentSelectorWidget(qMRMLWidget):
    """A removed segment gives way to the first one. `currentSegmentID` outlives its segmentation."""

    SLICER_CLASS = "qMRMLSegmentSelectorWidget"
    currentNodeChanged, currentSegmentChanged = Signal(object), Signal(str)
    noneEnabled = Property(bool, lambda self: self._nodes.noneEnabled, lambda self, on: self._enable_none(on))
    horizontalLayout = stored(bool, "horizontalLayout", False)

    def __init__(self, parent=None):
        super().__init__(parent)
        self._nodes, self.segments = qMRMLNodeComboBox(), QtWidgets.QComboBox()
        self._node, self._segment, self._observations = None, "", Observations(self)
        self._nodes.nodeTypes = ["vtkMRMLSegmentationNode"]
        row(self, self._nodes, self.segments)
        self._nodes.currentNodeChanged.connect(self._follow)
        self._nodes.currentNodeChanged.connect(self.currentNodeChanged)
        self.segments.currentIndexChanged.connect(self._chosen)

    def setMRMLScene(self, scene):
        self._nodes.setMRMLScene(scene)

    def currentNode(self):
        return self._nodes.currentNode()

    def setCurrentNode(self, node):
        self._nodes.setCurrentNode(node)

    def currentSegmentID(self):
        return self._segment

    def setCurrentSegmentID(self, identifier):
        if (index := self.segments.findData(identifier)) >= 0:
            self.segments.setCurrentIndex(index)

    def _enable_none(self, on):
        self._nodes.noneEnabled = on
        self._list()

    def _follow(self, node):
        if node is not self._node:
            self._node = node
            self._observations.clear()
            for event in ("SegmentAdded", "SegmentRemoved", "SegmentModified") if node else ():
                self._observations.add(node, getattr(node.GetSegmentation(), event), self._list)
            self._list()

    def _list(self, *_):
        segmentation = self._node.GetSegmentation() if self._node else None
        identifiers = segmentation.GetSegmentIDs() if segmentation else ()
        self.segments.setVisible(bool(identifiers))
        with QtCore.QSignalBlocker(self.segments):
            self.segments.clear()
            if identifiers and self.noneEnabled:
                self.segments.addItem("None", "")
            for identifier in identifiers:
                self.segments.addItem(segmentation.GetSegment(identifier).GetName(), identifier)
            self.segments.setCurrentIndex(self.segments.findData(self._segment))
        if identifiers and self.segments.currentIndex() < 0:
            self.setCurrentSegmentID(identifiers[0])

    def _chosen(self):
        self._segment = self.segments.currentData()
        self.currentSegmentChanged.emit(self._segment)

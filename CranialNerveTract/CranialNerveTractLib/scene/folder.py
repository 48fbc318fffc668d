"""A case's folder in the subject hierarchy. Its nodes are found by attributes, which survive saving and importing."""

from pathlib import Path
from typing import Any

import slicer
import vtk

CASE, ROLE, NAME, KEY = (f"CranialNerveTract.{one}" for one in ("Case", "Role", "Name", "Key"))


class SceneFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def nodes(self, role: str | None = None) -> list[Any]:
        own = [node for node in slicer.mrmlScene.GetNodes() if node.GetAttribute(CASE) == str(self.path)]
        return [node for node in own if role in (None, node.GetAttribute(ROLE))]

    def named(self, role: str) -> dict[str, Any]:
        return {node.GetAttribute(NAME): node for node in self.nodes(role)}

    def one(self, role: str) -> Any:
        return next(iter(self.nodes(role)), None)

    def add(self, kind: str, title: str, role: str, name: str = "") -> Any:
        return self.adopt(slicer.mrmlScene.AddNewNodeByClass(kind, title), role, name)

    def addModel(self, mesh: Any, title: str, role: str, name: str = "", kind: str = "vtkMRMLModelNode") -> Any:
        node = self.add(kind, title, role, name)
        # The mesh comes last: a fibre bundle's glyph display is born visible, and complains of lines without tensors.
        node.CreateDefaultDisplayNodes()
        for display in displaysOf(node):
            display.SetScalarRangeFlag(display.UseManualScalarRange)  # without scalars, the automatic one is invalid
            display.SetScalarRange(0, 1)
            display.SetScalarVisibility(False)
        node.SetAndObservePolyData(mesh)
        node.SetSelectable(False)  # or a dragged region would stick to it
        return node

    def adopt(self, node: Any, role: str, name: str = "") -> Any:
        for attribute, value in ((CASE, str(self.path)), (ROLE, role), (NAME, name or role)):
            node.SetAttribute(attribute, value)
        hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
        folder = self.item or self._createItem()
        if item := hierarchy.GetItemByDataNode(node):
            hierarchy.SetItemParent(item, folder)
        else:
            hierarchy.CreateItem(folder, node)
        self._placeWithAnatomy([node])
        return node

    @property
    def item(self) -> int:
        """The subject-hierarchy item, or 0 if there is none yet."""
        hierarchy, items = slicer.mrmlScene.GetSubjectHierarchyNode(), vtk.vtkIdList()
        hierarchy.GetItemChildren(hierarchy.GetSceneItemID(), items, True)
        everything = map(items.GetId, range(items.GetNumberOfIds()))
        return next((item for item in everything if hierarchy.GetItemAttribute(item, CASE) == str(self.path)), 0)

    def remove(self, *roles: str) -> None:
        for node in [node for role in roles for node in self.nodes(role)]:
            removeNode(node)

    def clear(self) -> None:
        for node in self.nodes():
            removeNode(node)

    def release(self, node: Any) -> None:
        """It stays in the scene as the user's own."""
        for attribute in (CASE, ROLE, NAME, KEY):
            node.RemoveAttribute(attribute)

    def followAnatomy(self) -> None:
        self._placeWithAnatomy(self.nodes())

    def hideOthers(self) -> None:
        """One patient's nerve must not be drawn on another's head."""
        for node in slicer.mrmlScene.GetNodes():
            if node.GetAttribute(CASE) not in (None, str(self.path)) and node.GetAttribute(ROLE) != "anatomy":
                for display in displaysOf(node):
                    display.SetVisibility(False)

    def _placeWithAnatomy(self, nodes: list[Any]) -> None:
        anatomy = self.one("anatomy")
        for node in nodes if anatomy else []:
            if node.IsA("vtkMRMLTransformableNode") and node.GetTransformNodeID() != anatomy.GetTransformNodeID():
                node.SetAndObserveTransformNodeID(anatomy.GetTransformNodeID())

    def _createItem(self) -> int:
        hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
        item = hierarchy.CreateFolderItem(hierarchy.GetSceneItemID(), self.path.name)
        hierarchy.SetItemAttribute(item, CASE, str(self.path))
        return item


def displaysOf(node: Any) -> list[Any]:
    count = node.GetNumberOfDisplayNodes() if node.IsA("vtkMRMLDisplayableNode") else 0
    return [display for display in map(node.GetNthDisplayNode, range(count)) if display] if count else []


def removeNode(node: Any) -> None:
    """With the nodes that only serve it, which would otherwise pile up at every re-track."""
    helpers = [*displaysOf(node), node.GetStorageNode() if node.IsA("vtkMRMLStorableNode") else None]
    for display in displaysOf(node):
        if hasattr(display, "GetDiffusionTensorDisplayPropertiesNode"):
            helpers.append(display.GetDiffusionTensorDisplayPropertiesNode())
    for one in (node, *helpers):
        if one and slicer.mrmlScene.IsNodePresent(one):
            slicer.mrmlScene.RemoveNode(one)


def transformBetween(source: Any, target: Any) -> Any:
    """From one node's own coordinates to another's. None stands for the world."""
    parents = [node.GetParentTransformNode() if node else None for node in (source, target)]
    transform = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(*parents, transform)
    return transform


def pointsInCase(markup: Any, anatomy: Any) -> list[list[float]]:
    """Those that are placed, whichever transforms the two nodes are under."""
    toCase = transformBetween(markup, anatomy)
    return [
        [round(value, 3) for value in toCase.TransformPoint(markup.GetNthControlPointPosition(index))]
        for index in range(markup.GetNumberOfControlPoints())
        if markup.GetNthControlPointPositionStatus(index) == markup.PositionDefined
    ]

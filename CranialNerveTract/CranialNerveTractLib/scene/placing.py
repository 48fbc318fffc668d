"""Asks the user for clicks in a view."""

from collections.abc import Callable
from typing import Any

import slicer

from ..observers import Observers, Timer
from .folder import SceneFolder, removeNode
from .markers import styleHandles

SKETCH = "sketch"


def startPlacing(node: Any, *, many: bool = False) -> Any:
    """Returns the interaction node."""
    application = slicer.app.applicationLogic()
    application.GetSelectionNode().SetReferenceActivePlaceNodeClassName(node.GetClassName())
    application.GetSelectionNode().SetActivePlaceNodeID(node.GetID())
    interaction = application.GetInteractionNode()
    interaction.SwitchToPersistentPlaceMode() if many else interaction.SwitchToSinglePlaceMode()
    return interaction


def stopPlacing() -> None:
    slicer.app.applicationLogic().GetInteractionNode().SwitchToViewTransformMode()


def sketchNerve(folder: SceneFolder, side: str) -> None:
    """Clicks now add points to that side's curve."""
    if not (curve := folder.named(SKETCH).get(side)):
        curve = folder.add("vtkMRMLMarkupsCurveNode", f"Your nerve, {side}", SKETCH, side)
        curve.CreateDefaultDisplayNodes()
        curve.SetCurveTypeToLinear()
        styleHandles(curve.GetDisplayNode(), 1.5)
    curve.GetDisplayNode().SetVisibility(True)
    startPlacing(curve, many=True)


class PointPicker:
    def __init__(self, title: str, picked: Callable[[list[float]], None]) -> None:
        """`picked` gets the world position."""
        self._title, self._picked, self._observers = title, picked, Observers()
        self._node: Any = None
        # The markup cannot be removed while it is still handling the click.
        self._afterClick = Timer(self._finish)

    def start(self) -> None:
        self.stop()
        node = self._node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode", self._title)
        node.SetSaveWithScene(False)
        node.CreateDefaultDisplayNodes()
        interaction = startPlacing(node)
        self._observers.add(node, node.PointPositionDefinedEvent, self._afterClick.start)
        self._observers.add(interaction, interaction.InteractionModeChangedEvent, self._afterClick.start)

    def stop(self) -> None:
        self._afterClick.stop()
        self._observers.clear()
        if self._node:
            stopPlacing()
            removeNode(self._node)
            self._node = None

    def _finish(self) -> None:
        placed = self._node.GetNumberOfDefinedControlPoints()
        position = list(self._node.GetNthControlPointPositionWorld(0)) if placed else None
        self.stop()
        if position:
            self._picked(position)

"""Each nerve's σ region as a curve whose points can be dragged, inside a tube."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import slicer
import vtk

from ..observers import Observers, Timer
from .folder import SceneFolder, transformBetween

_COLOURS = {"atlas": (0.3, 1.0, 0.6), "manual": (1.0, 0.5, 1.0)}
_SETTLE_MILLISECONDS = 300


class SigmaRegions:
    """`released(side, points)` is called, in the case's coordinates, when the user has changed a curve."""

    def __init__(self, folder: SceneFolder, released: Callable[[str, list[list[float]]], None]) -> None:
        self._folder, self._released = folder, released
        self._observers = Observers()
        self._shown: dict[str, np.ndarray] = {}
        self._held = False
        # A point that a script or the Markups module moves has no moment of letting go.
        self._settled = Timer(self._release, _SETTLE_MILLISECONDS)

    def show(self, regions: Mapping[str, Mapping[str, Any]]) -> None:
        """`regions` have the form of those in sigma/result.json. Only tubes have points to drag."""
        self.close()
        self._folder.remove("sigmaRegion", "sigmaOutline")
        self._shown = {side: np.array(one["points"]) for side, one in regions.items() if one["shape"] == "tube"}
        for side, points in self._shown.items():
            title, colour = f"{side.title()} σ region", _COLOURS[regions[side]["source"]]
            curve = self._folder.add("vtkMRMLMarkupsCurveNode", title, "sigmaRegion", side)
            curve.CreateDefaultDisplayNodes()
            curve.SetCurveTypeToLinear()
            slicer.util.updateMarkupsControlPointsFromArray(curve, points)
            curve.SetFixedNumberOfControlPoints(True)
            display = curve.GetDisplayNode()
            display.SetSelectedColor(colour)
            display.SetUseGlyphScale(False)
            display.SetGlyphSize(1.2)
            display.SetPropertiesLabelVisibility(False)
            display.SetSnapMode(slicer.vtkMRMLMarkupsDisplayNode.SnapModeUnconstrained)
            tube = self._folder.addModel(
                _tube(points, regions[side]["radius"]), f"{title} outline", "sigmaOutline", side
            )
            tube.GetDisplayNode().SetColor(colour)
            tube.GetDisplayNode().SetOpacity(0.15)
            tube.GetDisplayNode().SetVisibility2D(True)
            self._observers.add(curve, curve.PointStartInteractionEvent, partial(setattr, self, "_held", True))
            self._observers.add(curve, curve.PointModifiedEvent, self._moved)
            self._observers.add(curve, curve.PointEndInteractionEvent, self._letGo)

    def setVisible(self, visible: bool) -> None:
        for node in self._folder.nodes("sigmaRegion") + self._folder.nodes("sigmaOutline"):
            node.GetDisplayNode().SetVisibility(visible)

    def close(self) -> None:
        self._settled.stop()
        self._observers.clear()
        self._held = False

    def _moved(self) -> None:
        if not self._held:
            self._settled.start()

    def _letGo(self) -> None:
        """Not at once: a refusal replaces the curve, which must not happen inside its own event."""
        self._held = False
        self._settled.start()

    def _release(self) -> None:
        for side, curve in self._folder.named("sigmaRegion").items():
            toCase = transformBetween(curve, self._folder.one("anatomy"))
            points = np.array([toCase.TransformPoint(one) for one in slicer.util.arrayFromMarkupsControlPoints(curve)])
            if points.shape != self._shown[side].shape or np.abs(points - self._shown[side]).max() > 0.05:
                self._released(side, points.round(3).tolist())
                return


def _tube(points: np.ndarray, radius: float) -> Any:
    line, tube = vtk.vtkPolyLineSource(), vtk.vtkTubeFilter()
    line.SetNumberOfPoints(len(points))
    for index, point in enumerate(points):
        line.SetPoint(index, *point)
    tube.SetInputConnection(line.GetOutputPort())
    tube.SetRadius(radius)
    tube.SetNumberOfSides(16)
    tube.CappingOn()
    tube.Update()
    return tube.GetOutput()

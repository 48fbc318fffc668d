"""Pointing the slice and 3D views at a case."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk

from .folder import transformBetween

_SLICE_HEIGHT_MM = 115.0
_CAMERA_OFFSET_MM = np.array([0.0, 40.0, -165.0])


def jumpTo(anatomy: Any, point: Sequence[float]) -> list[float]:
    """Centre the slice views on a point of the case, and return its world position."""
    world = list(transformBetween(anatomy, None).TransformPoint(point))
    for node in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        node.JumpSliceByCentering(*world)
    return world


def frameCase(anatomy: Any, result: Mapping[str, Any]) -> None:
    """Zoom in on the nerve. The 3D view looks from below, so that its left and right are those of an axial slice."""
    slicer.util.setSliceViewerLayers(background=anatomy)
    for node in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        width, height, _ = node.GetDimensions()
        node.SetFieldOfView(_SLICE_HEIGHT_MM * width / max(height, 1), _SLICE_HEIGHT_MM, node.GetFieldOfView()[2])
    centres = np.array([region["centre"] for region in result["rois"].values() if region["role"] == "include"])
    if "chiasm" in result["rois"]:
        focus = np.array(jumpTo(anatomy, result["rois"]["chiasm"]["centre"]))
    else:  # the two sides do not meet, so the slices go to one of them
        jumpTo(anatomy, centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()].tolist())
        focus = np.array(transformBetween(anatomy, None).TransformPoint(centres.mean(axis=0)))
    for node in slicer.util.getNodesByClass("vtkMRMLViewNode")[:1]:
        node.SetBoxVisible(False)
        node.SetAxisLabelsVisible(False)
        node.SetBackgroundColor(0.05, 0.06, 0.09)
        node.SetBackgroundColor2(0.12, 0.14, 0.2)
        node.SetOrientationMarkerType(node.OrientationMarkerTypeAxes)
        for camera in slicer.util.getNodesByClass("vtkMRMLCameraNode"):
            if camera.GetLayoutName() == node.GetLayoutName():
                camera.SetFocalPoint(focus)
                camera.SetPosition(focus + _CAMERA_OFFSET_MM)
                camera.SetViewUp([0.0, 1.0, 0.0])
                camera.ResetClippingRange()


def tiltAxialView(anatomy: Any, frame: np.ndarray) -> None:
    """Lay the red slice in a plane of the case, with the patient's right on the left as usual."""
    slicer.util.setSliceViewerLayers(background=anatomy)
    toWorld, origin = transformBetween(anatomy, None), frame[:3, 3]
    right, _, up = (np.array(toWorld.TransformVectorAtPoint(origin, axis)) for axis in frame[:3, :3].T)
    for node in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        if node.GetLayoutName() == "Red":
            width, height, _ = node.GetDimensions()
            node.SetSliceToRASByNTP(*-up, *-right, *toWorld.TransformPoint(origin), 0)
            node.SetFieldOfView(_SLICE_HEIGHT_MM * width / max(height, 1), _SLICE_HEIGHT_MM, node.GetFieldOfView()[2])


def levelAxialView() -> None:
    """Take back `tiltAxialView`."""
    for node in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        if node.GetLayoutName() == "Red" and node.GetOrientation() == "Reformat":
            node.SetOrientationToAxial()


@contextmanager
def drawnOnce() -> Iterator[None]:
    """Slicer would otherwise draw every view again at each change to a node, which takes far longer than the change."""
    slicer.app.pauseRender()
    try:
        yield
    finally:
        slicer.app.resumeRender()


def renderNow() -> None:
    if slicer.app.layoutManager():
        slicer.util.forceRenderAllViews()


def saveThreeDView(path: Path) -> None:
    """Writes nothing if Slicer has no 3D view, as when it runs without a main window."""
    layout = slicer.app.layoutManager()
    if not layout or not layout.threeDViewCount:
        return
    view = layout.threeDWidget(0).threeDView()
    view.forceRender()
    capture, writer = vtk.vtkWindowToImageFilter(), vtk.vtkPNGWriter()
    capture.SetInput(view.renderWindow())
    writer.SetInputConnection(capture.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()
    if writer.GetErrorCode():
        raise OSError(f"{path.name} could not be written")

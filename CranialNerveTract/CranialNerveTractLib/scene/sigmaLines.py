"""The tensor map's lines as a model."""

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray

from cranial_nerve_tract.measure.tensor_map import MapLines

from .folder import SceneFolder


def showMapLines(folder: SceneFolder, lines: MapLines, kept: np.ndarray, visible: bool) -> None:
    """In 3D at their voxels, and projected onto every slice view."""
    ends = lines.ends[kept].reshape(-1, 3).astype(np.float32)
    colours = numpy_to_vtk(np.repeat(np.rint(255 * lines.colours[kept]).astype(np.uint8), 2, axis=0), deep=True)
    colours.SetName("RGBA")
    points, cells, mesh = vtk.vtkPoints(), vtk.vtkCellArray(), vtk.vtkPolyData()
    points.SetData(numpy_to_vtk(ends, deep=True))
    cells.SetData(2, numpy_to_vtkIdTypeArray(np.arange(len(ends), dtype=np.int64), deep=True))
    mesh.SetPoints(points)
    mesh.SetLines(cells)
    mesh.GetPointData().SetScalars(colours)

    node = folder.one("sigmaLines") or folder.addModel(vtk.vtkPolyData(), "Tensor map", "sigmaLines")
    display = node.GetDisplayNode()
    # Direct mapping resets the scalar range to one that VTK complains of, so the views must see only the end state.
    nodeWasModifying, displayWasModifying = node.StartModify(), display.StartModify()
    node.SetAndObservePolyData(mesh)
    display.SetActiveScalar("RGBA", vtk.vtkAssignAttribute.POINT_DATA)
    display.SetScalarRangeFlag(slicer.vtkMRMLDisplayNode.UseDirectMapping)
    display.SetScalarVisibility(True)
    display.SetScalarRange(0, 255)
    display.SetLighting(False)
    display.SetLineWidth(2)
    display.SetVisibility2D(True)
    display.SetSliceDisplayModeToProjection()
    display.SetVisibility(visible)
    display.EndModify(displayWasModifying)
    node.EndModify(nodeWasModifying)

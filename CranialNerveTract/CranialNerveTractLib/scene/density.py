"""The surface round the voxels that many supported streamlines cross."""

from pathlib import Path
from typing import Any

import vtk

from .folder import SceneFolder
from .images import Image


def densitySurface(density: Image, share: float) -> Any:
    """At `share` of the peak density."""
    return density.surface(max(share * float(density.data.max()), 0.5))


def saveDensitySurface(density: Image, share: float, path: Path) -> None:
    """Writes nothing if there is no surface."""
    if (surface := densitySurface(density, share)).GetNumberOfPoints():
        writer = vtk.vtkSTLWriter()
        writer.SetFileName(str(path))
        writer.SetHeader("SPACE=RAS")  # without it, Slicer would read the surface as LPS and swap its sides
        writer.SetFileTypeToBinary()
        writer.SetInputData(surface)
        if not writer.Write() or writer.GetErrorCode():
            raise OSError(f"{path.name} could not be written")


def showDensity(folder: SceneFolder, density: Image | None, share: float, visible: bool) -> None:
    mesh, node = density and densitySurface(density, share), folder.one("density")
    if not mesh or not mesh.GetNumberOfPoints():
        folder.remove("density")
        return
    if node:
        node.SetAndObservePolyData(mesh)
    else:
        node = folder.addModel(mesh, "Density surface", "density")
        display = node.GetDisplayNode()
        display.SetColor(1.0, 0.86, 0.45)
        display.SetAmbient(0.15)
        display.SetVisibility2D(True)
        display.SetSliceIntersectionThickness(2)
    node.GetDisplayNode().SetVisibility(visible)

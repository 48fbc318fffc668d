"""The surface round the voxels that many supported streamlines cross."""

from typing import Any

from .folder import SceneFolder
from .images import Image


def densitySurface(density: Image, share: float) -> Any:
    """At `share` of the peak density."""
    return density.surface(max(share * float(density.data.max()), 0.5))


def showDensity(folder: SceneFolder, density: Image, share: float, visible: bool) -> None:
    mesh, node = densitySurface(density, share), folder.one("density")
    if not mesh.GetNumberOfPoints():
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

"""The case's tumour as a segment that the Segment Editor can correct. A correction is never thrown away unused."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .folder import KEY, SceneFolder, removeNode
from .images import Image, addSegment, segmentImage

ROLE = "tumour"
# The shape that the segment had when it last agreed with the case.
_SAVED = "CranialNerveTract.SavedShape"
_COLOUR = (0.85, 0.45, 0.4)


def showTumour(folder: SceneFolder, mask: Image, *, given: bool, visible: bool) -> None:
    title = "Tumour" if given else "Detected mass (approximate)"
    key = f"{title} {_shape(mask)}"
    if [node.GetAttribute(KEY) for node in folder.nodes(ROLE)] != [key]:
        removeTumour(folder)
        _add(folder, mask, title).SetAttribute(KEY, key)
    folder.one(ROLE).GetDisplayNode().SetVisibility(visible)


def removeTumour(folder: SceneFolder) -> None:
    for node in folder.nodes(ROLE):
        if _shapes(node) == node.GetAttribute(_SAVED):
            removeNode(node)
            continue
        folder.release(node)
        node.SetName("Tumour (your unused changes)")
        node.GetDisplayNode().SetVisibility(False)


def usedMark(node: Any) -> Callable[[], None]:
    """Call it once the case holds the segment as it is now. With other segments beside it, the node is still kept."""
    shapes = _shapes(node) if node.GetSegmentation().GetNumberOfSegments() == 1 else ""
    return lambda: node.SetAttribute(_SAVED, shapes)


def _add(folder: SceneFolder, mask: Image, title: str) -> Any:
    # Not the case's name: Slicer saves the node's as a file name unescaped, and an & there makes the scene unreadable.
    node = folder.add("vtkMRMLSegmentationNode", "Tumour", ROLE)
    node.SetReferenceImageGeometryParameterFromVolumeNode(folder.one("anatomy"))
    addSegment(node, mask, title, _COLOUR)
    node.SetAttribute(_SAVED, _shapes(node))
    display = node.GetDisplayNode()
    display.SetOpacity3D(0.35)
    display.SetOpacity2DFill(0.15)
    return node


def _shapes(node: Any) -> str:
    return "; ".join(_shape(segmentImage(node, one)) for one in node.GetSegmentation().GetSegmentIDs())


def _shape(mask: Image | None) -> str:
    """Size and centre, which stay the same in whatever order the voxels are stored."""
    if mask is None or not len(voxels := np.argwhere(mask.data)):
        return "empty"
    return f"{len(voxels)} {(mask.affine[:3] @ [*voxels.mean(axis=0), 1]).round(3).tolist()}"

"""The pathway as the T1 shows it. It is a pale, filled shape with a label, where a tract is lines and an outline."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cranial_nerve_tract import Case
from cranial_nerve_tract.t1_pathway.records import OUTLINE_TITLE

from .bundles import rgb
from .folder import KEY, SceneFolder
from .images import addSegment, readMask
from .markers import addMarkers

ROLE, _LABEL = "t1Outline", "t1OutlineLabel"
COLOUR = "#9fb4ff"
_LABEL_ASIDE_MM = (-22.0, 0.0, 0.0)  # from the chiasm, into the angle between the left nerve and the left tract


def showT1Outline(folder: SceneFolder, case: Case, result: Mapping[str, Any], *, visible: bool) -> None:
    """The label is shown wherever the outline might stand in for a tract that is lacking."""
    visible = visible and "t1_pathway" in result
    key = str(case.t1_outline.stat().st_mtime_ns) if case.t1_outline.is_file() else ""
    if [node.GetAttribute(KEY) for role in (ROLE, _LABEL) for node in folder.nodes(role)] != [key] * 2:
        folder.remove(ROLE, _LABEL)
        if key and visible:
            _add(folder, case, result["rois"]["chiasm"]["centre"])
    for node in folder.nodes(ROLE) + folder.nodes(_LABEL):
        node.SetAttribute(KEY, key)
        node.GetDisplayNode().SetVisibility(
            visible and (node is folder.one(ROLE) or result["status"] != "reconstructed")
        )


def _add(folder: SceneFolder, case: Case, chiasm: list[float]) -> None:
    outline = readMask(case.t1_outline)
    if not outline.data.any():
        return
    node = folder.add("vtkMRMLSegmentationNode", OUTLINE_TITLE, ROLE)
    addSegment(node, outline, OUTLINE_TITLE, rgb(COLOUR))
    display = node.GetDisplayNode()
    display.SetOpacity3D(0.3)
    display.SetOpacity2DFill(0.35)
    display.SetVisibility2DOutline(False)
    place = np.add(chiasm, _LABEL_ASIDE_MM).tolist()
    label = addMarkers(folder, "Label of the T1 outline", _LABEL, [(OUTLINE_TITLE, place)], rgb(COLOUR))
    label.GetDisplayNode().SetGlyphSize(0.1)

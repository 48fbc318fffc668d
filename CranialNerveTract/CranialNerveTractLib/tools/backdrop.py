"""What lies round the shown nerve: the case's other nerves, its high-resolution T2, and the T1's outline."""

from collections.abc import Mapping
from typing import Any

import slicer

from cranial_nerve_tract import Case
from cranial_nerve_tract.findings import supported_share

from ..scene import bundles
from ..scene.anatomy import loadImage
from ..scene.folder import KEY, NAME, ROLE, SceneFolder, removeNode
from ..scene.lines import readLines
from ..scene.t1Outline import showT1Outline
from ..workspace import Workspace

_OTHER_NERVE = ("otherNerve", "otherOutline")


class Backdrop:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._overlaid: Any = None

    def follow(self, case: Case, folder: SceneFolder) -> None:
        try:
            self._showOtherNerves(case, folder)
        finally:
            self._showT2(case, folder)
        state, view = self._workspace.state, self._workspace.view
        result = view.shown.result if view else {}
        showT1Outline(folder, case, result, visible=state["T1OutlineVisible"] and not state["SigmaVisible"])

    def close(self) -> None:
        """One patient's T2 must not stay on top of another's head."""
        self._overlaid = None
        for layers in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
            volume = slicer.mrmlScene.GetNodeByID(layers.GetForegroundVolumeID() or "")
            if volume and volume.GetAttribute(ROLE) == "t2":
                layers.SetForegroundVolumeID(None)

    def _showOtherNerves(self, case: Case, folder: SceneFolder) -> None:
        state, view = self._workspace.state, self._workspace.view
        results = {name: one for name, one in view.shown.results.items() if name != view.shown.nerve} if view else {}
        for node in [node for role in _OTHER_NERVE for node in folder.nodes(role)]:
            if node.GetAttribute(KEY) != results.get(node.GetAttribute(NAME), {}).get("key"):
                removeNode(node)
        visible = state["OtherNervesVisible"] and not state["SigmaVisible"]
        for name, result in results.items():
            drawn = [node for role in _OTHER_NERVE if (node := folder.named(role).get(name))]
            if view and visible and len(drawn) != len(_OTHER_NERVE) and _hasLines(result):
                for node in drawn:
                    removeNode(node)
                lines, colour = readLines(case.files(name).vtp), view.shown.paleColourOf(name)
                for node in bundles.addOtherNerve(folder, lines, result, colour):
                    node.SetAttribute(KEY, result["key"])
        for role in _OTHER_NERVE:
            bundles.showLines(folder, role, visible)
        if view:
            view.drawInSlices()

    def _showT2(self, case: Case, folder: SceneFolder) -> None:
        """Only a change is applied, so that the slice views' own controls keep their say."""
        key, node = (case.manifest.get("t2") or {}).get("key"), folder.one("t2")
        if node and node.GetAttribute(KEY) != key:
            self.close()
            folder.remove("t2")
        if not (key and self._workspace.state["T2Visible"]):
            self.close()
            return
        if not (node := folder.one("t2")):
            node = folder.adopt(loadImage(case.t2, f"{folder.path.name} T2"), "t2")
            node.SetAttribute(KEY, key)
        if node is not self._overlaid:
            self._overlaid = node
            slicer.util.setSliceViewerLayers(foreground=node, foregroundOpacity=1.0)


def _hasLines(result: Mapping[str, Any]) -> bool:
    return any(map(supported_share, result["segments"].values()))

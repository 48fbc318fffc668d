"""Keeps the nodes of one case in step with its folder on disk."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..observers import Observers, Timer
from ..state import State
from . import bundles
from .anatomy import requireAnatomy
from .density import showDensity
from .folder import KEY, SceneFolder
from .lines import Lines
from .reconstruction import Reconstruction
from .regions import RegionMarkups

_DRAWN = ("bundle", "unsupported", "tractOutline")
FROM_THE_TRACT = (*_DRAWN, *bundles.PREVIEW, "density", "table", "direction", "directionColours")


@dataclass(frozen=True)
class CaseNodes:
    """The nodes of a case. `bundles` hold supported stretches only, and are replaced at every re-track.

    `unsupported` and `density` are None where there is nothing to draw. `folder` is the subject-hierarchy item.
    `tumour` and `t1Outline` are segmentations, `t2` a volume and `landmarks` a point list, each None unless the scene
    has it. `otherNerves` are models by name.
    """

    folder: int
    anatomy: Any
    bundles: dict[str, Any]
    unsupported: Any
    density: Any
    regions: dict[str, Any]
    tumour: Any = None
    t2: Any = None
    landmarks: Any = None
    otherNerves: dict[str, Any] = field(default_factory=dict)
    t1Outline: Any = None


def nodesOf(folder: SceneFolder) -> CaseNodes:
    single = {role: folder.one(role) for role in ("anatomy", "unsupported", "density", "tumour", "t2", "t1Outline")}
    return CaseNodes(
        folder=folder.item,
        bundles=folder.named("bundle"),
        regions=folder.named("region"),
        landmarks=folder.named("landmarks").get("points"),
        otherNerves=folder.named("otherNerve"),
        **single,
    )


class CaseView:
    def __init__(
        self,
        shown: Reconstruction,
        state: State,
        regionReleased: Callable[[str, list[float], float], None],
        anatomyMoved: Callable[[], object],
    ) -> None:
        self.shown, self.folder, self._state = shown, SceneFolder(shown.case.folder), state
        self._regions = RegionMarkups(self.folder, regionReleased)
        self._observers = Observers()
        self._previewing = False
        self._shownRegions: Mapping[str, Mapping[str, Any]] = {}
        # Hardening a transform takes several steps, so its outcome is looked at afterwards.
        self._afterMove = Timer(anatomyMoved)

    @property
    def nodes(self) -> CaseNodes:
        return nodesOf(self.folder)

    def show(self, shown: Reconstruction) -> None:
        self.shown = shown
        earlier, anatomy = self.folder.one("anatomy"), requireAnatomy(self.folder, shown.case)
        self._observers.clear()
        if anatomy is not earlier:
            self._regions.close()
        key = f"{shown.nerve} {shown.result['key']}"
        drawn = self._drawn()
        lacksOutline = shown.lines.supported.any() and not self.folder.one("tractOutline")  # as older scenes do
        if lacksOutline or {node.GetAttribute(KEY) for node in drawn} != {f"{key} {len(drawn)}"}:
            self.folder.remove(*FROM_THE_TRACT)
            bundles.addBundles(self.folder, shown.lines, shown.result, shown.colourOf(shown.nerve))
            drawn = self._drawn()
            for node in drawn:
                node.SetAttribute(KEY, f"{key} {len(drawn)}")  # the count shows if the user deleted one
        self.folder.remove(*bundles.PREVIEW)
        self._showTract(True)
        self.applyColours()
        self.applyDensity()
        self.showRegions(shown.result["rois"])
        self.folder.followAnatomy()
        self._observers.add(anatomy, anatomy.TransformModifiedEvent, self.folder.followAnatomy)
        self._observers.add(anatomy, anatomy.TransformModifiedEvent, self._afterMove.start)

    def showPreview(self, lines: Lines) -> None:
        self.folder.remove(*bundles.PREVIEW)
        bundles.addPreview(self.folder, lines)
        self.drawInSlices()
        self._showTract(False)
        bundles.showLines(self.folder, "density", False)

    def showRegions(self, regions: Mapping[str, Mapping[str, Any]]) -> None:
        self._shownRegions = regions
        self._regions.show(regions, self.shown.masks, self._state["RegionsVisible"] and not self._state["SigmaVisible"])

    def applyVisibility(self) -> None:
        """The tract would hide the tensor map, so one of the two is shown."""
        self._showTract(not self._previewing)
        self.applyDensity()
        self.showRegions(self._shownRegions)

    @property
    def colourMode(self) -> str:
        """The chosen one, unless that is the distance to a tumour which this case lacks."""
        return mode if (mode := self._state["ColourBy"]) in bundles.colourModes(self.shown.result) else "bundle"

    def applyColours(self) -> None:
        bundles.colourBundles(self.folder, self.shown.result, self.colourMode)
        if self.colourMode != "direction" or not self._state["ProjectOnSlices"]:
            self.folder.remove("direction", "directionColours")
        elif not self.folder.one("direction"):
            bundles.addDirectionInSlices(self.folder, self.shown.lines)
            self._showTract(not self._previewing)
        self.drawInSlices()

    def drawInSlices(self) -> None:
        project, byDirection = self._state["ProjectOnSlices"], self.colourMode == "direction"
        bundles.drawInSlices(self.folder, project=project, byDirection=byDirection)

    def applyDensity(self) -> None:
        visible = self._state["DensityVisible"] and not self._previewing and not self._state["SigmaVisible"]
        showDensity(self.folder, self.shown.density, self._state["DensityThreshold"], visible)

    def close(self) -> None:
        """The nodes stay, but a region that nothing would re-track is locked."""
        self._observers.clear()
        self._afterMove.stop()
        self._regions.close()
        if self._previewing:
            self.folder.remove(*bundles.PREVIEW)
            self._showTract(True)
        lockRegions(self.folder)

    def discard(self) -> None:
        """For a case whose result is gone: what was drawn from it must go too."""
        self.close()
        removeTract(self.folder)

    def _drawn(self) -> list[Any]:
        return [node for role in _DRAWN for node in self.folder.nodes(role)]

    def _showTract(self, visible: bool) -> None:
        self._previewing = not visible
        for role in (*_DRAWN, "direction"):
            bundles.showLines(self.folder, role, visible and not self._state["SigmaVisible"])


def removeTract(folder: SceneFolder) -> None:
    folder.remove(*FROM_THE_TRACT, "region", "outline")


def lockRegions(folder: SceneFolder) -> None:
    for role in ("region", "sigmaRegion", "landmarks"):
        for node in folder.nodes(role):
            if node.IsA("vtkMRMLMarkupsNode"):
                node.SetLocked(True)

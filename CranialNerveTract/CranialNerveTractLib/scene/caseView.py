"""Keeps the nodes of one case in step with its folder on disk."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..observers import Observers, Timer
from ..reconstruction import Reconstruction
from ..state import State
from . import bundles
from .anatomy import hasAnatomy, loadAnatomy
from .density import showDensity
from .folder import KEY, SceneFolder
from .lines import Lines
from .regions import RegionMarkups

FROM_THE_TRACT = ("bundle", "unsupported", "density", "table", "preview")


@dataclass(frozen=True)
class CaseNodes:
    """The nodes of a case. `bundles` hold supported stretches only, and are replaced at every re-track.

    `unsupported` and `density` are None where there is nothing to draw. `folder` is the subject-hierarchy item.
    """

    folder: int
    anatomy: Any
    bundles: dict[str, Any]
    unsupported: Any
    density: Any
    regions: dict[str, Any]


class CaseView:
    def __init__(
        self,
        shown: Reconstruction,
        state: State,
        regionReleased: Callable[[str, list[float], float], None],
        anatomyMoved: Callable[[], object],
    ) -> None:
        """Changes nothing yet, except that it loads the anatomy if the scene lacks it."""
        self.shown, self.folder, self._state = shown, SceneFolder(shown.case.folder), state
        self._regions = RegionMarkups(self.folder, regionReleased)
        self._observers = Observers()
        self._anatomyIsNew = self._previewing = False
        self._requireAnatomy()
        # Hardening a transform takes several steps, so its outcome is looked at afterwards.
        self._afterMove = Timer(anatomyMoved)

    @property
    def nodes(self) -> CaseNodes:
        folder = self.folder
        anatomy, unsupported, density = map(folder.one, ("anatomy", "unsupported", "density"))
        return CaseNodes(folder.item, anatomy, folder.named("bundle"), unsupported, density, folder.named("region"))

    def show(self, shown: Reconstruction) -> None:
        self.shown = shown
        self._requireAnatomy()
        self._observers.clear()
        anatomy = self.folder.one("anatomy")
        if self._anatomyIsNew:
            self._regions.close()
            self.folder.remove("region", "outline")
        key = f"{shown.nerve} {shown.result['key']}"
        drawn = self.folder.nodes("bundle") + self.folder.nodes("unsupported")
        if self._anatomyIsNew or {node.GetAttribute(KEY) for node in drawn} != {f"{key} {len(drawn)}"}:
            self.folder.remove(*FROM_THE_TRACT)
            bundles.addBundles(self.folder, shown.lines, shown.result)
            drawn = self.folder.nodes("bundle") + self.folder.nodes("unsupported")
            for node in drawn:
                node.SetAttribute(KEY, f"{key} {len(drawn)}")  # the count shows if the user deleted one
        self._anatomyIsNew = False
        self.folder.remove("preview")
        self._showTract(True)
        self.applyColours()
        self.applyDensity()
        self.showRegions(shown.result["rois"])
        self.folder.followAnatomy()
        self._observers.add(anatomy, anatomy.TransformModifiedEvent, self.folder.followAnatomy)
        self._observers.add(anatomy, anatomy.TransformModifiedEvent, self._afterMove.start)

    def showPreview(self, lines: Lines) -> None:
        self.folder.remove("preview")
        bundles.addPreview(self.folder, lines)
        bundles.projectOnSlices(self.folder, self._state["ProjectOnSlices"])
        self._showTract(False)
        bundles.showLines(self.folder, "density", False)

    def showRegions(self, regions: Mapping[str, Mapping[str, Any]]) -> None:
        self._regions.show(regions, self.shown.masks, self._state["RegionsVisible"] and not self._state["SigmaVisible"])

    def applyVisibility(self, regions: Mapping[str, Mapping[str, Any]]) -> None:
        """The tract would hide the tensor map, so one of the two is shown."""
        self._showTract(not self._previewing)
        self.applyDensity()
        self.showRegions(regions)

    def applyColours(self) -> None:
        bundles.colourBundles(self.folder, self.shown.result, self._state["ColourBy"])
        bundles.projectOnSlices(self.folder, self._state["ProjectOnSlices"])

    def applyDensity(self) -> None:
        visible = self._state["DensityVisible"] and not self._previewing and not self._state["SigmaVisible"]
        showDensity(self.folder, self.shown.density, self._state["DensityThreshold"], visible)

    def close(self) -> None:
        """The nodes stay, but a region that nothing would re-track is locked."""
        self._observers.clear()
        self._afterMove.stop()
        self._regions.close()
        if self._previewing:
            self.folder.remove("preview")
            self._showTract(True)
        lockRegions(self.folder)

    def discard(self) -> None:
        """For a case whose result is gone: what was drawn from it must go too."""
        self.close()
        self.folder.remove(*FROM_THE_TRACT, "region", "outline")

    def _showTract(self, visible: bool) -> None:
        self._previewing = not visible
        for role in ("bundle", "unsupported"):
            bundles.showLines(self.folder, role, visible and not self._state["SigmaVisible"])

    def _requireAnatomy(self) -> None:
        if not hasAnatomy(self.folder, self.shown.case):
            loadAnatomy(self.folder, self.shown.case)
            self._anatomyIsNew = True


def lockRegions(folder: SceneFolder) -> None:
    for node in folder.nodes("region") + folder.nodes("sigmaRegion"):
        node.SetLocked(True)

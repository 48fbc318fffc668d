"""How the case is drawn, and where the views look."""

from cranial_nerve_tract import InputError

from ..scene.bundles import COLOUR_MODES, colourModes
from ..scene.views import jumpTo
from .base import BaseLogic


class DisplayLogic(BaseLogic):
    def setDisplay(
        self,
        *,
        colourBy: str | None = None,
        projectOnSlices: bool | None = None,
        densityVisible: bool | None = None,
        densityThreshold: float | None = None,
        regionsVisible: bool | None = None,
        otherNervesVisible: bool | None = None,
        t2Visible: bool | None = None,
        tumourVisible: bool | None = None,
        landmarksVisible: bool | None = None,
        t1OutlineVisible: bool | None = None,
    ) -> None:
        """What is left at None stays as it is. `densityThreshold` is a share of the peak density."""
        view = self._session.view
        modes = colourModes(view.shown.result) if view else COLOUR_MODES
        if colourBy not in (None, *modes):
            raise InputError(f"colourBy cannot be {colourBy!r}. Choose from: {', '.join(modes)}.")
        if densityThreshold is not None and not 0 < densityThreshold < 1:
            raise InputError(f"densityThreshold cannot be {densityThreshold}. Give a share between 0 and 1.")
        self._session.setDisplay(
            ColourBy=colourBy,
            ProjectOnSlices=projectOnSlices,
            DensityVisible=densityVisible,
            DensityThreshold=densityThreshold,
            RegionsVisible=regionsVisible,
            OtherNervesVisible=otherNervesVisible,
            T2Visible=t2Visible,
            TumourVisible=tumourVisible,
            LandmarksVisible=landmarksVisible,
            T1OutlineVisible=t1OutlineVisible,
        )

    def jumpTo(self, name: str) -> list[float]:
        """Centre the slice views on a segment, or else a region or a landmark. Returns the world position."""
        result = self.result
        places = result.get("bulbopontine", {}).get("landmarks", {}) | self._session.editor.regions | result["segments"]
        if name not in places:
            raise InputError(f"There is no segment or region named {name!r}. Choose from: {', '.join(places)}.")
        return jumpTo(self.nodes.anatomy, places[name]["centre"])

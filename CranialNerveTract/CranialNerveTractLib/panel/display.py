"""How the tract is drawn."""

from functools import partial

from ..scene.bundles import colourModes
from ..wording import readable
from .fields import Switch
from .section import Section, fillChoices

_COLOURINGS = {"tumour": "Distance to the tumour"}
# By the arguments of the logic's `setDisplay`, whose names the state has too.
_SWITCHES = {
    "projectOnSlices": "projectBox",
    "densityVisible": "densityBox",
    "t1OutlineVisible": "t1OutlineBox",
    "otherNervesVisible": "otherNervesBox",
    "t2Visible": "t2Box",
}


class DisplaySection(Section):
    uiName, place = "Display", "reviewParts"

    def setup(self) -> None:
        ui, display = self.ui, self.logic.setDisplay
        self._switches = {name: Switch(getattr(ui, box)) for name, box in _SWITCHES.items()}
        for name, switch in self._switches.items():
            self.onEdit(switch, partial(self._switch, name))
        self.on(ui.colourBox, "currentIndexChanged(int)", lambda: display(colourBy=ui.colourBox.currentData))
        self.on(
            ui.densitySlider, "valueChanged(double)", lambda: display(densityThreshold=ui.densitySlider.value / 100)
        )

    def refresh(self) -> None:
        ui, view = self.ui, self.session.view
        self.widget.visible = view is not None
        if not view:
            return
        shown = view.shown
        modes = {mode: _COLOURINGS.get(mode, readable(mode)) for mode in colourModes(shown.result)}
        fillChoices(ui.colourBox, modes, view.colourMode)
        for name, switch in self._switches.items():
            switch.show(self.state[name[0].upper() + name[1:]])
        ui.densitySlider.value = 100 * self.state["DensityThreshold"]
        ui.densitySlider.enabled = self.state["DensityVisible"]
        ui.displayContents.visible, ui.otherNervesBox.visible = shown.tracked, len(shown.results) > 1
        ui.t1OutlineBox.visible, ui.t2Box.visible = "t1_pathway" in shown.result, bool(shown.manifest.get("t2"))

    def _switch(self, name: str) -> None:
        self.logic.setDisplay(**{name: self._switches[name].read()})

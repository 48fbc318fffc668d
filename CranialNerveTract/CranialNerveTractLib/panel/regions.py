"""Correcting the regions. Dragging happens in the views; this section has the rest."""

from typing import Any

from cranial_nerve_tract.settings import RADIUS_LIMITS_MM

from ..scene.folder import transformBetween
from ..scene.placing import PointPicker
from ..scene.regions import roleOf
from ..scene.views import jumpTo
from ..wording import readable
from .fields import SegmentField
from .section import Section, fillTable


class RegionsSection(Section):
    uiName, place = "Regions", "reviewParts"

    def setup(self) -> None:
        ui, logic = self.ui, self.logic
        self._regions: dict[str, dict[str, Any]] = {}
        self._chosen = ""
        self._picker = PointPicker("Exclusion", self._exclude)
        ui.radiusSlider.minimum, ui.radiusSlider.maximum = RADIUS_LIMITS_MM
        self._segment = SegmentField(ui.segmentSelector, self.observers)
        self.on(ui.regionTable, "cellClicked(int,int)", self._choose)
        self.on(ui.regionsBox, "toggled(bool)", lambda: logic.setDisplay(regionsVisible=ui.regionsBox.checked))
        self.on(ui.radiusSlider, "valueChanged(double)", self._resize)
        self.on(ui.resetRegionButton, "clicked()", lambda: logic.resetRegion(self._chosen, wait=False))
        self.on(ui.useSegmentButton, "clicked()", lambda: self._useSegment(self._chosen))
        self.on(ui.excludeSegmentButton, "clicked()", lambda: self._useSegment(None))
        self.on(ui.addExclusionButton, "clicked()", self._pick)
        self.on(ui.undoButton, "clicked()", lambda: logic.undo(wait=False))
        self.on(ui.resetAllButton, "clicked()", lambda: logic.resetToAtlas(wait=False))

    def refresh(self) -> None:
        ui, editor, isOpen = self.ui, self.session.editor, self.session.view is not None
        self._regions = editor.regions if isOpen else {}
        if not isOpen:
            self._picker.stop()
        self.widget.visible = isOpen
        ui.optionalLabel.visible = any(roleOf(one) == "optional" for one in self._regions.values())
        ui.regionsContents.enabled = isOpen and (editor.busy or not self.session.task)
        rows = [
            (
                readable(name),
                roleOf(one),
                f"{one['radius']:.1f} mm" if one["shape"] == "sphere" else "painted",
                one["source"],
            )
            for name, one in self._regions.items()
        ]
        fillTable(ui.regionTable, rows)
        chosen = self._regions.get(self._chosen)
        ui.radiusSlider.enabled = chosen is not None and chosen["shape"] == "sphere"
        ui.useSegmentButton.enabled = chosen is not None
        ui.resetRegionButton.enabled = chosen is not None and chosen["source"] == "manual"
        ui.resetRegionButton.text = "Remove" if chosen and chosen["role"] == "exclude" else "Reset"
        if chosen:
            ui.regionTable.selectRow(list(self._regions).index(self._chosen))
            ui.radiusSlider.value = chosen["radius"]
        else:
            ui.regionTable.clearSelection()
        ui.regionsBox.checked = self.state["RegionsVisible"]
        ui.undoButton.enabled = isOpen and bool(editor.history)
        ui.resetAllButton.enabled = any(one["source"] == "manual" for one in self._regions.values())

    def close(self) -> None:
        self._picker.stop()

    def _choose(self) -> None:
        self._chosen = list(self._regions)[self.ui.regionTable.currentRow()]
        jumpTo(self.logic.nodes.anatomy, self._regions[self._chosen]["centre"])
        self.update()

    def _resize(self) -> None:
        centre = self._regions[self._chosen]["centre"]
        self.logic.setRegion(self._chosen, centre, self.ui.radiusSlider.value, wait=False)

    def _useSegment(self, name: str | None) -> None:
        self.logic.setRegionFromSegment(name, self._segment.node.read(), self._segment.read(), wait=False)

    def _pick(self) -> None:
        self._picker.start()
        self.session.say("Click in a view where streamlines must not pass.")

    def _exclude(self, world: list[float]) -> None:
        with self.session.reporting():
            self._chosen = self.session.editor.newExclusionName()
            self.logic.addExclusion(transformBetween(None, self.logic.nodes.anatomy).TransformPoint(world), wait=False)

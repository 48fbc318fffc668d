"""The tumour, where the chiasm has gone, and what the surgeon asks of the two."""

import math
from collections.abc import Mapping
from typing import Any

from cranial_nerve_tract.facial.records import CapsulePosition
from cranial_nerve_tract.facial.wording import capsule_sentence, position_title

from ..scene.folder import transformBetween
from ..scene.placing import PointPicker
from ..scene.relocation import SAME_PLACE_MM
from ..scene.views import jumpTo
from ..wording import readable
from .fields import PathField, SegmentField
from .section import NOTICE, Section, fillTable, showNote

_SIZES = {
    "given": "The given tumour has {:.1f} ml.",
    "detected": "The detected mass has about {:.1f} ml. Its outline is approximate.",
    "clicked": "The mass round your click has about {:.1f} ml. Its outline is approximate.",
}
_NO_TUMOUR = "No tumour is outlined. Only a mass beside the chiasm is ever detected, and it can be missed."
_RELOCATION = {
    "off": "A displaced chiasm was not looked for.",
    "not_possible": "A displaced chiasm cannot be looked for without a T1 or a tumour's mask.",
    "not_needed": "No displacement of the chiasm was found. Check its place on the slices.",
    "relocated": "The chiasm was relocated.",
    "unsure": "The chiasm seems displaced, and its place is UNSURE.",
}


class TumourSection(Section):
    uiName, place = "Tumour", "reviewParts"

    def setup(self) -> None:
        ui, logic = self.ui, self.logic
        self._shown: object = self
        self._segment: Any = None
        self._place = 0
        self._asked = False
        self._selector, self._file = SegmentField(ui.tumourSelector, self.observers), PathField(ui.tumourFile)
        self._picker = PointPicker("Inside the tumour", self._outlineFrom)
        self.on(ui.addTumourButton, "clicked()", self._reveal)
        self.on(ui.clickTumourButton, "clicked()", self._pick)
        self.on(ui.placeTable, "cellClicked(int,int)", self._choosePlace)
        self.on(ui.acceptButton, "clicked()", lambda: logic.acceptChiasm(self._place + 1, wait=False))
        self.on(ui.relocateButton, "clicked()", lambda: logic.relocateChiasm(wait=False))
        self.on(ui.distanceTable, "cellClicked(int,int)", self._jump)
        self.on(
            ui.tumourVisibleBox, "toggled(bool)", lambda: logic.setDisplay(tumourVisible=ui.tumourVisibleBox.checked)
        )
        self.on(ui.infiltratesBox, "toggled(bool)", self._setInfiltrates)
        self.on(ui.landmarksBox, "toggled(bool)", self._showLandmarks)
        self.on(ui.resetLandmarksButton, "clicked()", lambda: logic.resetLandmarks(wait=False))
        self.on(ui.useTumourSegmentButton, "clicked()", self._useSegment)
        self.on(ui.useTumourFileButton, "clicked()", lambda: logic.setTumour(self._file.read(), wait=False))
        self.on(ui.forgetTumourButton, "clicked()", lambda: logic.forgetTumour(wait=False))

    def refresh(self) -> None:
        ui, session, view = self.ui, self.session, self.session.view
        self.widget.visible = session.case is not None
        ui.tumourContents.enabled = not session.task
        ui.tumourVisibleBox.checked, ui.landmarksBox.checked = (
            self.state["TumourVisible"],
            self.state["LandmarksVisible"],
        )
        result = view.shown.result if view else {}
        tumour = result.get("tumour")
        applies = bool(tumour) or result.get("relocation", {}).get("status") in ("relocated", "unsure")
        if not session.task:
            ui.infiltratesBox.checked = bool(tumour and not tumour["excluded"])
        if self.caseIsNew():
            self._place, self._asked = 0, False
            self._picker.stop()
            self._file.show("")
            ui.tumourSection.collapsed = not applies
        ui.tumourFrame.visible = applies or self._asked
        ui.addTumourButton.visible = not (applies or self._asked)
        if (segment := view and view.folder.one("tumour")) is not self._segment:
            self._segment = segment
            self._selector.node.show(segment)
        if (shown := view and view.shown) is not self._shown:
            self._shown = shown
            self._showTumour(tumour, tracked=bool(view and view.shown.tracked))
            self._showRelocation(result)
            self._showCapsule(result)
            self._showHeight(result)

    def load(self) -> None:
        if not self._selector.node.read():  # it was rebuilt, so the case's tumour is chosen again
            self._segment = None

    def close(self) -> None:
        self._picker.stop()

    def _showTumour(self, tumour: Mapping[str, Any] | None, *, tracked: bool) -> None:
        ui = self.ui
        ui.tumourVisibleBox.visible = bool(tumour)
        ui.distanceTable.visible = ui.infiltratesBox.visible = bool(tumour) and tracked
        ui.forgetTumourButton.enabled = bool(tumour and tumour["source"] != "detected")
        if not tumour:
            showNote(ui.tumourLabel, _NO_TUMOUR)
            return
        text = _SIZES[tumour["source"]].format(tumour["volume_ml"])
        if moved := tumour.get("displacement"):
            way = "" if moved["direction"] == "none" else f", mostly {moved['direction']}"
            text += f" The chiasm lies {moved['mm']:.1f} mm from its usual place{way}."
        showNote(ui.tumourLabel, text)
        rows = [
            (readable(name), "not supported", "")
            if one["distance"] is None
            else (readable(name), f"{one['distance']:.1f} mm", f"{one['contact_length']:.1f} mm")
            for name, one in tumour.get("segments", {}).items()
        ]
        fillTable(ui.distanceTable, rows, {index: NOTICE for index, row in enumerate(rows) if not row[2]})
        within = f"{tumour['contact_mm']:g} mm of" if "contact_mm" in tumour else "touch of"
        ui.distanceTable.toolTip = f"Contact is the length within {within} the tumour. Click a segment to go to it."

    def _showRelocation(self, result: Mapping[str, Any]) -> None:
        ui, relocation = self.ui, result.get("relocation", {"status": "off"})
        ui.relocationContents.visible = result.get("nerve", "optic") == "optic"
        places, chiasm = relocation.get("candidates", []), result.get("rois", {}).get("chiasm", {})
        inUse = [math.dist(one["centre"], chiasm["centre"]) <= SAME_PLACE_MM for one in places]
        if chiasm.get("source") == "manual":
            text = "You have confirmed the chiasm's place." if any(inUse) else "You have placed the chiasm yourself."
        else:
            text = _RELOCATION.get(relocation["status"], "")
            text += " Accept it, take a runner-up, or drag its region." if places else ""
        showNote(ui.relocationLabel, text if result else "")
        ui.placeTable.visible = ui.acceptButton.visible = bool(places)
        rows = [
            (
                f"{number} (runner-up)" if number > 1 else "1 (best)",
                f"{one['confidence']:.0%}",
                f"{math.dist(one['centre'], relocation['from']):.1f} mm",
                "Yes" if used else "",
            )
            for number, (one, used) in enumerate(zip(places, inUse, strict=True), 1)
        ]
        fillTable(ui.placeTable, rows)
        self._select(inUse.index(True) if any(inUse) else 0)

    def _showCapsule(self, result: Mapping[str, Any]) -> None:
        capsule = result.get("capsule", {})
        self.ui.capsuleContents.visible = bool(capsule)
        if not capsule:
            return
        self.ui.capsuleLabel.text = "\n".join(_capsuleText(side, one) for side, one in capsule.items())
        scales = {"ad": 1000, "md": 1000, "fa": 1, "rd": 1000}
        rows = [
            (
                readable(side) + (" (tumour)" if side in capsule else ""),
                *("" if means[name] is None else f"{scale * means[name]:.2f}" for name, scale in scales.items()),
            )
            for side, means in result["measures"]["segments"].items()
        ]
        fillTable(self.ui.capsuleTable, rows)

    def _showHeight(self, result: Mapping[str, Any]) -> None:
        ui, found = self.ui, result.get("bulbopontine")
        ui.heightContents.visible = result.get("nerve") == "optic"
        if not found:
            height = "not measured yet"
        elif found["height"] is None:
            height = "none, since the chiasm is not supported. Drag the landmark onto its top"
        else:
            height = f"{found['height']:.1f} mm"
        ui.heightLabel.text, ui.landmarksBox.enabled = f"Bulbopontine height: {height}.", bool(found)
        ui.resetLandmarksButton.text = "Reset the landmarks" if found else "Measure it"
        ui.resetLandmarksButton.enabled = not found or any(
            one["source"] == "manual" for one in found["landmarks"].values()
        )

    def _select(self, place: int) -> None:
        self._place = place
        self.ui.placeTable.selectRow(place)
        self.ui.acceptButton.text = f"Take runner-up {place + 1}" if place else "Accept"

    def _choosePlace(self) -> None:
        self._select(self.ui.placeTable.currentRow())
        jumpTo(self.logic.nodes.anatomy, self.logic.result["relocation"]["candidates"][self._place]["centre"])

    def _jump(self) -> None:
        self.logic.jumpTo(list(self.logic.result["tumour"]["segments"])[self.ui.distanceTable.currentRow()])

    def _setInfiltrates(self) -> None:
        self.logic.setTumourInfiltrates(self.ui.infiltratesBox.checked, wait=False)

    def _showLandmarks(self) -> None:
        self.logic.setDisplay(landmarksVisible=self.ui.landmarksBox.checked)
        if self.state["LandmarksVisible"]:
            self.logic.jumpTo("chiasm_top")

    def _useSegment(self) -> None:
        self.logic.setTumour(self._selector.node.read(), self._selector.read(), wait=False)

    def _reveal(self) -> None:
        self._asked, self.ui.tumourSection.collapsed = True, False
        self.update()

    def _pick(self) -> None:
        self._picker.start()
        self.session.say("Click near the middle of the tumour, in a slice view.")

    def _outlineFrom(self, world: list[float]) -> None:
        with self.session.reporting():
            toCase = transformBetween(None, self.session.requireFolder().one("anatomy"))
            self.logic.setTumour(toCase.TransformPoint(world), wait=False)


def _capsuleText(side: str, found: CapsulePosition) -> str:
    lines = [f"{readable(side)} facial nerve: {capsule_sentence(found)}"]
    shares = sorted(found["shares"].items(), key=lambda item: -item[1]) if found["position"] else []
    if others := [f"{position_title(name)} {share:.0%}" for name, share in shares[1:] if share >= 0.005]:
        lines.append(f"The others: {'; '.join(others)}.")
    size = "The tumour is {left_right:.0f} mm wide, {anterior_posterior:.0f} long and {superior_inferior:.0f} high."
    return "\n".join([*lines, size.format(**found["diameters"])])

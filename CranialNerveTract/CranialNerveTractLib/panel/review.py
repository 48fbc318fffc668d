"""What was found, and how it is drawn."""

import html
from typing import Any

from ..scene.bundles import ALONE, COLOUR_MODES, SCALES, UNSUPPORTED_COLOUR, bundleColours
from ..wording import STATUS, readable
from .section import Section, fillChoices, fillTable
from .status import ALARM, CALM, NOTICE

_PREVIEW = "Preview only, from few streamlines. The full result is on its way."
_DIRECTIONS = {"left–right": "#ff3030", "front–back": "#20c020", "up–down": "#4060ff"}


class ReviewSection(Section):
    uiName = "Review"

    def setup(self) -> None:
        ui, display = self.ui, self.logic.setDisplay
        self._segments: list[str] = []
        self.on(ui.segmentTable, "cellClicked(int,int)", self._jump)
        self.on(ui.shownNerveBox, "currentIndexChanged(int)", self._showNerve)
        self.on(ui.colourBox, "currentIndexChanged(int)", lambda: display(colourBy=ui.colourBox.currentData))
        self.on(ui.projectBox, "toggled(bool)", lambda: display(projectOnSlices=ui.projectBox.checked))
        self.on(ui.densityBox, "toggled(bool)", lambda: display(densityVisible=ui.densityBox.checked))
        self.on(
            ui.densitySlider, "valueChanged(double)", lambda: display(densityThreshold=ui.densitySlider.value / 100)
        )

    def refresh(self) -> None:
        ui, view, preview = self.ui, self.session.view, self.session.editor.preview
        ui.reviewContents.visible = view is not None
        if not view:
            ui.verdictLabel.text, ui.verdictLabel.styleSheet = (
                "This case has no tract." if self.session.case else "No case is open.",
                "",
            )
            return
        shown, result = view.shown, preview or view.shown.result
        verdict = STATUS.get(result["status"], result["status"])
        ui.verdictLabel.text = f"{shown.case.folder.name}\n{_PREVIEW if preview else verdict}"
        ui.verdictLabel.styleSheet = NOTICE if preview else CALM if result["status"] == "reconstructed" else ALARM
        ui.warningLabel.text, ui.warningLabel.visible = "\n".join(shown.warnings), bool(shown.warnings)
        ui.warningLabel.styleSheet = NOTICE
        fillChoices(ui.shownNerveBox, {name: readable(name) for name in shown.nerves}, shown.nerve)
        ui.shownNerveBox.visible = len(shown.nerves) > 1
        self._showSegments(result["segments"])
        fillChoices(ui.colourBox, {mode: readable(mode) for mode in COLOUR_MODES}, self.state["ColourBy"])
        ui.keyLabel.text = self._key(result, list(view.folder.named("bundle")))
        ui.projectBox.checked, ui.densityBox.checked = self.state["ProjectOnSlices"], self.state["DensityVisible"]
        ui.densitySlider.value = 100 * self.state["DensityThreshold"]
        ui.densitySlider.enabled = self.state["DensityVisible"]

    def _showSegments(self, segments: dict[str, Any]) -> None:
        self._segments = list(segments)
        rows = [
            (
                readable(name),
                f"{one['evidence']:.2f} (needs {one['threshold']:.2f})",
                f"{one['amplitude']:.2f}" if "amplitude" in one else "",
                "Yes" if one["supported"] else "NO",
            )
            for name, one in segments.items()
        ]
        fillTable(
            self.ui.segmentTable, rows, [row for row, one in enumerate(segments.values()) if not one["supported"]]
        )
        reasons = [f"{readable(name)}: {one['reason']}." for name, one in segments.items() if not one["supported"]]
        self.ui.reasonLabel.text, self.ui.reasonLabel.visible = "\n".join(reasons), bool(reasons)

    def _key(self, result: dict[str, Any], drawn: list[str]) -> str:
        mode, colours = self.state["ColourBy"], bundleColours(result)
        swatches = {"one segment alone" if name == ALONE else name: colours.get(name, "") for name in drawn}
        swatches = {} if mode in SCALES else _DIRECTIONS if mode == "direction" else swatches
        parts = [f'<span style="color:{colour}">■</span>&nbsp;{html.escape(name)}' for name, colour in swatches.items()]
        return " &nbsp; ".join([*parts, f'<b style="color:{UNSUPPORTED_COLOUR}">- - -</b>&nbsp;not&nbsp;supported'])

    def _jump(self) -> None:
        self.logic.jumpTo(self._segments[self.ui.segmentTable.currentRow()])

    def _showNerve(self) -> None:
        self.logic.openCase(self.session.requireView().folder.path, self.ui.shownNerveBox.currentData)

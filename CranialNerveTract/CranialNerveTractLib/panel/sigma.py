"""The tensor map with its live threshold, and each nerve's σ."""

from functools import partial
from typing import Any

from cranial_nerve_tract.findings import advice, cause_of, sigma_difference, sigma_headline
from cranial_nerve_tract.settings import MAP_STEPS, VIEWS

from ..scene.sigmaView import SIDES
from ..wording import readable
from .section import NOTICE, Section, fillChoices, fillTable

_NUMBERS = ("alpha", "beta", "gamma", "thickness")


class SigmaSection(Section):
    uiName, place = "Sigma", "measureParts"

    def setup(self) -> None:
        ui = self.ui
        self._shown: object = None
        self.on(ui.sigmaButton, "clicked()", lambda: self.logic.measureSigma(wait=False))
        self.on(ui.sigmaResetButton, "clicked()", lambda: self.logic.resetSigmaRegions(wait=False))
        self.on(ui.sigmaLookButton, "clicked()", self.session.sigma.lookAlongNerves)
        self.on(ui.sigmaVisibleBox, "toggled(bool)", partial(self._store, "visible", ui.sigmaVisibleBox, "checked"))
        self.on(ui.sigmaSlider, "valueChanged(double)", partial(self._store, "sigma", ui.sigmaSlider, "value"))
        self.on(ui.viewBox, "currentIndexChanged(int)", partial(self._store, "view", ui.viewBox, "currentData"))
        for name in _NUMBERS:
            self.on(self._box(name), "valueChanged(double)", partial(self._store, name, self._box(name), "value"))
        for step in MAP_STEPS:
            self.on(self._box(step), "toggled(bool)", partial(self._store, step, self._box(step), "checked"))

    def refresh(self) -> None:
        ui, view, style = self.ui, self.session.sigma.view, self.session.sigma.style
        ui.sigmaButton.enabled = ui.sigmaResetButton.enabled = not self.session.task
        tract = self.session.view
        self.widget.visible = view is not None or tract is None or "optic" in tract.shown.results
        if self.caseIsNew() and view and not tract:
            ui.measureSection.collapsed = ui.sigmaSection.collapsed = False
        ui.sigmaContents.visible = view is not None
        if view is not self._shown:
            self._shown = view
            self.addPlot("sigmaPlot").setMRMLPlotViewNode(view.plot.view if view and view.plot else None)
            if view:
                self._showScores(view.result)
        if not view:
            return
        ui.sigmaVisibleBox.checked, ui.sigmaSlider.value = self.state["SigmaVisible"], style.sigma
        ui.keptLabel.text = f"{view.keptCount} of {view.voxelCount} voxels are kept."
        fillChoices(
            ui.viewBox,
            {one: "Slab along the nerves" if one == "nerves" else f"Pathway, {one}" for one in VIEWS},
            style.view,
        )
        for name in _NUMBERS:
            self._box(name).value = getattr(style, name)
        for step in MAP_STEPS:
            self._box(step).checked = getattr(style, step)

    def _showScores(self, result: dict[str, Any]) -> None:
        scores = [result[side] for side in SIDES]
        rows = [
            (
                readable(side),
                sigma_headline(result, side).partition(", ")[0].replace(" (", "\n("),
                f"{one['literal_sigma']:.2f}",
                f"{one['fa']:.2f}",
                f"{1000 * one['md']:.2f}",
            )
            if one["measured"]
            else (readable(side), "not measured", "", "", "")
            for side, one in zip(SIDES, scores, strict=True)
        ]
        doubtful = [row for row, one in enumerate(scores) if cause_of(one) or not one["measured"]]
        fillTable(self.ui.sigmaTable, rows, dict.fromkeys(doubtful, NOTICE))
        notes = [f"{readable(SIDES[row])}: {sigma_headline(result, SIDES[row])}." for row in doubtful]
        notes += filter(None, [sigma_difference(result), *advice(scores)])
        notes.append("Published for healthy nerves: {} to {}.".format(*result["published"]["range"]))
        notes += [result["published"]["warning"], *result["warnings"]]
        notes.append(f"{result['negative_eigenvalues']['l3']:.2%} of the voxels had a negative eigenvalue.")
        self.ui.sigmaNotes.text = " ".join(
            notes + (self.session.case.warnings if self.session.case and not self.session.view else [])
        )

    def _box(self, name: str) -> Any:
        return getattr(self.ui, f"{name}MapBox")

    def _store(self, name: str, widget: Any, attribute: str) -> None:
        self.logic.setSigmaDisplay(**{name: getattr(widget, attribute)})

"""Profiles along the shown nerve. They are drawn only while this section is unfolded."""

import html
from typing import Any

import numpy as np

from cranial_nerve_tract.io.profiles import METRIC_TITLES

from ..scene.profileView import BAND_DEVIATIONS, ProfileView, plotted
from ..tools.profiles import NO_PROFILES
from ..wording import readable
from .fields import PathField
from .section import Section, fillChoices, fillTable, showNote, swatch

_ROWS_IN_SIGHT = 6


class ProfilesSection(Section):
    uiName, place = "Profiles", "measureParts"

    def setup(self) -> None:
        ui, logic = self.ui, self.logic
        self._shown: ProfileView | None = None
        self._bandPath = ""
        self._band = PathField(ui.bandPath)
        self._plot: Any = None
        self.on(
            ui.profilesSection,
            "contentsCollapsed(bool)",
            lambda: self.session.profiles.setVisible(not ui.profilesSection.collapsed),
        )
        self.on(ui.metricBox, "currentIndexChanged(int)", lambda: logic.showProfiles(ui.metricBox.currentData))
        self.on(ui.thesisBox, "toggled(bool)", lambda: logic.showProfiles(thesis=ui.thesisBox.checked))
        self.on(ui.profileTable, "cellClicked(int,int)", self._pickRow)
        self.on(ui.bandButton, "clicked()", lambda: logic.setControlBand(self._band.read()))
        self.on(ui.profileTrackButton, "clicked()", lambda: logic.addNerve(logic.result["nerve"], wait=False))

    def refresh(self) -> None:
        ui, tool, tract = self.ui, self.session.profiles, self.session.view
        self.widget.visible = tract is not None and tract.shown.tracked
        if ui.profilesSection.collapsed == self.state["ProfilesVisible"]:
            ui.profilesSection.collapsed = not self.state["ProfilesVisible"]
        if tool.view is not self._shown:
            self._shown = tool.view
            self._showPlot(tool.view)
            if tool.view:
                self._showPoints(tool.view)
        ui.profileContents.visible = ui.bandContents.visible = tool.view is not None
        showNote(ui.profileNote, tool.note)
        ui.profileTrackButton.visible, ui.profileTrackButton.enabled = tool.note == NO_PROFILES, not self.session.task
        if not (tract and tool.view):
            return
        fillChoices(ui.metricBox, METRIC_TITLES, tool.metric)
        ui.thesisBox.visible, ui.thesisBox.checked = tract.shown.nerve == "optic", self.state["ThesisProfiles"]
        if tool.bandPath != self._bandPath:
            self._bandPath = tool.bandPath
            self._band.show(tool.bandPath)
        if tool.view.picked:
            ui.profileTable.selectRow(tool.view.points.index(tool.view.picked))

    def _showPlot(self, view: ProfileView | None) -> None:
        if not self._plot:
            self._plot = self.addPlot("profilePlot")
            self.on(self._plot, "dataSelected(vtkStringArray*,vtkCollection*)", self._pickInPlot, arguments=2)
        self._plot.setMRMLPlotViewNode(view and view.plot.view)

    def _showPoints(self, view: ProfileView) -> None:
        values = [plotted(view.metric, one.values[view.metric]) for one in view.points]
        rows = [
            (
                readable(one.side),
                str(one.point),
                readable(one.segment),
                "missing" if np.isnan(value) else f"{value:.2f}",
            )
            for one, value in zip(view.points, values, strict=True)
        ]
        fillTable(self.ui.profileTable, rows, inSight=_ROWS_IN_SIGHT)
        self.ui.profileTable.clearSelection()
        parts = [swatch(side, colour) for side, colour in view.sides.items()]
        if np.isnan(values).all():
            parts.append("No point has this metric.")
        if view.band:
            group, most = html.escape(view.band[0].group), max(one.n for one in view.band)
            parts.append(f"Pale bars: mean ± {BAND_DEVIATIONS} SD of {group} (n ≤ {most})")
        self.ui.profileKey.text = " &nbsp; ".join(parts)

    def _pickRow(self) -> None:
        if self._shown:
            point = self._shown.points[self.ui.profileTable.currentRow()]
            self.logic.pickProfilePoint(point.side, point.point)

    def _pickInPlot(self, seriesIds: Any, selections: Any) -> None:
        for index in range(seriesIds.GetNumberOfValues()):
            row = selections.GetItemAsObject(index).GetValue(0)
            if point := self._shown and self._shown.pointOf(seriesIds.GetValue(index), row):
                self.logic.pickProfilePoint(point.side, point.point)
                return

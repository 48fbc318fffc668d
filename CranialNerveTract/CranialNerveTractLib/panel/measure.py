"""Each segment's mean FA and MD."""

from ..measures import measureSegments
from ..wording import readable
from .section import NOTICE, Section, fillTable


class MeasureSection(Section):
    uiName, place = "Measure", "reviewParts"

    def setup(self) -> None:
        self._measured: object = None
        self.on(self.ui.tableButton, "clicked()", self._addTable)

    def refresh(self) -> None:
        view = self.session.view
        self.widget.visible = self.session.case is not None and (view is None or view.shown.tracked)
        self.ui.measureContents.visible = view is not None
        shown = view.shown if view and view.shown.tracked and not self.session.editor.busy else None
        self.ui.tableButton.enabled = shown is not None and not self.session.task
        if self._measured == [shown]:
            return
        self._measured, rows = [shown], measureSegments(shown) if shown else []
        texts = [
            (readable(row["segment"]), str(row["streamlines"]), f"{row['fa']:.2f}", f"{1000 * row['md']:.2f}")
            if row["fa"] is not None
            else (readable(row["segment"]), "not measured", "", "")
            for row in rows
        ]
        fillTable(self.ui.measureTable, texts, {index: NOTICE for index, row in enumerate(rows) if row["fa"] is None})

    def _addTable(self) -> None:
        self.session.say(f"The table “{self.logic.measure().GetName()}” is in the case's folder in the Data module.")

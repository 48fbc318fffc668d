"""The second step: the verdict, and what the scan says of each segment. The other sections are folded under it."""

from collections.abc import Iterable, Mapping
from typing import Any

from cranial_nerve_tract.findings import Finding, advice, explanation, finding_of, headline
from cranial_nerve_tract.t1_pathway.records import OUTLINE_TITLE, in_words

from ..scene import t1Outline
from ..scene.bundles import ALONE, SCALES, UNSUPPORTED_COLOUR, bundleColours
from ..scene.caseView import CaseView
from ..scene.reconstruction import Reconstruction
from ..wording import STATUS, nerveTitle, readable
from .section import ALARM, CALM, NEUTRAL, NOTICE, Section, fillTable, showNote, swatch

_FOUND = {"reconstructed": "Yes", "partial": "IN PART", "not_reconstructed": "NO"}
_PREVIEW = "Preview only, from few streamlines. The full result is on its way."
_DIRECTIONS = {"left–right": "#ff3030", "front–back": "#20c020", "up–down": "#4060ff"}
# Red is kept for a nerve that the scan should have shown. A poor scan says nothing against it.
_TONES = {Finding.NOT_FOUND: ALARM, Finding.UNSUPPORTED: ALARM, Finding.NOT_ASSESSABLE: NOTICE}
_ON_T1 = {True: "Seen", False: "Not seen", None: "Cannot be judged"}
_DIFFUSION_COLUMN, _T1_COLUMN = 1, 2


class ReviewSection(Section):
    uiName = "Review"

    def setup(self) -> None:
        ui = self.ui
        self._segments: list[str] = []
        ui.reviewLabel.styleSheet, ui.warningLabel.styleSheet = f"{NOTICE} font-weight: bold;", NOTICE
        ui.adviceLabel.styleSheet = NEUTRAL
        self.on(ui.segmentTable, "cellClicked(int,int)", self._jump)
        self.on(ui.trackAgainButton, "clicked()", lambda: self.logic.addNerve(self.logic.result["nerve"], wait=False))
        self.on(ui.nerveTable, "cellClicked(int,int)", self._showNerve)

    def refresh(self) -> None:
        ui, view, preview = self.ui, self.session.view, self.session.editor.preview
        ui.reviewContents.visible = view is not None
        if not view:
            ui.verdictLabel.text = "This case has no tract." if self.session.case else "No case is open."
            ui.verdictLabel.styleSheet = ""
            return
        shown, result = view.shown, preview or view.shown.result
        self._showVerdict(shown, preview)
        self._showNerves(shown)
        self._showSegments(result, tracked=shown.tracked)
        ui.keyLabel.text = self._key(result, view)

    def _showVerdict(self, shown: Reconstruction, preview: dict[str, Any] | None) -> None:
        ui, status, doubts = self.ui, shown.result["status"], shown.result.get("review", [])
        verdict = _PREVIEW if preview else STATUS.get(status, status)
        ui.verdictLabel.text = f"{shown.case.folder.name}\n{nerveTitle(shown.result)}\n{verdict}"
        tone = _tone(shown.result) if shown.tracked else NEUTRAL
        ui.verdictLabel.styleSheet = NOTICE if preview else tone or (NOTICE if doubts else CALM)
        showNote(ui.reviewLabel, _paragraphs(f"Needs review: {sentence}" for sentence in doubts))
        showNote(ui.warningLabel, _paragraphs(shown.manifest["warnings"]))

    def _showNerves(self, shown: Reconstruction) -> None:
        table, results = self.ui.nerveTable, list(shown.results.values())
        table.visible = len(results) > 1
        if len(results) > 1:
            rows = [(nerveTitle(one), _found(one), "YES" if one.get("review") else "") for one in results]
            fillTable(table, rows, {row: tone for row, one in enumerate(results) if (tone := _tone(one))})
            table.selectRow(list(shown.results).index(shown.nerve))

    def _showSegments(self, result: Mapping[str, Any], *, tracked: bool) -> None:
        ui, segments = self.ui, result["segments"]
        self._segments = list(segments)
        onT1 = result.get("t1_pathway", {}).get("segments", {})
        rows = [
            (readable(name), _cell(headline(one)) if tracked else "", _t1Cell(onT1[name]) if name in onT1 else "")
            for name, one in segments.items()
        ]
        tones = [_TONES.get(finding_of(one)) if tracked else None for one in segments.values()]
        ui.segmentTable.setColumnHidden(_DIFFUSION_COLUMN, not tracked)
        ui.segmentTable.setColumnHidden(_T1_COLUMN, not onT1)
        fillTable(ui.segmentTable, rows, {row: tone for row, tone in enumerate(tones) if tone})
        lacking = {name: one for name, one in segments.items() if tracked and not one["supported"]}
        byWords: dict[str, list[str]] = {}
        for name, one in lacking.items():
            byWords.setdefault(explanation(one), []).append(readable(name))
        for name, one in onT1.items():
            if one["on_t1"] is None:
                byWords.setdefault(f"This {in_words(one)}.", []).append(readable(name))
        showNote(ui.reasonLabel, _paragraphs(f"{', '.join(names)}: {words}" for words, names in byWords.items()))
        ui.trackAgainButton.visible = Finding.UNSUPPORTED in map(finding_of, lacking.values())  # an older result
        ui.trackAgainButton.enabled = not self.session.task
        steps = advice(lacking.values())
        showNote(ui.adviceLabel, "\n".join(["For the next scan:", *steps]) if steps else "")

    def _key(self, result: Mapping[str, Any], view: CaseView) -> str:
        mode, colours, drawn = view.colourMode, bundleColours(result), view.folder.named("bundle")
        swatches = {"one segment alone" if name == ALONE else name: colours.get(name, "") for name in drawn}
        swatches = {} if mode in SCALES else _DIRECTIONS if mode == "direction" else swatches
        if self.state["OtherNervesVisible"]:
            swatches = swatches | {name: view.shown.paleColourOf(name) for name in view.folder.named("otherNerve")}
        parts = [swatch(name, colour) for name, colour in swatches.items()]
        if view.folder.one("tractOutline") and not self.state["ProjectOnSlices"]:
            parts.append(swatch("the tract in slices", view.shown.colourOf(view.shown.nerve), "◯"))
        if (outline := view.folder.one(t1Outline.ROLE)) and outline.GetDisplayVisibility():
            parts.append(swatch(OUTLINE_TITLE, t1Outline.COLOUR))
        if view.folder.one("unsupported"):
            parts.append(f'<b style="color:{UNSUPPORTED_COLOUR}">- - -</b>&nbsp;not&nbsp;supported')
        return " &nbsp; ".join(parts)

    def _jump(self) -> None:
        self.logic.jumpTo(self._segments[self.ui.segmentTable.currentRow()])

    def _showNerve(self) -> None:
        shown = self.session.requireView().shown
        if (nerve := list(shown.results)[self.ui.nerveTable.currentRow()]) != shown.nerve:
            self.logic.showNerve(nerve)


def _tone(result: Mapping[str, Any]) -> str | None:
    """That of the worst segment. None if all are supported."""
    tones = {_TONES.get(finding_of(one)) for one in result["segments"].values()}
    return ALARM if ALARM in tones else None if result["status"] == "reconstructed" else NOTICE


def _found(result: Mapping[str, Any]) -> str:
    segments = result["segments"].values()
    if not any(one.get("covered", True) for one in segments):
        return "NOT IN THE SCAN"
    if all(finding_of(one) == Finding.NOT_ASSESSABLE for one in segments):
        return "NOT ASSESSABLE"
    return _FOUND.get(result["status"], result["status"])


def _paragraphs(texts: Iterable[str]) -> str:
    texts = list(texts)
    return "\n".join(f"• {text}" for text in texts) if len(texts) > 1 else "".join(texts)


def _cell(words: str) -> str:
    """The core's headline, a clause to a line."""
    return words[0].upper() + words[1:].replace(" (", "\n(").replace("; ", "\n").replace(" of its length is", "")


def _t1Cell(seen: Mapping[str, Any]) -> str:
    size, apart = seen.get("size_mm"), seen.get("distance_to_tract_mm")
    text = _ON_T1[seen["on_t1"]] + ("" if size is None else f", {size:.1f} mm thick")
    return text + ("" if apart is None else f"\n{apart:.1f} mm from the tract")

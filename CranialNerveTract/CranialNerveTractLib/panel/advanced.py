"""The core's settings, and the external programs. A setting is bound to the widget that is named after it."""

from dataclasses import asdict
from functools import partial
from typing import Any

import cranial_nerve_tract
from cranial_nerve_tract import Settings
from cranial_nerve_tract.algorithms import ALGORITHMS
from cranial_nerve_tract.settings import CHOICES

from ..background.runner import TOOLS, toolPath
from ..background.task import Task
from ..wording import camelCase, readable
from .fields import Choice, Field, Group, Number, PathField, Switch, Text
from .section import Section

_LABELS = {
    None: "The nerve's own",
    "builtin": "Built-in",
    "hybrid": "MRtrix3, with the built-in tracker",
    "mrtrix": "MRtrix3, with tckgen (slow)",
    "fsl": "FSL",
} | {name: one.title for name, one in ALGORITHMS.items()}
_ENGINE_NOTES = {
    "builtin": f"Version {cranial_nerve_tract.__version__}. It needs no other program.",
    "hybrid": "MRtrix3 denoises the scan and fits the fibre orientations. The built-in tracker samples them.",
    "mrtrix": "tckgen can take over an hour. The time left is shown after its first seconds.",
}
_NEED_A_PROGRAM = ("hybrid", *TOOLS)


class AdvancedSection(Section):
    uiName, place = "Advanced", "scanParts"

    def setup(self) -> None:
        ui, defaults = self.ui, asdict(Settings())
        boxes = {name: getattr(ui, f"{camelCase(name)}Box", None) for name in defaults}
        fields = {name: _field(name, box, defaults[name]) for name, box in boxes.items() if box}
        self._settings, self._threads = Group(fields, defaults), Number(ui.threadsBox)
        self.remember({"Settings": self._settings, "Threads": self._threads})
        for name in CHOICES.keys() & fields.keys():
            self.onEdit(fields[name], partial(self._detectIfNeeded, fields[name]))
        self._toolPaths = {tool: PathField(getattr(ui, f"{tool}Path"), folders=True) for tool in TOOLS}
        for tool, path in self._toolPaths.items():
            self.onEdit(path, partial(self._storeToolPath, tool))
        self.on(ui.detectButton, "clicked()", self._detect)
        self.on(ui.installButton, "clicked()", lambda: self.logic.installPackages(wait=False))

    def settings(self) -> Settings:
        """As the widgets show them now."""
        self._settings.commit()
        self._threads.commit()
        return Settings(**self._settings.read())

    def refresh(self) -> None:
        ui = self.ui
        self._threads.show(self.state["Threads"])  # a script may have set it, or the programs' folders
        for tool, path in self._toolPaths.items():
            path.show(toolPath(tool) or "")
        ui.detectButton.enabled = ui.installButton.enabled = not self.session.task
        self.edited()

    def edited(self) -> None:
        ui, values = self.ui, self._settings.read()
        ui.engineNote.text = _ENGINE_NOTES.get(values["engine"], "")
        ui.externalTools.visible = any(value in _NEED_A_PROGRAM for value in values.values())
        changed = sum(value != getattr(Settings, name) for name, value in values.items())
        self.widget.text = f"Advanced: {changed} changed" if changed else "Advanced"

    def _storeToolPath(self, tool: str) -> None:
        getattr(self.ui, f"{tool}Version").text = "Not checked"
        self.logic.setToolPath(tool, self._toolPaths[tool].read())

    def _detectIfNeeded(self, choice: Field) -> None:
        if choice.read() in _NEED_A_PROGRAM and self.session.runner.packages.ready and not self.session.task:
            self._detect()

    def _detect(self) -> None:
        self.logic.detectTools(wait=False).whenDone(self._showTools)

    def _showTools(self, task: Task) -> None:
        if task.result:
            for label, name in ((self.ui.mrtrixVersion, "MRtrix3"), (self.ui.fslVersion, "FSL")):
                finding = task.result[name]
                label.text = f"{name} {finding.detail}" if finding.found else f"Not found. {finding.detail}"


def _field(name: str, box: Any, default: object) -> Field:
    if name in CHOICES:
        choices = [*([None] if default is None else []), *CHOICES[name]]
        return Choice(box, {one: _LABELS.get(one) or readable(str(one)) for one in choices})
    if isinstance(default, bool):
        return Switch(box)
    return Text(box) if isinstance(default, str) else Number(box, optional=default is None)

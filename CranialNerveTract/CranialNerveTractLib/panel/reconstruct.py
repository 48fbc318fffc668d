"""The engine, the parameters, and the button that starts the work."""

from dataclasses import asdict
from functools import partial
from typing import Any

import qt

import cranial_nerve_tract
from cranial_nerve_tract import InputError, Settings
from cranial_nerve_tract.algorithms import ALGORITHMS
from cranial_nerve_tract.settings import CORRECTIONS, ENGINES, REGISTRATIONS

from ..background.task import Task
from ..runner import TOOLS, toolPath
from ..wording import atlasTitles, readable
from .inputs import chosenImages
from .section import Section, chooseFolders, chosenSettings, fillChoices, showPath, showText

_LABELS = {"builtin": "Built-in", "mrtrix": "MRtrix3", "fsl": "FSL"}
_ALGORITHMS = {"": "The nerve's own"} | {name: one.title for name, one in ALGORITHMS.items()}
_SWITCHES = ("denoise", "relocate")
_CHOICES = {"engine": ENGINES, "corrections": CORRECTIONS, "registration": REGISTRATIONS}
# At its minimum, each of these boxes reads "Default" and leaves the value to the nerve.
_OPTIONAL = ("streamlines", "max_seeds", "angle", "cutoff", "step", "density_cut")


class ReconstructSection(Section):
    uiName = "Reconstruct"

    def setup(self) -> None:
        ui = self.ui
        self._nerveBoxes = {name: self._addNerveBox(index, name) for index, name in enumerate(atlasTitles())}
        ui.builtinVersion.text = f"Built-in engine {cranial_nerve_tract.__version__}"
        for name in _CHOICES:
            self.on(self._box(name), "currentIndexChanged(int)", self._store)
            self.on(self._box(name), "currentIndexChanged(int)", partial(self._detectIfReady, name))
        for name in (*_OPTIONAL, "seed", "threads"):
            kind = "int" if isinstance(self._box(name).value, int) else "double"
            self.on(self._box(name), f"valueChanged({kind})", self._store)
        for name in _SWITCHES:
            self.on(self._box(name), "toggled(bool)", self._store)
        self.on(ui.algorithmBox, "currentIndexChanged(int)", self._store)
        self.on(ui.gradientAxesEdit, "textChanged(QString)", self._store)
        for tool in TOOLS:
            edit = getattr(ui, f"{tool}Path")
            chooseFolders(edit)
            self.on(edit, "currentPathChanged(QString)", partial(self._storeToolPath, tool))
        self.on(ui.detectButton, "clicked()", self._detect)
        self.on(ui.installButton, "clicked()", lambda: self.logic.installPackages(wait=False))
        self.on(ui.runButton, "clicked()", self._run)
        self.on(ui.demoButton, "clicked()", self._demo)

    def refresh(self) -> None:
        ui, values = self.ui, asdict(Settings()) | self.state["Settings"]
        for name, box in self._nerveBoxes.items():
            box.checked = name in self._chosenNerves()
        for name, choices in _CHOICES.items():
            fillChoices(self._box(name), {one: _LABELS.get(one, readable(one)) for one in choices}, values[name])
        fillChoices(ui.algorithmBox, _ALGORITHMS, values["algorithm"] or "")
        showText(ui.gradientAxesEdit, values["gradient_axes"])
        for name in (*_OPTIONAL, "seed"):
            self._box(name).value = self._box(name).minimum if values[name] is None else values[name]
        for name in _SWITCHES:
            self._box(name).checked = values[name]
        ui.threadsBox.value = self.state["Threads"]
        ui.externalTools.visible = any(values[name] in TOOLS for name in _CHOICES)
        ui.builtinVersion.visible = values["engine"] == "builtin"
        for tool in TOOLS:
            showPath(getattr(ui, f"{tool}Path"), toolPath(tool) or "")
        for button in (ui.runButton, ui.demoButton, ui.detectButton, ui.installButton):
            button.enabled = not self.session.task
        self.foldWhenACaseOpens()

    def _addNerveBox(self, index: int, name: str) -> Any:
        box = qt.QCheckBox(atlasTitles()[name])
        box.objectName = f"{name}NerveBox"
        self.ui.nerveChoices.layout().addWidget(box, index // 2, index % 2)
        self.on(box, "toggled(bool)", self._storeNerves)
        return box

    def _chosenNerves(self) -> list[str]:
        """The optic pathway comes first, so that it is the one to be shown. An older scene names a single nerve."""
        ticked = self.state["NervesToRun"] or {self.state["NerveToRun"]: True}
        return sorted((name for name in atlasTitles() if ticked.get(name)), key=lambda name: name != "optic")

    def _storeNerves(self) -> None:
        self.state["NervesToRun"] = {name: box.checked for name, box in self._nerveBoxes.items()}

    def _box(self, name: str) -> Any:
        first, *others = name.split("_")
        return getattr(self.ui, f"{first}{''.join(map(str.title, others))}Box")

    def _store(self) -> None:
        ui = self.ui
        values = {name: self._box(name).currentData for name in _CHOICES}
        values |= {name: box.value for name in _OPTIONAL if (box := self._box(name)).value != box.minimum}
        values |= {name: self._box(name).checked for name in _SWITCHES}
        values |= {"seed": ui.seedBox.value, "algorithm": ui.algorithmBox.currentData or None}
        values |= {"gradient_axes": ui.gradientAxesEdit.text}
        kept = {name: value for name, value in self.state["Settings"].items() if name not in _OPTIONAL}
        self.state["Settings"], self.state["Threads"] = kept | values, ui.threadsBox.value
        self.update()

    def _run(self) -> None:
        state = self.state
        if not (nerves := self._chosenNerves()):
            raise InputError("Tick at least one nerve.")
        options = {"out": state["OutputFolder"], "nerves": nerves, "settings": chosenSettings(state)}
        self.logic.run(**chosenImages(state), **options, wait=False)

    def _demo(self) -> None:
        self.logic.demo(self.state["OutputFolder"], settings=chosenSettings(self.state), wait=False)

    def _storeToolPath(self, tool: str) -> None:
        getattr(self.ui, f"{tool}Version").text = "Not checked"
        self.logic.setToolPath(tool, getattr(self.ui, f"{tool}Path").currentPath)

    def _detectIfReady(self, name: str) -> None:
        if self._box(name).currentData in TOOLS and self.session.runner.packages.ready and not self.session.task:
            self._detect()

    def _detect(self) -> None:
        self.logic.detectTools(wait=False).whenDone(self._showTools)

    def _showTools(self, task: Task) -> None:
        if task.result:
            for label, name in ((self.ui.mrtrixVersion, "MRtrix3"), (self.ui.fslVersion, "FSL")):
                finding = task.result[name]
                label.text = f"{name} {finding.detail}" if finding.found else f"Not found. {finding.detail}"

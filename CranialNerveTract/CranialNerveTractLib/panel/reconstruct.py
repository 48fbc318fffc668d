"""The engine, the parameters, and the button that starts the work."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import cranial_nerve_tract
from cranial_nerve_tract import Settings
from cranial_nerve_tract.settings import CORRECTIONS, ENGINES, REGISTRATIONS

from ..background.task import Task
from ..runner import TOOLS, toolPath
from ..wording import readable
from .section import Section, chooseFolders, chosenImages, chosenSettings, fillChoices, showPath

_LABELS = {"builtin": "Built-in", "mrtrix": "MRtrix / FSL", "fsl": "FSL"}
_CHOICES = {"engine": ENGINES, "corrections": CORRECTIONS, "registration": REGISTRATIONS}
# At its minimum, each of these boxes reads "Default" and leaves the value to the nerve.
_OPTIONAL = ("streamlines", "max_seeds", "angle", "cutoff", "step", "density_cut")
_NERVES = sorted(path.stem for path in Path(cranial_nerve_tract.__file__).parent.glob("atlas/nerves/*.toml"))


class ReconstructSection(Section):
    uiName = "Reconstruct"

    def setup(self) -> None:
        ui = self.ui
        self._shownCase: object = None
        ui.builtinVersion.text = f"Built-in engine {cranial_nerve_tract.__version__}"
        for name in _CHOICES:
            self.on(self._box(name), "currentIndexChanged(int)", self._store)
        for name in (*_OPTIONAL, "seed", "threads"):
            kind = "int" if isinstance(self._box(name).value, int) else "double"
            self.on(self._box(name), f"valueChanged({kind})", self._store)
        self.on(ui.denoiseBox, "toggled(bool)", self._store)
        self.on(ui.nerveBox, "currentIndexChanged(int)", self._store)
        self.on(ui.engineBox, "currentIndexChanged(int)", self._detectIfReady)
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
        fillChoices(ui.nerveBox, {name: readable(name) for name in _NERVES}, self.state["NerveToRun"])
        for name, choices in _CHOICES.items():
            fillChoices(self._box(name), {one: _LABELS.get(one, readable(one)) for one in choices}, values[name])
        for name in ("corrections", "registration"):
            self._box(name).visible = getattr(ui, f"{name}Label").visible = len(_CHOICES[name]) > 1
        for name in (*_OPTIONAL, "seed"):
            self._box(name).value = self._box(name).minimum if values[name] is None else values[name]
        ui.denoiseBox.checked, ui.threadsBox.value = values["denoise"], self.state["Threads"]
        ui.externalTools.visible = any(values[name] in TOOLS for name in _CHOICES)
        ui.builtinVersion.visible = values["engine"] == "builtin"
        ui.noFslLabel.visible = not any("fsl" in choices for choices in _CHOICES.values())
        for tool in TOOLS:
            showPath(getattr(ui, f"{tool}Path"), toolPath(tool) or "")
        for button in (ui.runButton, ui.demoButton, ui.detectButton, ui.installButton):
            button.enabled = not self.session.task
        if self.session.view is not self._shownCase:
            self._shownCase = self.session.view
            self.widget.collapsed = self.session.view is not None

    def _box(self, name: str) -> Any:
        first, *others = name.split("_")
        return getattr(self.ui, f"{first}{''.join(map(str.title, others))}Box")

    def _store(self) -> None:
        values = {name: self._box(name).currentData for name in _CHOICES}
        values |= {name: box.value for name in _OPTIONAL if (box := self._box(name)).value != box.minimum}
        self.state["Settings"] = values | {"denoise": self.ui.denoiseBox.checked, "seed": self.ui.seedBox.value}
        self.state["Threads"], self.state["NerveToRun"] = self.ui.threadsBox.value, self.ui.nerveBox.currentData
        self.update()

    def _run(self) -> None:
        state = self.state
        options = {"out": state["OutputFolder"], "nerves": [state["NerveToRun"]], "settings": chosenSettings(state)}
        self.logic.run(**chosenImages(state), **options, wait=False)

    def _demo(self) -> None:
        self.logic.demo(self.state["OutputFolder"], settings=chosenSettings(self.state), wait=False)

    def _storeToolPath(self, tool: str) -> None:
        getattr(self.ui, f"{tool}Version").text = "Not checked"
        self.logic.setToolPath(tool, getattr(self.ui, f"{tool}Path").currentPath)

    def _detectIfReady(self) -> None:
        if self.ui.engineBox.currentData in TOOLS and self.session.runner.packages.ready and not self.session.task:
            self._detect()

    def _detect(self) -> None:
        self.logic.detectTools(wait=False).whenDone(self._showTools)

    def _showTools(self, task: Task) -> None:
        if task.result:
            for label, name in ((self.ui.mrtrixVersion, "MRtrix3"), (self.ui.fslVersion, "FSL")):
                finding = task.result[name]
                label.text = f"{name} {finding.detail}" if finding.found else f"Not found. {finding.detail}"

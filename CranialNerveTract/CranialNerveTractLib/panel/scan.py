"""The first step: a source, the nerves and one button."""

from functools import partial
from typing import Any

import qt
import slicer

from cranial_nerve_tract import Cancelled, InputError
from cranial_nerve_tract.errors import CaseTakenError, MismatchError

from ..background.task import Task
from ..dicomDatabase import database
from ..folders import exists, proposeCaseFolder
from ..observers import Timer
from ..wording import atlasTitles
from .advanced import AdvancedSection
from .fields import Group, PathField, Switch
from .section import NEUTRAL, NOTICE, Section, showNote
from .series import SeriesChoices
from .sources import EXAMS, TITLES, Sources, describe

_DATABASE_SETTLES_MILLISECONDS = 500


class ScanSection(Section):
    uiName = "Scan"

    def setup(self) -> None:
        ui, self.advanced = self.ui, AdvancedSection(self.shared)
        self._sources, self._series = Sources(ui, self.observers), SeriesChoices(ui, self.update)
        boxes = {name: self.addSwitch(f"{name}NerveBox", title) for name, title in atlasTitles().items()}
        for index, box in enumerate(boxes.values()):
            ui.nerveChoices.layout().addWidget(box, index // 2, index % 2)
        self._nerves = Group({name: Switch(box) for name, box in boxes.items()}, dict.fromkeys(boxes, False))
        self._folder = PathField(ui.caseFolder, folders=True)
        self._scan: object = None
        self._exam = ("", "")
        self._refused: object = None
        self._lastRun: dict[str, Any] = {}
        self._database: Any = None
        self._relist = Timer(self._listStudies, _DATABASE_SETTLES_MILLISECONDS)
        self.on(ui.sourceBox, "currentIndexChanged(int)", self._listStudies)
        self.remember(self._sources.fields | {"NervesToRun": self._nerves, "OutputFolder": self._folder})
        for box in self._series.boxes.values():
            self.onEdit(box, self.update)
        self.on(ui.listSeriesButton, "clicked()", self._listSeries)
        self.on(ui.runButton, "clicked()", self._run)
        self.on(ui.otherT1Button, "clicked()", partial(self._run, allowOtherT1=True))
        self.on(ui.sigmaAloneButton, "clicked()", partial(self._run, nerves=[]))
        self.on(ui.openButton, "clicked()", self._open)
        self.on(ui.demoButton, "clicked()", self._demo)

    def enter(self) -> None:
        self._listStudies()
        self._warmUp()

    def load(self) -> None:
        state, before = self.state, self._sources.scan()
        if state["InputSource"] == "database":
            self._sources.listStudies()
        super().load()
        if not state["NervesToRun"]:  # an older scene names a single nerve
            with self.filling():
                self._nerves.show({state["NerveToRun"]: True})
        if self._sources.scan() != before:
            self._scan = self._sources.scan()
        self._followExam(listing=False)

    def edited(self) -> None:
        """Another scan gets another folder, unless the user has chosen one."""
        if (scan := self._sources.scan()) != self._scan:
            self._scan = scan
            if self._folder.read() in ("", self.state["ProposedFolder"]):
                self.state["ProposedFolder"] = proposeCaseFolder(*scan) if scan else ""
                with self.filling():
                    self._folder.show(self.state["ProposedFolder"])
        self._followExam(listing=True)
        self._warmUp()
        self.update()

    def refresh(self) -> None:
        ui, series, idle = self.ui, self._series, not self.session.task
        self._sources.show()
        ui.seriesInputs.visible = series.listed is not None
        images = self._sources.images()
        ui.t1SeriesBox.enabled = "t1" not in images
        ui.reverseSeriesBox.enabled = "reverseDwi" not in images and not series.t1Alone
        ui.listSeriesButton.visible = bool(self._exam[1]) and series.listed is None and not series.reading
        showNote(ui.pickedLabel, self._picked())
        ui.pickedLabel.styleSheet = NOTICE if self._leftOver() else NEUTRAL
        ui.otherT1Button.visible = self._refused == self._inputs()
        ui.openButton.text = "Open this case" if exists(self._folder.read()) else "Open a case…"
        for button in (ui.runButton, ui.otherT1Button, ui.openButton, ui.demoButton, ui.sigmaAloneButton):
            button.enabled = idle

    def close(self) -> None:
        self._relist.stop()

    def _inputs(self) -> dict[str, Any]:
        """The images and the series that the widgets show now, as arguments of the logic's `run`."""
        images = self._sources.images()
        inputs = images | self._series.arguments(images)
        if self._sources.source.read() == "database":
            inputs["study"] = self._sources.study.read()
        return inputs | ({"t1Alone": True} if self._series.t1Alone else {})

    def _picked(self) -> str:
        images, series, study = self._sources.images(), self._series, self._sources.chosenStudy()
        if not self._sources.scan():
            return ""
        named = describe(images)
        lines = [f"Exam: {study.title if study else named.pop('dwi')}"] if self._exam[1] else []
        lines += [f"{TITLES[role]}: {text}" for role, text in (series.describe(images) | named).items()]
        if series.reading or series.problem:
            lines.append(series.problem or "Reading its series…")
        elif series.t1Alone or not (study or "dwi" in images):
            lines.append("No diffusion scan: the optic pathway is outlined on the T1, and no tract is made.")
        elif "t1" not in images and not self._exam[1]:
            lines.append("No T1: the regions will be placed less surely.")
        if leftOver := self._leftOver():
            lines.append(f"CHECK: these were also used with the last scan: {', '.join(leftOver)}.")
        return "\n".join(lines)

    def _leftOver(self) -> list[str]:
        """The images that have stayed while the scan has changed. They may be the last patient's."""
        now, last = self._inputs(), self._lastRun
        scans = [one.get("study") or one.get("dwi") or one.get("t1") for one in (now, last)]
        stayed = [role for role in ("t1", "reverseDwi", "slab", "t2", "tumour") if now.get(role, "") == last.get(role)]
        return [TITLES[role] for role in stayed] if scans[0] != scans[1] else []

    def _followExam(self, *, listing: bool) -> None:
        source, (sourceBefore, before) = self._sources.source.read(), self._exam
        exam = self._sources.study.read() if source == "database" else self._sources.images().get("dwi", "")
        self._exam = (source, exam) if source in EXAMS else ("", "")
        if self._exam == (sourceBefore, before):
            return
        self._series.forget()
        # A path that is being typed leads through folders that are no exam, and may hold a whole disk.
        typed = exam.startswith(before) or before.startswith(exam) if before else len(exam) <= len("C:/")
        chosen = source == "database" or (not typed and exists(exam))
        if listing and self._exam[1] and chosen and self.session.runner.packages.ready:
            self._listSeries()

    def _listSeries(self) -> None:
        source, exam = self._exam
        self._series.follow(self.logic.listSeries(**{"study" if source == "database" else "path": exam}, wait=False))
        self.update()

    def _listStudies(self) -> None:
        if self._sources.source.read() != "database":
            return
        if (index := database()) and not self._database:
            self._database = index
            self.observers.connect(index, "databaseChanged()", self._relist.start)
        self._sources.listStudies()
        self._followExam(listing=False)
        self.update()

    def _warmUp(self) -> None:
        with self.session.reporting():
            self.session.runner.warmUp()

    def _run(self, **more: Any) -> None:
        ticked = [name for name, wanted in self._nerves.read().items() if wanted]
        if not ticked and "nerves" not in more:
            raise InputError("Tick at least one nerve.")
        # The optic pathway comes first, so that it is the one to be shown.
        options = {"nerves": sorted(ticked, key=lambda name: name != "optic"), "settings": self.advanced.settings()}
        self._start(self._inputs(), {"out": self._folder.read(), "replace": False, **options, **more})

    def _start(self, inputs: dict[str, Any], options: dict[str, Any]) -> None:
        def ended(task: Task) -> None:
            self._lastRun = self._lastRun if task.error else inputs
            self._refused = inputs if isinstance(task.error, MismatchError) else None
            with self.session.reporting():
                if isinstance(task.error, CaseTakenError):
                    if not slicer.util.confirmOkCancelDisplay(f"{task.error}\n\nReplace it? Its results will be lost."):
                        raise Cancelled("The other case was kept. Choose another case folder.")
                    self._start(inputs, options | {"replace": True})
            self.update()

        arguments: dict[str, Any] = {"dwi": None, **inputs, **options}
        self.logic.run(**arguments, wait=False).whenDone(ended)

    def _open(self) -> None:
        folder = self._folder.read()
        if not exists(folder):
            folder = qt.QFileDialog.getExistingDirectory(self.widget, "Open a case", slicer.app.defaultScenePath)
        if folder:
            self.logic.openCase(folder)

    def _demo(self) -> None:
        """Never into a folder that was proposed for a patient."""
        folder = self._folder.read()
        out = proposeCaseFolder("Synthetic head") if folder in ("", self.state["ProposedFolder"]) else folder
        self.logic.demo(out, settings=self.advanced.settings(), wait=False)

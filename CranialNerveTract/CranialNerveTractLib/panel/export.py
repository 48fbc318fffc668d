"""The third step: the report, and files to take elsewhere."""

from cranial_nerve_tract import InputError
from cranial_nerve_tract.export.forms import DEFAULT_FORMS, DEFAULT_THRESHOLD, FORMS

from ..background.task import Task
from ..dicomDatabase import Study, studyOf
from ..folders import dicomFolderOf, proposeExportFolder
from ..wording import camelCase
from .fields import PathField, Switch
from .section import NOTICE, Section, showNote


class ExportSection(Section):
    uiName = "Export"

    def setup(self) -> None:
        ui = self.ui
        self._folder, self._reference = (PathField(one, folders=True) for one in (ui.exportFolder, ui.referenceFolder))
        self._useStudy = Switch(ui.referenceStudyBox)
        self._study: Study | None = None
        self._proposed = ""
        self._forms = {name: self.addSwitch(f"{camelCase(name)}FormBox", title) for name, title in FORMS.items()}
        for name, box in self._forms.items():
            box.checked = name in DEFAULT_FORMS
            ui.formChoices.layout().addWidget(box)
        ui.thresholdSlider.value, ui.exportWarnings.styleSheet = 100 * DEFAULT_THRESHOLD, NOTICE
        self.onEdit(self._reference, self.update)
        self.onEdit(self._useStudy, self.update)
        self.on(ui.reportButton, "clicked()", lambda: self.logic.openReport(wait=False))
        self.on(ui.previewBox, "toggled(bool)", self._switchPreview)
        self.on(ui.thresholdSlider, "valueChanged(double)", self._preview)
        self.on(ui.unsupportedBox, "toggled(bool)", self._preview)
        self.on(ui.exportCaseButton, "clicked()", self._exportCase)
        self.on(ui.exportButton, "clicked()", self._exportFiles)

    def refresh(self) -> None:
        ui, session, marked = self.ui, self.session, self.session.navigation.millilitres
        ui.exportContents.enabled = not session.task
        tracked = bool(session.view and session.view.shown.tracked)
        ui.exportButton.visible = ui.previewInputs.visible = ui.unsupportedBox.visible = tracked
        if self.caseIsNew():
            self._startAfresh()
        if not session.task:
            ui.previewBox.checked = marked is not None
        sizes = "; ".join(f"{label} {size:.2f} ml" for label, size in (marked or {}).items())
        showNote(ui.previewLabel, "" if marked is None else f"Marked: {sizes or 'no nerve'}.")
        ui.referenceFolder.enabled = not self._useStudy.read()
        dicom = self._useStudy.read() or bool(self._reference.read())
        ui.formChoices.enabled = ui.axialBox.enabled = dicom
        ui.exportCaseButton.text = f"Export for navigation, as {'DICOM' if dicom else 'NIfTI and other files'}"
        showNote(
            ui.exportKindLabel, f"On the T1 of {self._study.title}." if self._study and self._useStudy.read() else ""
        )

    def _startAfresh(self) -> None:
        """The folders and the decision to include what is unsupported belong to one patient."""
        ui, case = self.ui, self.session.case
        ui.unsupportedBox.checked = False
        showNote(ui.exportWarnings, "")
        self._study = studyOf(case) if case else None
        ui.referenceStudyBox.visible = ui.referenceStudyBox.checked = self._study is not None
        self._reference.show(str(dicomFolderOf(case) or "") if case and not self._study else "")
        self._propose()

    def _propose(self) -> None:
        self._proposed = str(proposeExportFolder(self.session.case)) if self.session.case else ""
        self._folder.show(self._proposed)

    def _switchPreview(self) -> None:
        self._preview() if self.ui.previewBox.checked else self.logic.hideExportPreview()

    def _preview(self) -> None:
        ui = self.ui
        if ui.previewBox.checked:
            share = ui.thresholdSlider.value / 100
            self.logic.previewExport(share, includeUnsupported=ui.unsupportedBox.checked, wait=False)

    def _exportCase(self) -> None:
        ui, study = self.ui, self._study if self._useStudy.read() else None
        forms = [name for name, box in self._forms.items() if box.checked]
        dicom = {"forms": forms, "axial": ui.axialBox.checked} if study or self._reference.read() else {}
        if dicom and not forms:
            raise InputError("Tick at least one DICOM form, under Options.")
        showNote(ui.exportWarnings, "")
        self.logic.exportCase(
            self._folder.read(),
            reference=None if study else self._reference.read(),
            study=study.uid if study else None,
            threshold=ui.thresholdSlider.value / 100,
            includeUnsupported=ui.unsupportedBox.checked,
            wait=False,
            **dicom,
        ).whenDone(self._exported)

    def _exported(self, task: Task) -> None:
        if made := task.result:
            showNote(self.ui.exportWarnings, "\n".join(made.warnings))
            how = f"as DICOM on the series {made.reference}" if made.reference else f"{len(made.files)} files"
            warned = " Read the warnings under the button." if made.warnings else ""
            self.session.say(f"Exported {how} to {made.folder}.{warned}")
            if self._folder.read() == self._proposed:
                self._propose()

    def _exportFiles(self) -> None:
        paths = self.logic.exportFiles(self._folder.read())
        self.session.say(f"Exported {len(paths)} files to {paths[0].parent}.")

"""One more nerve in the open case: from the atlas, from a file, or along points that the user places."""

from ..background.task import Task
from ..scene.folder import SceneFolder
from ..scene.placing import SKETCH, sketchNerve, stopPlacing
from ..wording import atlasTitles
from .fields import PathField
from .section import Section, fillChoices


class NervesSection(Section):
    uiName, place = "Nerves", "reviewParts"

    def setup(self) -> None:
        ui, add, nerveFile = self.ui, self.logic.addNerve, PathField(self.ui.nerveFilePath)
        self.on(ui.addNerveButton, "clicked()", lambda: add(ui.atlasNerveBox.currentData, wait=False))
        self.on(ui.addNerveFileButton, "clicked()", lambda: add(nerveFile.read(), wait=False))
        self.on(ui.leftPointsButton, "clicked()", lambda: sketchNerve(self.session.requireFolder(), "left"))
        self.on(ui.rightPointsButton, "clicked()", lambda: sketchNerve(self.session.requireFolder(), "right"))
        self.on(ui.clearPointsButton, "clicked()", lambda: self._clear(self.session.requireFolder()))
        self.on(ui.addPointsButton, "clicked()", self._trackPoints)

    def refresh(self) -> None:
        ui, view = self.ui, self.session.view
        self.widget.visible = self.session.case is not None and (view is None or view.shown.tracked)
        ui.nervesContents.enabled = not self.session.task
        lacking = {name: title for name, title in atlasTitles().items() if not view or name not in view.shown.results}
        fillChoices(ui.atlasNerveBox, lacking)
        ui.addNerveButton.enabled = bool(lacking)

    def _clear(self, folder: SceneFolder) -> None:
        stopPlacing()
        folder.remove(SKETCH)

    def _trackPoints(self) -> None:
        folder, name = self.session.requireFolder(), self.ui.ownNerveEdit.text.strip()

        def ended(task: Task) -> None:
            if not task.error:
                self._clear(folder)

        stopPlacing()
        self.logic.addNerveFromPoints(name, **folder.named(SKETCH), wait=False).whenDone(ended)

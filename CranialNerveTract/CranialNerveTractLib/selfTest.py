"""The checks behind "Reload and Test". They work the panel through its widgets, and close the scene."""

import platform
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk

import cranial_nerve_tract

from .observers import Observers
from .scene.bundles import FIBER_BUNDLE
from .scene.images import readMask
from .scene.views import renderNow

_WARNING = 0x20  # ctkErrorLogLevel::Warning
_PATIENCE_SECONDS = 1800  # the first run may have to install the packages
_QUOTED_COMPLAINTS = 5
_CONTENTS = {
    "regions": "regionTable",
    "painted": "useSegmentButton",
    "display": "colourBox",
    "measure": "measureTable",
    "profiles": "profileTable",
    "sigma": "sigmaButton",
    "nerves": "atlasNerveBox",
    "quality": "qualityLabel",
}


def runSelfTest() -> tuple[bool, str]:
    """Whether all passed, and the list to paste into a bug report. It names no file of the user's."""
    lines = [
        f"Cranial Nerve Tract {cranial_nerve_tract.__version__} "
        f"on Slicer {slicer.app.majorVersion}.{slicer.app.minorVersion}, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
        f"{'with' if slicer.mrmlScene.IsNodeClassRegistered(FIBER_BUNDLE) else 'without'} SlicerDMRI"
    ]
    with tempfile.TemporaryDirectory(dir=slicer.app.temporaryPath, ignore_cleanup_errors=True) as folder:
        checks, blocked = _Checks(Path(folder)), False
        try:
            for check in checks.inOrder():
                if blocked and check != checks.logIsClean:
                    lines.append(f"SKIP  {check.__doc__}")
                    continue
                try:
                    check()
                    lines.append(f"PASS  {check.__doc__}")
                except Exception as error:
                    where = traceback.extract_tb(error.__traceback__)[-1]
                    lines.append(f"FAIL  {check.__doc__}\n      {error!r} ({Path(where.filename).name}:{where.lineno})")
                    blocked = blocked or check in (checks.panelOpens, checks.syntheticHeadIsReconstructed)
        finally:
            checks.close()
    passed = all(line.startswith("PASS") for line in lines[1:])
    report = "\n".join(lines).replace(folder, "<temporary folder>").replace(str(Path.home()), "~")
    if checks.logic:
        checks.logic._session.say(report, failed=not passed)
    return passed, report


def _expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


class _Checks:
    """Each one's docstring is its line in the list."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._case = folder, folder / "synthetic head"
        self.logic: Any = None
        self._ui: Any = None
        self._complaints: list[str] = []
        self._observers = Observers()
        self._observers.connect(slicer.app.errorLogModel(), "entryAdded(ctkErrorLogLevel::LogLevel)", self._logged)

    def inOrder(self) -> list[Callable[[], None]]:
        return [
            self.panelOpens,
            self.pathsAreFollowed,
            self.deletedVolumeIsNotReplaced,
            self.syntheticHeadIsReconstructed,
            self.bundlesLieOnTheNerve,
            self.sectionsUnfold,
            self.movedChiasmIsTrackedAgain,
            self.displayCanBeChanged,
            self.plotsAreDrawn,
            self.exportIsWritten,
            self.savedSceneOpens,
            self.logIsClean,
        ]

    def close(self) -> None:
        self._observers.clear()
        slicer.mrmlScene.Clear(0)

    def panelOpens(self) -> None:
        """The panel opens on its first step"""
        if slicer.util.mainWindow():
            slicer.util.selectModule("CranialNerveTract")
        widget = slicer.util.getModuleWidget("CranialNerveTract")
        self._ui, self.logic = widget.ui, widget.logic
        slicer.mrmlScene.Clear(0)
        _expect(not self._ui.scanStep.collapsed and self._ui.runButton.enabled, "Reconstruct cannot be pressed.")

    def pathsAreFollowed(self) -> None:
        """A typed path and an emptied one show in what was picked"""
        ui = self._ui
        self._choose(ui.sourceBox, "Files")
        for patient in ("first patient", "second patient"):
            ui.dwiPath.currentPath = str(self._folder / patient / "dwi.nii.gz")
            _expect(patient in ui.pickedLabel.text, f"The panel has picked: {ui.pickedLabel.text}")
            _expect(patient in ui.caseFolder.currentPath, "No case folder was proposed for the scan.")
        ui.dwiPath.currentPath = ""
        _expect(not ui.pickedLabel.text, f"The panel still has: {ui.pickedLabel.text}")

    def deletedVolumeIsNotReplaced(self) -> None:
        """No other volume takes the place of a deleted one"""
        volumes = [slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", name) for name in ("A", "B")]
        self._ui.t1Node.setCurrentNode(volumes[0])
        slicer.mrmlScene.RemoveNode(volumes[0])
        taken = self._ui.t1Node.currentNode()
        slicer.mrmlScene.RemoveNode(volumes[1])
        _expect(taken is None, "The selector moved on to another volume.")

    def syntheticHeadIsReconstructed(self) -> None:
        """A synthetic head is reconstructed, and Review opens"""
        ui = self._ui
        ui.caseFolder.currentPath, ui.streamlinesBox.value, ui.denoiseBox.checked = str(self._case), 200, False
        self._choose(ui.correctionsBox, "None")
        self._press(ui.demoButton)
        _expect(self.logic.result["status"] == "reconstructed", ui.verdictLabel.text)
        _expect(not ui.reviewStep.collapsed and ui.scanStep.collapsed, "Review did not open.")

    def bundlesLieOnTheNerve(self) -> None:
        """Four bundles lie on the true nerve, each on its own side"""
        bundles = self.logic.nodes.bundles
        _expect({"LL", "LR", "RL", "RR"} <= bundles.keys(), f"The bundles are {', '.join(bundles)}.")
        if slicer.mrmlScene.IsNodeClassRegistered(FIBER_BUNDLE):
            _expect(all(node.IsA(FIBER_BUNDLE) for node in bundles.values()), "They are not fibre bundles.")
        left, right = self._points("LL"), self._points("RR")
        _expect(left[:, 0].mean() < right[:, 0].mean(), "The left bundle lies on the right.")
        distance = vtk.vtkImplicitPolyDataDistance()
        distance.SetInput(readMask(self.logic.case.phantom / "truth.nii.gz").surface(0.5))
        outside = np.percentile([distance.EvaluateFunction(point) for point in np.vstack([left, right])[::100]], 90)
        _expect(outside < 2.0, f"A tenth of their points lie over {outside:.1f} mm from it.")

    def sectionsUnfold(self) -> None:
        """Each part of Review unfolds with its contents"""
        ui = self._ui
        for name, content in _CONTENTS.items():
            getattr(ui, f"{name}Section").collapsed = False
            slicer.app.processEvents()
            _expect(getattr(ui, content).isVisibleTo(ui.reviewStep), f"{name}Section is empty.")
        for name in _CONTENTS:
            getattr(ui, f"{name}Section").collapsed = True

    def movedChiasmIsTrackedAgain(self) -> None:
        """A moved chiasm is tracked again, and Undo takes it back"""
        before, region = self.logic.result, self.logic.nodes.regions["chiasm"]
        region.SetNthControlPointPositionWorld(0, *np.add(region.GetNthControlPointPositionWorld(0), (2, 0, 0)))
        self._waitUntil(lambda: self.logic.task, seconds=30)
        self._settle()
        _expect(self.logic.result["rois"]["chiasm"]["source"] == "manual", "The region was not saved.")
        _expect(self.logic.result["bundles"] != before["bundles"], "The bundles are the same as before.")
        self._press(self._ui.undoButton)
        _expect(self.logic.result == before, "Undo gave another result.")

    def displayCanBeChanged(self) -> None:
        """Every colouring is drawn, also projected on the slices"""
        ui = self._ui
        ui.projectBox.click()
        for label, array in (("Direction", "direction"), ("MD", "MD"), ("Evidence", "evidence"), ("FA", "FA")):
            self._choose(ui.colourBox, label)
            self._draw()
            shown = self.logic.nodes.bundles["LL"].GetDisplayNode().GetActiveScalarName()
            _expect(shown == array, f"{label} colours by {shown}.")
        ui.projectBox.click()
        self._choose(ui.colourBox, "Bundle")
        self._draw()

    def plotsAreDrawn(self) -> None:
        """The profiles and the tensor map are plotted"""
        ui = self._ui
        ui.measureSection.collapsed = ui.profilesSection.collapsed = ui.sigmaSection.collapsed = False
        _expect(ui.profileTable.rowCount and hasattr(ui, "profilePlot"), ui.profileNote.text or "There is no profile.")
        self._press(ui.sigmaButton)
        self._draw()
        _expect(ui.sigmaTable.rowCount == 2 and hasattr(ui, "sigmaPlot"), "There is no σ.")
        ui.sigmaVisibleBox.click()
        ui.measureSection.collapsed = ui.profilesSection.collapsed = ui.sigmaSection.collapsed = True

    def exportIsWritten(self) -> None:
        """The export is written"""
        ui, out = self._ui, self._folder / "export"
        ui.exportStep.collapsed, ui.exportFolder.currentPath = False, str(out)
        self._press(ui.exportCaseButton)
        _expect(readMask(out / "optic-mask.nii.gz").data.any(), "Its mask is empty.")

    def savedSceneOpens(self) -> None:
        """A saved scene opens with its case and its chosen volume"""
        scene, before = str(self._folder / "scene.mrb"), self._points("LL").copy()
        self._ui.t1Node.setCurrentNode(self.logic.nodes.anatomy)
        _expect(slicer.util.saveScene(scene), "It was not saved.")
        slicer.mrmlScene.Clear(0)
        slicer.util.loadScene(scene)
        self._draw()
        _expect(np.allclose(self._points("LL"), before, atol=1e-3), "The bundles have moved.")
        _expect(self._ui.t1Node.currentNode() is self.logic.nodes.anatomy, "The selector has lost its volume.")

    def logIsClean(self) -> None:
        """Slicer's log has no error or warning from all this"""
        slicer.mrmlScene.Clear(0)
        self._draw()
        _expect(not self._complaints, " | ".join(list(dict.fromkeys(self._complaints))[:_QUOTED_COMPLAINTS]))

    def _logged(self, level: int) -> None:
        log = slicer.app.errorLogModel()
        if level >= _WARNING:
            self._complaints.append(log.logEntryDescription(log.logEntryCount() - 1).strip()[:300])

    def _points(self, bundle: str) -> np.ndarray:
        return slicer.util.arrayFromModelPoints(self.logic.nodes.bundles[bundle])

    def _choose(self, box: Any, label: str) -> None:
        box.currentIndex = [box.itemText(index) for index in range(box.count)].index(label)

    def _press(self, button: Any) -> None:
        _expect(button.enabled, f"{button.text} cannot be pressed.")
        button.click()
        self._settle()

    def _settle(self) -> None:
        self._waitUntil(lambda: not self.logic.task)
        _expect(not self.logic._session.failed, self._ui.messageLabel.text)

    def _waitUntil(self, condition: Callable[[], object], seconds: float = _PATIENCE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                self.logic.cancel()
                raise TimeoutError("It did not finish.")
            slicer.app.processEvents()
            time.sleep(0.01)

    def _draw(self) -> None:
        slicer.app.processEvents()
        renderNow()

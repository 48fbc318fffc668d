"""The entry file of the Slicer module. The work is done in CranialNerveTractLib."""

import sys
from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from CranialNerveTractLib.dropping import CaseDrop
from CranialNerveTractLib.logic import CranialNerveTractLogic

__all__ = [
    "CranialNerveTract",
    "CranialNerveTractFileDialog",
    "CranialNerveTractLogic",
    "CranialNerveTractTest",
    "CranialNerveTractWidget",
]


class CranialNerveTract(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "Cranial Nerve Tract"
        parent.categories = ["Diffusion"]
        parent.dependencies = []
        parent.contributors = ["The CranialNerveTract contributors"]
        parent.helpText = (
            "Finds the cranial nerves in a diffusion MRI scan, and says so when the scan does not show them. "
            "Choose a scan, press Reconstruct, then check every segment against the anatomy. "
            "Grey dashes mark a stretch that the scan does not support. "
            "<b>Research software, not a medical device.</b>"
        )
        parent.acknowledgementText = (
            "Uses the ICBM 152 template of the McConnell Brain Imaging Centre, Montreal Neurological Institute."
        )


class CranialNerveTractFileDialog(CaseDrop):
    """Slicer finds it by this name."""


class CranialNerveTractWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from CranialNerveTractLib.panel.panel import Panel

        super().setup()
        self.logic = CranialNerveTractLogic()
        self._panel: Panel | None = Panel(self.logic, self.layout)
        self.ui = self._panel.ui

    def enter(self) -> None:
        if self._panel:
            self._panel.enter()

    def cleanup(self) -> None:
        if self._panel:
            self._panel.close()
            self._panel = None

    def onReload(self) -> None:
        """Slicer reloads this file only, so the library is forgotten first."""
        for name in [name for name in sys.modules if name.partition(".")[0] == "CranialNerveTractLib"]:
            del sys.modules[name]
        super().onReload()


class CranialNerveTractTest(ScriptedLoadableModuleTest):
    """Works the panel on a synthetic head, and prints a list of what passed and failed. It closes the scene."""

    def runTest(self) -> None:
        self.test_phantomIsReconstructedAndCorrected()

    def test_phantomIsReconstructedAndCorrected(self) -> None:
        from CranialNerveTractLib.selfTest import runSelfTest

        passed, self.report = runSelfTest()
        print(self.report)
        if not passed:
            self.fail(self.report)
        self.delayDisplay("Test passed")

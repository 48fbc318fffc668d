"""Which scan, and where its case goes."""

from functools import partial

import slicer

from .section import Section, chooseFolders, fillChoices, showPath

_SOURCES = {"files": "Files", "nodes": "Volumes in the scene"}
_PATHS = {
    "DwiPath": "dwiPath",
    "T1Path": "t1Path",
    "BvalPath": "bvalPath",
    "BvecPath": "bvecPath",
    "OutputFolder": "caseFolder",
}
_NODES = {"DwiNode": "dwiNode", "T1Node": "t1Node"}


class InputsSection(Section):
    uiName = "Inputs"

    def setup(self) -> None:
        ui = self.ui
        self._shownCase: object = None
        chooseFolders(ui.caseFolder)
        self.on(ui.sourceBox, "currentIndexChanged(int)", self._chooseSource)
        for name, widget in _PATHS.items():
            self.on(getattr(ui, widget), "currentPathChanged(QString)", partial(self._storePath, name))
        for role, widget in _NODES.items():
            getattr(ui, widget).setMRMLScene(slicer.mrmlScene)
            self.on(getattr(ui, widget), "currentNodeChanged(vtkMRMLNode*)", partial(self._storeNode, role))
        self.on(ui.openButton, "clicked()", lambda: self.logic.openCase(self.state["OutputFolder"]))

    def refresh(self) -> None:
        ui, source = self.ui, self.state["InputSource"]
        fillChoices(ui.sourceBox, _SOURCES, source)
        ui.fileInputs.visible, ui.nodeInputs.visible = source != "nodes", source == "nodes"
        for name, widget in _PATHS.items():
            showPath(getattr(ui, widget), self.state[name])
        for role, widget in _NODES.items():
            getattr(ui, widget).setCurrentNode(self.state.node(role))
        ui.openButton.enabled = bool(self.state["OutputFolder"]) and not self.session.task
        if self.session.view is not self._shownCase:
            self._shownCase = self.session.view
            self.widget.collapsed = self.session.view is not None

    def _chooseSource(self) -> None:
        self.state["InputSource"] = self.ui.sourceBox.currentData
        self.update()

    def _storePath(self, name: str) -> None:
        self.state[name] = getattr(self.ui, _PATHS[name]).currentPath
        self.update()

    def _storeNode(self, role: str) -> None:
        self.state.setNode(role, getattr(self.ui, _NODES[role]).currentNode())

"""What a saved scene remembers. Names and meanings here are a file format: add to them, but never change one."""

import copy
import json
from collections.abc import Callable
from typing import Any

from cranial_nerve_tract import InputError

FORMAT_VERSION = 1
DEFAULTS: dict[str, Any] = {
    "InputSource": "files",
    "DwiPath": "",
    "BvalPath": "",
    "BvecPath": "",
    "T1Path": "",
    "OutputFolder": "",
    "NerveToRun": "optic",
    "Settings": {},
    "Threads": 0,
    "CaseFolder": "",
    "Nerve": "optic",
    "ColourBy": "bundle",
    "ProjectOnSlices": False,
    "DensityVisible": False,
    "DensityThreshold": 0.1,
    "RegionsVisible": True,
    "UndoEdits": [],
    "SigmaVisible": False,
    "SigmaStyle": {},
    "ReversePath": "",
    "T2Path": "",
    "TumourPath": "",
    "TumourLabel": "",
    "UseTumourSegment": False,
    "TumourSegmentId": "",
    "NervesToRun": {},
    "OtherNervesVisible": True,
    "T2Visible": True,
    "TumourVisible": True,
    "LandmarksVisible": False,
    "ProfilesVisible": False,
    "ProfileMetric": "fa",
    "ThesisProfiles": False,
    "ControlBands": {},
    "SlabPath": "",
    "StudyUid": "",
    "ProposedFolder": "",
    "T1OutlineVisible": True,
}


class State:
    """Each value is one parameter of the module's parameter node, as JSON."""

    def __init__(self, parameterNode: Callable[[], Any]) -> None:
        self._parameterNode = parameterNode

    def checkFormat(self) -> None:
        version = self._parameterNode().GetParameter("FormatVersion") or "0"
        if not version.isdigit() or int(version) > FORMAT_VERSION:
            raise InputError(
                f"This scene was saved in format {version} of Cranial Nerve Tract, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade the extension, or close the scene and open the case folder."
            )

    def __getitem__(self, name: str) -> Any:
        default = copy.copy(DEFAULTS[name])
        try:
            value = json.loads(self._parameterNode().GetParameter(name))
        except ValueError:
            return default
        return value if type(value) is type(default) else default

    def __setitem__(self, name: str, value: Any) -> None:
        self._forWriting().SetParameter(name, json.dumps(type(DEFAULTS[name])(value)))

    def node(self, role: str) -> Any:
        return self._parameterNode().GetNodeReference(role)

    def setNode(self, role: str, node: Any) -> None:
        self._forWriting().SetNodeReferenceID(role, node.GetID() if node else None)

    def _forWriting(self) -> Any:
        self.checkFormat()
        node = self._parameterNode()
        node.SetParameter("FormatVersion", str(FORMAT_VERSION))
        return node

"""Where the images are taken from. What is sent is read from the widgets that the chosen source shows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..dicomDatabase import Study, studies
from ..folders import scanName
from ..observers import Observers
from ..scene.handover import isNode
from .fields import Choice, Field, NodeField, PathField, SegmentField, Switch, Text

SOURCES = {
    "database": "Slicer's DICOM database",
    "folders": "A DICOM or BIDS folder",
    "archive": "A zip or tar of an exam",
    "files": "Files",
    "nodes": "Volumes in the scene",
}
EXAMS = ("database", "folders", "archive")
# By the arguments of the logic's `run`: what each is called, and the stem of its widgets and of its name in the state.
_IMAGES = {
    "dwi": ("Diffusion scan", "dwi"),
    "t1": ("T1", "t1"),
    "reverseDwi": ("Reverse series", "reverse"),
    "slab": ("Sellar slab", "slab"),
    "t2": ("T2", "t2"),
    "tumour": ("Tumour", "tumour"),
    "bval": ("b-values", "bval"),
    "bvec": ("Directions", "bvec"),
}
TITLES = {role: title for role, (title, _) in _IMAGES.items()} | {"tumourSegment": "Its segment"}
_VOLUMES = ("dwi", "t1", "reverseDwi", "slab", "t2")


class Sources:
    """`fields` are by their names in the state."""

    def __init__(self, ui: Any, observers: Observers) -> None:
        self._ui, self._studies = ui, dict[str, Study]()
        self.source, self.study = Choice(ui.sourceBox, SOURCES), Choice(ui.studyBox, {"": ""})
        self._paths = {role: PathField(getattr(ui, f"{stem}Path")) for role, (_, stem) in _IMAGES.items()}
        self._nodes = {role: NodeField(getattr(ui, f"{_IMAGES[role][1]}Node"), observers) for role in _VOLUMES}
        self._label, self._useSegment = Text(ui.tumourLabelEdit), Switch(ui.tumourInputBox)
        self._segment = SegmentField(ui.tumourInputSelector, observers)
        self.fields: dict[str, Field] = {
            "InputSource": self.source,
            "StudyUid": self.study,
            **{f"{_IMAGES[role][1].capitalize()}Path": one for role, one in self._paths.items()},
            **{f"{_IMAGES[role][1].capitalize()}Node": one for role, one in self._nodes.items()},
            "TumourLabel": self._label,
            "UseTumourSegment": self._useSegment,
            "TumourNode": self._segment.node,
            "TumourSegmentId": self._segment,
        }

    def images(self) -> dict[str, Any]:
        """Paths or nodes, as the arguments of the logic's `run`. A study of the database is not among them."""
        source = self.source.read()
        if source == "nodes":
            images = {role: one.read() for role, one in self._nodes.items()}
            if self._useSegment.read():
                images |= {"tumour": self._segment.node.read(), "tumourSegment": self._segment.read()}
        else:
            hidden = {"files": (), "database": ("dwi", "t1", "bval", "bvec")}.get(source, ("bval", "bvec"))
            images = {role: one.read() for role, one in self._paths.items() if role not in hidden}
            images["tumourSegment"] = self._label.read() if images["tumour"] else ""
        return {role: image for role, image in images.items() if image}

    def chosenStudy(self) -> Study | None:
        return self._studies.get(self.study.read()) if self.source.read() == "database" else None

    def scan(self) -> tuple[str, Path | None] | None:
        """A name for the case and the path that it is made from, if it has one. None until a scan is chosen."""
        if study := self.chosenStudy():
            return f"{study.patientId} {study.date}", None
        images = self.images()
        if not (image := images.get("dwi") or images.get("t1")):
            return None
        if isNode(image):
            return image.GetName(), None
        path = Path(image).absolute()
        return scanName(path), path

    def listStudies(self) -> None:
        self._studies = {study.uid: study for study in studies()}
        first = "Choose a study" if self._studies else "None: import one in the DICOM module"
        self.study.offer({"": first} | {uid: study.title for uid, study in self._studies.items()})

    def show(self) -> None:
        ui, source = self._ui, self.source.read()
        ui.studyInputs.visible, ui.gradientInputs.visible = source == "database", source == "files"
        ui.fileInputs.visible = source not in ("database", "nodes")
        ui.nodeInputs.visible = ui.moreNodes.visible = source == "nodes"
        ui.moreFiles.visible = source != "nodes"
        ui.dwiPathLabel.text = {"folders": "Exam's folder:", "archive": "Archive:"}.get(source, "Diffusion scan:")
        ui.t1PathLabel.text = "T1, if elsewhere:" if source in EXAMS else "T1:"
        ui.tumourInputSelector.enabled = self._useSegment.read()
        for role in _VOLUMES:
            self._paths[role].browseFor(folders=source == "folders")
        # Or the last patient's tumour could go unseen into the next one's case.
        folded = [TITLES[role] for role in self.images() if role not in ("dwi", "t1", "tumourSegment")]
        ui.moreInputsSection.text = f"More inputs: {', '.join(folded)}" if folded else "More inputs"


def describe(images: Mapping[str, Any]) -> dict[str, str]:
    """A field shows only one end of a long path, so this gives the folders that tell patients apart."""
    described = {}
    for role, image in images.items():
        if isNode(image):
            described[role] = image.GetName()
        elif role == "tumourSegment":
            segment = isNode(tumour := images.get("tumour", "")) and tumour.GetSegmentation().GetSegment(image)
            described[role] = segment.GetName() if segment else image
        else:
            parts = Path(image).parts
            described[role] = image if len(parts) <= 4 else str(Path("…", *parts[-3:]))
    return described

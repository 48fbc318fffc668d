"""Widgets as values. A field holds no copy of its value: it asks its widget each time."""

from collections.abc import Iterable, Mapping
from typing import Any

import ctk
import slicer

from ..observers import Observers

# Before a selector hears of it, and moves on to a neighbour.
_BEFORE_THE_SELECTORS = 100.0


class Field:
    """`signals` are the widgets and signatures that tell of a change."""

    def __init__(self, widget: Any, attribute: str, *signals: str) -> None:
        self.widget, self._attribute = widget, attribute
        self.signals = [(widget, signal) for signal in signals]

    def read(self) -> Any:
        return getattr(self.widget, self._attribute)

    def show(self, value: Any) -> None:
        """Setting the same text again would move the cursor of someone who is typing."""
        if getattr(self.widget, self._attribute) != value:
            setattr(self.widget, self._attribute, value)

    def commit(self) -> None:
        """Take in what was typed but not yet entered."""


class Switch(Field):
    def __init__(self, box: Any) -> None:
        super().__init__(box, "checked", "toggled(bool)")


class Text(Field):
    def __init__(self, edit: Any) -> None:
        super().__init__(edit, "text", "textChanged(QString)")


class PathField(Field):
    """The widget must have no name filters: it is silent about any text that they do not match."""

    def __init__(self, edit: Any, *, folders: bool = False) -> None:
        # Only the second signal tells that it was emptied.
        super().__init__(edit, "currentPath", "currentPathChanged(QString)", "validInputChanged(bool)")
        self.browseFor(folders=folders)

    def read(self) -> str:
        """Windows's "Copy as path" adds the quotes."""
        text = str(self.widget.currentPath).strip()
        return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text

    def show(self, value: str) -> None:
        if self.read() != value:
            self.widget.currentPath = value

    def browseFor(self, *, folders: bool) -> None:
        self.widget.filters = ctk.ctkPathLineEdit.Dirs if folders else ctk.ctkPathLineEdit.Files


class Number(Field):
    """With `optional`, the box's minimum stands for None."""

    def __init__(self, box: Any, *, optional: bool = False) -> None:
        super().__init__(box, "value", f"valueChanged({'int' if isinstance(box.value, int) else 'double'})")
        self._optional = optional

    def read(self) -> Any:
        return None if self._optional and self.widget.value == self.widget.minimum else self.widget.value

    def show(self, value: Any) -> None:
        known = isinstance(value, int | float)
        super().show(min(value, self.widget.maximum) if known else self.widget.minimum)

    def commit(self) -> None:
        self.widget.interpretText()  # on macOS, a click on a button does not take the focus from it


class Choice(Field):
    """The value is the key of the chosen label. One that is not offered shows as the first."""

    def __init__(self, box: Any, labels: Mapping[Any, str]) -> None:
        super().__init__(box, "currentIndex", "currentIndexChanged(int)")
        self.labels: dict[Any, str] = {}
        self.offer(labels)

    def read(self) -> Any:
        return list(self.labels)[max(self.widget.currentIndex, 0)]

    def show(self, value: Any) -> None:
        keys = list(self.labels)
        super().show(keys.index(value) if value in keys else 0)

    def offer(self, labels: Mapping[Any, str]) -> None:
        """The choice stays if it is still among them."""
        if list(labels.items()) != list(self.labels.items()):
            chosen, wasBlocked = self.read() if self.labels else None, self.widget.blockSignals(True)
            self.labels = dict(labels)
            self.widget.clear()
            for label in labels.values():
                self.widget.addItem(label)
            self.show(chosen)
            self.widget.blockSignals(wasBlocked)


class Group(Field):
    """Several fields as one dictionary. What a shown one lacks is taken from `defaults`."""

    def __init__(self, fields: Mapping[str, Field], defaults: Mapping[str, Any]) -> None:
        self.fields, self._defaults = fields, defaults
        self.signals = [signal for field in fields.values() for signal in field.signals]

    def read(self) -> dict[str, Any]:
        return {name: field.read() for name, field in self.fields.items()}

    def show(self, value: Mapping[str, Any]) -> None:
        for name, field in self.fields.items():
            field.show(value.get(name, self._defaults[name]))

    def commit(self) -> None:
        commitAll(self.fields.values())


class NodeField(Field):
    """When its node is deleted it shows None, where Slicer's selector would take another patient's node."""

    def __init__(self, selector: Any, observers: Observers) -> None:
        super().__init__(selector, "", "currentNodeChanged(vtkMRMLNode*)")
        scene = slicer.mrmlScene
        selector.setMRMLScene(scene)
        observers.addForNode(scene, scene.NodeAboutToBeRemovedEvent, self._letGo, _BEFORE_THE_SELECTORS)

    def read(self) -> Any:
        return self.widget.currentNode()

    def show(self, value: Any) -> None:
        self.widget.setCurrentNode(value)

    def _letGo(self, node: Any) -> None:
        if node is self.read():
            self.show(None)


class SegmentField(Field):
    """The ID of the segment in a segment selector, or "". It too lets go of one that is deleted."""

    def __init__(self, selector: Any, observers: Observers) -> None:
        self.node = NodeField(selector, observers)
        super().__init__(selector, "", "currentSegmentChanged(QString)")
        self._ofNode = observers.part()
        observers.connect(selector, "currentNodeChanged(vtkMRMLNode*)", self._followNode)

    def read(self) -> str:
        """The selector goes on naming a segment of a node that it no longer shows."""
        node, segment = self.node.read(), self.widget.currentSegmentID()
        return str(segment) if node and segment and node.GetSegmentation().GetSegment(segment) else ""

    def show(self, value: str) -> None:
        node = self.node.read()
        self.widget.setCurrentSegmentID(value if node and value and node.GetSegmentation().GetSegment(value) else "")

    def _followNode(self, *_: Any) -> None:
        self._ofNode.clear()
        if node := self.node.read():
            self._ofNode.add(node, slicer.vtkSegmentation.SegmentRemoved, self._letGo, _BEFORE_THE_SELECTORS)
            segments = node.GetSegmentation().GetSegmentIDs()
            self.show(segments[0] if len(segments) == 1 else "")

    def _letGo(self) -> None:
        self.show(self.read())


def commitAll(fields: Iterable[Field]) -> None:
    for field in fields:
        field.commit()

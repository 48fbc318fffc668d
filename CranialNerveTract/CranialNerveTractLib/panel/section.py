"""What every section of the panel has."""

import html
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar

import qt
import slicer

from ..logic import CranialNerveTractLogic
from ..observers import Observers
from .fields import Field, NodeField

UI_FOLDER = Path(__file__).resolve().parents[2] / "Resources" / "UI"
ALARM = "background: #ffd6cc; color: #8c1400; padding: 6px;"
NOTICE = "background: #fff3c4; color: #4a3b00; padding: 6px;"
CALM = "background: #d9f2df; color: #0c4a1e; padding: 6px;"
NEUTRAL = "background: #dfe8f5; color: #14304f; padding: 6px;"


@dataclass
class Shared:
    """What the sections have in common. `ui` holds the widgets of them all, by name.

    `loading` is set while a scene is loaded or closed, until the selectors have been rebuilt.
    """

    logic: CranialNerveTractLogic
    ui: Any = field(default_factory=SimpleNamespace)
    observers: Observers = field(default_factory=Observers)
    loading: bool = False


class Section:
    """Loads Resources/UI/<uiName>.ui. `setup` connects its widgets, and `refresh` fills them from the session.

    It goes into the widget that is named `place`, or else into the panel itself. Never set `visible` on a
    collapsible button, but on a plain widget round it: one that is shown inside a folded parent later unfolds empty.
    """

    uiName: ClassVar[str]
    place: ClassVar[str] = ""

    def __init__(self, shared: Shared) -> None:
        self.shared, self.ui, self.observers = shared, shared.ui, shared.observers
        self.logic, self.session, self.state = shared.logic, shared.logic._session, shared.logic._session.state
        self.widget = slicer.util.loadUI(str(UI_FOLDER / f"{self.uiName}.ui"))
        vars(self.ui).update(vars(slicer.util.childWidgetVariables(self.widget)))
        self._remembered: dict[str, Field] = {}
        self._filling = False
        self._case: object = self
        self.setup()

    def setup(self) -> None:
        """For a section to override, as are the next three."""

    def refresh(self) -> None:
        """After any change of the session."""

    def edited(self) -> None:
        """After the user has changed a field that is remembered."""

    def close(self) -> None:
        """Before the module is unloaded."""

    @contextmanager
    def filling(self) -> Iterator[None]:
        """What the widgets signal meanwhile is not the user's doing."""
        wasFilling, self._filling = self._filling, True
        try:
            yield
        finally:
            self._filling = wasFilling

    def update(self) -> None:
        with self.filling():
            self.refresh()

    def remember(self, fields: Mapping[str, Field]) -> None:
        """Save these with the scene, by their names in the state. Only `load` ever reads them back from there."""
        self._remembered |= fields
        for one in fields.values():
            self.onEdit(one, self._edited)

    def load(self) -> None:
        """Fill the fields from a scene that was just loaded or closed."""
        with self.filling():
            for name, one in self._remembered.items():
                one.show(self.state.node(name) if isinstance(one, NodeField) else self.state[name])

    def store(self) -> None:
        for name, one in self._remembered.items():
            if isinstance(one, NodeField):
                self.state.setNode(name, one.read())
            else:
                self.state[name] = one.read()

    def caseIsNew(self) -> bool:
        """True once for each case that is opened or closed, and for another scan in the same folder."""
        view, before = self.session.view, self._case
        self._case = self.session.case, view and view.shown.manifest["inputs"]
        return before != self._case

    def on(self, widget: Any, signal: str, action: Callable[..., Any], *, arguments: int = 0) -> None:
        """Call `action` with that many of the signal's arguments, when the user causes it.

        A refusal becomes the panel's message.
        """

        def slot(*values: Any) -> None:
            if not self._filling and not self.shared.loading:
                with self.session.reporting():
                    action(*values[:arguments])

        self.observers.connect(widget, signal, slot)

    def onEdit(self, one: Field, action: Callable[[], Any]) -> None:
        for widget, signal in one.signals:
            self.on(widget, signal, action)

    def addPlot(self, name: str) -> Any:
        """Into the widget <name>Place. Slicer's plot view has no Designer plugin, so a .ui file cannot hold one."""
        if not hasattr(self.ui, name):
            plot = slicer.qMRMLPlotView()
            plot.objectName = name
            plot.setFixedHeight(230)
            plot.setMRMLScene(slicer.mrmlScene)
            getattr(self.ui, f"{name}Place").layout().addWidget(plot)
            setattr(self.ui, name, plot)
        return getattr(self.ui, name)

    def addSwitch(self, name: str, text: str) -> Any:
        box = qt.QCheckBox(text)
        box.objectName = name
        setattr(self.ui, name, box)
        return box

    def _edited(self) -> None:
        self.edited()
        self.store()


def showNote(label: Any, text: str) -> None:
    """An empty one takes no room."""
    label.text, label.visible = text, bool(text)


def swatch(name: str, colour: str, sign: str = "■") -> str:
    """An entry of a key, as rich text."""
    return f'<span style="color:{colour}">{sign}</span>&nbsp;{html.escape(name).replace(" ", "&nbsp;")}'


def fillChoices(box: Any, labels: Mapping[str, str], current: str | None = None) -> None:
    """`box.currentData` is then the key of the chosen label."""
    if [box.itemData(index) for index in range(box.count)] != list(labels):
        box.clear()
        for key, label in labels.items():
            box.addItem(label, key)
    if current is not None and current in labels:
        box.currentIndex = list(labels).index(current)


def fillTable(
    table: Any, rows: Sequence[Sequence[str]], tones: Mapping[int, str] | None = None, *, inSight: int = 100
) -> None:
    """The table is made just tall enough, or for `inSight` rows. `tones` gives ALARM or NOTICE to rows, by number."""
    table.rowCount = len(rows)
    for row, texts in enumerate(rows):
        for column, text in enumerate(texts):
            item = qt.QTableWidgetItem(text)
            if tones and row in tones:
                background, colour = re.findall(r"#\w{6}", tones[row])
                item.setBackground(qt.QBrush(qt.QColor(background)))
                item.setForeground(qt.QBrush(qt.QColor(colour)))
            table.setItem(row, column, item)
    table.verticalHeader().hide()
    table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.Stretch)
    # By their lines, since a table that is still folded away has no width to wrap at.
    lineHeight = table.horizontalHeader().sizeHint.height()
    for row, texts in enumerate(rows):
        table.setRowHeight(row, round(lineHeight * (1 + 0.75 * max(text.count("\n") for text in texts))))
    table.setFixedHeight(lineHeight + sum(map(table.rowHeight, range(min(len(rows), inSight)))) + 2 * table.frameWidth)

"""VTK observers, Qt connections and timers that can be taken off again. Until then, they keep their owners alive."""

from collections.abc import Callable
from typing import Any

import qt
import vtk


class Observers:
    def __init__(self) -> None:
        self._tags: list[tuple[Any, int]] = []
        self._connections: list[tuple[Any, str, Callable[..., None]]] = []
        self._parts: list[Observers] = []

    def add(self, subject: Any, event: int, callback: Callable[[], None], priority: float = 0.0) -> None:
        """One callback an event, because Python cannot tell MRML's own events apart. A higher priority is earlier."""
        self._tags.append((subject, subject.AddObserver(event, lambda *_: callback(), priority)))

    def addForNode(self, scene: Any, event: int, callback: Callable[[Any], None], priority: float = 0.0) -> None:
        """For an event of the scene that names a node."""

        @vtk.calldata_type(vtk.VTK_OBJECT)
        def observe(_: Any, __: str, node: Any) -> None:
            callback(node)

        self._tags.append((scene, scene.AddObserver(event, observe, priority)))

    def connect(self, sender: Any, signal: str, slot: Callable[..., None]) -> None:
        sender.connect(signal, slot)
        self._connections.append((sender, signal, slot))

    def part(self) -> "Observers":
        """Some that can be cleared on their own, and are cleared with these too."""
        self._parts.append(Observers())
        return self._parts[-1]

    def clear(self) -> None:
        for subject, tag in self._tags:
            subject.RemoveObserver(tag)
        for sender, signal, slot in self._connections:
            sender.disconnect(signal, slot)
        for part in self._parts:
            part.clear()
        self._tags.clear()
        self._connections.clear()


class Timer:
    """It is connected to its callback only while it runs."""

    def __init__(self, callback: Callable[[], object], milliseconds: int = 0, *, repeat: bool = False) -> None:
        self._callback, self._repeat = callback, repeat
        self._timer = qt.QTimer()
        self._timer.setInterval(milliseconds)
        self._slot: Callable[[], None] | None = None

    def start(self) -> None:
        if not self._slot:
            self._slot = self._fire
            self._timer.connect("timeout()", self._slot)
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        if self._slot:
            self._timer.disconnect("timeout()", self._slot)
            self._slot = None

    def _fire(self) -> None:
        if not self._repeat:
            self.stop()
        self._callback()

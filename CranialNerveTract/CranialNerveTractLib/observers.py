"""VTK observers and Qt timers that can be taken off again. Until then, they keep their callbacks' owners alive."""

from collections.abc import Callable
from typing import Any

import qt


class Observers:
    def __init__(self) -> None:
        self._tags: list[tuple[Any, int]] = []

    def add(self, subject: Any, event: int, callback: Callable[[], None]) -> None:
        """One callback an event, because Python cannot tell MRML's own events apart."""
        self._tags.append((subject, subject.AddObserver(event, lambda *_: callback())))

    def clear(self) -> None:
        for subject, tag in self._tags:
            subject.RemoveObserver(tag)
        self._tags.clear()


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

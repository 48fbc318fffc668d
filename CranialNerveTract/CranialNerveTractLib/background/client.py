"""The shell's end of the line to the worker. The protocol is described in cranial_nerve_tract.worker.server."""

import itertools
import json
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cranial_nerve_tract
from cranial_nerve_tract import Cancelled, ToolError, errors

from .child import Child, slicerPython
from .task import Task

LAUNCH_SCRIPT = Path(cranial_nerve_tract.__file__).parent / "worker" / "launch.py"
# Registration looks for a cancel only now and then. A case survives a kill, so the wait is bounded.
CANCEL_GRACE_SECONDS = 3.0


class WorkerClient:
    """Starts the worker at the first request, and again after its death."""

    def __init__(
        self, packages: Path, scratch: Path, environment: Mapping[str, str], log: Callable[[str], None]
    ) -> None:
        self._packages, self._scratch, self._environment, self._log = packages, scratch, environment, log
        self._child: Child | None = None
        self._numbers = itertools.count(1)
        self._open: dict[int, tuple[Task, dict[str, Any]]] = {}
        self._cancelledAt: dict[int, float] = {}

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.status is None

    @property
    def busy(self) -> bool:
        return bool(self._open)

    def request(self, task: Task, name: str, arguments: Mapping[str, Any]) -> Task:
        if not self.busy and not self.running:
            self._kill()
        number = next(self._numbers)
        message = {"id": number, "request": name, "arguments": {"scratch": str(self._scratch), **arguments}}
        self._send(message)
        self._open[number] = (task, message)
        task._stop = lambda: self._cancel(number)
        return task

    def poll(self) -> None:
        if not (child := self._child):
            return
        status = child.status
        for line in child.errors.lines():
            self._log(line)
        for line in child.output.lines():
            self._receive(line)
        if child is not self._child:
            return
        if status is not None:
            self.stop(
                ToolError(
                    f"The worker stopped unexpectedly (status {status}), perhaps for lack of memory. "
                    "Finished stages are kept: try again."
                )
            )
        elif time.monotonic() - self._cancelledAt.get(min(self._open, default=0), float("inf")) > CANCEL_GRACE_SECONDS:
            self._restart()

    def stop(self, error: Exception | None = None) -> None:
        self._kill()
        ended, self._open, self._cancelledAt = self._open, {}, {}
        for task, _ in ended.values():
            task._finish(error=error or Cancelled("Cancelled."))

    def _cancel(self, number: int) -> None:
        if number not in self._open:
            return
        self._send({"cancel": number})
        if number == min(self._open):
            self._cancelledAt.setdefault(number, time.monotonic())
        else:  # it has not begun, and need not wait for a warm-up to end
            self._open.pop(number)[0]._finish(error=Cancelled("Cancelled."))

    def _restart(self) -> None:
        """End a worker that does not heed a cancel, and hand the requests that waited behind it to a new one."""
        self._kill()
        cancelled = [self._open.pop(number)[0] for number in self._cancelledAt]
        self._cancelledAt.clear()
        for _, message in self._open.values():
            self._send(message)
        for task in cancelled:
            task._finish(error=Cancelled("Cancelled."))

    def _kill(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None

    def _send(self, message: Mapping[str, Any]) -> None:
        if not self._child:
            self._child = Child([slicerPython(), str(LAUNCH_SCRIPT), str(self._packages)], self._scratch)
            self._child.send(json.dumps({"environment": dict(self._environment)}))
        self._child.send(json.dumps(message))

    def _receive(self, line: str) -> None:
        if not line.startswith('{"id"'):  # the launcher may print before the worker takes over its output
            self._log(line)
            return
        reply = json.loads(line)
        if reply["id"] not in self._open:
            return
        task, _ = self._open[reply["id"]]
        if "stage" in reply:
            task._progress = (reply["stage"], reply["fraction"])
            return
        del self._open[reply["id"]]
        self._cancelledAt.pop(reply["id"], None)
        error = getattr(errors, reply["error"], ToolError)(reply["message"]) if "error" in reply else None
        task._finish(reply.get("result"), error)

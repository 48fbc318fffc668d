"""The work in progress and what the user is told of it."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

from cranial_nerve_tract import Cancelled, CranialNerveTractError, InputError

from .background.runner import Runner
from .background.task import Task
from .state import State


class Listener(Protocol):
    def onChanged(self) -> None: ...

    def onSigmaChanged(self) -> None: ...

    def onProgress(self) -> None: ...

    def onLog(self, line: str) -> None: ...


class Activity:
    """`message` is the latest error or notice for the user, and `task` the work in progress."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.listeners: list[Listener] = []
        self.task: Task | None = None
        self.message, self.failed = "", False
        self.runner = Runner(self.log, self._progressed)
        self._loggedStage = ""

    def requireIdle(self, unless: Task | None = None) -> None:
        self.state.checkFormat()
        if self.task and self.task is not unless:
            raise InputError(f"{self.task.title} is still in progress. Wait for it, or cancel it.")

    def request(self, title: str, name: str, arguments: Mapping[str, Any]) -> Task:
        """Ask the worker, with the threads that the user has allowed."""
        return self.runner.request(title, name, threads=self.state["Threads"] or None, **arguments)

    def call(self, title: str, operation: str, /, **arguments: Any) -> Task:
        """Have the worker call a function of the core's API, with its own keyword arguments as JSON."""
        return self.request(title, "call", {"operation": operation, "arguments": arguments})

    def watch(self, task: Task) -> Task:
        """Make it the work that the panel shows, and that Cancel stops."""

        def ended(_: Task) -> None:
            if self.task is task:
                self.task = None
                self.report(task.error) if task.error else self.changed()

        self.task = task
        self.say("")
        task.whenDone(ended)
        return task

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """For what the mouse starts: a refusal becomes a message in the panel."""
        try:
            yield
        except CranialNerveTractError as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        self.say(str(error), failed=not isinstance(error, Cancelled))

    def say(self, message: str, *, failed: bool = False) -> None:
        self.message, self.failed = message, failed
        if message:
            self.log(message)
        self.changed()

    def log(self, line: str) -> None:
        logging.debug("CranialNerveTract: %s", line)
        for listener in self.listeners:
            listener.onLog(line)

    def changed(self) -> None:
        for listener in self.listeners:
            listener.onChanged()

    def sigmaChanged(self) -> None:
        for listener in self.listeners:
            listener.onSigmaChanged()

    def _progressed(self) -> None:
        if self.task and (stage := f"{self.task.title}: {self.task.stage}") != self._loggedStage:
            self._loggedStage = stage
            self.log(stage)
        for listener in self.listeners:
            listener.onProgress()

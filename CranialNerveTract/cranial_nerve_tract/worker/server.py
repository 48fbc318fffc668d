"""Requests come in on standard input and replies go out on standard output, one JSON object a line.

In:  {"id": 1, "request": "call", "arguments": {...}}, {"cancel": 1}, {"environment": {...}}
Out: {"id": 1, "stage": "Tracking", "fraction": 0.5}, then {"id": 1, "result": ...} or {"id": 1, "error": NAME,
"message": ...}. Requests are served one at a time, in order. The end of the input ends the worker.
"""

import json
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from typing import Any, TextIO

from ..errors import Cancelled, CranialNerveTractError

_PROGRESS_SECONDS = 0.1
_EXIT_GRACE_SECONDS = 3.0


class Server:
    def __init__(self, replies: TextIO) -> None:
        self._replies = replies
        self._waiting: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._cancels: dict[int, threading.Event] = {}
        self._environment: dict[str, str] | None = None
        self._reported = ("", 0.0)

    def listen(self, lines: Iterable[str]) -> None:
        """Runs beside `serve`, so that a cancel is heard while a request is at work."""
        try:
            for message in map(json.loads, lines):
                if "environment" in message:
                    self._environment = message["environment"]
                elif "request" in message:
                    self._cancels[message["id"]] = threading.Event()
                    self._waiting.put(message)
                elif cancel := self._cancels.get(message["cancel"]):
                    cancel.set()
        finally:
            for cancel in list(self._cancels.values()):
                cancel.set()
            self._waiting.put(None)

    def serve(self) -> None:
        while message := self._waiting.get():
            self._send({"id": message["id"]} | self._outcome(message))
            del self._cancels[message["id"]]

    def _outcome(self, message: dict[str, Any]) -> dict[str, Any]:
        number = message["id"]
        try:
            if self._cancels[number].is_set():
                raise Cancelled("Cancelled.")
            # Imported here, so that a broken package is reported as this request's error.
            from .requests import REQUESTS, Context

            context = Context(lambda *at: self._report(number, *at), self._cancels[number], self._environment)
            return {"result": REQUESTS[message["request"]](context, **message["arguments"])}
        except CranialNerveTractError as error:
            return {"error": type(error).__name__, "message": str(error)}
        except MemoryError:
            return {"error": "ToolError", "message": "Out of memory. Close other programs, or use fewer threads."}
        except ImportError as error:
            traceback.print_exc()
            return {"error": "ToolError", "message": f"A package does not load: {error}. Reinstall the packages."}
        except Exception as error:
            traceback.print_exc()
            return {"error": "ToolError", "message": f"Unexpected {error!r}. Please report it, with the log."}

    def _report(self, number: int, stage: str, fraction: float) -> None:
        last_stage, last_time = self._reported
        if stage != last_stage or fraction == 0 or time.monotonic() - last_time > _PROGRESS_SECONDS:
            self._reported = (stage, time.monotonic())
            self._send({"id": number, "stage": stage, "fraction": fraction})

    def _send(self, reply: dict[str, Any]) -> None:
        self._replies.write(json.dumps(reply) + "\n")
        self._replies.flush()


def main() -> None:
    # The protocol moves to descriptors of its own, where no library or child process can read or print into it.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    server = Server(os.fdopen(os.dup(1), "w", encoding="utf-8"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def listen_then_exit() -> None:
        try:
            server.listen(requests)
        finally:
            time.sleep(_EXIT_GRACE_SECONDS)  # a stage that never checks for a cancel must not outlive Slicer
            os._exit(1)

    threading.Thread(target=listen_then_exit, daemon=True).start()
    server.serve()
    sys.stderr.flush()

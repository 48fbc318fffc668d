"""A child process whose output is polled. It goes to files, so neither side ever waits for the other."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cranial_nerve_tract import ToolError

_HIDDEN = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def slicerPython() -> str:
    found = shutil.which("PythonSlicer")
    if not found:
        raise ToolError("PythonSlicer is not on the PATH. Start Slicer with its launcher, or install it again.")
    return found


class Tail:
    """The whole lines that were added to a file since the last look."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def lines(self) -> list[str]:
        try:
            with self._path.open("rb") as file:
                file.seek(self._position)
                whole, newline, _ = file.read().rpartition(b"\n")
        except FileNotFoundError:
            return []
        self._position += len(whole + newline)
        return [line.decode("utf-8", "replace") for line in whole.splitlines()]


class Child:
    def __init__(self, command: Sequence[str], scratch: Path) -> None:
        folder = Path(tempfile.mkdtemp(dir=scratch))
        self.output, self.errors = Tail(folder / "output"), Tail(folder / "errors")
        try:
            with (folder / "output").open("wb") as output, (folder / "errors").open("wb") as errors:
                self._process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=errors,
                    env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"},
                    start_new_session=True,
                    creationflags=_HIDDEN,
                )
        except OSError as error:
            raise ToolError(f"{command[0]} could not be started: {error.strerror}. Install Slicer again.") from error

    @property
    def status(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    def send(self, line: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # its death is noticed by `status`
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()

    def kill(self) -> None:
        """With all its descendants: PythonSlicer is only a launcher, and the worker may be running MRtrix."""
        if sys.platform != "win32":
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        elif self.status is None:
            command = ["taskkill", "/T", "/F", "/PID", str(self._process.pid)]
            subprocess.run(command, capture_output=True, check=False, creationflags=_HIDDEN)
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()

"""External programs, run so that they report progress and never outlive a cancel."""

import contextlib
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import psutil

from ..errors import ToolError
from ..job import Job

_POLL_SECONDS = 0.1
_PERCENT = re.compile(r"\[\s*(\d+)%\]")
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def run_program(
    command: Sequence[str],
    folder: Path,
    job: Job,
    environment: Mapping[str, str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> str:
    """Run `command` in `folder` and return what it printed. Its last lines go into the error if it fails."""
    name = Path(command[0]).name
    handle, log = tempfile.mkstemp(".log", dir=folder)
    try:
        child = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=handle, stderr=subprocess.STDOUT
        )
    except OSError as error:
        raise ToolError(f"{command[0]} could not be started: {error.strerror}. Check its installation.") from error
    finally:
        os.close(handle)
    try:
        while child.poll() is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(_POLL_SECONDS)
            job.check()
            if progress and (percentages := _PERCENT.findall(_printed(log)[-400:])):
                progress(int(percentages[-1]) / 100)
    finally:
        if child.poll() is None:
            _kill_family(child.pid)
            child.wait()
    if child.returncode:
        last_lines = "\n".join([line for line in _printed(log).splitlines() if line.strip()][-8:])
        raise ToolError(f"{name} failed with status {child.returncode}. Its last lines were:\n{last_lines}")
    return _printed(log)


def _printed(log: str) -> str:
    return _COLOURS.sub("", Path(log).read_text(encoding="utf-8", errors="replace"))


def _kill_family(pid: int) -> None:
    """Each process is frozen before its children are listed, so that none can be started behind our back."""
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        process.suspend()
        for child in process.children():
            _kill_family(child.pid)
        process.kill()

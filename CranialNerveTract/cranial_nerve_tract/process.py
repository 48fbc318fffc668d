"""External programs, run so that they report progress and never outlive a cancel."""

import contextlib
import errno
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import psutil

from .errors import ToolError
from .job import Job

_POLL_SECONDS = 0.1
_LEAST_FREE_BYTES = 1_000_000
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)
_PERCENT = re.compile(r"\[\s*(\d+)%\]")
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. A failure to write in it is explained, whether it is ours or a program's."""
    try:
        # On Windows a virus scanner may still hold a file, which must not fail work that is done.
        with tempfile.TemporaryDirectory(prefix="cranial-nerve-tract-", ignore_cleanup_errors=True) as name:
            try:
                yield Path(name)
            except ToolError:
                check_room(Path(name))
                raise
    except OSError as error:
        if error.errno not in _CANNOT_WRITE and "temporary directory" not in str(error):
            raise
        raise _no_room(error.strerror) from error


def check_room(folder: Path) -> None:
    """A program that runs out of disk seldom says so."""
    if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        raise _no_room("the disk is full")


def _no_room(cause: object) -> ToolError:
    where = tempfile.tempdir or "the temporary folder"
    return ToolError(f"Cannot write to {where}: {cause}. Free some space there, or set TMPDIR to another folder.")


def without_window() -> int:
    """`creationflags` for a child process. On Windows each would otherwise open a console, and share our Ctrl+C."""
    return getattr(subprocess, "CREATE_NO_WINDOW", 0)


def run_program(
    command: Sequence[str],
    folder: Path,
    job: Job,
    environment: Mapping[str, str] | None = None,
    progress: Callable[[float], None] | None = None,
    *,
    milestones: tuple[str, int] | None = None,
    watch: Callable[[str], None] | None = None,
    check: bool = True,
) -> str:
    """Run `command` in `folder` and return what it printed. Its last lines go into the error if it fails.

    Progress is read from its percentages, or from `milestones`: a text that it prints, and how often in all.
    `watch` is given all that it has printed so far, ten times a second.
    """
    name = Path(command[0]).name
    handle, log = tempfile.mkstemp(".log", dir=folder)
    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=handle,
            stderr=subprocess.STDOUT,
            creationflags=without_window(),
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
            if watch:
                watch(_printed(log))
            if progress and milestones:
                progress(min(_printed(log).count(milestones[0]) / milestones[1], 0.99))
            elif progress and (percentages := _PERCENT.findall(_printed(log)[-400:])):
                progress(int(percentages[-1]) / 100)
    finally:
        if child.poll() is None:
            _kill_family(child.pid)
            child.wait()
    if child.returncode and check:
        last_lines = "\n".join([line for line in _printed(log).splitlines() if line.strip()][-8:])
        raise ToolError(f"{name} failed with status {child.returncode}. Its last lines were:\n{last_lines}")
    return _printed(log)


def _printed(log: str) -> str:
    return _COLOURS.sub("", Path(log).read_text(encoding="utf-8", errors="replace"))


def _kill_family(pid: int) -> None:
    """Each process is frozen before its children are listed, so that none can be started behind our back."""
    with contextlib.suppress(psutil.NoSuchProcess, psutil.AccessDenied):
        process = psutil.Process(pid)
        process.suspend()
        for child in process.children():
            _kill_family(child.pid)
        process.kill()

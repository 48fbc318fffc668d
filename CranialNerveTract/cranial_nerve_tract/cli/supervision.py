"""Progress in the terminal, and stopping on Ctrl+C."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..job import ProgressCallback


@contextmanager
def supervised(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yields the `threads`, `progress` and `cancel` that the API takes."""
    with _cancel_on_signal() as cancel, progress_bars(quiet=options.quiet) as progress:
        yield {"threads": options.threads, "progress": progress, "cancel": cancel}


@contextmanager
def progress_bars(*, quiet: bool) -> Iterator[ProgressCallback | None]:
    """A bar a stage on a terminal, and a line a stage in a log."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        yield from _bars()
    else:
        seen: set[str] = set()

        def log(stage: str, fraction: float) -> None:
            if stage not in seen:
                seen.add(stage)
                print(f"{stage}...", file=sys.stderr, flush=True)

        yield log


def _bars() -> Iterator[ProgressCallback]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=5) as bars:

        def finish_last() -> None:
            for task in bars.task_ids[-1:]:
                bars.update(task, completed=1)

        def show(stage: str, fraction: float) -> None:
            if not bars.tasks or bars.tasks[-1].description.partition(" (")[0] != stage.partition(" (")[0]:
                finish_last()
                bars.add_task(stage, total=1)
            bars.update(bars.task_ids[-1], description=stage, completed=min(fraction, 0.99))

        yield show
        finish_last()


@contextmanager
def _cancel_on_signal() -> Iterator[threading.Event]:
    """Ctrl+C and a polite kill stop the work at its next check, so that child processes are ended too."""
    cancel = threading.Event()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {}
    if threading.current_thread() is threading.main_thread():
        heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]  # as under nohup
        before = {number: signal.signal(number, lambda *_: cancel.set()) for number in heeded}
    try:
        yield cancel
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

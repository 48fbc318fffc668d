"""The command line. Exit status: 0 finished, 2 input refused, 1 anything else."""

import argparse
import io
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..case.folder import Case, open_case
from ..doctor import diagnose
from ..errors import CranialNerveTractError, InputError
from ..job import ProgressCallback
from ..settings import Tools
from .arguments import make_parser, regions_from, settings_from, style_from


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows log file may have no σ
    options = make_parser().parse_args(arguments)
    try:
        return _doctor(options) if options.command == "doctor" else _reconstruct(options)
    except CranialNerveTractError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("error: Out of memory. Close other programs, or use fewer --threads.", file=sys.stderr)
        return 1


def _doctor(options: argparse.Namespace) -> int:
    findings = diagnose(Tools(mrtrix=options.mrtrix))
    for finding in findings:
        state = "ok" if finding.found else "MISSING" if finding.required else "optional"
        print(f"{state:9}{finding.name:21}{finding.detail}")
    return int(any(finding.required and not finding.found for finding in findings))


def _reconstruct(options: argparse.Namespace) -> int:
    from .terminal import progress_bars, show_case, show_sigma

    with _cancel_on_signal() as cancel, progress_bars(quiet=options.quiet) as progress:
        case = (_measure_sigma if options.command == "sigma" else _call_api)(options, progress, cancel)
    (show_sigma if options.command == "sigma" else show_case)(case)
    return 0


def _measure_sigma(options: argparse.Namespace, progress: ProgressCallback | None, cancel: threading.Event) -> Case:
    from .. import api

    common = {"threads": options.threads, "progress": progress, "cancel": cancel}
    style, rois = style_from(options), regions_from(options.roi)
    if options.dwi:
        # Other settings would make the stages anew, and remove the tracts that the case holds.
        settings = open_case(options.case).settings if Case(options.case).manifest_file.exists() else None
        api.run(options.dwi, options.case, nerves=(), settings=settings, **_other_inputs(options), **common)
    elif any(_other_inputs(options).values()):
        raise InputError(
            "--t1 and gradient files make a new case, and need --dwi. Leave them out to use the case's own."
        )
    return api.sigma(options.case, style=style, rois=rois, reset=options.reset_roi, **common)


def _call_api(options: argparse.Namespace, progress: ProgressCallback | None, cancel: threading.Event) -> Case:
    from .. import api

    common = {"tools": Tools(mrtrix=options.mrtrix), "threads": options.threads, "progress": progress, "cancel": cancel}
    if options.command == "demo":
        return api.demo(options.out, settings=settings_from(options), **common)
    rois = regions_from(options.roi)
    if options.command == "retrack":
        return api.retrack(options.case, options.nerve, rois=rois, reset=options.reset_roi, seed=options.seed, **common)
    return api.run(
        options.dwi,
        options.out,
        nerves=options.nerve or ["optic"],
        rois=rois,
        settings=settings_from(options),
        **_other_inputs(options),
        **common,
    )


def _other_inputs(options: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("t1", "bval", "bvec", "grad")}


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

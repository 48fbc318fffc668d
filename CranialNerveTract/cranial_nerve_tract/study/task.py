"""One case of a batch, in a process of its own: a crash then costs one case, and its memory is given back."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from ..errors import CaseLockedError, CranialNerveTractError
from ..io.file_names import on_disk
from ..process import without_window

LOCK_PATIENCE_SECONDS = 60
STOP_PATIENCE_SECONDS = 3
_POLL_SECONDS = 0.2
_ERROR = "error: "
_START = f"import sys; sys.path.append(sys.argv[1]); from {__name__} import main; sys.exit(main())"

# The keyword arguments of `run`.
Arguments = dict[str, Any]


def run_case(arguments: Arguments, log: Path, lease: Path, results_only: bool = False) -> str:
    """What a Dask worker does. Returns why the case failed, or nothing. It stops once the file `lease` is gone."""
    log, lease = Path(on_disk(str(log))), Path(on_disk(str(lease)))
    if not lease.exists():
        return f"The worker cannot see {lease.parent}. Scans and cases must be on a disk that all workers share."
    status = _attempt(arguments, log, lease, results_only)
    if status < 0 and lease.exists():
        status = _attempt(arguments, log, lease, results_only)
    if status == 0:
        log.unlink(missing_ok=True)
        return ""
    printed = log.read_text(encoding="utf-8", errors="replace")
    if status == 2:
        return printed.rpartition(f"\n{_ERROR}")[2].strip()
    if status < 0:
        return f"Its process was killed twice (signal {-status}). If memory ran out, use fewer workers. See {log}."
    return f"It crashed: {printed.strip().rpartition(chr(10))[2]}. See {log}."


class _PathsAsBytes(pickle.Pickler):
    """The case's process always speaks UTF-8, and the worker may not."""

    def reducer_override(self, value: object) -> Any:
        return (_path_from, (os.fsencode(on_disk(str(value))),)) if isinstance(value, Path) else NotImplemented


def _path_from(name: bytes) -> Path:
    return Path(os.fsdecode(name))


def _attempt(arguments: Arguments, log: Path, lease: Path, results_only: bool) -> int:
    command = [sys.executable, "-P", "-X", "utf8", "-X", "faulthandler", "-c", _START, str(Path(__file__).parents[2])]
    environment = {"OPENBLAS_NUM_THREADS": "1"} | os.environ | {"PYTHONIOENCODING": "utf-8:backslashreplace"}
    with log.open("wb") as output:
        # In a session of its own, so that Ctrl+C reaches only the batch, which then ends it in good order.
        child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=environment,
            start_new_session=True,
            creationflags=without_window(),
        )
    assert child.stdin
    # Windows reports a pipe that nobody reads as a plain OSError.
    with contextlib.suppress(OSError), child.stdin as pipe:
        _PathsAsBytes(pipe).dump(arguments)
        _PathsAsBytes(pipe).dump((lease, os.getpid(), results_only))
    while child.poll() is None and lease.exists():
        time.sleep(_POLL_SECONDS)
    with contextlib.suppress(subprocess.TimeoutExpired):
        return child.wait(STOP_PATIENCE_SECONDS + 1)
    child.kill()
    return child.wait()


def main() -> int:
    """The case's process. It stops when the batch is stopped or the worker dies."""
    arguments, (lease, worker_id, results_only) = pickle.load(sys.stdin.buffer), pickle.load(sys.stdin.buffer)
    cancel = threading.Event()

    # It polls: on Windows, a thread that waits on standard input blocks the loading of NumPy's and SciPy's libraries.
    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            worker = psutil.Process(worker_id)
            while lease.exists() and worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        cancel.set()
        time.sleep(STOP_PATIENCE_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    # The process of a killed worker may hold the case for some seconds more.
    deadline = time.monotonic() + LOCK_PATIENCE_SECONDS
    while True:
        try:
            _run(arguments, cancel, results_only=results_only)
            return 0
        except (CranialNerveTractError, MemoryError) as error:
            if isinstance(error, CaseLockedError) and time.monotonic() < deadline and not cancel.wait(2):
                continue
            cause = "Out of memory. Use fewer workers." if isinstance(error, MemoryError) else error
            print(f"\n{_ERROR}{cause}", file=sys.stderr)
            return 2


def _run(arguments: Arguments, cancel: threading.Event, *, results_only: bool) -> None:
    from ..case.folder import Case
    from ..io.picking import NoDiffusionError
    from ..operations import function_of
    from .thinning import is_thinned_from, thin

    run, case = function_of("run"), Case(arguments["out"])
    if results_only and case.manifest_file.exists() and is_thinned_from(case, arguments):
        return
    try:
        run(**arguments, cancel=cancel)
    except NoDiffusionError:
        # An exam that was found in a folder, and not named in a table as a diffusion scan.
        if not isinstance(arguments["dwi"], Path):
            raise
        run(**arguments | {"dwi": [], "t1": arguments["dwi"]}, cancel=cancel)
    if results_only:
        thin(case, arguments)

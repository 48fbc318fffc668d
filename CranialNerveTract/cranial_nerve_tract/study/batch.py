"""Running many cases."""

import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..atlas.catalogue import is_nerve_file
from ..case.atomic import explained, replacing
from ..case.folder import Case, open_case
from ..case.nerves import chosen_nerves
from ..errors import InputError
from ..export.report.index import write_index
from ..export.report.overview import Overview
from ..io.file_names import as_text, on_disk
from ..io.tables import write_table
from ..job import Job, ProgressCallback, available_threads
from ..operations import with_shared_parameters
from ..settings import PathLike, Settings, Tools
from . import cluster
from .cluster import Slurm, Workers
from .entries import Entry, list_entries
from .identity import Identity
from .task import Arguments, run_case

BYTES_A_CASE = 2 * 2**30
SLURM_JOBS = 10
SLURM_THREADS = 2
SUMMARY, INDEX, LOGS = "summary.csv", "index.html", "logs"
STATES = ("failed", "not_run", "review", "done")
_COLUMNS = ("case", "subject", "visit", "state", "reasons")
_REPLENISH_SECONDS = 30


@dataclass(frozen=True)
class Outcome:
    """`state` is one of STATES. `reasons` say why the case failed, or what needs review."""

    name: str
    subject: str
    visit: str
    case: Case
    state: str
    reasons: list[str]


@dataclass(frozen=True)
class Batch:
    """What a batch did.

    Parameters
    ----------
    folder
        The folder of the cases.
    outcomes
        One for each case, worst first.
    warnings
        About the list of cases. Those of a case are among its reasons.
    """

    folder: Path
    outcomes: list[Outcome]
    warnings: list[str]

    @property
    def summary(self) -> Path:
        return self.folder / SUMMARY

    @property
    def index(self) -> Path:
        return self.folder / INDEX

    @property
    def failed(self) -> list[Outcome]:
        return [one for one in self.outcomes if one.state == "failed"]

    @property
    def to_review(self) -> list[Outcome]:
        return [one for one in self.outcomes if one.state == "review"]


@with_shared_parameters
def batch(
    source: PathLike,
    out: PathLike,
    *,
    nerves: Sequence[PathLike] = ("optic",),
    settings: Settings | None = None,
    tools: Tools | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    slurm: Slurm | None = None,
    id_column: str | None = None,
    encoding: str | None = None,
    results_only: bool = False,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Batch:
    """Run many scans, each into a case folder. Calling it again does only what is left.

    A case that fails is listed in the result, and the others go on. One with a T1 and no diffusion scan is assessed
    on the T1 alone.

    Parameters
    ----------
    source
        A BIDS dataset, a folder with one exam's folder or archive for each case, or a table of cases.
    out
        The folder that gets the cases, summary.csv and index.html.
    nerves
        As in `run`.
    workers
        How many cases run at once, each with `threads` threads; by default as many as cores and memory allow.
    scheduler
        The address of a running Dask scheduler, as tcp://HOST:PORT.
    slurm
        Submit a Slurm job for each worker.
    id_column
        The table's column that names the cases; by default participant_id, subject, id or the like.
    encoding
        The code page of a table that is not Unicode, such as cp1250.
    results_only
        Remove each finished case's stages. It can then be compared and exported, but must be run again before it is
        tracked again.
    """
    for name, count in (("workers", workers), ("threads", threads)):
        if count is not None and count < 1:
            raise InputError(f"{name} cannot be {count}. Give 1 or more.")
    if scheduler and (slurm or workers):
        raise InputError("A scheduler that is already running has its own workers. Leave out --slurm and --workers.")
    cluster.require_dask(slurm=bool(slurm))
    source, out, job = Path(source).absolute(), Path(out).absolute(), Job(progress=progress, cancel=cancel)
    # A worker has another working directory.
    nerves = [
        Path(one).absolute() if is_nerve_file(one) else one for one in ([nerves] if isinstance(nerves, str) else nerves)
    ]
    settings, tools = settings or Settings(), tools or Tools()
    tools = replace(
        tools, mrtrix=tools.mrtrix and Path(tools.mrtrix).absolute(), fsl=tools.fsl and Path(tools.fsl).absolute()
    )
    entries = list_entries(source, out, settings, id_column=id_column, encoding=encoding, warn=job.warn)
    _check_destination(source, out, entries)
    chosen_nerves(Case(out), nerves)

    failures = {entry.identity.name: entry.fault for entry in entries if entry.fault}
    waiting = [entry for entry in entries if not entry.fault]
    place, threads = _place(len(waiting), workers, threads, scheduler, slurm, out / LOGS)
    shared = {"nerves": nerves, "settings": settings, "tools": tools, "threads": threads}
    job.begin("Starting the workers")
    with _logs(out) as logs, place as pool:
        try:
            with _lease(logs) as lease:
                tasks = {
                    one.identity.name: shared | one.arguments | {"out": _folder(out, one.identity)} for one in waiting
                }
                for name, cause in _each(pool, tasks, lease, job, results_only=results_only):
                    failures[name] = cause
        finally:
            outcomes = [_outcome(entry, out, failures.get(entry.identity.name)) for entry in entries]
            result = Batch(out, sorted(outcomes, key=lambda one: STATES.index(one.state)), list(job.warnings))
            _write(result)
    return result


def _folder(out: Path, identity: Identity) -> Path:
    return out / on_disk(identity.name)


def _check_destination(source: Path, out: Path, entries: list[Entry]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the cases.")
    if out.resolve() == source.resolve() or Case(out).manifest_file.exists():
        raise InputError(f"{out} holds the scans, or is itself a case. Give the batch a folder of its own.")
    if taken := next(
        (one.identity.name for one in entries if one.identity.name.casefold() in (SUMMARY, INDEX, LOGS)), ""
    ):
        raise InputError(f"A case cannot be named {taken}, which the batch needs for itself. Rename it.")
    with explained(out):
        is_ours = (out / SUMMARY).is_file() and (out / SUMMARY).read_bytes().startswith(",".join(_COLUMNS).encode())
    if not is_ours and (foreign := next((out / name for name in (SUMMARY, INDEX) if (out / name).exists()), None)):
        raise InputError(f"{foreign} is not as a batch wrote it, and would be overwritten. Move it away.")


def _place(
    cases: int, workers: int | None, threads: int | None, scheduler: str | None, slurm: Slurm | None, logs: Path
) -> tuple[AbstractContextManager[Workers], int]:
    """Where to run, and with how many threads a case."""
    import psutil

    if scheduler:
        return cluster.on_scheduler(scheduler), threads or 1
    if slurm:
        threads = threads or SLURM_THREADS
        return cluster.on_slurm(slurm, min(cases, workers or SLURM_JOBS), threads, logs), threads
    fitting = min(available_threads() // (threads or 1), psutil.virtual_memory().available // BYTES_A_CASE)
    workers = max(1, min(cases, workers or fitting))
    return cluster.on_this_machine(workers), threads or max(1, available_threads() // workers)


@contextmanager
def _logs(out: Path) -> Iterator[Path]:
    with explained(out):
        (out / LOGS).mkdir(parents=True, exist_ok=True)
    try:
        yield out / LOGS
    finally:
        with suppress(OSError):  # it stays if a case failed
            (out / LOGS).rmdir()


@contextmanager
def _lease(folder: Path) -> Iterator[Path]:
    """A file that is there while the batch runs. Dask cannot stop a task that has begun, but a task can watch this."""
    lease = folder / f".running-{uuid.uuid4().hex}"
    with explained(folder):
        lease.touch()
    try:
        yield lease
    finally:
        lease.unlink(missing_ok=True)


def _each(
    pool: Workers, tasks: dict[str, Arguments], lease: Path, job: Job, *, results_only: bool
) -> Iterator[tuple[str, str]]:
    """Yields each case's name as it ends, with the cause if it failed."""
    futures = {
        name: pool.client.submit(
            run_case, arguments, lease.parent / f"{name}.log", lease, results_only, pure=False, priority=-index
        )
        for index, (name, arguments) in enumerate(tasks.items())
    }
    job.begin(
        f"Running {len(tasks)} cases" if pool.client.nthreads() else f"Waiting for workers to run {len(tasks)} cases"
    )
    replenished = time.monotonic()
    while futures:
        for name in [name for name, future in futures.items() if future.done()]:
            try:
                cause = futures.pop(name).result()
            except Exception as error:  # whatever the worker or the scheduler met with
                cause = f"Dask could not run it ({type(error).__name__}: {error}). Run the batch again."
            yield name, as_text(cause)
        job.report(1 - len(futures) / len(tasks))
        if time.monotonic() - replenished > _REPLENISH_SECONDS:
            pool.replenish()
            replenished = time.monotonic()
        time.sleep(0.2 if futures else 0)


def _outcome(entry: Entry, out: Path, failure: str | None) -> Outcome:
    """`failure` is empty for a case that ended well, and None for one that did not end."""
    identity = entry.identity
    case, state, reasons = Case(_folder(out, identity)), "not_run", ["The batch was stopped first. Run it again."]
    if failure:
        state, reasons = "failed", [failure]
    elif failure is not None:
        try:
            results = {nerve: case.result(nerve) for nerve in open_case(case.folder).nerves}
            reasons = Overview(case.manifest, results).review
            if entry.arguments["dwi"] and "dwi" not in case.manifest["inputs"]:
                reasons = ["The exam holds no diffusion series, so only its T1 was assessed.", *reasons]
            state = "review" if reasons else "done"
        except InputError as error:
            state, reasons = "failed", [str(error)]
    return Outcome(identity.name, identity.subject, identity.visit, case, state, reasons)


def _write(result: Batch) -> None:
    rows = (
        dict(zip(_COLUMNS, (one.name, one.subject, one.visit, one.state, " ".join(one.reasons)), strict=True))
        for one in result.outcomes
    )
    with replacing(result.summary) as (partial,):
        write_table(partial, _COLUMNS, rows)
    unfinished = {one.name: one.reasons[0] for one in result.outcomes if one.state in ("failed", "not_run")}
    write_index(result.index, {one.name: one.case for one in result.outcomes}, unfinished)

"""What every stage needs from its caller: threads, a place to report to, and a way to be stopped."""

import itertools
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from .errors import Cancelled, InputError
from .notices import Notice

Item = TypeVar("Item")
Result = TypeVar("Result")
ProgressCallback = Callable[[str, float], None]


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Job:
    """One piece of work. `progress(stage, fraction)` may be called from any thread, one call at a time."""

    def __init__(
        self,
        *,
        threads: int | None = None,
        progress: ProgressCallback | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.threads = threads or available_threads()
        self.warnings: list[Notice] = []
        self._progress = progress
        self._cancel = cancel or threading.Event()
        self._abandoned = threading.Event()
        self._reporting = threading.RLock()
        self._besides: list[Beside[Any]] = []
        self._stage = ""
        self._started: list[tuple[str, float]] = []

    def begin(self, stage: str) -> None:
        self._stage = stage
        self._started.append((stage, time.perf_counter()))
        self.report(0.0)

    def timings(self) -> dict[str, float]:
        """Seconds taken by each stage before the current one."""
        return {stage: round(end - start, 2) for (stage, start), (_, end) in itertools.pairwise(self._started)}

    def report(self, fraction: float, remark: str = "") -> None:
        """A `remark` follows the stage's title, in brackets."""
        self.check()
        if self._progress:
            with self._reporting:
                self._progress(f"{self._stage} ({remark})" if remark else self._stage, fraction)

    def check(self) -> None:
        if self._cancel.is_set() or self._abandoned.is_set():
            raise Cancelled("Cancelled. Finished stages are kept: run the same command to go on.")

    def warn(self, code: str, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(Notice(code, message))

    def map(self, work: Callable[[Item], Result], items: Sequence[Item], *, report: bool = True) -> list[Result]:
        """Do `work` on all threads, reporting the share done. Results keep the order of `items`."""
        failures: list[BaseException] = []

        def attempt(item: Item) -> Result:
            try:
                self.check()
                return work(item)
            except BaseException as failure:
                failures.append(failure)
                self._abandoned.set()
                raise

        results = []
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                for result in pool.map(attempt, items):
                    results.append(result)
                    if report:
                        self.report(len(results) / len(items))
            except BaseException as failure:
                self._abandoned.set()
                # The other items fail as Cancelled, which must not hide the cause.
                raise (failures[0] if failures else failure) from None
        return results

    def finish(self) -> None:
        """Stop what was started beside this job and never asked for."""
        for beside in self._besides:
            beside.abandon()


class Beside(Generic[Result]):
    """Work that may run on a thread of its own. Its warnings and errors wait for its result to be asked for."""

    def __init__(self, work: Callable[[Job], Result], job: Job) -> None:
        self._work, self._job = work, job
        self._own = Job(threads=job.threads, cancel=job._cancel)
        self._future: Future[Result] | None = None

    def start(self) -> "Beside[Result]":
        """A job of one thread leaves the work for `result`."""
        if self._job.threads > 1 and not self._future:
            pool = ThreadPoolExecutor(1)
            self._future = pool.submit(self._work, self._own)
            pool.shutdown(wait=False)
            self._job._besides.append(self)
        return self

    def result(self) -> Result:
        if not self._future:
            return self._work(self._job)
        result = self._future.result()
        for warning in self._own.warnings:
            self._job.warn(warning.code, warning)
        return result

    def abandon(self) -> None:
        self._own._abandoned.set()
        wait([self._future] if self._future else [])


@contextmanager
def working(threads: int | None, progress: ProgressCallback | None, cancel: threading.Event | None) -> Iterator[Job]:
    from threadpoolctl import threadpool_limits

    if threads is not None and threads < 1:
        raise InputError(f"threads cannot be {threads}. Give 1 or more.")
    # Our own threads share the cores. BLAS's would fight them, and make the rounding depend on their number.
    with threadpool_limits(1):
        job = Job(threads=threads, progress=progress, cancel=cancel)
        try:
            yield job
        finally:
            job.finish()

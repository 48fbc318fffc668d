"""The report."""

import threading
from pathlib import Path

from ..case import writer
from ..case.folder import Case, open_case
from ..job import ProgressCallback, working
from ..operations import with_shared_parameters
from ..pipeline.reporting import write_report
from ..settings import PathLike


@with_shared_parameters
def report(
    case: Case | PathLike,
    *,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Path:
    """Write report.html into the case, and return its path. It is one file, which needs no network.

    Parameters
    ----------
    """
    case = open_case(case)
    with working(threads, progress, cancel) as job, writer.locked(case):
        write_report(case, job)
    return case.report

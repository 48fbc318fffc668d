"""Where a batch runs: on this machine, on a Dask scheduler that is already running, or in Slurm jobs."""

import logging
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, ToolError
from ..extras import optional

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 15
# Every Dask server opens an HTTP port, on all interfaces unless told otherwise, even without a dashboard.
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
_CONFIGURATION: dict[str, Any] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """How a batch submits its jobs. Each job runs one case at a time.

    Parameters
    ----------
    interface
        The network on which the scheduler and the jobs listen, such as ib0.
    partition
        By default the cluster's.
    account
        By default the cluster's.
    walltime
        The longest that a job may run, as HH:MM:SS.
    memory
        A job's memory, such as 4GB.
    """

    interface: str
    partition: str | None = None
    account: str | None = None
    walltime: str = "04:00:00"
    memory: str = "4GB"

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if value is not None and not re.fullmatch(r"\w[\w.,:@-]*", value):
                raise InputError(f"Slurm's {name} cannot be {value!r}. Give one word, without spaces or quotes.")


@dataclass(frozen=True)
class Workers:
    """`replenish` replaces the jobs that have ended."""

    client: Any
    replenish: Callable[[], None] = lambda: None


def require_dask(*, slurm: bool) -> None:
    for module in ("distributed", "dask_jobqueue")[: 1 + slurm]:
        optional(module, "cluster", "A batch")


@contextmanager
def on_this_machine(count: int) -> Iterator[Workers]:
    """Each case gets a process of its own, so threads are enough to watch them, and a script needs no main guard."""
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set(_CONFIGURATION),
        LocalCluster(
            n_workers=1,
            threads_per_worker=count,
            processes=False,
            protocol="tcp://",
            host=LOOPBACK,
            memory_limit=0,
            scheduler_kwargs=_NO_DASHBOARD,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield Workers(client)


@contextmanager
def on_scheduler(address: str) -> Iterator[Workers]:
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that it printed, as tcp://HOST:PORT."
        ) from error
    with client:
        yield Workers(client)


@contextmanager
def on_slurm(slurm: Slurm, jobs: int, threads: int, logs: Path) -> Iterator[Workers]:
    import dask
    import psutil
    from dask_jobqueue.slurm import SLURMCluster, SLURMJob
    from distributed import Client, Status

    if not shutil.which("sbatch"):
        raise ToolError("Slurm's sbatch was not found on the PATH. Start the batch on a node that can submit jobs.")
    if slurm.interface not in (interfaces := psutil.net_if_addrs()):
        raise InputError(f"This machine has no interface {slurm.interface}. Choose from: {', '.join(interfaces)}.")
    try:
        dask.utils.parse_bytes(slurm.memory)
    except ValueError:
        raise InputError(f"Slurm's memory cannot be {slurm.memory!r}. Write it as in 4GB.") from None
    if re.search(r'["\n\\]', str(logs)):
        raise InputError(f"Slurm cannot write to {logs}, for the signs in its name. Choose another folder.")

    refusals: list[str] = []

    class Job(SLURMJob):
        async def start(self) -> None:
            """dask-jobqueue would only log a refusal, and then wait for the job for ever."""
            try:
                await super().start()  # type: ignore[no-untyped-call]
            except (RuntimeError, ValueError, OSError) as error:
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                self.status = Status.running

    async def submitted() -> None:
        await cluster

    def replenish() -> None:
        cluster.scale(jobs=jobs)
        cluster.sync(submitted)
        if refusals and not any(job.job_id for job in list(cluster.workers.values())):
            raise ToolError(f"sbatch refused the job: {refusals[-1]}. Check the partition, the account and the limits.")

    output = f'--output="{str(logs).replace("%", "%%")}/slurm-%j.log"'
    with (
        dask.config.set(_CONFIGURATION),
        SLURMCluster(
            job_cls=Job,  # type: ignore[arg-type]
            cores=1,
            processes=1,
            job_cpu=threads,
            memory=slurm.memory,
            queue=slurm.partition,
            account=slurm.account,
            walltime=slurm.walltime,
            interface=slurm.interface,
            job_name="cranial-nerve-tract",
            job_extra_directives=[*dask.config.get("jobqueue.slurm.job-extra-directives", []), output],
            python=shlex.quote(sys.executable),
            nanny=False,
            worker_extra_args=["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"],
            scheduler_options=_NO_DASHBOARD,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        replenish()
        yield Workers(client, replenish)

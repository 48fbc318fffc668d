"""Phantoms through `batch` and `compare`, and a batch that loses a worker: python -m benchmarks.whole_study

As published, the controls' chiasm holds more free water than the patients'. Nothing else differs between the groups.
"""

import csv
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import psutil

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.tables import print_table
from cranial_nerve_tract.io.dwi import write_dwi
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.phantom.head import make_phantom
from support import SMALL_PHANTOM, command_line

SUBJECTS = 20
FREE_WATER = 0.3
QUIET_HTTP = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def save_dataset(folder):
    lines = ["participant_id\tgroup"]
    for number in range(SUBJECTS):
        name, group = f"sub-{number:02}", ("control", "patient")[number % 2]
        lines.append(f"{name}\t{group}")
        if not (folder / name).exists():
            water = {"chiasm": FREE_WATER} if group == "control" else {}
            phantom = make_phantom(varied_spec(800 + number, protocol=SMALL_PHANTOM.protocol, atrophy=water))
            for kind in ("dwi", "anat"):
                (folder / name / kind).mkdir(parents=True)
            write_dwi(folder / name / "dwi" / f"{name}_dwi.nii", phantom.scan)
            write_nifti(folder / name / "anat" / f"{name}_T1w.nii", phantom.t1)
    (folder / "participants.tsv").write_text("\n".join(lines) + "\n")


@contextmanager
def scheduler_and_two_workers(scratch):
    """Yields the scheduler's address and the workers' processes, which nothing restarts."""
    from distributed import Client, LocalCluster

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, scheduler_kwargs={"dashboard": False}) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *QUIET_HTTP]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--local-directory", scratch]
        workers = [psutil.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(cluster, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield cluster.scheduler_address, workers
        finally:
            for worker in workers:
                if worker.poll() is None:
                    worker.kill()
                worker.wait()


def batch_that_loses_a_worker(source, out, *, after=0.0, settings=None):
    """One worker is killed outright once its case has used `after` CPU seconds. Returns whether it was, too."""
    killed, finished = threading.Event(), threading.Event()

    def kill(workers):
        while not killed.is_set() and not finished.wait(0.1):
            for worker in workers:
                if any(sum(child.cpu_times()[:2]) > after for child in worker.children()):
                    worker.kill()
                    killed.set()
                    break

    with scheduler_and_two_workers(out.parent / "dask") as (address, workers):
        killer = threading.Thread(target=kill, args=[workers])
        killer.start()
        try:
            return cnt.batch(source, out, scheduler=address, settings=settings), killed.is_set()
        finally:
            finished.set()
            killer.join()


def results_of(case):
    return {path.name: path.read_bytes() for path in case.files().folder.iterdir()}


def rows(out):
    save_dataset(out / "bids")
    for arguments in (
        ("batch", out / "bids", "--out", out / "cases", "--workers", 1, "--threads", 1, "--corrections", "none"),
        ("compare", out / "cases", "--participants", out / "bids/participants.tsv", "--out", out / "results"),
    ):
        subprocess.run(command_line(*arguments), check=True, stdout=sys.stderr)
    with (out / "results/groups.csv").open(encoding="utf-8-sig") as file:
        tests = [row for row in csv.DictReader(file) if row["point"]]
    for title, own in (
        ("MD in the chiasm", [row for row in tests if (row["segment"], row["metric"]) == ("chiasm", "md")]),
        ("Any metric in any other segment", [row for row in tests if row["segment"] != "chiasm"]),
    ):
        yield title, f"Significant in {sum(row['significant'].lower() == 'true' for row in own)} of {len(own)} tests"

    (out / "three.csv").write_text("id,dwi\n" + "".join(f"sub-0{n},bids/sub-0{n}\n" for n in range(3)))
    result, killed = batch_that_loses_a_worker(
        out / "three.csv", out / "three", after=3, settings=cnt.Settings(corrections="none")
    )
    assert killed
    same = [results_of(one.case) == results_of(cnt.open_case(out / "cases" / one.name)) for one in result.outcomes]
    title = "Three of them on a Dask scheduler with two workers, one killed in mid-case"
    yield title, f"{sum(same)} of {len(same)} give the same bytes as when run one at a time"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(["Measure", "Result"], list(rows(Path(scratch))))

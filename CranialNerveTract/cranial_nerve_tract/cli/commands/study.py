"""The `batch` and `compare` commands."""

import argparse
import itertools
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...findings import FINDING_TITLES, Finding
from ...io.profiles import METRICS
from ...study.plan import SCHEMES, TESTS, Plan
from ..arguments import MakeCommand, add_settings, add_tools, settings_from, tools_from
from ..supervision import supervised
from ..terminal import show_warnings

_SLURM_FLAGS = {
    "interface": "the network that reaches the compute nodes, such as ib0 (required)",
    "partition": "default: the cluster's",
    "account": "default: the cluster's",
    "walltime": "of a job (default: 04:00:00)",
    "memory": "of a job (default: 4GB)",
}


def add_commands(command: MakeCommand) -> None:
    batch = command("batch", "run every scan of a BIDS dataset or a table; repeat it to resume")
    batch.add_argument("source", type=Path, metavar="SCANS", help="a BIDS dataset, a folder of DICOM exams, or a table")
    batch.add_argument("--out", type=Path, required=True, metavar="FOLDER", help="gets a case folder for each scan")
    batch.add_argument(
        "--nerve", action="append", metavar="NAME|FILE.toml", help="as for run; repeat it for several (default: optic)"
    )
    batch.add_argument("--workers", type=int, metavar="N", help="cases at once (default: as cores and memory allow)")
    batch.add_argument("--threads", type=int, metavar="N", help="for each case; the result is the same")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="use a running Dask scheduler, as tcp://HOST:PORT")
    batch.add_argument("--results-only", action="store_true", help="remove the stages, which only retrack needs")
    slurm = batch.add_argument_group("Slurm")
    slurm.add_argument("--slurm", action="store_true", help="submit a job for each worker (default: 10)")
    for name, meaning in _SLURM_FLAGS.items():
        slurm.add_argument(f"--slurm-{name}", metavar=name.upper(), help=meaning)
    add_settings(batch)
    add_tools(batch)
    batch.set_defaults(handler=_batch)

    compare = command("compare", "test the profiles of many cases against groups, clinical variables and time")
    add = compare.add_argument
    add("cases", type=Path, nargs="+", metavar="CASES", help="the folder of a batch, or case folders")
    add("--participants", type=Path, required=True, metavar="TABLE", help="CSV, TSV or xlsx; a row a subject or visit")
    add("--out", type=Path, required=True, metavar="FOLDER", help="gets the tables and figures")
    add("--nerve", default=Plan.nerve, metavar="NAME", help="default: %(default)s")
    add("--scheme", choices=SCHEMES, default=Plan.scheme, help="thesis: the optic pathway's 15 points, not its 45")
    add("--metric", dest="metrics", action="append", default=[], type=str.lower, choices=METRICS, help="default: all")
    add("--group", metavar="COLUMN", help="default: group")
    add("--control", metavar="GROUP", help="the reference (default: one named control, HC or the like)")
    add("--test", choices=TESTS, default=Plan.test, help="default: %(default)s")
    add("--alpha", type=float, default=Plan.alpha, metavar="RATE", help="of false discoveries (default: %(default)s)")
    add("--variable", dest="variables", action="append", default=[], metavar="COLUMN", help="correlate with it")
    add("--time", metavar="COLUMN", help="when each visit was, for the mixed models (default: their order)")
    add("--visit", metavar="LABEL", help="the visit to compare between subjects (default: each one's first)")
    add("--retest", action="store_true", help="ICC and Dice of each subject's first two visits")
    add("--patient", dest="patients", action="append", default=[], metavar="ID", help="z-scores against the controls")
    compare.set_defaults(handler=_compare, threads=None)

    for one in (batch, compare):
        one.add_argument("--id-column", metavar="COLUMN", help="default: participant_id, subject, id or the like")
        one.add_argument("--encoding", metavar="NAME", help="of a table that is not Unicode, such as cp1250")
        one.add_argument("--quiet", action="store_true", help="show no progress")


def _batch(options: argparse.Namespace) -> int:
    from ...study.batch import batch
    from ...study.cluster import Slurm

    queue = {name: value for name in _SLURM_FLAGS if (value := getattr(options, f"slurm_{name}"))}
    if (options.slurm or queue) and not (options.slurm and "interface" in queue):
        raise InputError("Slurm needs both --slurm and --slurm-interface, the network that reaches the compute nodes.")
    with supervised(options) as common:
        result = batch(
            options.source,
            options.out,
            nerves=options.nerve or ["optic"],
            settings=settings_from(options),
            tools=tools_from(options),
            slurm=Slurm(**queue) if queue else None,
            **{
                name: getattr(options, name)
                for name in ("workers", "scheduler", "id_column", "encoding", "results_only")
            },
            **common,
        )
    show_warnings(result.warnings)
    for title, outcomes in (("FAILED", result.failed), ("Review", result.to_review)):
        for outcome in outcomes:
            print(f"{title} {outcome.name}: {' '.join(outcome.reasons)}")
    finished = len(result.outcomes) - len(result.failed)
    print(f"{finished} of {len(result.outcomes)} cases finished, {len(result.to_review)} of them to be reviewed.")
    print(f"Saved in {result.folder}: see {result.index.name} or {result.summary.name}")
    return int(bool(result.failed))


def _compare(options: argparse.Namespace) -> int:
    from ...study.compare import compare

    names = ["id_column", "encoding", *(field.name for field in fields(Plan))]
    with supervised(options) as common:
        del common["threads"]
        choices = {name: getattr(options, name) for name in names}
        result = compare(options.cases, options.participants, options.out, **choices, **common)
    show_warnings(result.warnings)
    sizes = (row for row in result.tables["demographics"] if row["variable"] == "subjects" and "mean" not in row)
    print("Subjects:", ", ".join(f"{row['n']} {row['group']}" for row in sizes))
    for row in result.tables["findings"]:
        if counts := [f"{row[kind]} {FINDING_TITLES[kind]}" for kind in Finding if kind != "supported" and row[kind]]:
            print(f"{row['group']}, {row['segment']}: {', '.join(counts)}, of {row['n']}")
    for name, rows in result.tables.items():
        if "q" in rows[0]:
            findings = _findings(rows)
            print(f"{name}.csv: {'significant at' if findings else 'nothing is significant'}", *findings, sep="\n  ")
    print(f"Saved in {result.folder}")
    return 0


def _findings(rows: list[dict[str, Any]]) -> list[str]:
    """A line for each comparison and metric."""

    def title(row: dict[str, Any]) -> str:
        who = " against ".join(row[name] for name in ("case", "group", "control") if row.get(name))
        return f"{who}, {row['metric']}" + (f" by {row['variable']}" if "variable" in row else "")

    places: dict[str, dict[str, list[int]]] = {}
    for row in rows:
        if row["significant"]:
            effect = next(row[name] for name in ("rank_biserial", "difference", "slope", "z") if name in row)
            own = places.setdefault(title(row), {})
            where = f"{row['segment']} {'higher' if effect > 0 else 'lower'}"
            own.setdefault(where, []).append(row["point"] or 0)
    return [
        f"{name}: " + "; ".join(f"{where} ({_spans(at)})" for where, at in own.items()) for name, own in places.items()
    ]


def _spans(points: list[int]) -> str:
    """Point 0 stands for the segment's mean."""
    numbered = sorted(point for point in points if point)
    runs = [
        [point for _, point in run] for _, run in itertools.groupby(enumerate(numbered), lambda one: one[1] - one[0])
    ]
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(spans + ["as a whole"] * (0 in points))

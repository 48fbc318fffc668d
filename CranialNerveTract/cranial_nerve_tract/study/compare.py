"""Statistics over the cases of a study."""

import json
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..case.atomic import dump_json, replacing
from ..case.folder import Case
from ..errors import InputError
from ..findings import Finding, advice, cause_of, finding_of, supported_share
from ..io.file_names import on_disk
from ..io.tables import read_table, write_table
from ..job import Job, ProgressCallback, working
from ..operations import with_shared_parameters
from ..settings import PathLike
from ..version import __version__
from ..volume import Array
from . import analyses, demographics
from .analyses import Rows
from .cohort import find_cases, joined
from .figures import PUBLISHED_METRICS, draw_profiles
from .identity import FOLDER_COLUMNS, ID_COLUMNS, VISIT_COLUMNS, some
from .plan import Plan
from .protocols import differences
from .study import Study, load_study

RECORD = "compare.json"
_INPUT_COLUMNS = (
    *("dwi", "reverse_dwi", "bval", "bvec", "grad", "t1", "t1w", "slab", "t2", "t2w"),
    *("dwi_series", "t1_series", "reverse_series", "allow_other_t1"),
)
_LEFT_OUT = {
    Finding.NOT_FOUND: "In some cases a segment was not found, though the scan should have shown it. "
    "It may be damaged, and since it has no values, the tests understate the damage.",
    Finding.NOT_ASSESSABLE: "In some cases a segment is not assessable. That says nothing against the nerve.",
}


@dataclass(frozen=True)
class Comparison:
    """What a comparison wrote.

    Parameters
    ----------
    folder
        The folder of the tables and figures.
    tables
        The rows of each CSV file by its name, such as "groups". A missing number is NaN or None.
    figures
        The PNG and PDF files.
    warnings
        What to know before reading the tables.
    """

    folder: Path
    tables: dict[str, Rows]
    figures: list[Path]
    warnings: list[str]


@with_shared_parameters
def compare(
    cases: PathLike | Case | Iterable[PathLike | Case],
    participants: PathLike,
    out: PathLike,
    *,
    id_column: str | None = None,
    encoding: str | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
    **choices: Any,
) -> Comparison:
    """Test the profiles of many cases against groups, clinical variables and time.

    Parameters
    ----------
    cases
        A batch's folder, or case folders.
    participants
        A CSV, TSV or xlsx table with a row for each subject or visit.
    out
        The folder that gets the tables and figures.
    id_column
        The table's column that names the cases; by default participant_id, subject, id or the like.
    encoding
        The code page of a table that is not Unicode, such as cp1250.
    choices
        The fields of `Plan`.
    """
    plan, out = Plan(**choices), Path(out).absolute()
    given = [cases] if isinstance(cases, str | os.PathLike | Case) else cases
    with working(1, progress, cancel) as job:
        job.begin("Reading the cases")
        scans = find_cases(Path(os.path.abspath(one.folder if isinstance(one, Case) else one)) for one in given)  # noqa: PTH100
        table = read_table(
            Path(participants), [id_column] if id_column else ID_COLUMNS, encoding=encoding, warn=job.warn
        )
        key = table.find([id_column] if id_column else ID_COLUMNS)
        assert key
        study = load_study(joined(scans, table, key, job.warn), table, plan, job)
        _warn_about_cases(study, job)

        job.begin("Testing")
        reference = analyses.reference_group(study, job.warn)
        tables = _tables(study, reference, key, job)
        drawings = _drawings(study, reference, tables)
        job.begin("Writing")
        figures = _write(out, study, tables, drawings, job)
    return Comparison(out, tables, figures, list(job.warnings))


def _warn_about_cases(study: Study, job: Job) -> None:
    names = [one.scan.identity.name for one in study.cases]
    if unlisted := [scan.identity.name for scan in study.left_out if not scan.row]:
        job.warn(
            "case_not_listed", f"These cases are not in {study.table.path.name} and were left out: {some(unlisted)}."
        )
    if unread := {scan.identity.name: why for scan, why in study.left_out.items() if scan.row}:
        job.warn(
            "case_unreadable",
            f"These cases could not be read and were left out: {some(list(unread))}. {next(iter(unread.values()))}",
        )
    if ungrouped := [name for name, group in zip(names, study.groups, strict=True) if not group]:
        job.warn(
            "case_without_group", f"These cases have no group, and are in no test between groups: {some(ungrouped)}."
        )
    if doubtful := [name for name, one in zip(names, study.cases, strict=True) if one.review]:
        job.warn(
            "case_needs_review",
            f"These cases need review (see cases.csv), and are used where supported: {some(doubtful)}.",
        )
    for finding, meaning in _LEFT_OUT.items():
        if own := [
            name
            for name, one in zip(names, study.cases, strict=True)
            if finding in map(finding_of, one.segments.values())
        ]:
            job.warn(finding.value, f"{meaning} See findings.csv: {some(own)}.")
    for sentence in advice(segment for one in study.cases for segment in one.segments.values()):
        job.warn("next_scan", f"For the next scans: {sentence}")
    for warning in differences([one.conditions for one in study.cases], names, study.groups.tolist()):
        job.warn("conditions_differ", warning)
    if len(study.visits) < len(study.cases):
        if not study.plan.time and not all(label.isdecimal() for label in study.visit_labels):
            job.warn(
                "visit_order_assumed",
                f"Visits were put in this order: {some(study.visit_labels, 12) or 'as in the table'}. "
                "If that is wrong, use --time.",
            )
        if late := [names[row] for row in study.chosen if study.plan.visit is None and study.visit_numbers[row]]:
            job.warn(
                "first_visit_missing",
                f"These are compared with the others' first visit, since their own is missing: {some(late)}.",
            )


def _tables(study: Study, reference: str, id_column: str, job: Job) -> dict[str, Rows]:
    plan, repeated = study.plan, len(study.visits) < len(study.cases)
    if len(study.group_names) < 2 and not (plan.variables or plan.patients or plan.retest or repeated):
        cause = "only one group" if study.group_column else "no column named group"
        job.warn(
            "nothing_tested",
            f"Nothing was tested: {study.table.path.name} has {cause}. See --group, --variable and --patient.",
        )
    if plan.time and not repeated:
        raise InputError("--time needs subjects with two or more visits. For one visit each, use --variable.")
    not_traits = {id_column, study.group_column or "", *ID_COLUMNS, *VISIT_COLUMNS, *FOLDER_COLUMNS, *_INPUT_COLUMNS}
    patients = analyses.patient_rows(study)
    tables = {
        "cases": _case_rows(study),
        "findings": analyses.finding_counts(study),
        "demographics": demographics.demographics(study, reference, not_traits, job.warn),
        "control-band": analyses.band(study, reference),
        "groups": analyses.group_tests(study, reference, job.warn),
        "correlations": analyses.correlations(study),
        "mixed-models": analyses.mixed_models(study, reference, job.warn) if repeated else [],
        "z-scores": [row for patient in patients for row in analyses.patient_scores(study, patient)],
    }
    if plan.retest:
        from .overlap import overlaps

        tables |= {"icc": analyses.reliability(study, job.warn), "dice": overlaps(study, job)}
    return {name: rows for name, rows in tables.items() if rows}


def _case_rows(study: Study) -> Rows:
    """Who was used, with the segment means that were tested."""
    places, chosen = study.layout.places, set(study.chosen.tolist())
    segments = {f"{one.segment}_{one.metric}": at for at, one in enumerate(places) if one.level == "segment"}
    rows: Rows = []
    for index, one in enumerate(study.cases):
        who, use = one.scan.identity, "compared" if index in chosen else "other visit"
        row = {"case": who.name, "subject": who.subject, "visit": who.visit, "group": str(study.groups[index])}
        means = dict(zip(segments, one.values[list(segments.values())].tolist(), strict=True))
        verdicts: dict[str, object] = {}
        for name, segment in one.segments.items():
            verdicts[f"{name}_finding"], verdicts[f"{name}_cause"] = finding_of(segment), cause_of(segment)
            verdicts[f"{name}_supported_share"] = supported_share(segment)
        rows.append(row | {"use": use, "notes": " ".join(one.review)} | means | verdicts)
    return rows + [
        {"case": scan.identity.name, "use": "left out", "notes": why} for scan, why in study.left_out.items()
    ]


def _drawings(study: Study, reference: str, tables: dict[str, Rows]) -> dict[str, Callable[[list[Path]], None]]:
    def q_of(table: str, label: str, name: str) -> Array:
        return np.array([row["q"] for row in tables[table] if row[label] == name])

    metrics = study.plan.metrics or PUBLISHED_METRICS
    draw = partial(draw_profiles, layout=study.layout, metrics=metrics, alpha=study.plan.alpha)
    others = [name for name in study.group_names if name != reference]
    groups = {name: study.values[study.chosen_in(name)] for name in (reference, *others)}
    drawings = {"profiles": partial(draw, groups=groups, q={name: q_of("groups", "group", name) for name in others})}
    for row in analyses.patient_rows(study):
        name, controls = study.cases[row].scan.identity.name, study.values[analyses.controls_for(study, row)]
        groups = {study.control or "the others": controls, name: study.values[[row]]}
        drawings[f"patient-{name}"] = partial(draw, groups=groups, q={name: q_of("z-scores", "case", name)})
    return dict(drawings)


def _write(
    out: Path, study: Study, tables: dict[str, Rows], drawings: dict[str, Callable[[list[Path]], None]], job: Job
) -> list[Path]:
    """Replaces all that an earlier comparison wrote there, and nothing else."""
    figures = {name: [out / on_disk(f"{name}.{ending}") for ending in ("png", "pdf")] for name in drawings}
    paths = [
        *(out / f"{name}.csv" for name in tables),
        *(path for both in figures.values() for path in both),
        out / RECORD,
    ]
    earlier = _written_before(out)
    for path in {*paths, *earlier}:
        if path.exists() and (path not in earlier or path.samefile(study.table.path)):
            raise InputError(f"{path} is not from an earlier comparison, and would be lost. Choose another folder.")
    with replacing(*paths) as partials:
        partial_of = dict(zip(paths, partials, strict=True))
        for name, rows in tables.items():
            columns = demographics.COLUMNS if name == "demographics" else list(rows[0])
            write_table(partial_of[out / f"{name}.csv"], columns, rows)
        for name, draw in drawings.items():
            job.check()
            draw([partial_of[path] for path in figures[name]])
        record = {"version": __version__, "participants": str(study.table.path.absolute()), "plan": asdict(study.plan)}
        dump_json(partial_of[out / RECORD], record | {"files": [one.name for one in paths], "warnings": job.warnings})
        for path in earlier - set(paths):
            path.unlink(missing_ok=True)
    return [path for both in figures.values() for path in both]


def _written_before(out: Path) -> set[Path]:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the results.")
    try:
        return {out / Path(name).name for name in json.loads((out / RECORD).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()

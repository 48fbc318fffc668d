"""A batch's index page, worst cases first."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from ...case.atomic import replacing
from ...case.folder import Case
from ...case.records import ANATOMY_ONLY, judged_segments
from ...errors import InputError
from .overview import Overview
from .pages import render

STATES = ("failed", "unreadable", "nothing found", "partial", "needs review", "no flags")


@dataclass(frozen=True)
class _Row:
    name: str
    state: str
    notes: list[str]
    link: str | None = None
    statuses: dict[str, str] = field(default_factory=dict)
    lost: int = 0
    margin: float | None = None

    @property
    def rank(self) -> tuple[float | str, ...]:
        return STATES.index(self.state), -self.lost, -len(self.notes), self.margin or 0.0, self.name


def write_index(path: Path, cases: Mapping[str, Case], failures: Mapping[str, str]) -> None:
    """Both are keyed by the name to show, and a failure's value is its message. A name in both has failed."""
    rows = [_Row(name, "failed", [message]) for name, message in failures.items()]
    rows += [_row(name, case, path.parent) for name, case in cases.items() if name not in failures]
    rows.sort(key=lambda row: row.rank)
    counts = {state: count for state in STATES if (count := sum(row.state == state for row in rows))}
    with replacing(path) as (partial,):
        partial.write_bytes(render("index.html", rows=rows, counts=counts))


def _row(name: str, case: Case, page_folder: Path) -> _Row:
    try:
        overview = Overview(case.manifest, {nerve: case.result(nerve) for nerve in case.nerves})
        statuses = {nerve: result["status"] for nerve, result in overview.results.items()}
        lost = sum(
            not one["supported"] for result in overview.results.values() for one in judged_segments(result).values()
        )
        notes, margin = overview.review, overview.margin
    except InputError as error:
        return _Row(name, "unreadable", [str(error)])
    except (KeyError, TypeError, AttributeError):
        return _Row(name, "unreadable", ["Its case.json or a result.json is damaged. Run it again."])
    if set(statuses.values()) <= {"not_reconstructed"}:
        state = "nothing found"
    elif set(statuses.values()) - {"reconstructed", ANATOMY_ONLY}:
        state = "partial"
    else:
        state = "needs review" if notes else "no flags"
    return _Row(name, state, notes, _link(case.report, page_folder), statuses, lost, margin)


def _link(report: Path, page_folder: Path) -> str | None:
    if not report.is_file():
        return None
    try:
        return quote(os.fsencode(Path(os.path.relpath(report, page_folder)).as_posix()))
    except ValueError:  # on another drive
        return report.absolute().as_uri()

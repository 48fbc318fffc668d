"""A study ready for statistics: who was scanned when, in which group, and what was measured."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..case.records import ANATOMY_ONLY
from ..errors import InputError
from ..export.report.overview import Overview
from ..findings import SegmentEntry
from ..io.profiles import METRICS
from ..io.tables import Table
from ..job import Job
from ..volume import Array
from .cohort import Scan, visit_order
from .identity import id_key, some, without_zeros
from .measurements import Layout, NoProfiles, points_of, profile_of
from .plan import Plan
from .protocols import conditions_of

EVERYONE = "all"
CONTROL_NAMES = ("control", "controls", "hc", "healthy", "healthy control", "healthy controls", "ctrl", "ctl", "normal")
# Clinical variables that a case measures itself, by their keys in result.json.
OWN_VARIABLES = {"bulbopontine_height": ("bulbopontine", "height"), "displacement": ("tumour", "displacement", "mm")}


@dataclass(frozen=True, eq=False)
class Measured:
    scan: Scan
    values: Array
    variables: dict[str, float]
    conditions: dict[str, str]
    review: list[str]
    segments: Mapping[str, SegmentEntry]


@dataclass(frozen=True, eq=False)
class Study:
    """Arrays have a row for each of `cases`. `left_out` gives the reason for each of the other cases."""

    table: Table
    plan: Plan
    layout: Layout
    cases: list[Measured]
    left_out: dict[Scan, str] = field(default_factory=dict)

    @cached_property
    def values(self) -> Array:
        return np.array([one.values for one in self.cases])

    @cached_property
    def subjects(self) -> Array:
        return np.unique([id_key(one.scan.identity.subject) for one in self.cases], return_inverse=True)[1]

    @cached_property
    def group_column(self) -> str | None:
        return self.table.column(self.plan.group, "--group") if self.plan.group else self.table.find(["group"])

    @cached_property
    def groups(self) -> Array:
        """Empty for a case without one."""
        return self.categories(self.group_column) if self.group_column else np.full(len(self.cases), EVERYONE)

    @cached_property
    def group_names(self) -> list[str]:
        return sorted(set(self.groups.tolist()) - {""}, key=str.casefold)

    @cached_property
    def control(self) -> str | None:
        """The group that was named, or whose name says so."""
        wanted = [" ".join(self.plan.control.split()).casefold()] if self.plan.control else CONTROL_NAMES
        found = [name for name in self.group_names if name.casefold() in wanted]
        if self.plan.control and not found:
            raise InputError(
                f"No case is in the group {self.plan.control!r}. Give --control one of: {some(self.group_names, 12)}."
            )
        return found[0] if len(found) == 1 else None

    @cached_property
    def visits(self) -> list[list[int]]:
        """Each subject's rows, earliest first."""
        times = self.variable(self.plan.time, "--time") if self.plan.time else np.zeros(len(self.cases))
        order = [
            (np.nan_to_num(time, nan=np.inf), *self._visit_key(one))
            for time, one in zip(times, self.cases, strict=True)
        ]
        rows = defaultdict(list)
        for index in sorted(range(len(order)), key=order.__getitem__):
            rows[self.subjects[index]].append(index)
        return sorted(rows.values(), key=min)

    @cached_property
    def visit_labels(self) -> list[str]:
        """In order. Those without a number or a baseline's name keep the order of the table."""
        labels = (without_zeros(one.scan.identity.visit) for one in sorted(self.cases, key=self._visit_key))
        return [label for label in dict.fromkeys(labels) if label]

    @cached_property
    def visit_numbers(self) -> Array:
        """From 0. A missed visit leaves a gap, unless labels are each subject's own, as dates are."""
        numbers, shared = np.zeros(len(self.cases)), len(self.visit_labels) <= max(map(len, self.visits)) + 1
        for rows in self.visits:
            labels = [without_zeros(self.cases[row].scan.identity.visit) for row in rows]
            numbers[rows] = (
                [self.visit_labels.index(one) for one in labels] if shared and all(labels) else range(len(rows))
            )
        return numbers

    @cached_property
    def chosen(self) -> Array:
        """One row a subject, for the tests that need independent ones: the visit that was asked for, or the first."""
        if self.plan.visit is None:
            return np.array([rows[0] for rows in self.visits])
        labels = [one.scan.identity.visit for one in self.cases]
        wanted = without_zeros(self.plan.visit).removeprefix("ses-")
        rows = [row for own in self.visits for row in [at for at in own if without_zeros(labels[at]) == wanted][:1]]
        if not rows:
            known = some(sorted(set(labels) - {""}, key=visit_order), 12) or "none has a visit"
            raise InputError(f"No case is from the visit {self.plan.visit!r}. Give --visit one of theirs: {known}.")
        return np.array(rows)

    def chosen_in(self, group: str) -> Array:
        return self.chosen[self.groups[self.chosen] == group]

    def categories(self, column: str) -> Array:
        """Spellings that differ only in case or spacing become the first of them."""
        cells = [" ".join(one.scan.row.text(column).split()) if one.scan.row else "" for one in self.cases]
        first: dict[str, str] = {}
        return np.array([first.setdefault(cell.casefold(), cell) for cell in cells])

    def variable(self, name: str, flag: str) -> Array:
        if name in OWN_VARIABLES and not self.table.find([name]):
            return np.array([one.variables[name] for one in self.cases])
        column = self.table.column(name, flag)
        return np.array([self.table.number(one.scan.row, column) if one.scan.row else np.nan for one in self.cases])

    @staticmethod
    def _visit_key(case: Measured) -> tuple[Any, ...]:
        rank, numbers, label = visit_order(case.scan.identity.visit)
        return rank, not numbers, numbers, case.scan.row.line if case.scan.row else 0, label


def load_study(scans: Sequence[Scan], table: Table, plan: Plan, job: Job) -> Study:
    """One case at a time, keeping only its numbers."""
    cases: list[Measured] = []
    layout, left_out, outdated = None, {}, []
    for index, scan in enumerate(scans):
        job.report(index / len(scans))
        try:
            if not scan.row:
                raise InputError(f"It is not in {table.path.name}.")
            manifest, result = scan.case.manifest, scan.case.result(plan.nerve)
            if result.get("status") == ANATOMY_ONLY:
                raise InputError("It has a T1 and no diffusion scan, so it has no profiles.")
            profile = profile_of(scan.case, plan.nerve, thesis=plan.thesis)
            review = Overview(manifest | {"nerves": {}}, {plan.nerve: result}).review
        except NoProfiles:
            outdated.append(scan.case.folder)
            continue
        except InputError as error:
            left_out[scan] = str(error)
            continue
        except (KeyError, TypeError) as error:
            left_out[scan] = f"The records of {scan.case.folder} are damaged ({error!r}). Run it again."
            continue
        layout = layout or Layout(points_of(profile), plan.metrics or METRICS, sizes=not plan.metrics)
        if points_of(profile) != layout.points:
            raise InputError(
                f"The {plan.nerve} profiles of {cases[0].scan.case.folder} and {scan.case.folder} differ in points. "
                "Give both the same definition of the nerve, and `retrack` them."
            )
        values = layout.row_of(profile, result.get("measures", {}), result["segments"])
        variables = {name: _nested(result, keys) for name, keys in OWN_VARIABLES.items()}
        cases.append(Measured(scan, values, variables, conditions_of(manifest, result), review, result["segments"]))
    if outdated:
        raise InputError(
            f"An earlier release saved these cases, without profiles: {some([one.name for one in outdated])}. "
            "Repeat their `batch`, or run this for each, which needs no input files: "
            f'cranial-nerve-tract retrack "{outdated[0]}" --nerve {plan.nerve}'
        )
    if not layout:
        raise InputError(f"No case can be used. {next(why for scan, why in left_out.items() if scan.row)}")
    return Study(table, plan, layout, cases, left_out)


def _nested(record: Any, keys: Sequence[str]) -> float:
    for key in keys:
        record = record.get(key) if isinstance(record, dict) else None
    return float(record) if isinstance(record, int | float) else np.nan

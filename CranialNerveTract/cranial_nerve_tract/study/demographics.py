"""The table that describes the groups."""

from collections.abc import Collection

import numpy as np

from ..errors import InputError
from ..notices import Warn
from ..volume import Array
from .analyses import Rows
from .statistics import Summary, association, two_groups
from .study import Study

_DESCRIPTION = ("n", "percent", "mean", "sd", "median", "min", "max")
COLUMNS = ("variable", "category", "group", *_DESCRIPTION, "control", "test", "statistic", "p")
MAX_CATEGORIES = 12


def demographics(study: Study, reference: str, skipped: Collection[str], warn: Warn) -> Rows:
    """Every column of numbers or of a few categories, one row a subject. Each group is tested against `reference`."""
    members = {group: study.chosen_in(group) for group in study.group_names}
    rows: Rows = [{"variable": "subjects", "group": group, "n": len(own)} for group, own in members.items()]
    for column, title in study.table.titles.items():
        cells = study.categories(column)
        filled = [row for at in study.chosen if cells[at] and (row := study.cases[at].scan.row)]
        if column in skipped or not filled:
            continue
        categories = sorted(set(cells[study.chosen].tolist()) - {""})
        # Two numbers are a code, such as 1 and 2 for the sexes.
        if len(categories) > 2 and 2 * sum(study.table.is_numeric(row, column) for row in filled) > len(filled):
            try:
                found = _of_numbers(study.variable(column, ""), members, reference, study.plan.test)
            except InputError as error:
                warn("not_in_demographics", f"{title} is not in the demographic table. {error}")
                continue
        elif len(categories) <= min(MAX_CATEGORIES, max(2, len(filled) - 1)):
            found = _of_categories(cells, categories, members, reference)
        else:
            continue
        rows += [{"variable": title} | row for row in found]
    return rows


def _of_numbers(values: Array, members: dict[str, Array], reference: str, test: str) -> Rows:
    rows = []
    for group, own in members.items():
        known = values[own][np.isfinite(values[own])]
        row = {"group": group} | {name: one.item() for name, one in Summary.of(known[:, None]).columns().items()}
        if len(known):
            row |= {"median": float(np.median(known)), "min": float(known.min()), "max": float(known.max())}
        if group != reference:
            result = two_groups(values[own, None], values[members[reference], None], test)
            row |= {"control": reference, "test": test} | {name: result[name].item() for name in ("statistic", "p")}
        rows.append(row)
    return rows


def _of_categories(cells: Array, categories: list[str], members: dict[str, Array], reference: str) -> Rows:
    counts = {group: (cells[own, None] == np.array(categories)).sum(axis=0) for group, own in members.items()}
    rows: Rows = []
    for group, own in counts.items():
        tested = {}
        if group != reference:
            test, statistic, p = association(np.array([own, counts[reference]]))
            tested = {"control": reference, "test": test, "statistic": statistic, "p": p}
        for category, count in zip(categories, own.tolist(), strict=True):
            percent = 100 * count / int(own.sum()) if own.any() else None
            rows.append({"category": category, "group": group, "n": count, "percent": percent} | tested)
    return rows

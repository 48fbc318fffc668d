"""Each analysis of a study, as the rows of a tidy table."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..findings import Cause, Finding, cause_of, finding_of
from ..notices import Warn
from ..volume import Array
from . import statistics
from .identity import id_key, some, without_zeros
from .mixed import random_intercept
from .statistics import Columns, Summary
from .study import EVERYONE, Study

Rows = list[dict[str, Any]]


def tidy(study: Study, labels: Mapping[str, str], columns: Columns, method: str = "bh") -> Rows:
    """The p-values of all points are adjusted together, whatever the metric, and so are the segments'."""
    places = study.layout.places
    lists = {name: column.tolist() for name, column in columns.items() if name != "p"}
    if "p" in columns:
        families, q = defaultdict(list), np.empty(len(places))
        for index, place in enumerate(places):
            families[place.level].append(index)
        for members in families.values():
            q[members] = statistics.adjusted(columns["p"][members], method)
        found = [None if np.isnan(one) else one < study.plan.alpha for one in q.tolist()]
        lists |= {"p": columns["p"].tolist(), "q": q.tolist(), "significant": found}
    return [
        {**labels, **vars(place)} | {name: column[index] for name, column in lists.items()}
        for index, place in enumerate(places)
    ]


def reference_group(study: Study, warn: Warn) -> str:
    """The controls or, of two groups with other names, the first."""
    names = study.group_names
    if not names:
        raise InputError(f"{study.table.path} gives no case a group. Fill the column in, or choose one with --group.")
    if not study.control and len(names) > 2:
        raise InputError(
            f"There are {len(names)} groups. Say with --control which is the reference: {some(names, 12)}."
        )
    if not study.control and len(names) == 2:
        warn("reference_group_assumed", f"{names[0]} was taken as the reference group. Choose it with --control.")
    return study.control or names[0]


def group_tests(study: Study, reference: str, warn: Warn) -> Rows:
    rows, control = [], study.values[study.chosen_in(reference)]
    for name in study.group_names:
        if name != reference:
            own = study.values[study.chosen_in(name)]
            if min(len(own), len(control)) < 2:
                warn(
                    "group_too_small",
                    f"{name} ({len(own)}) was not tested against {reference} ({len(control)}): "
                    "each needs two subjects.",
                )
            labels = {"group": name, "control": reference, "test": study.plan.test}
            rows += tidy(study, labels, statistics.two_groups(own, control, study.plan.test))
    return rows


def finding_counts(study: Study) -> Rows:
    """How many subjects of each group have each finding in each segment, and why those not assessable are not."""
    rows: Rows = []
    for group in study.group_names:
        cases = [study.cases[row] for row in study.chosen_in(group)]
        for name in study.cases[0].segments:
            segments = [one.segments[name] for one in cases if name in one.segments]
            findings, causes = Counter(map(finding_of, segments)), Counter(map(cause_of, segments))
            rows.append(
                {"group": group, "segment": name, "n": len(segments)}
                | {finding.value: findings[finding] for finding in Finding}
                | {cause.value: causes[cause] for cause in Cause}
            )
    return rows


def band(study: Study, group: str) -> Rows:
    """Unlike the tests, it repeats a pooled point on each side, as a profile does."""
    summary, layout = Summary.of(study.values[study.chosen_in(group)]).columns(), study.layout
    return [
        {"nerve": study.plan.nerve, "group": group}
        | {"side": point[0], "point": point[1], "segment": point[2], "metric": metric}
        | {name: column[layout.column_of(point, metric)].item() for name, column in summary.items()}
        for metric in layout.metrics
        for point in layout.points
    ]


def correlations(study: Study) -> Rows:
    """Over everyone and within each group, since a difference between groups alone makes a correlation."""
    rows = []
    for name in study.plan.variables:
        variable = study.variable(name, "--variable")
        known = variable[study.chosen][np.isfinite(variable[study.chosen])]
        if len(known) < 3 or np.ptp(known) == 0:
            raise InputError(f"{name} is the same in all, or known for fewer than three subjects. Leave it out.")
        samples = {group: study.chosen_in(group) for group in study.group_names}
        samples = {group: own for group, own in samples.items() if np.isfinite(variable[own]).any()}
        for group, own in (samples if len(samples) == 1 else {EVERYONE: study.chosen} | samples).items():
            rows += tidy(
                study, {"variable": name, "group": group}, statistics.regression(study.values[own], variable[own])
            )
    return rows


def mixed_models(study: Study, reference: str, warn: Warn) -> Rows:
    """Against time and against each clinical variable, with a line for each group that was followed."""
    if study.plan.time:
        predictors = {study.plan.time: study.variable(study.plan.time, "--time")}
    else:
        predictors = {"visit": study.visit_numbers}
    rows = []
    for name, predictor in (
        predictors | {one: study.variable(one, "--variable") for one in study.plan.variables}
    ).items():
        known, followed = np.isfinite(predictor), []
        for group in study.group_names:
            own = known & (study.groups == group)
            if (np.bincount(study.subjects[own]) > 1).sum() > 1 and np.ptp(predictor[own]) > 0:
                followed.append(group)
        if not followed:
            warn(
                "no_mixed_model",
                f"No mixed model was fitted against {name}: a group needs two subjects who have it at two visits.",
            )
            continue
        used = known & np.isin(study.groups, followed)
        member = study.groups[used, None] == np.array(followed)
        design = np.hstack([member, member * (predictor[used] - predictor[used].mean())[:, None]])
        slopes = dict(zip(followed, np.eye(2 * len(followed))[len(followed) :], strict=True))
        contrasts = {(group, ""): slope for group, slope in slopes.items()}
        if reference in slopes:
            contrasts |= {(one, reference): slopes[one] - slopes[reference] for one in slopes if one != reference}
        fits = random_intercept(study.values[used], design, study.subjects[used], np.array(list(contrasts.values())))
        for (group, control), columns in zip(contrasts, fits, strict=True):
            rows += tidy(study, {"variable": name, "group": group, "control": control}, columns)
    return rows


def retest_pairs(study: Study) -> Array:
    """(subjects, 2): the rows of the first two visits."""
    pairs = np.array([rows[:2] for rows in study.visits if len(rows) > 1])
    if not len(pairs):
        raise InputError(
            "--retest needs two visits of a subject. Name the cases as sub-01_ses-1 and sub-01_ses-2, "
            "or give the table the columns case and subject."
        )
    return pairs


def reliability(study: Study, warn: Warn) -> Rows:
    first, second = retest_pairs(study).T
    if len(first) < 3:
        warn("no_icc", f"An ICC needs three subjects with two visits, and there are {len(first)}.")
    return tidy(study, {}, statistics.agreement(study.values[first], study.values[second]))


def patient_rows(study: Study) -> list[int]:
    """Every visit of each patient that was named, or the one case of that name."""
    rows: list[int] = []
    for patient in study.plan.patients:
        for key in (id_key, without_zeros):
            names = ((one.scan.identity.name, one.scan.identity.subject) for one in study.cases)
            if own := [index for index, both in enumerate(names) if key(patient) in map(key, both)]:
                break
        else:
            known = some([one.scan.identity.name for one in study.cases])
            raise InputError(f"{patient} is not among the cases that can be used. Give --patient one of: {known}.")
        rows += own
    return list(dict.fromkeys(rows))


def controls_for(study: Study, patient: int) -> Array:
    """Without a column of groups, everyone who was not named as a patient."""
    if study.group_column and not study.control:
        raise InputError(f"--patient needs controls. Name their group with --control: {some(study.group_names, 12)}.")
    rows = study.chosen_in(study.control) if study.control else study.chosen
    rows = rows[~np.isin(study.subjects[rows], study.subjects[[patient] if study.control else patient_rows(study)])]
    if len(rows) < 2:
        raise InputError(f"A z-score needs two or more controls, and there are {len(rows)}. Add their cases.")
    return rows


def patient_scores(study: Study, patient: int) -> Rows:
    scores = statistics.z_scores(study.values[patient], study.values[controls_for(study, patient)])
    # One value has no averaging to make it normal, so its p is too small in skewed metrics: the stricter rule helps.
    return tidy(study, {"case": study.cases[patient].scan.identity.name}, scores, "by")

"""How well the tracts of two visits coincide, in the template's space."""

import numpy as np

from ..case.folder import Case
from ..case.nerves import case_nerve
from ..case.tumour import stored_alignment
from ..errors import InputError
from ..io.images import read_3d
from ..job import Job
from ..measure.profiles import VOLUME_CUT
from ..measure.ruler import Ruler
from ..notices import ignore
from ..volume import Array, Grid
from .analyses import Rows, retest_pairs
from .measurements import WHOLE
from .study import Study

# Wide enough for a nerve that a tumour has pushed aside.
_MARGIN_MM = 25.0


def overlaps(study: Study, job: Job) -> Rows:
    """Dice of the whole tract, and of each segment that both visits support."""
    nerve = case_nerve(study.cases[0].scan.case, study.plan.nerve)
    if nerve.space == "case":
        job.warn(
            "no_dice", f"There is no Dice, since {nerve.name} was placed on one scan and has no place in the template."
        )
        return []
    paths = np.concatenate([path.points for path in nerve.paths.values()])
    points = Grid.around(paths, 1.0, _MARGIN_MM).points().reshape(-1, 3)
    segment_of_point = Ruler(nerve, nerve).segments_at(points)
    pairs, rows = retest_pairs(study), []
    for done, pair in enumerate(pairs):
        job.report(done / len(pairs))
        first, second = (study.cases[row].scan for row in pair)
        labels = {"subject": first.identity.subject, "first": first.identity.name, "second": second.identity.name}
        try:
            masks = [_inside(one.case, nerve.name, points) for one in (first, second)]
            verdicts = [one.case.result(nerve.name)["segments"] for one in (first, second)]
        except InputError as error:
            job.warn("no_dice", f"{first.identity.subject} has no Dice. {error}")
            continue
        rows.append(labels | {"segment": WHOLE, "dice": _dice(*masks)})
        for index, name in enumerate(nerve.segments):
            dice = _dice(*(mask[segment_of_point == index] for mask in masks))
            rows.append(
                labels | {"segment": name, "dice": dice if all(one[name]["supported"] for one in verdicts) else None}
            )
    return rows


def _inside(case: Case, nerve: str, template_points: Array) -> Array:
    alignment = stored_alignment(case)
    density = read_3d(case.files(nerve).density, "a density", ignore)
    return density.sample(alignment.from_template(template_points)) >= max(VOLUME_CUT * density.data.max(), 0.5)


def _dice(first: Array, second: Array) -> float | None:
    total = int(first.sum() + second.sum())
    return 2 * int((first & second).sum()) / total if total else None

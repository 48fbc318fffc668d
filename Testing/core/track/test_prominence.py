"""A cisternal nerve must stand out from the fibres beside it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.lesions import Subject
from benchmarks.misplacing import all_moved
from cranial_nerve_tract.atlas.placement import with_edits
from cranial_nerve_tract.findings import Cause, Finding, Reason
from cranial_nerve_tract.track import thresholds
from cranial_nerve_tract.track.alignment import alignment_field, prominence
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan
from cranial_nerve_tract.volume import Grid
from support.synthetic import uniform_fods

GRID = Grid.around([[-16] * 3, [16] * 3], 2.0)


@pytest.mark.parametrize("seed", range(8))
def test_a_tube_stands_out_in_any_pose_and_its_flank_a_sheet_and_an_edge_do_not(seed):
    axes = Rotation.random(random_state=seed).as_matrix()
    _, across, up = (GRID.points().reshape(-1, 3) @ axes.T).T
    fods, course = uniform_fods(axes[0], GRID), np.arange(-7, 8)[:, None] * axes[0]

    def score(filled, course=course):
        shaped = replace(fods, coefficients=fods.coefficients * filled[:, None].astype("f4"))
        return prominence(course, alignment_field(shaped, np.ones(len(filled))))

    tube = np.exp(-(across**2 + up**2) / 4)
    assert min(score(tube), score(0.3 * tube)) > 0.4
    impostors = score(tube, course + 2.5 * axes[1]), score(np.exp(-(up**2) / 4)), score(up < 1), score(0 * tube)
    assert max(impostors) < thresholds.MIN_PROMINENCE


@pytest.fixture(scope="module")
def trigeminal(philips_case):
    return Subject(philips_case, "trigeminal")


def judged(subject, nerve, **changes):
    plan = Plan(replace(nerve, **changes))
    return judge_segments(plan, subject.fods_for(plan), subject.conditions, 0, subject.job)


def test_the_edge_of_the_pons_passes_every_other_test_but_not_this_one(trigeminal):
    in_the_pons = all_moved(trigeminal.nerve, [1, -6, 3])
    assert any(one.supported for one in judged(trigeminal, in_the_pons, cisternal=False).values())
    for one in judged(trigeminal, in_the_pons).values():
        assert (one.failed, one.cause, one.supported_share) == (Reason.NOT_PROMINENT, Cause.PLACEMENT, 0)


def test_a_healthy_nerve_beside_its_regions_is_not_called_lost(trigeminal):
    left = {name: trigeminal.nerve.regions[name] for name in trigeminal.nerve.bundles["left"].regions}
    above = with_edits(
        trigeminal.nerve, {name: replace(one, centre=np.add(one.centre, [0, 0, 5])) for name, one in left.items()}
    )
    assert judged(trigeminal, above, cisternal=False)["left"].finding == Finding.NOT_FOUND
    verdicts = judged(trigeminal, above)
    assert verdicts["right"].supported
    assert (verdicts["left"].cause, verdicts["left"].supported_share) == (Cause.PLACEMENT, 0)

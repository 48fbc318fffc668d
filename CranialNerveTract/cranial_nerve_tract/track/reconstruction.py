"""From a placed nerve and its FODs to a tract whose every point says whether the scan supports it."""

from collections.abc import Mapping
from functools import partial
from typing import Protocol

from ..atlas.nerve import Nerve
from ..findings import Reason
from ..job import Beside, Job
from ..model.fods import Fods
from .conditions import ScanConditions
from .judgement import judge_segments, with_doubts
from .routes import Plan
from .tract import Tracker, Tract, build_tract, emptied_segments, sample_bundles


class PathSearch(Protocol):
    """Finds the paths of a nerve that cannot be taken from the atlas."""

    def search(self, track: Tracker) -> Nerve: ...

    def doubts(self, fods: Fods) -> dict[str, Reason]: ...

    def with_other_ways(self, tract: Tract) -> Tract: ...


def reconstruct(
    plan: Plan,
    fods: Fods,
    track: Tracker,
    seed: int,
    job: Job,
    *,
    conditions: ScanConditions,
    doubts: Mapping[str, Reason] | None = None,
    search: PathSearch | None = None,
    effort: float = 1.0,
) -> tuple[Nerve, Tract]:
    """The nerve as it was finally placed, and its tract, both in the case's world RAS mm.

    `plan` is the placed nerve, and `fods` cover its corridors. `track` samples streamlines. `seed` fixes the random
    numbers of the evidence, and `effort` scales its walkers, for a quick look. `conditions` say what the scan could
    show. `doubts` are what other stages hold against a segment, by its name. A `search` replaces the plan's paths.
    """
    doubts = dict(doubts or {})
    if search:
        job.begin("Searching the capsule")
        plan = Plan(search.search(track))
        doubts |= search.doubts(fods)
    judging = Beside(partial(judge_segments, plan, fods, conditions, seed, effort=effort), job).start()
    job.begin("Tracking")
    samples = sample_bundles(plan, fods.grid, track)
    job.begin("Weighing evidence")
    verdicts = judging.result()
    while True:
        tract = build_tract(plan, samples, with_doubts(verdicts, doubts), fods.grid, track)
        if not (emptied := emptied_segments(tract)):
            return plan.nerve, search.with_other_ways(tract) if search else tract
        # The bundles through such a segment lose their support too, so the whole tract is built again.
        doubts |= dict.fromkeys(emptied, Reason.NONE_KEPT)

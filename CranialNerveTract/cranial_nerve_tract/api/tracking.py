"""Tracking in a finished case."""

import threading
from dataclasses import replace
from typing import Annotated

from ..case import writer
from ..case.edits import Edits, check_region_name
from ..case.folder import Case, open_case
from ..case.nerves import case_nerve, nerve_settings
from ..job import ProgressCallback, working
from ..operations import with_shared_parameters
from ..pipeline.commit import commit, work_on
from ..pipeline.graph import Graph
from ..settings import PathLike, Tools
from .parameters import NERVE, Regions, Reset, listed


@with_shared_parameters
def retrack(
    case: Case | PathLike,
    nerve: Annotated[PathLike, NERVE] = "optic",
    *,
    rois: Regions = None,
    reset: Reset = (),
    seed: int | None = None,
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Track one nerve again with changed regions, or add a nerve to the case. The input files are not needed.

    A nerve keeps the settings that it was last tracked with. A changed tract removes the report, which `report`
    draws again.

    Parameters
    ----------
    nerve
        A nerve's name, or a .toml file that defines your own.
    rois
        Replace a region, by its name, with a sphere in world RAS mm or a mask file. The names exclude, exclude_2 and
        so on add exclusions. They join the regions that are saved in the case.
    reset
        The regions that first go back to the atlas, or `all`.
    seed
        The seed of the random numbers; by default the nerve's last.
    """
    case = open_case(case)
    atlas = case_nerve(case, nerve)
    for name in rois or {}:
        check_region_name(name, [atlas])
    with working(threads, progress, cancel) as job, writer.locked(case):
        graph, settings = Graph.of_case(case, job, tools), nerve_settings(case, atlas)
        edits = Edits.saved_in(case, atlas, without=listed(reset)).updated(rois or {}, atlas)
        tracking = work_on(graph, atlas, edits, settings if seed is None else replace(settings, seed=seed))
        commit(graph, case.manifest, [tracking])
    return case

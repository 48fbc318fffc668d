"""A quick look at what changed regions would give. It is never saved as a result."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..backends.builtin import BuiltinEngine
from ..case import writer
from ..case.edits import Edits, check_region_name
from ..case.folder import Case
from ..case.nerves import case_nerve, nerve_settings
from ..case.records import NerveResult
from ..export.summary import summarise
from ..io.tracts import write_vtp
from ..job import ProgressCallback, working
from ..pipeline.graph import Graph
from ..pipeline.tracking import NerveTracking
from ..settings import RegionEdit, Tools

STREAMLINES = 40
WALKERS = 100
EVIDENCE_EFFORT = 0.24


def write_preview(
    case: Case,
    nerve: str,
    rois: Mapping[str, RegionEdit],
    path: Path,
    *,
    tools: Tools,
    threads: int | None,
    progress: ProgressCallback | None,
    cancel: threading.Event | None,
) -> NerveResult:
    """Write lines in the form of tract.vtp to `path`, and return their summary in the form of result.json."""
    atlas = case_nerve(case, nerve)
    settings = replace(nerve_settings(case, atlas), streamlines=STREAMLINES)
    for name in rois:
        check_region_name(name, [atlas])
    with working(threads, progress, cancel) as job:
        with writer.locked(case):
            tracking = NerveTracking(Graph.of_case(case, job, tools), atlas, Edits({}).updated(rois, atlas), settings)
            # New FODs are kept for the full result, so the case's own engine fits them.
            fods = tracking.fods()
        tract = tracking.track(
            fods, BuiltinEngine(WALKERS, WALKERS / STREAMLINES), case.manifest, effort=EVIDENCE_EFFORT
        )
    write_vtp(path, tract.lines, {"segment_names": list(tract.verdicts), "bundle_names": list(tract.bundles)})
    return summarise(tracking.nerve, tract)

"""A quick look at what changed regions would give. It is never saved as a result."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..api import _working
from ..atlas.nerve import TrackingParameters, load_nerve
from ..backends.builtin import BuiltinEngine
from ..backends.engine import make_engine
from ..case import writer
from ..case.edits import Edits, check_region_name
from ..case.folder import Case
from ..export.summary import summarise
from ..io.tracts import write_vtp
from ..job import Job, ProgressCallback
from ..model.fods import Fods
from ..pipeline.tracking import NerveTracking
from ..settings import RegionEdit, Tools
from ..track.field import make_compass, make_field
from ..track.routes import Route, Sample
from ..track.splitting import Splitter

STREAMLINES = 40
WALKERS = 100
EVIDENCE_EFFORT = 0.12


class _QuickEngine(BuiltinEngine):
    """The built-in tracker with fewer walkers than a result may rest on."""

    def track(
        self, fods: Fods, routes: Sequence[Route], parameters: TrackingParameters, seed: int, job: Job
    ) -> list[Sample]:
        field, compass = make_field(fods), make_compass(parameters.angle)
        step = parameters.step_for(fods.grid.mean_voxel_size)

        def sample(index: int) -> Sample:
            splitter = Splitter(routes[index], compass, step=step, cutoff=parameters.cutoff)
            return splitter.sample(field, STREAMLINES, WALKERS, np.random.default_rng([seed, index]), job.check)

        return job.map(sample, range(len(routes)))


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
) -> dict[str, Any]:
    """Write lines in the form of tract.vtp to `path`, and return their summary in the form of result.json."""
    atlas, settings = load_nerve(nerve), replace(case.settings, streamlines=STREAMLINES)
    for name in rois:
        check_region_name(name, [atlas])
    with _working(threads, progress, cancel) as job:
        with writer.locked(case):
            tracking = NerveTracking(case, case.manifest, nerve, Edits({}).updated(rois, atlas), settings)
            # New FODs are cached for the full result, so the case's own engine must fit them.
            fods = tracking.fods(make_engine(settings.engine, tools), job)
        tract = tracking.track(fods, _QuickEngine(), job, effort=EVIDENCE_EFFORT)
    write_vtp(path, tract.lines, {"segment_names": list(tract.verdicts), "bundle_names": list(tract.bundles)})
    return summarise(tracking.nerve, tract)

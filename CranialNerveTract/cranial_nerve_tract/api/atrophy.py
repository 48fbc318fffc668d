"""The tensor map and σ."""

import threading
from collections.abc import Mapping
from typing import Annotated

from ..case import writer
from ..case.folder import Case, open_case
from ..case.sigma_edits import SigmaEdits
from ..job import ProgressCallback, working
from ..operations import with_shared_parameters
from ..options import Option
from ..pipeline.reporting import update_report
from ..pipeline.sigma import update_sigma
from ..settings import MapStyle, PathLike, RegionEdit, Tube
from .parameters import Reset, listed, with_scan


@with_shared_parameters
def sigma(
    case: Case | PathLike,
    *,
    style: MapStyle | None = None,
    rois: Annotated[
        Mapping[str, RegionEdit | Tube] | None, Option(flags=("--roi",), metavar="SIDE=X,Y,Z[,RADIUS]|SIDE=MASK")
    ] = None,
    reset: Reset = (),
    figures: bool = True,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Draw the tensor map of a case and score each optic nerve. `run(..., nerves=())` makes a case without tracking.

    Parameters
    ----------
    style
        How the map is drawn. See `MapStyle`.
    rois
        Replace the left or the right region with a sphere or a tube in world RAS mm, or a mask file. They are saved.
    reset
        The sides that first go back to the atlas, or `all`.
    figures
        Draw the figures, and the report if the case has one. Otherwise both are removed.
    """
    case = with_scan(open_case(case), "σ")
    with working(threads, progress, cancel) as job, writer.locked(case):
        edits = SigmaEdits.saved_in(case, rois or {}, listed(reset))
        reported = case.report.exists()
        update_sigma(case, edits, style or MapStyle(), job, figures=figures)
        if reported and figures:
            update_report(case, job)
    return case

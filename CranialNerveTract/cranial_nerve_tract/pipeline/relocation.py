"""Changing a finished case's tumour, and the landmarks of its bulbopontine height."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ..backends.engine import make_engine
from ..case import stages, writer
from ..case.atomic import dump_json, replacing
from ..case.edits import Edits
from ..case.folder import Case, open_case
from ..case.tumour import GivenTumour, stored_alignment
from ..errors import InputError
from ..io.nifti import read_nifti
from ..job import ProgressCallback, working
from ..settings import LANDMARKS, PathLike, Sphere, Tools
from ..tumour.findings import CHIASM
from ..tumour.height import bulbopontine, placed_landmarks
from .cache import StageCache
from .tracking import NerveTracking

MAX_LANDMARK_MOVE_MM = 25.0
_BEYOND_THE_CROP = (
    "The tumour reaches beyond the part of the scan that this case keeps, so a nerve on that side of it would be "
    "missed. Repeat `run`, which keeps all that the scan has round the tumour."
)


def relocate(
    case: Case | PathLike,
    *,
    tumour: PathLike | None = None,
    tumour_segment: str | None = None,
    forget_tumour: bool = False,
    infiltrates: bool | None = None,
    search: bool = True,
    reset: Iterable[str] = (),
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Look for a mass and the chiasm in a finished case, and track its nerves again. No input file is needed.

    `tumour` replaces the case's mask, and `forget_tumour` removes it. `search=False` leaves the chiasm to the atlas.
    Manual regions stay, except the optic ones named in `reset`. If it is cancelled, the old tracts stay.
    """
    from .reporting import update_report
    from .tumour import survey_and_responses

    case = open_case(case)
    if tumour and forget_tumour:
        raise InputError("A tumour cannot be given and forgotten at once. Leave one of the two out.")
    with working(threads, progress, cancel) as job, writer.locked(case):
        before, settings, anatomy = case.manifest, replace(case.settings, relocate=search), read_nifti(case.anatomy)
        if infiltrates is not None:
            settings = replace(settings, tumour_infiltrates=infiltrates)
        if tumour:
            given: GivenTumour | None = GivenTumour.read(Path(tumour), tumour_segment, anatomy)
            writer.check_destination(case, [Path(tumour)])
        else:
            given = None if forget_tumour else GivenTumour.saved_in(case)
        dropped = {"optic": [reset] if isinstance(reset, str) else reset}
        edits = {name: Edits.saved_in(case, name, without=dropped.get(name, ())) for name in before["nerves"]}

        engine, cache = make_engine(settings.engine, tools or Tools()), StageCache(case, dict(before["stages"]), job)
        t1 = anatomy if before["space"]["of"] == "t1" else None
        scan = cache.require(stages.SIGNAL)
        survey_and_responses(cache, scan, t1, given, settings, engine, job)
        if given and not scan.grid.covers(given.points()).all():
            job.warn("tumour_beyond_crop", _BEYOND_THE_CROP)
        earlier = [warning for warning in before["warnings"] if warning != _BEYOND_THE_CROP]
        manifest = before | {"stages": cache.keys, "parameters": asdict(settings), "tumour": given and given.record()}
        manifest["warnings"] = list(dict.fromkeys(earlier + job.warnings))
        trackings = [NerveTracking(case, manifest, name, edits[name], settings) for name in edits]
        saves = [tracking.tracked(engine, job) for tracking in trackings]
        if given:
            given.save(case)
        writer.adopt(case, before, manifest)
        for save in saves:
            save()
        update_report(case, job)
    return case


def move_landmarks(
    case: Case | PathLike, landmarks: Mapping[str, Sequence[float]] | None = None, *, reset: bool = False
) -> Case:
    """Measure the bulbopontine height from landmarks in RAS mm. `reset` first returns all to the atlas."""
    case = open_case(case)
    with writer.locked(case):
        manifest, result = case.manifest, case.result("optic")
        alignment = stored_alignment(case)
        chiasm = np.array(result["rois"][CHIASM]["centre"])
        usual, moved = placed_landmarks(chiasm, alignment), {} if reset else dict(manifest.get("landmarks", {}))
        for name, point in (landmarks or {}).items():
            if name not in LANDMARKS:
                raise InputError(f"There is no landmark named {name!r}. Choose from: {', '.join(LANDMARKS)}.")
            moved[name] = list(Sphere(tuple(map(float, point))).centre)  # type: ignore[arg-type]
            if (distance := np.linalg.norm(moved[name] - usual[name])) > MAX_LANDMARK_MOVE_MM:
                raise InputError(
                    f"The landmark {name} is {distance:.0f} mm from where it is expected. "
                    "Give it in the RAS millimetres of the case's anatomy.nii.gz."
                )
        height = bulbopontine(chiasm, result["segments"][CHIASM]["supported"], alignment, moved)
        with replacing(case.manifest_file, case.files().result) as (manifest_file, result_file):
            dump_json(manifest_file, manifest | {"landmarks": moved})
            dump_json(result_file, result | {"bulbopontine": height})
            case.report.unlink(missing_ok=True)
    return case

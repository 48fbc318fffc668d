"""Changing a finished case's tumour, its chiasm, and the landmarks of its bulbopontine height."""

import threading
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Annotated

import numpy as np

from ..case import writer
from ..case.edits import Edits
from ..case.folder import Case, open_case
from ..case.manifest import TUMOUR_BEYOND_CROP, with_warnings
from ..case.nerves import case_nerve, nerve_settings
from ..case.tumour import GivenTumour, stored_alignment
from ..errors import InputError
from ..job import ProgressCallback, working
from ..operations import with_shared_parameters
from ..options import Option
from ..pipeline import registration, signal
from ..pipeline import tumour as tumour_stages
from ..pipeline.anatomy import chiasm_was_found
from ..pipeline.commit import commit, work_on
from ..pipeline.graph import Graph
from ..pipeline.reporting import update_report
from ..settings import LANDMARKS, PathLike, Point, Sphere, Tools
from ..tumour.findings import CHIASM
from ..tumour.height import bulbopontine, placed_landmarks
from .parameters import Reset, Tumour, given_tumour, listed
from .reporting import report
from .tracking import retrack

MAX_LANDMARK_MOVE_MM = 25.0


@with_shared_parameters
def relocate(
    case: Case | PathLike,
    *,
    tumour: Tumour = None,
    tumour_segment: str | None = None,
    forget_tumour: bool = False,
    infiltrates: Annotated[bool | None, Option(flags=("--tumour-infiltrates",))] = None,
    search: Annotated[bool, Option(flags=("--no-relocation",))] = True,
    choose: int | None = None,
    reset: Reset = (),
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Look for a mass and the chiasm in a finished case, and track its nerves again. No input file is needed.

    If it is cancelled, the old tracts stay.

    Parameters
    ----------
    tumour
        A point inside the tumour in world RAS mm, or its mask as NIfTI or .seg.nrrd. It replaces the case's.
    tumour_segment
        The mask's segment or label, if it has several.
    forget_tumour
        Remove the tumour that was given to the case.
    infiltrates
        Let streamlines enter the tumour; by default as the case has it.
    search
        Look for a mass and a displaced chiasm.
    choose
        Then confirm this candidate as the chiasm; 1 is the best.
    reset
        The optic regions that go back to the atlas, or `all`. Other manual regions stay.
    """
    case = open_case(case)
    if tumour is not None and forget_tumour:
        raise InputError("A tumour cannot be given and forgotten at once. Leave one of the two out.")
    with working(threads, progress, cancel) as job, writer.locked(case):
        settings = replace(case.settings, relocate=search)
        if infiltrates is not None:
            settings = replace(settings, tumour_infiltrates=infiltrates)
        graph = Graph.of_case(case, job, tools, settings, remake=tumour_stages.sella)
        given = given_tumour(case, tumour, tumour_segment, registration.anatomy_of(graph))
        given = None if forget_tumour else given or GivenTumour.saved_in(case)
        graph.given["given_tumour"] = given
        nerves = [case_nerve(case, name) for name in case.manifest["nerves"]]
        edits = [Edits.saved_in(case, one, without=listed(reset) if one.name == "optic" else ()) for one in nerves]

        stages = graph.make_all()
        if given and (scan := graph[signal.scan]) and not scan.grid.covers(given.points()).all():
            job.warn(
                TUMOUR_BEYOND_CROP,
                "The tumour reaches beyond the part of the scan that this case keeps, so a nerve on that side of it "
                "would be missed. Reconstruct the case again, which keeps all that the scan has round the tumour.",
            )
        manifest = with_warnings(case.manifest, job.warnings, without=TUMOUR_BEYOND_CROP)
        manifest |= {"stages": stages, "parameters": asdict(settings), "tumour": given.record() if given else None}
        trackings = [
            work_on(graph, nerve, own, nerve_settings(case, nerve)) for nerve, own in zip(nerves, edits, strict=True)
        ]
        commit(graph, manifest, trackings)
        if choose is None:
            update_report(case, job)
            return case
    return choose_chiasm(case, choose, tools=tools, threads=threads, progress=progress, cancel=cancel)


@with_shared_parameters
def choose_chiasm(
    case: Case | PathLike,
    candidate: int,
    *,
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Confirm one of the places that were found for a displaced chiasm, and track the optic pathway through it.

    Parameters
    ----------
    candidate
        Its number among `relocation.candidates` of the result; 1 is the best.
    """
    case = open_case(case)
    candidates = (case.result().get("relocation") or {"status": "off"}).get("candidates", [])
    if not 1 <= candidate <= len(candidates):
        raise InputError(
            f"{case.folder} has {len(candidates)} candidates for the chiasm, so number {candidate} cannot be chosen. "
            "Choose one of them, or move the chiasm's region."
        )
    x, y, z = candidates[candidate - 1]["centre"]
    retrack(case, rois={CHIASM: Sphere((x, y, z))}, tools=tools, threads=threads, progress=progress, cancel=cancel)
    report(case, threads=threads, progress=progress, cancel=cancel)
    return case


@with_shared_parameters
def move_landmarks(
    case: Case | PathLike,
    landmarks: Annotated[Mapping[str, Point] | None, Option(flags=("--at",), metavar="NAME=X,Y,Z")] = None,
    *,
    reset: bool = False,
) -> Case:
    """Measure the bulbopontine height from landmarks of your own.

    Parameters
    ----------
    landmarks
        The place of olfactory_bulb, pontomesencephalic_junction or chiasm_top, in world RAS mm.
    reset
        First return all landmarks to the atlas.
    """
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
        height = bulbopontine(chiasm, chiasm_was_found(result), alignment, moved)
        writer.write_result(case, result | {"bulbopontine": height}, manifest | {"landmarks": moved})
    return case

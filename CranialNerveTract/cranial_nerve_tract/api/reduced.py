"""Repeat a case on each single shell and on half of the directions, as Moretto 2018 did."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from ..atlas.nerve import Nerve
from ..case import writer
from ..case.atomic import replacing
from ..case.edits import Edits
from ..case.folder import Case, open_case
from ..case.nerves import chosen_nerves, nerve_settings
from ..case.records import Source
from ..case.reduced import COLUMNS, compared, reduced_protocols
from ..case.stages import key_of
from ..case.tumour import GivenTumour
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.gradients import distinct_directions
from ..io.tables import write_table
from ..job import Job, ProgressCallback, working
from ..operations import with_shared_parameters
from ..pipeline.commit import commit
from ..pipeline.inputs import InputPaths, Inputs, read_inputs
from ..pipeline.prepare import prepare
from ..pipeline.tracking import NerveTracking
from ..settings import PathLike, Tools
from ..volume import Array
from .parameters import NERVE, listed, with_scan

FULL = "full"
# Enough for a tensor. A scan is refused with fewer than twice this, but how it fails is what is asked here.
MIN_DIRECTIONS = 6


@dataclass(frozen=True)
class Protocols:
    """What `protocols` made.

    Parameters
    ----------
    table
        The CSV file.
    rows
        Its rows, one for each protocol, nerve and segment.
    cases
        The case of each protocol, by its name.
    skipped
        Why each other protocol was not run.
    """

    table: Path
    rows: list[dict[str, Any]]
    cases: dict[str, Case]
    skipped: dict[str, str]


@with_shared_parameters
def protocols(
    case: Case | PathLike,
    *,
    nerves: Annotated[Iterable[str] | None, NERVE] = None,
    out: PathLike | None = None,
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Protocols:
    """Run each reduced protocol as a case of its own in `out`, and tabulate it against the full one.

    The input files are needed: the case keeps only a scan that was denoised with all volumes, which would flatter
    any part of it.

    Parameters
    ----------
    nerves
        The nerves to compare; by default all that have a result.
    out
        The folder for the reduced cases and the table; by default the case's folder `protocols`.
    """
    case, tools = with_scan(open_case(case), "A reduced protocol"), tools or Tools()
    table = Path(out).absolute() / case.protocols.name if out else case.protocols
    with working(threads, progress, cancel) as job, writer.locked(case):
        chosen = list(chosen_nerves(case, case.nerves if nerves is None else listed(nerves)).values())
        if not chosen:
            raise InputError(f"{case.folder} has no tract to compare with. Track a nerve first.")
        rows = [{"protocol": FULL} | row for nerve in chosen for row in compared(case, case, nerve)]
        inputs = _inputs_of(case, job)
        assert inputs.scan
        cases, skipped = {FULL: case}, {}
        for name, volumes in reduced_protocols(inputs.scan.gradients).items():
            reduced = Case(table.parent / name)
            if reduced.folder.resolve() == case.folder.resolve():
                raise InputError(f"The protocol {name} would overwrite {case.folder}. Choose another folder.")
            writer.check_destination(reduced, inputs.paths)
            # A job of its own keeps one protocol's warnings and timings out of the next.
            try:
                with working(threads, _prefixed(progress, name), cancel) as own:
                    _repeat(case, reduced, _with_volumes(inputs, volumes), chosen, tools, own)
            except InputError as error:
                skipped[name] = str(error)
                continue
            cases[name] = reduced
            rows += [{"protocol": name} | row for nerve in chosen for row in compared(reduced, case, nerve)]
        if len(cases) == 1:
            raise InputError(f"No reduced protocol of {case.folder} could be run. {' '.join(skipped.values())}")
        with replacing(table) as (partial,):
            write_table(partial, ("protocol", *COLUMNS), rows)
    return Protocols(table, rows, cases, skipped)


def _inputs_of(case: Case, job: Job) -> Inputs:
    sources, settings = case.manifest["inputs"], case.settings
    files = {role: Path(source["path"]) for role, source in sources.items()}
    remedy = "Put it back, or reconstruct the case again with the files as they are now."
    for path in files.values():
        if not path.exists():
            raise InputError(f"{path} is gone, and reduced protocols are made from the case's inputs. {remedy}")
    runs = [path for role, path in files.items() if role == "dwi" or role.removeprefix("dwi_").isdecimal()]
    runs = list(dict.fromkeys(runs))
    roles = ["t1", "reverse_dwi", *(("bval", "bvec", "grad") if len(runs) == 1 else ())]
    # What was picked from the scan's own folder is picked from it again.
    named: dict[str, Any] = {role: files[role] for role in roles if role in files and files[role] not in runs}
    correcting = settings.corrections != "none"
    inputs = read_inputs(InputPaths(dwi=runs, **named), settings.gradient_axes, job, correcting=correcting)
    for role, source in sources.items():
        if "sidecar" not in role and (role not in inputs.sources or inputs.sources[role]["sha256"] != source["sha256"]):
            raise InputError(f"{source['path']} has changed since {case.folder} was run. {remedy}")
    return inputs


def _with_volumes(inputs: Inputs, volumes: Array) -> Inputs:
    assert inputs.scan
    gradients = inputs.scan.gradients[volumes]
    if (count := distinct_directions(gradients.directions[gradients.bvalues > 0])) < MIN_DIRECTIONS:
        raise InputError(f"It would have {count} directions, and at least {MIN_DIRECTIONS} are needed.")
    scan = DiffusionScan(inputs.scan.image.with_data(inputs.scan.image.data[..., volumes]), gradients)
    # As a source, the choice enters every cache key, so that no stage of it can pass for the whole scan's.
    choice: Source = {"path": inputs.sources["dwi"]["path"], "sha256": key_of(volumes.tolist())}
    return replace(inputs, scan=scan, sources=inputs.sources | {"volumes": choice})


def _repeat(full: Case, reduced: Case, inputs: Inputs, nerves: list[Nerve], tools: Tools, job: Job) -> None:
    """With the full case's settings, tumour and manual regions."""
    with writer.locked(reduced):
        before = reduced.manifest if reduced.manifest_file.exists() else None
        if before and "volumes" not in before["inputs"]:
            raise InputError(f"{reduced.folder} holds another case, which would be overwritten. Move it away.")
        # Whether the T1 belongs to the scan was settled by the full case.
        tumour = GivenTumour.saved_in(full)
        graph, manifest = prepare(reduced, inputs, full.settings, tools, job, nerves, tumour, allow_other_t1=True)
        manifest["nerves"] = before["nerves"] if before else {}
        trackings = [NerveTracking(graph, one, Edits.saved_in(full, one), nerve_settings(full, one)) for one in nerves]
        commit(graph, manifest, trackings)


def _prefixed(progress: ProgressCallback | None, name: str) -> ProgressCallback | None:
    return progress and (lambda stage, fraction: progress(f"{name}: {stage}", fraction))

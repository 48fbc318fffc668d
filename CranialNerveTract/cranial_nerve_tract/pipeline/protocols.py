"""Repeat a case on each single shell and on half of the directions, as Moretto 2018 did."""

import threading
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..atlas.nerve import Nerve
from ..backends.engine import Engine, make_engine
from ..case import writer
from ..case.atomic import replacing
from ..case.edits import Edits
from ..case.folder import Case, open_case
from ..case.nerves import chosen_nerves
from ..case.reduced import COLUMNS, compared, reduced_protocols
from ..case.stages import key_of
from ..case.tumour import GivenTumour
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.gradients import distinct_directions
from ..io.tables import write_table
from ..job import Job, ProgressCallback, working
from ..settings import PathLike, Tools
from ..volume import Array
from .inputs import InputPaths, Inputs, read_inputs
from .prepare import prepare
from .tracking import NerveTracking

FULL = "full"
# Enough for a tensor. A scan is refused with fewer than twice this, but how it fails is what is asked here.
MIN_DIRECTIONS = 6


@dataclass(frozen=True)
class Protocols:
    """`rows` are those of the file `table`. `cases` are by protocol, and `skipped` says why others were not run."""

    table: Path
    rows: list[dict[str, Any]]
    cases: dict[str, Case]
    skipped: dict[str, str]


def protocols(
    case: Case | PathLike,
    *,
    nerves: Iterable[str] | None = None,
    out: PathLike | None = None,
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Protocols:
    """Run each reduced protocol as a case of its own in `out`, and tabulate it against the full one.

    The input files are needed: the case keeps only a scan that was denoised with all volumes, which would flatter
    any part of it. By default `nerves` are all that have a result, and `out` is the case's folder `protocols`.
    """
    case, tools = open_case(case), tools or Tools()
    table = Path(out).absolute() / case.protocols.name if out else case.protocols
    settings = case.settings
    engine = make_engine(settings.engine, tools)
    with working(threads, progress, cancel) as job, writer.locked(case):
        chosen = list(chosen_nerves(case, case.nerves if nerves is None else nerves).values())
        if not chosen:
            raise InputError(f"{case.folder} has no tract to compare with. Track a nerve with `retrack`.")
        rows = [{"protocol": FULL} | row for nerve in chosen for row in compared(case, case, nerve)]
        for nerve in chosen:
            _check_current(case, nerve)
        inputs = _inputs_of(case, job)
        assert inputs.scan
        cases, skipped = {FULL: case}, {}
        for name, volumes in reduced_protocols(inputs.scan.gradients).items():
            reduced = Case(table.parent / name)
            if reduced.folder.resolve() == case.folder.resolve():
                raise InputError(f"The protocol {name} would overwrite {case.folder}. Choose another folder.")
            writer.check_destination(reduced, inputs.paths)
            # A job of its own keeps one protocol's warnings and timings out of the next.
            own = Job(threads=threads, progress=_prefixed(progress, name), cancel=cancel)
            try:
                _repeat(case, reduced, _with_volumes(inputs, volumes), chosen, engine, tools, own)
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


def _check_current(case: Case, nerve: Nerve) -> None:
    """A later run of other nerves may have changed the case's settings, which the reduced protocols will take."""
    now = asdict(NerveTracking(case, case.manifest, nerve, Edits.saved_in(case, nerve), case.settings).nerve.tracking)
    if any(now.get(key) != value for key, value in case.result(nerve.name)["tracking"].items()):
        raise InputError(
            f"The {nerve.name} nerve of {case.folder} was tracked with other settings than the case now has. "
            f"Run `retrack --nerve {nerve.name}` first."
        )


def _inputs_of(case: Case, job: Job) -> Inputs:
    sources, settings = case.manifest["inputs"], case.settings
    files = {role: Path(source["path"]) for role, source in sources.items()}
    remedy = "Put it back, or repeat `run` with the files as they are now."
    for path in files.values():
        if not path.exists():
            raise InputError(f"{path} is gone, and reduced protocols are made from the case's inputs. {remedy}")
    runs = [path for role, path in files.items() if role == "dwi" or role.removeprefix("dwi_").isdecimal()]
    runs = list(dict.fromkeys(runs))
    roles = ["t1", "reverse_dwi", *(("bval", "bvec", "grad") if len(runs) == 1 else ())]
    # What was picked from the scan's own folder is picked from it again.
    named = {role: files[role] for role in roles if role in files and files[role] not in runs}
    correcting = settings.corrections != "none"
    inputs = read_inputs(InputPaths(dwi=runs, **named), settings.gradient_axes, job, correcting=correcting)
    for role, source in sources.items():
        if "sidecar" not in role and inputs.sources.get(role, {}).get("sha256") != source["sha256"]:
            raise InputError(f"{source['path']} has changed since {case.folder} was run. {remedy}")
    return inputs


def _with_volumes(inputs: Inputs, volumes: Array) -> Inputs:
    assert inputs.scan
    gradients = inputs.scan.gradients[volumes]
    if (count := distinct_directions(gradients.directions[gradients.bvalues > 0])) < MIN_DIRECTIONS:
        raise InputError(f"It would have {count} directions, and at least {MIN_DIRECTIONS} are needed.")
    scan = DiffusionScan(inputs.scan.image.with_data(inputs.scan.image.data[..., volumes]), gradients)
    # As a source, the choice enters every cache key, so that no stage of it can pass for the whole scan's.
    choice = {"path": inputs.sources["dwi"]["path"], "sha256": key_of(volumes.tolist())}
    return replace(inputs, scan=scan, sources=inputs.sources | {"volumes": choice})


def _repeat(
    full: Case, reduced: Case, inputs: Inputs, nerves: list[Nerve], engine: Engine, tools: Tools, job: Job
) -> None:
    """With the full case's settings, tumour and manual regions."""
    settings, tumour = full.settings, GivenTumour.saved_in(full)
    with writer.locked(reduced):
        before = reduced.manifest if reduced.manifest_file.exists() else None
        if before and "volumes" not in before["inputs"]:
            raise InputError(f"{reduced.folder} holds another case, which would be overwritten. Move it away.")
        manifest = prepare(reduced, inputs, settings, engine, job, tumour, tools=tools, nerves=nerves)
        manifest["nerves"] = before["nerves"] if before else {}
        trackings = [NerveTracking(reduced, manifest, one, Edits.saved_in(full, one), settings) for one in nerves]
        if tumour:
            tumour.save(reduced)
        writer.adopt(reduced, before, manifest)
        if not reduced.anatomy.exists():
            writer.write_anatomy(reduced, inputs.anatomy)
        for tracking in trackings:
            tracking.update_case(engine, job)


def _prefixed(progress: ProgressCallback | None, name: str) -> ProgressCallback | None:
    return progress and (lambda stage, fraction: progress(f"{name}: {stage}", fraction))

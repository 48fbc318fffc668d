"""Changing a case, which one process may do at a time."""

import importlib
from collections.abc import Callable, Container, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from ..atlas.nerve import nerve_names
from ..errors import CaseLockedError, InputError
from ..io.nifti import write_nifti
from ..io.profiles import write_profiles
from ..io.tracts import write_tck, write_vtp
from ..measure.profiles import TractMeasures
from ..streamlines import Streamlines
from ..track.density import steady_density
from ..track.tract import Tract
from ..volume import Grid, Volume
from .atomic import PARTIAL_PREFIX, dump_json, explained, replacing
from .folder import Case, open_case
from .nerves import case_nerve, saved_definitions
from .records import Manifest, NerveResult
from .stages import FODS, REGISTRATION, SIGNAL, StageStore


def check_destination(case: Case, inputs: Iterable[Path]) -> None:
    """Refuse a folder in which a run would overwrite files that no run wrote."""
    if case.folder.exists() and not case.folder.is_dir():
        raise InputError(f"{case.folder} is a file. Give a folder for the case.")
    outputs = _results(case)
    for path in inputs:
        if any(output.exists() and output.samefile(path) for output in outputs):
            raise InputError(f"{path} is an input, and this case would overwrite it. Choose another folder.")
    if case.manifest_file.exists():
        open_case(case.folder)
    elif foreign := next((path for path in outputs if path.exists()), None):
        raise InputError(f"{case.folder} is not a case, and {foreign} would be overwritten. Choose another folder.")


@contextmanager
def locked(case: Case) -> Iterator[None]:
    """The operating system holds the lock, so a killed writer leaves none behind."""
    lock = FileLock(case.folder / ".lock")
    with explained(case.folder):
        case.folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise CaseLockedError(
                f"{case.folder} is locked: another process is writing to it. Wait, or stop it."
            ) from None
    try:
        for pattern in (f"{PARTIAL_PREFIX}*", f"*/{PARTIAL_PREFIX}*"):
            for leftover in case.folder.glob(pattern):
                leftover.unlink()
        yield
    finally:
        lock.release()


def write_manifest(case: Case, manifest: Manifest) -> None:
    with replacing(case.manifest_file) as (partial,):
        dump_json(partial, manifest)


def write_image(path: Path, image: Volume, *, compact: bool = False) -> None:
    with replacing(path) as (partial,):
        write_nifti(partial, image, compact=compact)


def outdates_tracts(before: Manifest, manifest: Manifest) -> bool:
    """FODs do not count: a later release fits them anew for one nerve, and the other nerves' tracts stay."""
    return before["stages"] | {FODS.name: ""} != manifest["stages"] | {FODS.name: ""}


def adopt(case: Case, before: Manifest | None, manifest: Manifest) -> None:
    """Make the new stages the case's own, and remove all that was made from others."""
    if before and outdates_tracts(before, manifest):
        same_scan = all(
            before["stages"].get(one.name) == manifest["stages"].get(one.name) for one in (REGISTRATION, SIGNAL)
        )
        remove_results(case, keep=[case.anatomy, *case.sigma_files.paths] if same_scan else [])
    if before and before.get("t2") and not manifest.get("t2"):
        case.t2.unlink(missing_ok=True)
    write_manifest(case, manifest)
    StageStore(case.folder).keep_only(manifest["stages"])


def anatomy_grid(manifest: Manifest) -> Grid:
    return Grid(tuple(manifest["space"]["shape"]), np.array(manifest["space"]["affine"]))


def has_tract(case: Case, nerve: str, key: str) -> bool:
    try:
        return case.result(nerve).get("key") == key and all(path.is_file() for path in _tract_files(case, nerve))
    except InputError:
        return False


def import_writers() -> None:
    """Load VTK for `write_tract`, which takes longer than the writing does."""
    for module in ("vtkmodules.util.numpy_support", "vtkmodules.vtkIOXML"):
        importlib.import_module(module)


def write_tract(
    case: Case,
    tract: Tract,
    result: NerveResult,
    grid: Grid,
    manifest: Manifest,
    measure: Callable[[], TractMeasures],
) -> None:
    """All files are written before any is replaced, so a full disk leaves the old tract whole.

    `measure` is called while other threads compress the lines and the density image.
    """
    files = case.files(result["nerve"])
    tables = _tables(case, result["nerve"])
    paths = [files.tck, files.vtp, files.density, *map(files.bundle, tract.bundles), *tables]
    with replacing(*paths, case.manifest_file, files.result) as partials:
        tck, vtp, density_image, *others, manifest_file, result_file = partials
        bundle_files, table_files = others[: len(tract.bundles)], others[len(tract.bundles) :]
        # A .tck file cannot mark a stretch as unsupported, so it gets none.
        supported = tract.supported_lines
        names = {"segment_names": list(tract.verdicts), "bundle_names": list(tract.bundles)}
        with ThreadPoolExecutor(2) as beside:
            drawn = beside.submit(write_vtp, vtp, tract.lines, names)
            counted = beside.submit(steady_density, supported, grid)
            saved = beside.submit(lambda: write_nifti(density_image, counted.result()))
            measures = measure()
            write_tck(tck, supported)
            result = result | {"measures": measures.summary(counted.result())}
            for path, points in zip(table_files, (measures.points, measures.thesis_points), strict=False):
                write_profiles(path, points)
            for path, bundle in zip(bundle_files, tract.bundles.values(), strict=True):
                write_tck(path, bundle.lines if bundle.supported else Streamlines())
            saved.result()
            drawn.result()
        dump_json(manifest_file, manifest)
        dump_json(result_file, result)
        case.report.unlink(missing_ok=True)
        case.protocols.unlink(missing_ok=True)
        files.result.unlink(missing_ok=True)
        if result["nerve"] in saved_definitions(case):  # its bundles may have been others
            for path in set(_tract_files(case, result["nerve"])) - set(paths):
                path.unlink(missing_ok=True)


def write_result(case: Case, result: NerveResult, manifest: Manifest) -> None:
    """For a change that touches no tract."""
    with replacing(case.manifest_file, case.files(result["nerve"]).result) as (manifest_file, result_file):
        dump_json(manifest_file, manifest)
        dump_json(result_file, result)
        case.report.unlink(missing_ok=True)


def remove_results(case: Case, keep: Container[Path] = ()) -> None:
    """Remove all that was made from the old inputs. Files that a user added stay."""
    with explained(case.folder):
        for path in _results(case):
            if path not in keep:
                path.unlink(missing_ok=True)


def _results(case: Case) -> list[Path]:
    tracts = [path for nerve in (*nerve_names(), *saved_definitions(case)) for path in _tract_files(case, nerve)]
    return [case.report, case.protocols, *tracts, *case.sigma_files.paths, case.anatomy, case.tumour, case.t1_outline]


def _tract_files(case: Case, nerve: str) -> list[Path]:
    files = case.files(nerve)
    return [
        files.result,
        files.tck,
        files.vtp,
        files.density,
        *map(files.bundle, case_nerve(case, nerve).bundles),
        *_tables(case, nerve),
    ]


def _tables(case: Case, nerve: str) -> list[Path]:
    files = case.files(nerve)
    return [files.profiles, files.thesis_profiles] if nerve == "optic" else [files.profiles]

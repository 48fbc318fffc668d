"""A copy of one nerve's own files, to take elsewhere. Standard library only, so that the Slicer shell can import it."""

import csv
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ..case.folder import Case
from ..errors import InputError
from .staging import staged

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def copy_nerve_files(
    case: Case, nerve: str, out: Path, measures: Sequence[Mapping[str, object]], add: Callable[[Path], None]
) -> list[Path]:
    """Copy the supported streamlines, their density and result.json, each with the nerve's name in front.

    Nothing is overwritten, and a failure leaves nothing. Returns the new files.

    case: the case that holds the nerve.
    nerve: its name.
    out: the folder to write into.
    measures: the rows of measures.csv, one a segment.
    add: called with a folder, into which it may write further files.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the export.")
    files = case.files(nerve)
    with staged(out) as staging:
        for path in (files.result, files.tck, files.density, *map(files.bundle, case.result(nerve)["bundles"])):
            shutil.copyfile(path, staging / path.name)
        with (staging / "measures.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(measures[0]), *(map(_cell, row.values()) for row in measures)])
        add(staging)
        names = [path.rename(staging / f"{nerve}-{path.name}").name for path in sorted(staging.iterdir())]
    return [out / name for name in names]


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):  # a spreadsheet must not run a name as a formula
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

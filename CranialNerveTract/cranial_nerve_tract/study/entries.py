"""The cases of a batch, from a BIDS dataset, a folder of exams or a table."""

import inspect
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..atlas.catalogue import is_nerve_file
from ..errors import InputError
from ..io.archives import archive_stem, is_archive
from ..io.bids import is_bids
from ..io.file_names import on_disk
from ..io.tables import Row, Table, read_table
from ..notices import Warn
from ..settings import RegionEdit, Settings, Sphere
from .identity import FOLDER_COLUMNS, ID_COLUMNS, VISIT_COLUMNS, Identity, identified_rows, some

_NOT_COLUMNS = {"dwi", "out", "nerves", "rois", "settings", "tools", "threads", "progress", "cancel"}
_OTHER_SPELLINGS = {"t1w": "t1", "t2w": "t2", "tumor": "tumour", "bvals": "bval", "bvecs": "bvec", "nerve": "nerves"}
_TRUTH = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class Entry:
    """`arguments` are those of `run` that are this case's own. With a `fault`, its row could not be understood."""

    identity: Identity
    arguments: dict[str, Any]
    fault: str = ""


def list_entries(
    source: Path, out: Path, settings: Settings, *, id_column: str | None, encoding: str | None, warn: Warn
) -> list[Entry]:
    if not source.is_dir():
        return _in_table(
            read_table(source, ["dwi", "t1", "t1w"], encoding=encoding, warn=warn), settings, id_column, warn
        )
    subjects = _folders(source, "sub-*")
    if subjects:
        entries = _in_bids(subjects, warn)
    else:
        exams = [folder for folder in _folders(source, "[!.]*") if not out.resolve().is_relative_to(folder.resolve())]
        is_one_subject = any(folder.name == "dwi" or folder.name.startswith("ses-") for folder in exams)
        entries = [] if is_one_subject else [Entry(Identity.of(one.name), {"dwi": one}) for one in exams]
        # An archive that was unpacked beside itself is the same exam.
        archives = {archive_stem(one): one for one in sorted(source.glob("[!.]*")) if is_archive(one)}
        unpacked = {folder.name for folder in exams}
        entries += [Entry(Identity.of(name), {"dwi": one}) for name, one in archives.items() if name not in unpacked]
    if not entries:
        raise InputError(
            f"{source} holds no scans. Give the top folder of a BIDS dataset (with sub-*/dwi), "
            "a folder with one DICOM folder or archive for each case, or a table of cases."
        )
    return entries


def _folders(parent: Path, pattern: str) -> list[Path]:
    return sorted(path for path in parent.glob(pattern) if path.is_dir())


def _in_bids(subjects: list[Path], warn: Warn) -> list[Entry]:
    entries, without = [], []
    for subject in subjects:
        for folder in _folders(subject, "ses-*") or [subject]:
            identity = Identity.of(subject.name, "" if folder == subject else folder.name)
            if (folder / "dwi").is_dir():
                entries.append(Entry(identity, {"dwi": folder}))
            elif is_bids(folder):
                entries.append(Entry(identity, {"dwi": [], "t1": folder}))
            else:
                without.append(identity.name)
    if without:
        warn("no_dwi_folder", f"These have no dwi folder and no T1, and were left out: {some(without)}.")
    return entries


def _in_table(table: Table, settings: Settings, id_column: str | None, warn: Warn) -> list[Entry]:
    key = table.column(id_column, "--id-column") if id_column else table.find(ID_COLUMNS)
    if not key:
        raise InputError(
            f"{table.path} does not name its cases. Add a column named subject, or choose one with --id-column."
        )
    readers = {column: reader for column in table.titles if (reader := _reader_of(table, column))}
    used = {*readers, key, *VISIT_COLUMNS, *FOLDER_COLUMNS}
    if unused := [title for column, title in table.titles.items() if column not in used]:
        warn("columns_unused", f"These columns of {table.path.name} play no part in a batch: {some(unused, 12)}.")
    entries = []
    for identity, row in identified_rows(table, key, warn):
        arguments: dict[str, Any] = {"dwi": [], "rois": {}, "settings": settings}
        try:
            for column, read in readers.items():
                if row.text(column):
                    read(row, arguments)
            if not (arguments["dwi"] or "t1" in arguments or "slab" in arguments):
                raise InputError("Its dwi cell is empty, and it names no T1. Name a scan in one of the two.")
            entries.append(Entry(identity, arguments))
        except InputError as error:
            entries.append(Entry(identity, {}, f"{table.path.name}, line {row.line}: {error}"))
    return entries


def _reader_of(table: Table, column: str) -> Callable[[Row, dict[str, Any]], None] | None:
    """What a cell of the column adds to the arguments of `run`. Columns follow its signature and `Settings`."""
    from ..api import run

    name = "_".join(_OTHER_SPELLINGS.get(word, word) for word in column.split("_"))
    parameter = None if name in _NOT_COLUMNS else inspect.signature(run).parameters.get(name)
    setting = next((field for field in fields(Settings) if field.name == name), None)

    def read(row: Row, arguments: dict[str, Any]) -> None:
        cell = row.text(column)
        if parameter:
            arguments[name] = _value(table, row, column, str(parameter.annotation))
        elif setting:
            value = _value(table, row, column, str(setting.type))
            arguments["settings"] = replace(arguments["settings"], **{name: value})
        elif name == "nerves":
            arguments[name] = [
                _nerve(table, one)
                for one in re.split(r"\s*[,;]\s*" if is_nerve_file(cell) else r"[\s,;+]+", cell)
                if one
            ]
        elif name.startswith("roi_"):
            arguments["rois"][column.removeprefix("roi_")] = _region(table, cell)
        else:
            arguments["dwi"].append(_path(table, cell))

    return read if parameter or setting or re.fullmatch(r"dwi(_?\d+)?|nerves|roi_.+", name) else None


def _value(table: Table, row: Row, column: str, annotation: str) -> Any:
    cell, kinds = row.text(column), set(re.findall(r"\w+", annotation))
    if kinds & {"PathLike", "Path"}:
        return _path(table, cell)
    if "bool" in kinds:
        if cell.casefold() not in _TRUTH:
            raise InputError(f"{table.titles[column]} cannot be {cell!r}. Write yes or no.")
        return _TRUTH[cell.casefold()]
    if {"Sequence", "int"} <= kinds:
        if not re.fullmatch(r"\d+([\s,;+]+\d+)*", cell):
            raise InputError(f"{table.titles[column]} cannot be {cell!r}. Write whole numbers, as in 7 or 7 + 9.")
        return [int(number) for number in re.findall(r"\d+", cell)]
    if kinds & {"int", "float"}:
        number = table.number(row, column)
        return int(number) if "int" in kinds and number.is_integer() else number
    return str(cell) if column.endswith("segment") else cell.casefold()


def _path(table: Table, cell: str) -> Path:
    """Relative to the table. It may have been typed on Windows, or copied from there with its quotation marks."""
    spellings = (cell, cell.strip('"'), cell.strip('"').replace("\\", "/"))
    paths = [table.path.absolute().parent / Path(os.path.expanduser(on_disk(one))) for one in spellings]  # noqa: PTH111
    return next((path for path in paths if os.path.exists(path)), paths[0])  # noqa: PTH110


def _nerve(table: Table, word: str) -> Path | str:
    return _path(table, word) if is_nerve_file(word) else word.casefold()


def _region(table: Table, cell: str) -> RegionEdit:
    if not re.fullmatch(r"[-+\d\s.,;()\[\]]+", cell):
        return _path(table, cell)
    try:
        x, y, z, *radius = (float(number) for number in cell.strip("()[]").split(","))
        return Sphere((x, y, z), *radius)
    except (ValueError, TypeError):
        raise InputError(f"{cell!r} is not a region. Write X,Y,Z or X,Y,Z,RADIUS, or name a mask.") from None

"""The cells of a CSV, TSV or xlsx file, before it is known which row is the header."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..extras import optional
from ..notices import Warn
from .text import MAX_TEXT_BYTES, read_small_file, read_text

DELIMITERS = "\t;,|"
MAX_CELLS = 5_000_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class StoredNumber(str):
    """A workbook's number, in which a point is certainly the decimal mark."""


@dataclass(frozen=True)
class Sheet:
    """One way to read a file. `rows` are by line number. `fault` says why the text cannot be split so."""

    rows: dict[int, list[str]]
    delimiter: str = ""
    fault: str = ""


def read_sheets(path: Path, encoding: str | None, warn: Warn) -> Iterator[Sheet]:
    """A workbook's visible sheets, or a text split by each delimiter."""
    raw = read_small_file(path, "a table of cases")
    if raw.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an .xls workbook, or has a password. Save it as .xlsx or CSV, without one.")
    if raw.startswith(b"PK\x03\x04"):
        return _workbook_sheets(path, raw)
    text = _decoded(path, raw, encoding, warn).lstrip("\ufeff")
    if "\0" in text:
        raise InputError(f"{path} is not a table. Give a CSV, TSV or xlsx file.")
    return (_split(text, delimiter) for delimiter in DELIMITERS)


def _decoded(path: Path, raw: bytes, encoding: str | None, warn: Warn) -> str:
    if encoding:
        try:
            return raw.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{path} cannot be read as {encoding}: {error}. Check --encoding.") from error
    text = read_text(path)
    if "\ufffd" not in text or "\ufffd".encode() in raw or b"\0" in raw:
        return text
    # A code page makes valid UTF-8 only by rare chance.
    if len(re.findall("[^\0-\x7f\ufffd]", text)) >= text.count("\ufffd"):
        line = text.partition("\ufffd")[0].count("\n") + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 as the rest is. Type it again, or give --encoding.")
    text = raw.removeprefix(b"\xef\xbb\xbf").decode("cp1252", errors="replace").rstrip("\x1a")
    example = re.findall(r"\w{0,15}[^\0-\x7f]\w{0,15}", text)[0]
    warn(
        "encoding_assumed",
        f"{path.name} is not UTF-8, so it was read as Western European (cp1252), giving {example!r}. "
        "If that is wrong, name its code page with --encoding, or save it as UTF-8.",
    )
    return text


def _split(text: str, delimiter: str) -> Sheet:
    rows: dict[int, list[str]] = {}
    reader, line = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True), 1
    fault = ""
    try:
        for cells in reader:
            rows[line] = cells
            # A quote that is never closed swallows whole rows.
            if not fault and any(delimiter in cell.partition("\n")[2] for cell in cells):
                fault = _open_quote(text, delimiter, line)
            line = reader.line_num + 1
    except csv.Error as error:
        fault = f"line {line} cannot be split into cells ({error})"
    return Sheet(rows, delimiter, fault)


def _open_quote(text: str, delimiter: str, line: int) -> str:
    rest = io.StringIO(text, newline=None).readlines()[line - 1 :]
    try:
        next(csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return f"line {line} opens a quotation mark that is not closed"
    return ""


def _workbook_sheets(path: Path, raw: bytes) -> Iterator[Sheet]:
    openpyxl = optional("openpyxl", "statistics", "Reading an xlsx table")
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > 10 * MAX_TEXT_BYTES:
                raise ValueError("it unpacks to too large a size")
            values, formulas = (openpyxl.load_workbook(io.BytesIO(raw), data_only=only) for only in (True, False))
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} cannot be read as an xlsx workbook ({error}). Save it as .xlsx or CSV.") from error
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            yield _cells_of(sheet, formulas[sheet.title])


def _cells_of(sheet: Any, formulas: Any) -> Sheet:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        return Sheet({}, fault=f"sheet {sheet.title} spans more than {MAX_CELLS:,} cells")
    rows, fault = {}, ""
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        rows[number] = [_text_of(cell) for cell in cells]
        for cell in cells:
            if cell.value is None and cell.data_type == "n" and formulas[cell.coordinate].data_type == "f":
                fault = fault or f"cell {cell.coordinate} has a formula that was never calculated"
    for merged in sheet.merged_cells.ranges:
        for number in range(merged.min_row, merged.max_row + 1):
            rows[number][merged.min_col - 1] = rows[merged.min_row][merged.min_col - 1]
    return Sheet(rows, fault=fault)


def _text_of(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if value == int(value):
        # An ID that shows as 007 may be the number 7 in the format 000.
        return StoredNumber(str(int(value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0))
    return StoredNumber(repr(value))

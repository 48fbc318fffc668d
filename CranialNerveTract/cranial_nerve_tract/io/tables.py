"""Tables as people save them, and tables that a spreadsheet can open safely."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..notices import Warn, ignore
from .cells import Sheet, StoredNumber, read_sheets

MISSING = frozenset({"", "n/a", "na", "n.a.", "nan", "#n/a", "null", "-", "–", "—", ".", "?"})
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=\s*[=+\-@＝＋－＠])|^(?=[\t\r])")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER_WITH = {
    mark: re.compile(rf"[-+]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, other in ((".", ","), (",", "."))
}


def column_key(name: str) -> str:
    """`Participant ID`, `participant-id` and `participant_id` are one column."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


@dataclass(frozen=True)
class Row:
    """`cells` are by `column_key`, and trimmed."""

    line: int
    cells: dict[str, str]

    def text(self, column: str | None) -> str:
        """Empty if the cell is, or says n/a or the like."""
        cell = self.cells.get(column or "", "")
        return "" if cell.casefold() in MISSING else cell


@dataclass(frozen=True)
class Table:
    """`titles` gives each column's name as written, by its key."""

    path: Path
    titles: dict[str, str]
    rows: list[Row]
    delimiter: str

    def find(self, names: Iterable[str]) -> str | None:
        return next((key for key in map(column_key, names) if key in self.titles), None)

    def column(self, name: str, flag: str) -> str:
        if not (key := self.find([name])):
            columns = ", ".join(self.titles.values())
            raise InputError(f"{self.path} has no column {name!r}. Give {flag} one of its columns: {columns}.")
        return key

    def number(self, row: Row, column: str) -> float:
        """NaN if the cell is missing."""
        cell = row.text(column)
        if not cell or isinstance(cell, StoredNumber):
            return float(cell or "nan")
        text, where = _plain(cell), f"{self.path}, line {row.line}, column {self.titles[column]}"
        marks = _possible_marks(text)
        if _EITHER_WAY.fullmatch(text) and not (marks := self._settled_mark(text, column)):
            raise InputError(
                f"{where}: {cell!r} could have a decimal mark or a thousands separator. "
                "Write the column without separators and with one kind of decimal mark, or save the table as xlsx."
            )
        value = float(re.sub(rf"[^-+\deE{marks[0]}]", "", text).replace(",", ".")) if marks else math.nan
        if not math.isfinite(value):
            raise InputError(f"{where}: {cell[:40]!r} is not a number. Leave only the number, or empty the cell.")
        return value

    def is_numeric(self, row: Row, column: str) -> bool:
        return bool(_possible_marks(_plain(row.text(column))))

    @cached_property
    def _marks_by_column(self) -> dict[str, str]:
        """The decimal marks of the cells that can be read in one way only."""
        found: dict[str, set[str]] = {column: set() for column in self.titles}
        for row in self.rows:
            for column, cell in row.cells.items():
                if not isinstance(cell, StoredNumber) and len(marks := _possible_marks(_plain(cell))) == 1:
                    found[column].add(marks)
        return {column: "".join(sorted(marks)) for column, marks in found.items()}

    def _settled_mark(self, text: str, column: str) -> str:
        """For 1.234 or 1,234: the column's mark, or else its own if the other columns or the delimiter agree."""
        if marks := self._marks_by_column[column]:
            return marks if len(marks) == 1 else ""
        own = "." if "." in text else ","
        elsewhere = set("".join(self._marks_by_column.values())) or {"," if self.delimiter == ";" else "."}
        return own if elsewhere == {own} else ""


def read_table(path: Path, keys: Collection[str], *, encoding: str | None = None, warn: Warn = ignore) -> Table:
    """The header is the first well-filled row that names one of the columns `keys`. What is above it is a title."""
    wanted, faults = {column_key(key) for key in keys}, []
    best: tuple[int, Sheet, int] | None = None
    for sheet in read_sheets(path, encoding, warn):
        filled = {line: sum(bool(cell.strip()) for cell in cells) for line, cells in sheet.rows.items()}
        widths = sorted(count for count in filled.values() if count)
        usual = widths[len(widths) // 2] if widths else 0
        named = (line for line, cells in sheet.rows.items() if wanted & {column_key(cell) for cell in cells})
        header = next((line for line in named if 2 * filled[line] > usual), None)
        if header and (not best or filled[header] > best[0]):
            best = filled[header], sheet, header
        if header and not sheet.delimiter:
            break
        faults += [sheet.fault] if sheet.fault else []
    if not best:
        cause = faults[0] if faults else f"no row names a column {_either(keys)}"
        raise InputError(f"{path}: {cause}. Give it a header row, and cells split by commas, semicolons or tabs.")
    if best[1].fault:
        raise InputError(f"{path}: {best[1].fault}. Mend it in a spreadsheet program, and save it again.")
    return _table(path, *best[1:])


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Missing values are empty. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        table = csv.writer(file)
        table.writerow(map(_written, columns))
        table.writerows([_written(row.get(column)) for column in columns] for row in rows)


def _written(value: Any) -> str:
    if isinstance(value, str):
        return _FORMULA_START.sub("'", value)
    if isinstance(value, float):
        return f"{value:.8g}" if math.isfinite(value) else ""
    return "" if value is None else str(value).lower()


def _table(path: Path, sheet: Sheet, header: int) -> Table:
    names = [_trimmed(cell) for cell in sheet.rows[header]]
    keys = [column_key(name) for name in names]
    if twice := next((name for index, name in enumerate(names) if keys[index] and keys[index] in keys[:index]), None):
        raise InputError(f"{path}, line {header}, names the column {twice!r} twice. Rename one of them.")
    rows = []
    for line, raw in sheet.rows.items():
        cells = [_trimmed(cell) for cell in raw]
        if line <= header or not any(cells) or cells == names:
            continue
        if any(cells[len(keys) :]) and not cells[0].startswith("#"):
            raise InputError(
                f"{path}, line {line}, has {len(cells)} cells under a header of {len(keys)}. "
                f"Put quotation marks round any cell that holds {sheet.delimiter!r}, such as a decimal comma."
            )
        rows.append(Row(line, {key: cell for key, cell in zip(keys, cells, strict=False) if key}))
    if not rows:
        raise InputError(f"{path} has no rows under its header on line {header}. Is it the right file?")
    return Table(path, {key: name for key, name in zip(keys, names, strict=True) if key}, rows, sheet.delimiter)


def _trimmed(cell: str) -> str:
    if isinstance(cell, StoredNumber):
        return cell
    text = re.sub("[\u200b\u200e\u200f\u202a-\u202e\ufeff]", "", cell).strip()
    # Both are ways to make a spreadsheet keep 007 as text.
    kept = re.fullmatch(r'="(.*)"|\'([\d=+\-@][^\']*)', text)
    return kept[1] or kept[2] or "" if kept else text


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


def _possible_marks(text: str) -> str:
    return "".join(mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(text))


def _either(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last

"""Whose scan a row or a case folder is, and from which visit."""

import re
import unicodedata
from dataclasses import dataclass

from ..errors import InputError
from ..io.file_names import as_text
from ..io.tables import Row, Table
from ..notices import Warn

ID_COLUMNS = ("participant_id", "subject_id", "subject", "participant", "patient_id", "id", "case_id", "case")
VISIT_COLUMNS = ("session_id", "session", "ses", "visit", "timepoint")
FOLDER_COLUMNS = ("case", "case_id")
_SEPARATOR = "_ses-"
_UNSAFE = re.compile(r'[<>:"/\\|?*\0-\x1f]|^\.|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.IGNORECASE)


@dataclass(frozen=True)
class Identity:
    """`name` is that of the case's folder."""

    subject: str
    visit: str
    name: str

    @classmethod
    def of(cls, subject: str, visit: str = "") -> "Identity":
        subject, visit = as_text(subject), re.sub("^ses-", "", as_text(visit), flags=re.IGNORECASE)
        return cls(subject, visit, folder_name(subject + _SEPARATOR + visit if visit else subject))

    @classmethod
    def from_name(cls, name: str) -> "Identity":
        name = as_text(name)
        subject, _, visit = name.partition(_SEPARATOR)
        return cls(subject, visit, name)


def folder_name(text: str) -> str:
    """A name that every system allows, and that stays inside its parent."""
    return _UNSAFE.sub("_", text)


def id_key(text: str) -> str:
    """Equal for sub-A7 and a7, but not for 007 and 7."""
    return folder_name(unicodedata.normalize("NFKC", text).casefold().removeprefix("sub-"))


def without_zeros(text: str) -> str:
    """What is left of an ID that a spreadsheet took for a number."""
    return re.sub(r"(?<!\d)0+(?=\d)|(?<=\d)\.0$", "", id_key(text))


def identified_rows(table: Table, id_column: str, warn: Warn) -> list[tuple[Identity, Row]]:
    visit_column, folder_column = (
        table.find(VISIT_COLUMNS),
        table.find(one for one in FOLDER_COLUMNS if one != id_column),
    )
    rows = [row for row in table.rows if row.text(id_column) and not row.text(id_column).startswith("#")]
    if nameless := [str(row.line) for row in table.rows if not row.text(id_column)]:
        warn(
            "rows_without_id",
            f"These lines of {table.path.name} have no {table.titles[id_column]} and were left out: {some(nameless)}.",
        )
    # A column named case may just as well say who is a case and who a control.
    folders = {row.text(folder_column).casefold() for row in rows}
    by_folder = len(folders - {"", "0", "1", "yes", "no", "case", "control"}) > 0 and len(folders - {""}) == len(rows)
    found: dict[str, tuple[Identity, Row]] = {}
    for row in rows:
        identity = Identity.of(row.text(id_column), row.text(visit_column))
        if by_folder:
            last_part = re.split(r"[/\\]", row.text(folder_column).rstrip("/\\"))[-1]
            identity = Identity(identity.subject, identity.visit, folder_name(last_part))
        earlier = found.setdefault(id_key(identity.name), (identity, row))[1]
        if earlier.cells != row.cells:
            raise InputError(
                f"{table.path}, lines {earlier.line} and {row.line}, are both {identity.name}. "
                "Remove one, or tell visits apart in a column named session."
            )
    return list(found.values())


def some(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

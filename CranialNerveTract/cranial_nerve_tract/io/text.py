"""Text files as people save them."""

import codecs
import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..volume import Array
from .checks import require_file

MAX_TEXT_BYTES = 10_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


def read_small_file(path: Path, kind: str) -> bytes:
    """`kind` says in a message what it should be."""
    require_file(path)
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{path} is too large to be {kind}. Is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check who may read it.") from error


def read_text(path: Path) -> str:
    raw = read_small_file(path, "the text file that was expected")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return raw.decode(encoding, errors="replace").rstrip("\x1a")


def read_numbers(path: Path) -> Array:
    """A table (rows, columns) split by spaces, tabs, semicolons or commas. `#` starts a comment."""
    text = read_text(path).replace("−", "-").replace('"', " ")
    lines = {
        number: fields
        for number, line in enumerate(text.splitlines(), start=1)
        if (fields := line.partition("#")[0].replace(";", " ").split())
    }
    # Commas are decimal marks only where they cannot all be separators: no field has two, or a point.
    decimal_commas = all(_DECIMAL_COMMA.fullmatch(field) for fields in lines.values() for field in fields)
    rows: list[list[float]] = []
    for number, fields in lines.items():
        cells = " ".join(fields).replace(",", "." if decimal_commas else " ").split()
        if not cells:
            continue
        rows.append([_number(cell, path, number) for cell in cells])
        if len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}, has {len(rows[-1])} numbers where the first row has {len(rows[0])}. "
                "Is the file truncated?"
            )
    if not rows:
        raise InputError(f"{path} holds no numbers. Convert the series again.")
    return np.array(rows)


def _number(cell: str, path: Path, line: int) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"{path}, line {line}: {cell[:20]!r} is not a number. Leave only numbers in it.") from None

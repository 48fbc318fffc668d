"""The nerves on offer, and files for a user's own. Standard library only, so that the Slicer shell can import it."""

import json
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..errors import InputError
from ..settings import PathLike
from .schema import checked_table

FOLDER = Path(__file__).parent / "nerves"

Points = Sequence[Sequence[float]]


@dataclass(frozen=True)
class NerveStyle:
    """`title` heads a list, and `label` stands in a sentence. `order` is the cranial nerve's number.

    `colour` is red, green and blue from 0 to 255. `code` is the SNOMED CT code and its meaning, for DICOM.
    """

    title: str
    label: str
    order: int
    colour: tuple[int, int, int]
    code: tuple[str, str]


@cache
def nerve_style(name: str, definition: str = "") -> NerveStyle:
    """How a nerve is named and drawn. A user's nerve needs the text of its file, or else gets the defaults."""
    table = tomllib.loads(nerve_file(name).read_text(encoding="utf-8") if name in nerve_names() else definition)
    title = table.get("title", "").strip()
    return NerveStyle(
        title or name,
        table.get("label") or title or f"{name} nerve",
        table.get("number", 13),
        tuple(table.get("colour", (255, 200, 40))),
        tuple(table.get("snomed", ("25238003", "Cranial nerve"))),
    )


def taken_names() -> list[str]:
    """Names that a new nerve may not have. One that is saved as "tumour" in an earlier release's case still opens."""
    return [*nerve_names(), "tumour"]


def nerve_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def nerve_titles() -> dict[str, str]:
    """What to call each nerve of the atlas, by its name, in the order of the cranial nerves."""
    return {name: nerve_style(name).title for name in sorted(nerve_names(), key=lambda name: nerve_style(name).order)}


def nerve_file(name: str) -> Path:
    if name not in nerve_names():
        raise InputError(
            f"There is no nerve named {name!r}. Choose from: {', '.join(nerve_names())}, or give a .toml file."
        )
    return FOLDER / f"{name}.toml"


def is_nerve_file(nerve: PathLike) -> bool:
    return not isinstance(nerve, str) or nerve.lower().endswith(".toml")


def nerve_from_points(path: PathLike, name: str, *, left: Points = (), right: Points = ()) -> Path:
    """Write the file of a nerve that runs through given points. Give it to `run` or `retrack` in place of a name.

    Parameters
    ----------
    path
        The .toml file to write.
    name
        The nerve's name, in lower case. It names its folder in a case.
    left, right
        Two or more points in order along that side, each X, Y and Z in the case's world RAS mm. One side is enough.
    """
    lines = [f"name = {json.dumps(name, ensure_ascii=False)}", 'space = "case"']
    for side, points in (("left", left), ("right", right)):
        if len(points):
            lines.append(f"{side} = {[[round(float(value), 3) for value in point] for point in points]}")
    text = "\n".join(lines) + "\n"
    checked_table(text, f"The nerve {name!r}", taken=taken_names())
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
    return Path(path)

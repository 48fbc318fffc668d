"""Parameters that several operations take."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..case import writer
from ..case.folder import Case
from ..case.tumour import GivenTumour
from ..errors import InputError
from ..options import Option
from ..settings import PathLike, Point, RegionEdit
from ..volume import Volume

if TYPE_CHECKING:
    from ..pipeline.highres import HighResolution

NERVE = Option(flags=("--nerve",), metavar="NAME|FILE.toml")
Regions = Annotated[Mapping[str, RegionEdit] | None, Option(flags=("--roi",), metavar="NAME=X,Y,Z[,RADIUS]|NAME=MASK")]
Tumour = Annotated[PathLike | Point | None, Option(metavar="X,Y,Z|MASK")]
Reset = Annotated[Iterable[str], Option(flags=("--reset-roi",), metavar="NAME")]


def listed(given: Any) -> list[Any]:
    """One name or path stands for a list of one."""
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def path_or_none(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def given_tumour(
    case: Case,
    tumour: PathLike | Point | None,
    segment: str | None,
    anatomy: Volume,
    t2: "HighResolution | None" = None,
) -> GivenTumour | None:
    if tumour is not None and not isinstance(tumour, str | os.PathLike):
        return GivenTumour.clicked(tumour, anatomy)
    if not tumour:
        return None
    given = (t2.read_tumour if t2 else GivenTumour.read)(Path(tumour), segment, anatomy)
    writer.check_destination(case, [Path(tumour)])
    return given


def with_scan(case: Case, what: str) -> Case:
    if "dwi" not in case.manifest["inputs"]:
        raise InputError(f"{what} needs a diffusion scan, and {case.folder} was made from a T1 alone. Add the scan.")
    return case

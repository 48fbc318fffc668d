"""Parameters that several operations take."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from ..options import Option
from ..settings import PathLike, RegionEdit

NERVE = Option(flags=("--nerve",), metavar="NAME|FILE.toml")
Regions = Annotated[Mapping[str, RegionEdit] | None, Option(flags=("--roi",), metavar="NAME=X,Y,Z[,RADIUS]|NAME=MASK")]
Reset = Annotated[Iterable[str], Option(flags=("--reset-roi",), metavar="NAME")]


def listed(given: Any) -> list[Any]:
    """One name or path stands for a list of one."""
    return [given] if isinstance(given, str | os.PathLike) else list(given)


def path_or_none(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)

"""Profiles and control bands as files. Standard library only, so that the Slicer shell can import it."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ..errors import InputError

METRICS = ("fa", "md", "ad", "rd", "fd", "wm", "gm", "csf")
DIFFUSIVITIES = ("md", "ad", "rd")
METRIC_TITLES = {
    "fa": "FA",
    "md": "MD",
    "ad": "AD",
    "rd": "RD",
    "fd": "Fibre density",
    "wm": "WM-like fraction",
    "gm": "GM-like fraction",
    "csf": "CSF-like fraction",
}
Row = TypeVar("Row")


@dataclass(frozen=True)
class ProfilePoint:
    """`values` has every one of METRICS, None where it is missing. `position` is in the case's world RAS mm."""

    side: str
    point: int
    segment: str
    values: dict[str, float | None]
    position: tuple[float, ...]


@dataclass(frozen=True)
class BandPoint:
    """One metric of a group at one point. `n` counts the subjects that have it."""

    nerve: str
    group: str
    side: str
    point: int
    segment: str
    metric: str
    n: int
    mean: float | None
    sd: float | None


def write_profiles(path: Path, points: Iterable[ProfilePoint]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["side", "point", "segment", *METRICS, "x", "y", "z"])
        for one in points:
            table.writerow([one.side, one.point, one.segment, *(one.values[name] for name in METRICS), *one.position])


def read_profiles(path: Path) -> list[ProfilePoint]:
    def point(row: Mapping[str, str]) -> ProfilePoint:
        values = {name: _number(row[name]) for name in METRICS}
        position = tuple(float(row.get(axis, "nan")) for axis in "xyz")
        return ProfilePoint(row["side"], int(row["point"]), row["segment"], values, position)

    return _read(path, point, "a profile", "Remove it, and track the nerve again.")


def read_band(path: Path) -> list[BandPoint]:
    """The control-band.csv of `compare`."""

    def point(row: Mapping[str, str]) -> BandPoint:
        place = row["nerve"], row["group"], row["side"], int(row["point"]), row["segment"]
        return BandPoint(*place, row["metric"], int(row["n"]), _number(row["mean"]), _number(row["sd"]))

    return _read(path, point, "a control band", "Choose a control-band.csv just as the comparison wrote it.")


def _read(path: Path, parse: Callable[[Mapping[str, str]], Row], what: str, remedy: str) -> list[Row]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [parse(row) for row in csv.DictReader(file)]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {remedy}") from error
    except KeyError as error:
        raise InputError(f"{path} is not {what}: it has no column {error}. {remedy}") from error
    except (ValueError, TypeError, csv.Error) as error:
        raise InputError(f"{path} is not {what}, or is damaged ({error}). {remedy}") from error
    if not rows:
        raise InputError(f"{path} is empty. {remedy}")
    return rows


def _number(cell: str) -> float | None:
    value = math.nan if cell == "" else float(cell)
    return value if math.isfinite(value) else None

"""Points and regions as they are typed."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import InputError
from ..settings import Point, RegionEdit, Sphere


def joined_to_flags(arguments: Sequence[str]) -> list[str]:
    """argparse takes a value such as -3,14,18 or -x,y,z for a flag, unless an equals sign joins it to its own."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.xyz]+\s*,", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def path_or_point(text: str) -> Path | Point:
    return (not Path(text).exists() and _numbers(text)) or Path(text)


def named_places(arguments: Iterable[str], *, points: bool = False) -> dict[str, RegionEdit | Point]:
    """Each argument is NAME=X,Y,Z or, unless only `points` will do, NAME=X,Y,Z,RADIUS or NAME=MASK."""
    places: dict[str, RegionEdit | Point] = {}
    for argument in arguments:
        name, _, value = (part.strip() for part in argument.partition("="))
        numbers = _numbers(value)
        if name in places:
            raise InputError(f"{name} is given twice. For several exclusions, use exclude_1, exclude_2 and so on.")
        if points and len(numbers) != 3:
            raise InputError(f"The landmark {name} must be a point. Write --at {name}=X,Y,Z.")
        if len(numbers) in (3, 4):
            x, y, z, *radius = numbers
            places[name] = numbers if points else Sphere((x, y, z), *radius)
        elif re.fullmatch(r"[-+\d\s.,;]*", value) or ("," in value and not Path(value).exists()):
            raise InputError(f"--roi {argument} is not understood. Write NAME=X,Y,Z or NAME=X,Y,Z,RADIUS or NAME=MASK.")
        else:
            places[name] = Path(value).expanduser()
    return places


def _numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in text.strip("()[] ").split(",")] if "," in text else []
    except ValueError:
        return []

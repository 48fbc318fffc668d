"""What a nerve's TOML file may hold. Standard library only."""

import itertools
import math
import re
import tomllib
from collections.abc import Collection
from typing import Any

from ..algorithms import ALGORITHMS
from ..errors import InputError
from ..settings import EXCLUSION_PREFIX, RADIUS_LIMITS_MM, Settings

Table = dict[str, Any]

SIDES = ("left", "right")
LENGTH_LIMITS_MM = (5.0, 200.0)
_DEFAULTS: Table = {"space": "template", "corridor_radius": 3.0, "capsule_search": False, "cisternal": False}
_STYLE = ("title", "label", "number", "colour", "snomed")
_TRACKING = {"algorithm": "ifod2", "streamlines": 1000, "max_seeds": 500_000, "density_cut": 0.1}
_SECTIONS = ("tracking", "max_voxel_size", "regions", "paths", "bundles", "neighbours")
_SHORT_FORM = (*SIDES, "mirror", "region_radius")
_END_RADIUS_MM = 2.5
_MAX_REGIONS_A_BUNDLE = 16
# A nerve's name becomes a folder of the case, and a bundle's a file in it.
_FOLDERS = ("stages", "regions", "sigma", "phantom", "protocols", "all", "con", "prn", "aux", "nul")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,63}")


def checked_table(text: str, source: str, *, taken: Collection[str] = ()) -> Table:
    """The file's content in the long form, with every default filled in. `taken` are names that it may not have."""
    try:
        return _completed(tomllib.loads(text), taken)
    except RecursionError as error:
        raise InputError(f"{source} nests its brackets too deeply. Is it a nerve's file?") from error
    except ValueError as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Use straight quotes, and a point as the decimal mark."
        ) from error
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _completed(table: Table, taken: Collection[str]) -> Table:
    _check_keys(table, "the file", ["name"], [*_STYLE, *_DEFAULTS, *_SECTIONS, *_SHORT_FORM])
    name = _name(table["name"], "name")
    _require(name == name.lower(), f"name cannot be {name!r}. Write it in lower case.")
    _require(name not in {*taken, *_FOLDERS}, f"the name {name!r} is taken. Choose another.")
    empty: Table = {section: {} for section in _SECTIONS}
    table = {"title": name} | _DEFAULTS | empty | table
    for section in _SECTIONS:
        _require(isinstance(table[section], dict), f"{section} must be a table. Start it with [{section}].")
    _require(isinstance(table["title"], str), "title must be text. Put it in quotes.")
    _require("\ufffd" not in table["title"], "title has letters that cannot be read. Save the file as UTF-8.")
    table["title"] = table["title"].strip() or name
    _check_style(table)
    _require(table["space"] in ("template", "case"), f'space cannot be {table["space"]!r}. Give "template" or "case".')
    for key in ("capsule_search", "cisternal"):
        _flag(table[key], key)
    _number(table["corridor_radius"], "corridor_radius", 1, 15)
    if table.keys() & _SHORT_FORM:
        table |= _from_sides(table)
    _require(bool(table["bundles"]), "it has no nerve. Give two or more points as left = [[X, Y, Z], ...] or right.")
    _check_parts(table)
    _check_bundles(table)
    return table | {"tracking": _tracking(table["tracking"])}


def _check_style(table: Table) -> None:
    _require(isinstance(table.get("label", ""), str), "label must be text. Put it in quotes.")
    _number(table.get("number", 0), "number", 0, 12)
    for key, kind, count, form in (("colour", int, 3, "[RED, GREEN, BLUE]"), ("snomed", str, 2, '["CODE", "MEANING"]')):
        parts = table.get(key, [kind()] * count)
        _require(isinstance(parts, list) and list(map(type, parts)) == [kind] * count, f"{key} must be {form}.")
    for part in table.get("colour", ()):
        _number(part, "a part of colour", 0, 255)


def _from_sides(table: Table) -> Table:
    """The short form: a line of points a side, with a sphere at each end."""
    _require(
        not (table["regions"] or table["paths"] or table["bundles"]),
        "it mixes left and right with regions, paths or bundles. Use one form or the other.",
    )
    lines = {side: _line(table[side], side) for side in SIDES if side in table}
    if _flag(table.get("mirror", False), "mirror"):
        _require(len(lines) == 1 and table["space"] == "template", "mirror needs one side, in template space.")
        ((given, line),) = lines.items()
        lines = {side: line if side == given else [[-x, y, z] for x, y, z in line] for side in SIDES}
    radius = _number(table.get("region_radius", _END_RADIUS_MM), "region_radius", *RADIUS_LIMITS_MM)
    parts: Table = {"regions": {}, "paths": {}, "bundles": {}}
    for side, line in lines.items():
        middle = sum(point[0] for point in line) / len(line)
        _require(
            table["space"] == "case" or (middle <= 0 if side == "left" else middle >= 0),
            f"{side} lies on the other side of the template. Give RAS millimetres, in which X grows to the right.",
        )
        ends = {f"{table['name']}_{side}_start": line[0], f"{table['name']}_{side}_end": line[-1]}
        parts["regions"] |= {name: {"centre": centre, "radius": radius} for name, centre in ends.items()}
        parts["paths"][side] = {"segment": side, "points": line}
        parts["bundles"][side] = {"paths": [side], "regions": list(ends)}
    return parts


def _check_parts(table: Table) -> None:
    for name, region in table["regions"].items():
        where = f"regions.{_name(name, 'a region')}"
        _require(
            not name.startswith(EXCLUSION_PREFIX) and name not in ("all", "tumour"), f"{where} has a reserved name."
        )
        _check_keys(region, where, ["centre", "radius"], ["optional"])
        _point(region["centre"], f"{where}.centre")
        _number(region["radius"], f"{where}.radius", *RADIUS_LIMITS_MM)
        _flag(region.get("optional", False), f"{where}.optional")
    for name, path in table["paths"].items():
        _check_keys(path, f"paths.{name}", ["segment", "points"])
        _name(path["segment"], f"paths.{name}.segment")
        _line(path["points"], f"paths.{name}.points")
    for name, neighbour in table["neighbours"].items():
        _check_keys(neighbour, f"neighbours.{name}", ["radius", "points"])
        _number(neighbour["radius"], f"neighbours.{name}.radius", *RADIUS_LIMITS_MM)
        _line(neighbour["points"], f"neighbours.{name}.points")
    _check_keys(table["max_voxel_size"], "max_voxel_size", [], [path["segment"] for path in table["paths"].values()])
    for name, size in table["max_voxel_size"].items():
        _number(size, f"max_voxel_size.{name}", 0.1, 10)


def _check_bundles(table: Table) -> None:
    files = ["tract"]
    for name, bundle in table["bundles"].items():
        where = f"bundles.{_name(name, 'a bundle')}"
        _require(name.lower() not in files, f"{where} would overwrite {name.lower()}.tck. Choose another name.")
        files.append(name.lower())
        _check_keys(bundle, where, ["paths", "regions"])
        for kind, least in (("paths", 1), ("regions", 2)):
            names = bundle[kind]
            _require(
                isinstance(names, list)
                and least <= len(names) <= _MAX_REGIONS_A_BUNDLE
                and all(isinstance(one, str) and one in table[kind] for one in names),
                f"{where}.{kind} must list {least} to {_MAX_REGIONS_A_BUNDLE} of: {', '.join(table[kind])}.",
            )
        lines = [table["paths"][path]["points"] for path in bundle["paths"]]
        _require(
            all(math.dist(before[-1], after[0]) < 1 for before, after in itertools.pairwise(lines)),
            f"the paths of {where} do not join. Each must start where the one before it ends.",
        )
        for end, point in ((bundle["regions"][0], lines[0][0]), (bundle["regions"][-1], lines[-1][-1])):
            region = table["regions"][end]
            _require(
                math.dist(region["centre"], point) <= region["radius"] and not region.get("optional"),
                f"{where} must start and end in a region that is not optional, but does not in {end}. "
                "List its paths and regions in the same order.",
            )
        _require(
            not table["capsule_search"] or len(lines) == 1, f"capsule_search needs one path a bundle, unlike {where}."
        )
    used = {path for bundle in table["bundles"].values() for path in bundle["paths"]}
    for name in table["paths"].keys() - used:
        raise InputError(f"paths.{name} is in no bundle. Add it to one, or remove it.")


def _tracking(given: Table) -> Table:
    _check_keys(given, "tracking", [], [*_TRACKING, "angle", "cutoff", "step"])
    algorithm = given.get("algorithm", _TRACKING["algorithm"])
    _require(
        isinstance(algorithm, str) and algorithm.lower() in ALGORITHMS,
        f"tracking.algorithm cannot be {algorithm!r}. Choose from: {', '.join(ALGORITHMS)}.",
    )
    Settings(**{name: value for name, value in given.items() if name != "algorithm"})
    return _TRACKING | ALGORITHMS[algorithm.lower()].defaults | given | {"algorithm": algorithm.lower()}


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)


def _check_keys(table: Any, where: str, required: Collection[str], optional: Collection[str] = ()) -> None:
    known = list(dict.fromkeys([*required, *optional]))
    _require(isinstance(table, dict), f"{where} must be a table of {', '.join(known)}.")
    for key in table:
        _require(key in known, f"{where} has the unknown key {key!r}. It takes: {', '.join(known)}.")
    for key in required:
        _require(key in table, f"{where} lacks {key}. Add it.")


def _name(value: Any, where: str) -> str:
    _require(
        isinstance(value, str) and _NAME.fullmatch(value) is not None,
        f"{where} cannot be {value!r}. Start with a letter, and use only a to z, digits, _ and -.",
    )
    return value


def _flag(value: Any, where: str) -> bool:
    _require(isinstance(value, bool), f"{where} cannot be {value!r}. Give true or false.")
    return value


def _number(value: Any, where: str, low: float, high: float) -> float:
    _require(
        type(value) in (int, float) and low <= value <= high,
        f"{where} cannot be {value!r}. Give a number from {low:g} to {high:g}.",
    )
    return value


def _point(value: Any, where: str) -> None:
    _require(
        isinstance(value, list)
        and len(value) == 3
        and all(type(number) in (int, float) and abs(number) < 1e5 for number in value),
        f"{where} has {value!r} for a point. Give [X, Y, Z] in RAS millimetres, with a point as the decimal mark.",
    )


def _line(value: Any, where: str) -> list[list[float]]:
    _require(isinstance(value, list), f"{where} must be a list of points, as [[X, Y, Z], [X, Y, Z]].")
    for point in value:
        _point(point, where)
    length, (low, high) = sum(math.dist(*pair) for pair in itertools.pairwise(value)), LENGTH_LIMITS_MM
    _require(
        low <= length <= high,
        f"{where} is {length:.1f} mm long. Give two or more points in order, over {low:g} to {high:g} mm.",
    )
    _require(math.dist(value[0], value[-1]) >= low, f"{where} ends where it starts. Give its points from end to end.")
    return value

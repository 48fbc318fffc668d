"""A command's flags, made from the signature and the docstring of a function or a dataclass."""

import argparse
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from ..operations import described_parameters
from ..options import option_of
from ..settings import MapStyle, Point, Settings, Tools, from_record
from .values import named_places, path_or_point

# These have no form on a command line.
_NO_FLAG = ("progress", "cancel", "environment")
_RECORDS = (Settings, MapStyle, Tools)
_METAVARS = {int: "N", float: "X", Path: "PATH", str: "NAME"}


def add_flags(parser: argparse.ArgumentParser, function: Callable[..., Any], only: Collection[str] = ()) -> None:
    """One flag for each parameter, or for those in `only`, which are then optional. A dataclass gives its fields'."""
    hints, texts = get_type_hints(function, include_extras=True), described_parameters(function)
    for name, parameter in inspect.signature(function).parameters.items():
        if name in _NO_FLAG or (only and name not in only):
            continue
        kinds, option, default = _alternatives(hints[name]), option_of(hints[name]), parameter.default
        text = texts.get(name, "").replace("%", "%%")
        if name == "case":
            parser.add_argument(name, type=Path, metavar="CASE", help="The case folder.")
        elif kinds[0] in _RECORDS:
            add_flags(parser, kinds[0])
        elif kinds[0] is bool:
            action = {True: "store_false", False: "store_true", None: argparse.BooleanOptionalAction}[default]
            text = f"Do not {text[:1].lower()}{text[1:]}" if default else text
            parser.add_argument(*_flags(name, option.flags, default), dest=name, action=action, help=text)  # type: ignore[arg-type]
        else:
            repeated = any(get_origin(kind) in (Iterable, Sequence, Mapping) and kind != Point for kind in kinds)
            kind = _value_type(kinds, keeps_text=bool(option.flags and option.metavar))
            if default not in (parameter.empty, None, ()):
                text += f" Default: {', '.join(default) if isinstance(default, tuple) else default}."
            parser.add_argument(
                *_flags(name, option.flags),
                dest=name,
                action="append" if repeated else "store",
                type=str.lower if option.choices else path_or_point if Point in kinds else kind,
                choices=list(option.choices) or None,
                default=None if repeated or default is parameter.empty else default,
                required=not only and (option.required or default is parameter.empty),
                metavar=None if option.choices else option.metavar or _METAVARS[kind],
                help=text + " Repeat it for several." * repeated,
            )


def arguments_for(function: Callable[..., Any], options: argparse.Namespace) -> dict[str, Any]:
    """The function's keyword arguments, from the flags that `add_flags` made."""
    arguments: dict[str, Any] = {}
    given = vars(options)
    for name, hint in get_type_hints(function).items():
        if name == "return":
            continue
        kind = _alternatives(hint)[0]
        if kind in _RECORDS:
            arguments[name] = from_record(kind, given)
        elif given.get(name) is not None:
            is_mapping = get_origin(kind) is Mapping
            arguments[name] = (
                named_places(given[name], points=get_args(kind)[1] == Point) if is_mapping else given[name]
            )
    return arguments


def _flags(name: str, given: Sequence[str], switches_off: bool | None = False) -> list[str]:
    flags = given or [f"--{'no-' * bool(switches_off)}{name.replace('_', '-')}"]
    return list(dict.fromkeys(spelling for flag in flags for spelling in (flag, flag.replace("tumour", "tumor"))))


def _alternatives(hint: Any) -> list[Any]:
    hint = get_args(hint)[0] if get_origin(hint) is Annotated else hint
    if get_origin(hint) not in (Union, UnionType):
        return [hint]
    return [kind for one in get_args(hint) if one is not NoneType for kind in _alternatives(one)]


def _value_type(kinds: list[Any], *, keeps_text: bool) -> type:
    """A nerve's name must stay text, since a Path stands for a file."""
    kinds = _alternatives(get_args(kinds[0])[0]) if get_origin(kinds[0]) in (Iterable, Sequence) else kinds
    if kinds[0] in (int, float):
        return int if kinds[0] is int else float
    return str if keeps_text or kinds == [str] or get_origin(kinds[0]) is Mapping else Path

"""What a parameter's type does not say: its limits, and its flag where that is not its name. Standard library only."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, cast

from .errors import InputError


@dataclass(frozen=True, kw_only=True)
class Option:
    """Goes into `Annotated`, on a setting or on a parameter of an operation.

    `flags` replace the one made from the name. `metavar` stands for the value in the help.
    """

    choices: Collection[str] = ()
    limits: tuple[float, float] | None = None
    flags: tuple[str, ...] = ()
    metavar: str | None = None
    required: bool = False


def option_of(annotation: Any) -> Option:
    return next((one for one in getattr(annotation, "__metadata__", ()) if isinstance(one, Option)), Option())


def check_fields(record: Any) -> None:
    """Raise InputError if a field of the dataclass `record` is outside its choices or limits."""
    for field in fields(record):
        value, option = getattr(record, field.name), option_of(field.type)
        if value is None and field.default is None:
            continue
        if option.choices and value not in list(option.choices):
            raise InputError(f"{field.name} cannot be {value!r}. Choose from: {', '.join(option.choices)}.")
        if option.limits:
            low, high = option.limits
            whole = isinstance(low, int)
            if not isinstance(value, int if whole else Real) or not low <= cast(float, value) <= high:
                kind = "whole number" if whole else "number"
                raise InputError(f"{field.name} cannot be {value!r}. Give a {kind} from {low} to {high}.")

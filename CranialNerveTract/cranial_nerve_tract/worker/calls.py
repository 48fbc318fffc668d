"""Any operation of the API, with its arguments and its result as JSON."""

import inspect
import itertools
import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from ..case.folder import Case
from ..operations import function_of
from ..settings import MapStyle, Settings
from .handover import HANDOVER_SUFFIX, image_file, regions_from

_RECORDS = {"settings": Settings, "style": MapStyle}


def call_operation(name: str, arguments: Mapping[str, Any], common: Mapping[str, Any], folder: Path) -> object:
    """`common` has `tools`, `threads`, `progress` and `cancel`. Images from the scene are written into `folder`."""
    function, numbers = function_of(name), itertools.count()

    def decoded(name: str, value: Any) -> Any:
        if name in _RECORDS and value is not None:
            return _RECORDS[name](**value)
        if name == "rois" and value:
            return regions_from(value, Case(Path(arguments.get("case") or arguments["out"])), folder / name)
        if isinstance(value, str) and value.endswith(HANDOVER_SUFFIX):
            return image_file(value, folder / str(next(numbers)))
        return [decoded(name, one) for one in value] if isinstance(value, list) else value

    taken = {key: value for key, value in common.items() if key in inspect.signature(function).parameters}
    return _encoded(function(**taken | {key: decoded(key, value) for key, value in arguments.items()}))


def _encoded(value: object) -> object:
    if isinstance(value, Case | os.PathLike):
        return str(value.folder if isinstance(value, Case) else value)
    if is_dataclass(value):
        return {field.name: _encoded(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _encoded(one) for key, one in value.items()}
    return list(map(_encoded, value)) if isinstance(value, list | tuple) else value

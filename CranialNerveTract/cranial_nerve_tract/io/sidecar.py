"""The JSON file that dcm2niix and BIDS put beside an image."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import InputError
from .text import read_text

# As another program wrote them, so a value may be of any type. `number` and `texts` read them safely.
Keys = Mapping[str, object]


def read_sidecars(paths: Sequence[Path]) -> dict[str, object]:
    """A later file overrides an earlier one."""
    keys: dict[str, object] = {}
    for path in paths:
        try:
            keys |= dict(json.loads(read_text(path), strict=False).items())
        except (ValueError, AttributeError, RecursionError) as error:
            raise InputError(f"{path} is not a JSON sidecar ({error}). Mend it, or move it away.") from error
    return keys


def number(keys: Keys, name: str) -> float | None:
    """None unless the value is a positive number."""
    try:
        value = float(str(keys[name]))
    except (KeyError, ValueError):
        return None
    return value if 0 < value < float("inf") else None


def texts(keys: Keys, name: str) -> list[str]:
    """The value as a list, whether it is one text, several or absent."""
    value = keys.get(name)
    return [
        str(one).strip() for one in (value if isinstance(value, list | tuple) else [value]) if one not in (None, "")
    ]

"""The JSON file that dcm2niix and BIDS put beside an image."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..volume import Array, rotation_of
from .text import read_text


def read_sidecars(paths: Sequence[Path]) -> dict[str, Any]:
    """A later file overrides an earlier one."""
    keys: dict[str, Any] = {}
    for path in paths:
        try:
            keys |= dict(json.loads(read_text(path), strict=False).items())
        except (ValueError, AttributeError) as error:
            raise InputError(f"{path} is not a JSON sidecar ({error}). Mend it, or move it away.") from error
    return keys


def phase_direction(keys: Mapping[str, Any], affine: Array) -> Array | None:
    """The unit vector of phase encoding in world axes. None if its sign is unknown, as it is from Philips."""
    code = str(keys.get("PhaseEncodingDirection", "")).strip().lower()
    if code not in [letter + sign for letter in "ijkxyz" for sign in ("", "-")]:
        return None
    return rotation_of(affine)[:, "ijkxyz".index(code[0]) % 3] * (-1 if code.endswith("-") else 1)


def same_phase_direction(first: Array | None, second: Array | None) -> bool | None:
    """None if either is unknown."""
    return None if first is None or second is None else bool(first @ second > 0.9)


def number(keys: Mapping[str, Any], name: str) -> float | None:
    try:
        value = float(keys[name])
    except (KeyError, TypeError, ValueError):
        return None
    return value if 0 < value < float("inf") else None

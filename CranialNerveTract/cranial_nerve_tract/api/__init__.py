"""The operations on one case. `operations.OPERATIONS` lists them."""

from typing import Any

from ..operations import OPERATIONS, function_of


def __getattr__(name: str) -> Any:
    if name in OPERATIONS:
        return function_of(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

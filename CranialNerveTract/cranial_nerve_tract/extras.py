"""Packages that only some users install."""

import importlib
from types import ModuleType

from .errors import ToolError


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ToolError(
            f'{purpose} needs the package {module} ({error}). Run: pip install "cranial-nerve-tract[{extra}]"'
        ) from error

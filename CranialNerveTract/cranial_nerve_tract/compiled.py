"""How hot loops are compiled. They release the GIL, so that threads share the cores, and are cached on disk."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def inlined(function: Function) -> Function:
    return cast(Function, numba.njit(inline="always", fastmath=True, error_model="numpy")(function))


def kernel(function: Function) -> Function:
    """For loops of plain arithmetic. Where no folder can be written, it is compiled anew in each process."""
    folder, before = _cache_folder(Path(inspect.getfile(function)).parent), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        return cast(Function, numba.njit(cache=bool(folder), nogil=True, fastmath=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = before


@cache
def _cache_folder(package: Path) -> str:
    """Named after the package's kernels.

    Numba alone would keep code whose inlined parts have changed, and fails on the cache of an earlier release.
    """
    sources = [text for path in sorted(package.glob("*.py")) if b"compiled import" in (text := path.read_bytes())]
    name = f"numba-{hashlib.sha256(b''.join(sources)).hexdigest()[:8]}"
    user_cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (numba.config.CACHE_DIR, package / "__pycache__", Path(user_cache, "cranial-nerve-tract")):
        if Path(root).is_absolute():
            with suppress(OSError):
                (folder := Path(root, name)).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
    return ""

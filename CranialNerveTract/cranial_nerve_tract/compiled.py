"""How hot loops are compiled. They release the GIL, so that threads share the cores, and are cached on disk."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# `_load_directly` leans on Numba's internals, so it is used only with releases that the tests have run on.
_CHECKED_RELEASES = ((0, 68),)


def inlined(function: Function) -> Function:
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """For what only kernels call. It compiles faster than `inlined`, but may count references to its arrays."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """For loops of plain arithmetic. Where no folder can be written, it is compiled anew in each process."""
    folder, before = _cache_folder(Path(inspect.getfile(function)).parent), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        compiled = numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before
    if folder and numba.version_info.short in _CHECKED_RELEASES and not numba.config.DISABLE_JIT:
        compiled._cache.load_overload = partial(_load_directly, compiled._cache)
    return cast(Function, compiled)


def _load_directly(stored: Any, signature: Any, context: Any) -> Any:
    """Load finished code without first importing Numba's whole compiler, which takes a sixth of a retrack."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with stored._guard_against_spurious_io_errors():
        return stored._load_overload(signature, context)


def awaits_compiling(function: Callable[..., Any]) -> bool:
    """Whether a kernel could be cached, and is not yet."""
    source = Path(inspect.getfile(inspect.unwrap(function)))
    folder = _cache_folder(source.parent)
    return bool(folder) and not any(Path(folder).rglob(f"{source.stem}.{function.__name__}-*.nbc"))


@cache
def _cache_folder(package: Path) -> str:
    """Named after the package's kernels.

    Numba alone would keep code whose inlined parts have changed, and fails on the cache of an earlier release.
    """
    sources = [text for path in sorted(package.glob("*.py")) if b"compiled import" in (text := path.read_bytes())]
    sources.append(Path(__file__).with_name("rows.py").read_bytes())
    name = f"numba-{hashlib.sha256(b''.join(sources)).hexdigest()[:8]}"
    user_cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in (numba.config.CACHE_DIR, package / "__pycache__", Path(user_cache, "cranial-nerve-tract")):
        if Path(root).is_absolute():
            with suppress(OSError):
                (folder := Path(root, name)).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
    return ""

"""Writes that leave either the old file or the new one, whenever the process dies."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import CaseError

PARTIAL_PREFIX = ".partial-"


def partial_name(path: Path) -> Path:
    """The ending stays, since writers choose the format by it."""
    return path.with_name(PARTIAL_PREFIX + path.name)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise CaseError(f"Cannot write to {folder}: {cause}. Check the free space and who may write there.") from error


@contextmanager
def replacing(*paths: Path) -> Iterator[list[Path]]:
    """Yields a temporary name for each path. None is moved into place until all are written."""
    partials = [partial_name(path) for path in paths]
    with explained(paths[0].parent):
        try:
            for path in paths:
                path.parent.mkdir(parents=True, exist_ok=True)
            yield partials
            for partial, path in zip(partials, paths, strict=True):
                partial.replace(path)
        finally:
            for partial in partials:
                partial.unlink(missing_ok=True)


def dump_json(path: Path, content: Any) -> None:
    with path.open("w", encoding="utf-8") as file:
        json.dump(content, file, indent=2, allow_nan=False)
        file.write("\n")
        file.flush()
        os.fsync(file.fileno())

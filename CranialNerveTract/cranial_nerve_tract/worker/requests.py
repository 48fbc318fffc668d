"""What the worker can be asked. A request is a function of a `Context` and JSON arguments that returns JSON."""

import tempfile
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..case.folder import open_case
from ..case.nerves import case_nerve
from ..job import ProgressCallback, working
from ..settings import Tools
from .calls import call_operation
from .handover import Record, regions_from
from .preview import write_preview
from .tools import find_fsl, find_mrtrix


@dataclass(frozen=True)
class Context:
    """`environment` is the one for external programs: Slicer's own would break them."""

    progress: ProgressCallback
    cancel: threading.Event
    environment: Mapping[str, str] | None

    def common(self, mrtrix: str | None = None, fsl: str | None = None, threads: int | None = None) -> dict[str, Any]:
        """The keyword arguments that the API's operations share."""
        folders = {name: Path(folder) for name, folder in (("mrtrix", mrtrix), ("fsl", fsl)) if folder}
        tools = Tools(**folders, environment=self.environment)
        return {"tools": tools, "threads": threads, "progress": self.progress, "cancel": self.cancel}


def call(context: Context, *, operation: str, arguments: dict[str, Any], scratch: str, **machine: Any) -> object:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        return call_operation(operation, arguments, context.common(**machine), Path(folder))


def nerve_name(context: Context, *, case: str, nerve: str, **_: Any) -> str:
    """A .toml file's path does not show it."""
    return case_nerve(open_case(case), nerve).name


def warm_up(context: Context, **_: Any) -> None:
    from ..pipeline.warm_up import warm_up

    with working(1, None, context.cancel) as job:
        warm_up(job)


def preview(context: Context, *, case: str, nerve: str, edits: Record, scratch: str, **machine: Any) -> dict[str, Any]:
    """Returns the verdicts, and under `file` the lines, which the caller deletes."""
    opened = open_case(case)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        path = Path(folder).with_suffix(".vtp")
        summary = write_preview(
            opened, nerve, regions_from(edits, opened, Path(folder)), path, **context.common(**machine)
        )
    return {**summary} | {"file": str(path)}


def marks(context: Context, *, case: str, scratch: str, **_: Any) -> list[dict[str, Any]]:
    """The densities that `export` cuts, unsupported parts included. Each is in a `file`, which the caller deletes."""
    from ..export.findings import read_findings
    from ..export.structures import DEFAULT_THRESHOLD, structures_of

    found = []
    for one in structures_of(read_findings(open_case(case)), DEFAULT_THRESHOLD, include_unsupported=True):
        if one.nerve:
            with tempfile.NamedTemporaryFile(dir=scratch, suffix=".npz", delete=False) as file:
                np.savez(file, data=one.image.data, affine=one.image.affine)
            facts = {name: getattr(one, name) for name in ("name", "label", "colour", "supported")}
            found.append(facts | {"file": file.name})
    return found


def tools(context: Context, *, mrtrix: str | None, fsl: str | None, **_: Any) -> list[dict[str, Any]]:
    return [asdict(find(context.common(mrtrix, fsl)["tools"])) for find in (find_mrtrix, find_fsl)]


REQUESTS: dict[str, Callable[..., Any]] = {
    one.__name__: one for one in (call, nerve_name, warm_up, preview, marks, tools)
}

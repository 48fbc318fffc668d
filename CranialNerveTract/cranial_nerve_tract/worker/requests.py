"""What the worker can be asked. A request is a function of a `Context` and JSON arguments that returns JSON."""

import tempfile
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .. import api
from ..case.folder import open_case
from ..job import ProgressCallback
from ..settings import MapStyle, Settings, Tools, Tube
from .handover import Record, image_file, regions_from
from .preview import write_preview
from .tools import find_fsl, find_mrtrix


@dataclass(frozen=True)
class Context:
    """`environment` is the one for external programs: Slicer's own would break them."""

    progress: ProgressCallback
    cancel: threading.Event
    environment: Mapping[str, str] | None

    def tools(self, mrtrix: str | None = None) -> Tools:
        return Tools(mrtrix=Path(mrtrix) if mrtrix else None, environment=self.environment)

    def common(self, mrtrix: str | None = None, threads: int | None = None) -> dict[str, Any]:
        """The keyword arguments that every function of the API takes."""
        return {"tools": self.tools(mrtrix), "threads": threads, "progress": self.progress, "cancel": self.cancel}


def run(
    context: Context,
    *,
    dwi: str,
    out: str,
    t1: str | None,
    bval: str | None,
    bvec: str | None,
    nerves: list[str],
    settings: dict[str, Any],
    scratch: str,
    **machine: Any,
) -> str:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        case = api.run(
            image_file(dwi, Path(folder, "dwi")),
            out,
            t1=image_file(t1, Path(folder, "t1")) if t1 else None,
            bval=bval,
            bvec=bvec,
            nerves=nerves,
            settings=Settings(**settings),
            **context.common(**machine),
        )
    if not nerves:
        api.sigma(case, figures=False, progress=context.progress, cancel=context.cancel)
    return str(case.folder)


def demo(context: Context, *, out: str, settings: dict[str, Any], scratch: str, **machine: Any) -> str:
    return str(api.demo(out, settings=Settings(**settings), **context.common(**machine)).folder)


def retrack(context: Context, *, case: str, nerve: str, edits: Record, scratch: str, **machine: Any) -> str:
    """`edits` are all the manual regions, so a cancelled request leaves nothing for the next to make up."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        rois = regions_from(edits, open_case(case), Path(folder))
        return str(api.retrack(case, nerve, rois=rois, reset="all", **context.common(**machine)).folder)


def preview(context: Context, *, case: str, nerve: str, edits: Record, scratch: str, **machine: Any) -> dict[str, Any]:
    """Returns the verdicts, and under `file` the lines, which the caller deletes."""
    opened = open_case(case)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        path = Path(folder).with_suffix(".vtp")
        summary = write_preview(
            opened, nerve, regions_from(edits, opened, Path(folder)), path, **context.common(**machine)
        )
    return summary | {"file": str(path)}


def sigma(context: Context, *, case: str, style: dict[str, Any], tubes: Record, reset: list[str], **_: Any) -> None:
    rois = {side: Tube(**tube) for side, tube in tubes.items()}
    api.sigma(
        case,
        style=MapStyle(**style),
        rois=rois,
        reset=reset,
        figures=False,
        progress=context.progress,
        cancel=context.cancel,
    )


def tools(context: Context, *, mrtrix: str | None, fsl: str | None, **_: Any) -> list[dict[str, Any]]:
    return [asdict(find_mrtrix(context.tools(mrtrix))), asdict(find_fsl(fsl, context.environment))]


REQUESTS: dict[str, Callable[..., Any]] = {one.__name__: one for one in (run, demo, retrack, preview, sigma, tools)}

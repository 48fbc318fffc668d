"""What the worker can be asked. A request is a function of a `Context` and JSON arguments that returns JSON."""

import tempfile
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import cranial_nerve_tract as core

from .. import api
from ..case.folder import open_case
from ..case.nerves import case_nerve
from ..job import ProgressCallback, working
from ..settings import MapStyle, Settings, Tools, Tube
from .calls import call_operation
from .handover import Record, image_file, regions_from
from .preview import write_preview
from .tools import find_fsl, find_mrtrix

_IMAGES = ("dwi", "t1", "reverse_dwi", "t2", "tumour")


@dataclass(frozen=True)
class Context:
    """`environment` is the one for external programs: Slicer's own would break them."""

    progress: ProgressCallback
    cancel: threading.Event
    environment: Mapping[str, str] | None

    def tools(self, mrtrix: str | None = None, fsl: str | None = None) -> Tools:
        return Tools(
            mrtrix=Path(mrtrix) if mrtrix else None, fsl=Path(fsl) if fsl else None, environment=self.environment
        )

    def running(self, threads: int | None = None, **_: Any) -> dict[str, Any]:
        """The keyword arguments that every function of the API takes."""
        return {"threads": threads, "progress": self.progress, "cancel": self.cancel}

    def common(self, mrtrix: str | None = None, fsl: str | None = None, threads: int | None = None) -> dict[str, Any]:
        """The same, for one that may start external programs."""
        return {"tools": self.tools(mrtrix, fsl)} | self.running(threads)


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


def run(
    context: Context,
    *,
    out: str,
    bval: str | None,
    bvec: str | None,
    tumour_segment: str | None,
    nerves: list[str],
    settings: dict[str, Any],
    scratch: str,
    **others: Any,
) -> dict[str, str]:
    """`others` hold the images. Returns the case's `folder`, and the `nerve` to show first."""
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        images: dict[str, Any] = {
            role: image_file(path, Path(folder, role)) for role in _IMAGES if (path := others.pop(role))
        }
        case = api.run(
            out=out,
            bval=bval,
            bvec=bvec,
            tumour_segment=tumour_segment,
            nerves=nerves,
            settings=Settings(**settings),
            **images,
            **context.common(**others),
        )
    if not nerves:
        api.sigma(case, figures=False, progress=context.progress, cancel=context.cancel)
        return {"folder": str(case.folder)}
    return {"folder": str(case.folder), "nerve": "optic" if nerves[0] == "all" else case_nerve(case, nerves[0]).name}


def demo(context: Context, *, out: str, settings: dict[str, Any], scratch: str, **machine: Any) -> dict[str, str]:
    return {"folder": str(api.demo(out, settings=Settings(**settings), **context.common(**machine)).folder)}


def add_nerve(context: Context, *, case: str, nerve: str, scratch: str, **machine: Any) -> str:
    """Returns its name, which a .toml file does not show."""
    return case_nerve(api.retrack(case, nerve, **context.common(**machine)), nerve).name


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
    return {**summary} | {"file": str(path)}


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


def relocate(context: Context, *, case: str, changes: dict[str, Any], scratch: str, **machine: Any) -> None:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        if changes.get("tumour"):
            changes["tumour"] = image_file(changes["tumour"], Path(folder))
        core.relocate(case, **changes, **context.common(**machine))


def landmarks(context: Context, *, case: str, moved: dict[str, list[float]], reset: bool, **_: Any) -> float | None:
    return core.move_landmarks(case, moved, reset=reset).result()["bulbopontine"]["height"]


def export(context: Context, *, case: str, options: dict[str, Any], **machine: Any) -> dict[str, Any]:
    made = core.export_case(case, **options, **context.running(**machine))
    return asdict(made) | {"folder": str(made.folder), "files": list(map(str, made.files))}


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


def report(context: Context, *, case: str, **machine: Any) -> str:
    return str(core.report(case, **context.running(**machine)))


def tools(context: Context, *, mrtrix: str | None, fsl: str | None, **_: Any) -> list[dict[str, Any]]:
    return [asdict(find(context.tools(mrtrix, fsl))) for find in (find_mrtrix, find_fsl)]


REQUESTS: dict[str, Callable[..., Any]] = {
    one.__name__: one
    for one in (
        call,
        nerve_name,
        warm_up,
        run,
        demo,
        add_nerve,
        retrack,
        preview,
        sigma,
        relocate,
        landmarks,
        export,
        marks,
        report,
        tools,
    )
}

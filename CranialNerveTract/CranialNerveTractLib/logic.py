"""All that the panel does, for scripts. These names and arguments are public: keep them working."""

import copy
import os
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleLogic

from cranial_nerve_tract import Case, InputError, Settings, Sphere
from cranial_nerve_tract.doctor import Finding
from cranial_nerve_tract.settings import EXCLUSION_PREFIX, PathLike

from .background.task import Task, chained
from .exporting import exportFiles
from .measures import measureSegments, measuresTable
from .runner import TOOLS, setToolPath, toolPath
from .scene.bundles import COLOUR_MODES
from .scene.caseView import CaseNodes
from .scene.handover import handOverDwi, handOverSegment, handOverT1
from .scene.sigmaView import SigmaNodes
from .scene.views import jumpTo
from .session import Session

EXCLUSION_RADIUS_MM = 3.0


class CranialNerveTractLogic(ScriptedLoadableModuleLogic):
    """Every instance works on the same open case as the panel. Coordinates are the case's own RAS millimetres.

    A method that takes `wait` returns its result, or with `wait=False` a `Task` at once. Refusals are raised as
    `cranial_nerve_tract.CranialNerveTractError`.
    """

    def __init__(self) -> None:
        super().__init__()
        Session.shared(self.getParameterNode)

    @property
    def _session(self) -> Session:
        return Session.shared(self.getParameterNode)

    @property
    def case(self) -> Case | None:
        return self._session.case

    @property
    def nodes(self) -> CaseNodes:
        return self._session.requireView().nodes

    @property
    def result(self) -> dict[str, Any]:
        """The result.json of what is shown."""
        return copy.deepcopy(self._session.requireView().shown.result)

    @property
    def task(self) -> Task | None:
        """The work in progress, whoever started it."""
        return self._session.task

    def run(
        self,
        dwi: Any,
        out: PathLike,
        *,
        t1: Any = None,
        bval: PathLike | None = None,
        bvec: PathLike | None = None,
        nerves: Sequence[str] = ("optic",),
        settings: Settings | None = None,
        wait: bool = True,
    ) -> Any:
        """Reconstruct a scan and open the case. `dwi` and `t1` are paths or volume nodes. Gives `CaseNodes`.

        With no `nerves`, σ is measured instead, and nothing is tracked.
        """
        self._session.requireIdle()
        names = [nerves] if isinstance(nerves, str) else list(nerves)
        if not dwi or not out:
            raise InputError("Choose a diffusion scan, and a folder for the case.")
        arguments: dict[str, Any] = {"nerves": names, "bval": _path(bval), "bvec": _path(bvec)}
        copies, transform = [], None
        for role, image, handOver in (("dwi", dwi, handOverDwi), ("t1", t1, handOverT1)):
            if image and not isinstance(image, str | os.PathLike):
                transform, image = image.GetParentTransformNode(), handOver(image, self._session.runner.scratch)
                copies.append(image.parent)
            elif image:
                transform = None
            arguments[role] = _path(image)
        task = self._reconstruct("run", out, settings, next(iter(names), None), transform, arguments)
        for folder in copies:
            task.whenDone(lambda _, folder=folder: shutil.rmtree(folder, ignore_errors=True))  # type: ignore[misc]
        return _finish(task, wait)

    def demo(self, out: PathLike, *, settings: Settings | None = None, wait: bool = True) -> Any:
        """Build a synthetic head, reconstruct it and open the case. Gives `CaseNodes`."""
        self._session.requireIdle()
        if not out:
            raise InputError("Choose a folder for the case.")
        return _finish(self._reconstruct("demo", out, settings, None, None, {}), wait)

    def openCase(self, folder: PathLike, nerve: str | None = None) -> CaseNodes:
        self._session.requireIdle()
        return self._session.open(Path(folder).expanduser(), nerve)

    def cancel(self) -> None:
        if self._session.task:
            self._session.task.cancel()

    def setRegion(self, name: str, centre: Sequence[float], radius: float | None = None, *, wait: bool = True) -> Any:
        """Move or resize a region, and re-track. Like the five methods that follow, it gives `CaseNodes`."""
        known = self._region(name)
        if radius is None:
            radius = known["radius"] if known else EXCLUSION_RADIUS_MM
        sphere = Sphere(tuple(map(float, centre)), float(radius))  # type: ignore[arg-type]
        return self._edit(name, {"centre": list(sphere.centre), "radius": sphere.radius}, wait)

    def setRegionFromSegment(self, name: str | None, segmentation: Any, segmentId: str, *, wait: bool = True) -> Any:
        """Replace a region by a painted segment. With None for `name`, the segment becomes a new exclusion."""
        name = name or self._session.editor.newExclusionName()
        self._region(name)
        path = handOverSegment(segmentation, segmentId, self.nodes.anatomy, self._session.runner.scratch)
        return self._edit(name, {"mask": str(path)}, wait)

    def addExclusion(self, centre: Sequence[float], radius: float = EXCLUSION_RADIUS_MM, *, wait: bool = True) -> Any:
        return self.setRegion(self._session.editor.newExclusionName(), centre, radius, wait=wait)

    def resetRegion(self, name: str, *, wait: bool = True) -> Any:
        """Back to the atlas. An exclusion is removed."""
        self._region(name)
        edits = {key: edit for key, edit in self._session.editor.edits.items() if key != name}
        return _finish(self._session.editor.change(edits), wait)

    def resetToAtlas(self, *, wait: bool = True) -> Any:
        return _finish(self._session.editor.change({}), wait)

    def undo(self, *, wait: bool = True) -> Any:
        return _finish(self._session.editor.undo(), wait)

    def setDisplay(
        self,
        *,
        colourBy: str | None = None,
        projectOnSlices: bool | None = None,
        densityVisible: bool | None = None,
        densityThreshold: float | None = None,
        regionsVisible: bool | None = None,
    ) -> None:
        """What is left at None stays as it is. `densityThreshold` is a share of the peak density."""
        if colourBy not in (None, *COLOUR_MODES):
            raise InputError(f"colourBy cannot be {colourBy!r}. Choose from: {', '.join(COLOUR_MODES)}.")
        if densityThreshold is not None and not 0 < densityThreshold < 1:
            raise InputError(f"densityThreshold cannot be {densityThreshold}. Give a share between 0 and 1.")
        self._session.setDisplay(
            ColourBy=colourBy,
            ProjectOnSlices=projectOnSlices,
            DensityVisible=densityVisible,
            DensityThreshold=densityThreshold,
            RegionsVisible=regionsVisible,
        )

    def jumpTo(self, name: str) -> list[float]:
        """Centre the slice views on a segment, or else a region. Returns the world position."""
        places = self._session.editor.regions | self.result["segments"]
        if name not in places:
            raise InputError(f"There is no segment or region named {name!r}. Choose from: {', '.join(places)}.")
        return jumpTo(self.nodes.anatomy, places[name]["centre"])

    def measure(self) -> Any:
        """A table node with each segment's mean FA and MD."""
        self._session.requireIdle()
        view = self._session.requireView()
        return measuresTable(view.folder, measureSegments(view.shown))

    def measureSigma(self, *, wait: bool = True) -> Any:
        """Score each optic nerve, and show the tensor map. Like the next two methods, it gives `SigmaNodes`."""
        return _finish(self._session.sigma.measure(self.case or self._session.requireView().shown.case, {}), wait)

    def setSigmaRegion(self, side: str, points: Any, radius: float | None = None, *, wait: bool = True) -> Any:
        """Measure the "left" or "right" nerve in a tube round these points."""
        return _finish(self._session.sigma.setRegion(side, points, radius), wait)

    def resetSigmaRegions(self, *, wait: bool = True) -> Any:
        sigma = self._session.sigma
        return _finish(sigma.measure(sigma.requireView().case, {}, reset=("all",)), wait)

    def setSigmaDisplay(self, *, visible: bool | None = None, **style: Any) -> None:
        """Redraw the tensor map at once. `style` takes the fields of `cranial_nerve_tract.MapStyle`."""
        self._session.sigma.setDisplay(visible=visible, **style)

    @property
    def sigmaResult(self) -> dict[str, Any]:
        """The sigma/result.json of what is shown."""
        return copy.deepcopy(self._session.sigma.requireView().result)

    @property
    def sigmaNodes(self) -> SigmaNodes:
        return self._session.sigma.requireView().nodes

    def exportFiles(self, folder: PathLike) -> list[Path]:
        """Copy the tract files, with the surface, the measures and a picture of the 3D view, to a folder."""
        session = self._session
        session.requireIdle()
        if not folder:
            raise InputError("Choose a folder to export to.")
        session.refresh()  # the files must agree with each other, even if the command line has changed the case
        return exportFiles(session.requireView().shown, session.state["DensityThreshold"], Path(folder).expanduser())

    def setThreads(self, threads: int) -> None:
        """0 uses every core."""
        if threads < 0:
            raise InputError(f"threads cannot be {threads}. Give 1 or more, or 0 for every core.")
        self._session.state["Threads"] = threads
        self._session.changed()

    def setToolPath(self, tool: str, folder: PathLike | None) -> None:
        """Where "mrtrix" or "fsl" is installed. None looks on the PATH and in FSLDIR."""
        if tool not in TOOLS:
            raise InputError(f"tool cannot be {tool!r}. Choose from: {', '.join(TOOLS)}.")
        setToolPath(tool, os.fspath(folder or ""))
        self._session.changed()

    def detectTools(self, *, wait: bool = True) -> Any:
        """Gives a `Finding` for each of "MRtrix3" and "FSL"."""
        self._session.requireIdle()
        request = self._session.runner.request("Looking for MRtrix and FSL", "tools", fsl=toolPath("fsl"))
        task = chained(request, lambda found: {one["name"]: Finding(**one) for one in found})
        return _finish(self._session.watch(task), wait)

    def installPackages(self, *, ask: bool = True, wait: bool = True) -> Any:
        """Install the worker's packages, or install them afresh. Gives their folder."""
        self._session.requireIdle()
        return _finish(self._session.watch(self._session.runner.install(ask=ask)), wait)

    def _reconstruct(
        self, request: str, out: PathLike, settings: Settings | None, nerve: str | None, transform: Any, arguments: dict
    ) -> Task:
        session = self._session
        arguments |= {"out": _path(out), "settings": asdict(settings or Settings())}
        work = session.runner.request("Reconstructing", request, threads=session.state["Threads"] or None, **arguments)
        task = chained(work, lambda folder: session.open(Path(folder), nerve, transform=transform))
        # A run that stopped half-way may have removed the result that is on show.
        task.whenDone(lambda _: session.refresh() if task.error else None)
        return session.watch(task)

    def _region(self, name: str) -> dict[str, Any] | None:
        regions = self._session.editor.regions
        if name not in regions and not name.startswith(EXCLUSION_PREFIX):
            raise InputError(f"There is no region named {name!r}. Choose from: {', '.join(regions)}.")
        return regions.get(name)

    def _edit(self, name: str, edit: dict[str, Any], wait: bool) -> Any:
        editor = self._session.editor
        return _finish(editor.change(editor.edits | {name: edit}), wait)


def _finish(task: Task, wait: bool) -> Any:
    return task.wait() if wait else task


def _path(path: PathLike | None) -> str | None:
    return str(Path(path).expanduser().absolute()) if path else None

"""Making a case, opening one, and adding nerves to it."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cranial_nerve_tract import InputError, Settings, nerve_from_points, open_case
from cranial_nerve_tract.atlas.catalogue import is_nerve_file
from cranial_nerve_tract.settings import PathLike

from ..background.task import Task, chained
from ..dicomDatabase import rememberStudy, studyFolder
from ..scene.caseView import CaseNodes
from ..scene.folder import pointsInCase
from ..scene.handover import Handover, handOverDwi, handOverScalar, handOverSeries, isNode
from .base import BaseLogic, absolute, finish, forTheCore


class RunLogic(BaseLogic):
    def run(
        self,
        dwi: Any,
        out: PathLike,
        *,
        t1: Any = None,
        bval: PathLike | None = None,
        bvec: PathLike | None = None,
        reverseDwi: Any = None,
        t2: Any = None,
        tumour: Any = None,
        tumourSegment: str | None = None,
        nerves: Sequence[PathLike] = ("optic",),
        settings: Settings | None = None,
        slab: Any = None,
        study: str | None = None,
        t1Alone: bool = False,
        wait: bool = True,
        **options: Any,
    ) -> Any:
        """Reconstruct a scan and open the case. Each image is a path or a volume node. Gives `CaseNodes`.

        `study` is the UID of a study in Slicer's DICOM database, which then stands for `dwi`.
        With None for `dwi`, or with `t1Alone` for an exam, the case is made from the T1 and has no tract.
        `tumour` is a mask file, a point inside it, or a segmentation node. `tumourSegment` picks one of its segments.
        `nerves` are names, "all" or .toml files. With none, σ is measured instead, and nothing is tracked.
        `options` are further arguments of `cranial_nerve_tract.run` in camelCase, such as `t1Series` or `replace`.
        """
        session = self._session
        session.requireIdle()
        if study is not None:
            dwi = studyFolder(study, session.runner.scratch)
        if t1Alone:
            dwi, t1 = None, t1 or dwi
        if not (dwi or t1) or not out:
            raise InputError("Choose a diffusion scan or a T1, and a folder for the case.")
        anatomy = image if isNode(image := t1 or dwi) else None
        with Handover(session.runner.scratch) as handover:
            arguments = {
                "dwi": handover.image(dwi, handOverDwi),
                "t1": handover.image(t1, handOverScalar),
                "reverse_dwi": handover.image(reverseDwi, handOverSeries),
                "t2": handover.image(t2, handOverScalar),
                "bval": absolute(bval),
                "bvec": absolute(bvec),
                "nerves": [_nerve(one) for one in ([nerves] if isinstance(nerves, str | os.PathLike) else nerves)],
                **({"slab": handover.image(slab, handOverScalar)} if slab else {}),
                **handover.tumour(tumour, tumourSegment, anatomy),
                **forTheCore(options),
            }
            transform = anatomy and anatomy.GetParentTransformNode()
            task = handover.keepFor(self._reconstruct("run", out, settings, arguments, transform, study))
        return finish(task, wait)

    def listSeries(self, path: PathLike | None = None, *, study: str | None = None, wait: bool = True) -> Any:
        """Gives a dictionary for each series of an exam, with the fields of `cranial_nerve_tract.list_series`.

        Other work can be started meanwhile, and then waits for it.
        """
        session = self._session
        exam = absolute(path or studyFolder(study or "", session.runner.scratch))
        if installing := not session.runner.packages.ready:
            session.requireIdle()
        task = session.call("Reading the exam", "list_series", path=exam)
        return finish(session.watch(task) if installing else task, wait)

    def demo(self, out: PathLike, *, settings: Settings | None = None, wait: bool = True) -> Any:
        """Build a synthetic head, reconstruct it and open the case. Gives `CaseNodes`."""
        self._session.requireIdle()
        if not out:
            raise InputError("Choose a folder for the case.")
        return finish(self._reconstruct("demo", out, settings, {}), wait)

    def openCase(self, folder: PathLike, nerve: str | None = None) -> CaseNodes:
        self._session.requireIdle()
        return self._session.open(Path(folder).expanduser(), nerve)

    def showNerve(self, nerve: str) -> CaseNodes:
        """Turn to another of `case.nerves`. Regions, `result` and profiles are those of the nerve that is shown."""
        return self.openCase(self._session.requireCase().folder, nerve)

    def addNerve(self, nerve: PathLike, *, wait: bool = True) -> Any:
        """Track one more nerve in the open case, by its name or its .toml file, and show it. Gives `CaseNodes`."""
        if not nerve:
            raise InputError("Choose a nerve, or the .toml file that defines one.")
        session, folder = self._session, self._session.requireCase().folder
        nerve = _nerve(nerve)
        task = session.perform(
            "Tracking", "retrack", lambda _: self._show(folder, nerve), case=str(folder), nerve=nerve
        )
        return finish(task, wait)

    def addNerveFromPoints(self, name: str, *, left: Any = None, right: Any = None, wait: bool = True) -> Any:
        """Track your own nerve along two or more points a side, as lists or markups nodes. One side is enough."""
        session = self._session
        anatomy = session.requireFolder().one("anatomy")
        sides = {
            side: pointsInCase(points, anatomy) if isNode(points) else points
            for side, points in (("left", left), ("right", right))
            if points is not None
        }
        with Handover(session.runner.scratch) as handover:
            path = nerve_from_points(handover.folder / "nerve.toml", name, **sides)
            task = handover.keepFor(self.addNerve(path, wait=False))
        return finish(task, wait)

    def _reconstruct(
        self,
        operation: str,
        out: PathLike,
        settings: Settings | None,
        arguments: dict[str, Any],
        transform: Any = None,
        study: str | None = None,
    ) -> Task:
        session, nerves = self._session, arguments.get("nerves", ["all"])

        def show(folder: str) -> Task | CaseNodes:
            if study:
                rememberStudy(open_case(folder), study)
            if nerves:
                return self._show(Path(folder), nerves[0], transform)
            measuring = session.call("Measuring σ", "sigma", case=folder, figures=False)
            return chained(measuring, lambda _: session.open(Path(folder), transform=transform))

        arguments |= {"out": absolute(out), "settings": asdict(settings or Settings())}
        return session.perform("Reconstructing", operation, show, **arguments)

    def _show(self, folder: Path, nerve: Any, transform: Any = None) -> Task | CaseNodes:
        """`nerve` is as it was asked for. A name that the case lacks, such as "all", shows its first."""

        def show(name: str) -> CaseNodes:
            return self._session.open(folder, name if name in open_case(folder).nerves else None, transform=transform)

        if not is_nerve_file(nerve):
            return show(nerve)
        return chained(self._session.request("Tracking", "nerve_name", {"case": str(folder), "nerve": nerve}), show)


def _nerve(nerve: PathLike) -> Any:
    return absolute(nerve) if is_nerve_file(nerve) else nerve

"""What leaves Slicer: files, DICOM and the report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cranial_nerve_tract import InputError
from cranial_nerve_tract.export.forms import DEFAULT_THRESHOLD
from cranial_nerve_tract.export.nerve_files import copy_nerve_files
from cranial_nerve_tract.settings import PathLike

from ..dicomDatabase import studyFolder
from ..measures import measureSegments
from ..scene.density import saveDensitySurface
from ..scene.views import saveThreeDView
from .base import BaseLogic, absolute, finish, forTheCore


class ExportLogic(BaseLogic):
    def exportFiles(self, folder: PathLike) -> list[Path]:
        """Copy the tract files, with the surface, the measures and a picture of the 3D view, to a folder."""
        session = self._session
        session.requireIdle()
        if not folder:
            raise InputError("Choose a folder to export to.")
        session.refresh()  # the files must agree with each other, even if the command line has changed the case
        shown = session.requireView().shown
        if not (density := shown.density):
            raise InputError("This case was made from a T1 alone, so it has no streamlines to export.")

        def addWhatIsOnShow(staging: Path) -> None:
            saveDensitySurface(density, session.state["DensityThreshold"], staging / "surface.stl")
            saveThreeDView(staging / "view.png")

        out = Path(folder).expanduser()
        return copy_nerve_files(shown.case, shown.nerve, out, measureSegments(shown), addWhatIsOnShow)

    def exportCase(
        self,
        folder: PathLike,
        *,
        reference: PathLike | None = None,
        nerves: Sequence[str] | None = None,
        threshold: float = DEFAULT_THRESHOLD,
        includeUnsupported: bool = False,
        study: str | None = None,
        wait: bool = True,
        **options: Any,
    ) -> Any:
        """The nerves and the tumour for navigation, as `cranial_nerve_tract.export_case` writes them.

        With `reference`, the DICOM of the case's T1, they are DICOM. `study`, a UID in Slicer's DICOM database, can
        stand for it. `options` are its further arguments in camelCase. Gives `folder`, `files` and `warnings`.
        """
        if not folder:
            raise InputError("Choose a folder to export to.")
        if study:
            reference = studyFolder(study, self._session.runner.scratch)
        options = {"out": absolute(folder), "reference": absolute(reference), "nerves": nerves} | forTheCore(options)
        return finish(self._session.navigation.export(threshold, includeUnsupported, options), wait)

    def previewExport(
        self, threshold: float = DEFAULT_THRESHOLD, *, includeUnsupported: bool = False, wait: bool = True
    ) -> Any:
        """Outline the voxels that `exportCase` would mark. Gives a model for each, by its name in the export."""
        return finish(self._session.navigation.preview(threshold, includeUnsupported), wait)

    def hideExportPreview(self) -> None:
        self._session.navigation.hidePreview()

    def makeReport(self, *, wait: bool = True) -> Any:
        """Gives the path of the case's report.html, which is drawn unless it is up to date."""
        return finish(self._session.navigation.report(), wait)

    def openReport(self, *, wait: bool = True) -> Any:
        """As `makeReport`, and show it in the web browser."""
        return finish(self._session.navigation.openReport(), wait)

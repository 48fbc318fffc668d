"""Files to take elsewhere. None of the streamline files or surfaces holds an unsupported stretch."""

import csv
import shutil
import tempfile
from pathlib import Path

import vtk

from cranial_nerve_tract import CaseError, InputError

from .measures import COLUMNS, cellText, measureSegments
from .reconstruction import Reconstruction
from .scene.density import densitySurface
from .scene.views import saveThreeDView

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def exportFiles(shown: Reconstruction, densityShare: float, folder: Path) -> list[Path]:
    """Nothing is overwritten, and nothing is left if it fails."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as staging:
            _writeAll(shown, densityShare, Path(staging))
            targets = {path: folder / f"{shown.nerve}-{path.name}" for path in sorted(Path(staging).iterdir())}
            if taken := next((path for path in targets.values() if path.exists()), None):
                raise InputError(f"{taken} already exists. Choose another folder, or move the earlier export away.")
            return [path.rename(target) for path, target in targets.items()]
    except OSError as error:
        raise CaseError(f"Cannot export to {folder}: {error}. Check the free space and who may write there.") from error


def _writeAll(shown: Reconstruction, densityShare: float, folder: Path) -> None:
    files = shown.case.files(shown.nerve)
    for path in (files.result, files.tck, files.density, *map(files.bundle, shown.result["bundles"])):
        shutil.copyfile(path, folder / path.name)
    with (folder / "measures.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[_asText(row[name]) for name in COLUMNS] for row in measureSegments(shown)]
        csv.writer(file).writerows([COLUMNS, *rows])
    surface = densitySurface(shown.density, densityShare)
    if surface.GetNumberOfPoints():
        writer = vtk.vtkSTLWriter()
        writer.SetFileName(str(folder / "surface.stl"))
        writer.SetHeader("SPACE=RAS")  # without it, Slicer would read the surface as LPS and swap its sides
        writer.SetFileTypeToBinary()
        writer.SetInputData(surface)
        if not writer.Write() or writer.GetErrorCode():
            raise OSError("surface.stl could not be written")
    saveThreeDView(folder / "view.png")


def _asText(value: object) -> str:
    """A spreadsheet must not run a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else cellText(value)

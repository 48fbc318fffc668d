"""Streamlines as arrays, to and from VTK."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy

from cranial_nerve_tract import InputError

from .strokes import Strokes

_VALUES = ("bundle", "segment", "evidence", "supported", "FA", "MD")
_WITH_A_TUMOUR = "tumour_distance"
_POINTS_A_DASH = 2


@dataclass(frozen=True, eq=False)
class Lines:
    """`points` (p, 3) in the case's RAS mm. `line` and each of `values` are (p,)."""

    points: np.ndarray
    line: np.ndarray
    values: dict[str, np.ndarray]

    @classmethod
    def none(cls) -> "Lines":
        return cls(np.empty((0, 3), np.float32), np.empty(0, int), {name: np.empty(0) for name in _VALUES})

    @property
    def supported(self) -> np.ndarray:
        return self.values["supported"] > 0

    def polyData(self, keep: np.ndarray) -> Any:
        """Every run of two or more kept points becomes a line."""
        joined = keep & np.roll(keep, 1) & (np.diff(self.line, prepend=-1) == 0)
        index = np.flatnonzero(joined | np.roll(joined, -1))
        offsets = np.append(np.flatnonzero(~joined[index]), len(index))
        points, cells, mesh = vtk.vtkPoints(), vtk.vtkCellArray(), vtk.vtkPolyData()
        points.SetData(numpy_to_vtk(self.points[index], deep=True))
        cells.SetData(
            *(numpy_to_vtkIdTypeArray(one.astype(np.int64), True) for one in (offsets, np.arange(len(index))))
        )
        mesh.SetPoints(points)
        mesh.SetLines(cells)
        arrays = {name: values[index] for name, values in self.values.items()}
        for name, values in (arrays | {"direction": _directionColours(self.points[index], offsets)}).items():
            array = numpy_to_vtk(values, deep=True)
            array.SetName(name)
            mesh.GetPointData().AddArray(array)
        return mesh

    def directionStrokes(self) -> Strokes:
        """Each supported step."""
        first = np.flatnonzero(self.supported[:-1] & self.supported[1:] & (np.diff(self.line) == 0))
        ends = np.stack([self.points[first], self.points[first + 1]], axis=1)
        colours = _stepColours(ends[:, 1] - ends[:, 0])
        return Strokes.of(ends, np.pad(colours, ((0, 0), (0, 1)), constant_values=255))

    def dashedUnsupported(self, mostLines: int = 40) -> Any:
        """Few enough lines that the dashes of one do not fill the gaps of the next. Every segment keeps some."""
        keep = np.zeros(len(self.points), bool)
        for segment in np.unique(self.values["segment"][~self.supported]):
            within = ~self.supported & (self.values["segment"] == segment)
            lines = np.unique(self.line[within])
            keep |= within & np.isin(self.line, lines[:: -(-len(lines) // mostLines)])
        mesh = self.polyData(keep & (np.arange(len(keep)) % (_POINTS_A_DASH + 1) < _POINTS_A_DASH))
        mesh.GetPointData().Initialize()  # Slicer colours a model by any array it finds, and this one must stay grey
        return mesh


def _directionColours(points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    steps = np.diff(points, axis=0, append=points[-1:])
    steps[offsets[1:] - 1] = steps[offsets[1:] - 2]
    return _stepColours(steps)


def _stepColours(steps: np.ndarray) -> np.ndarray:
    """Red for left-right, green for front-back, blue for up-down."""
    return (255 * np.abs(steps) / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9)).astype(np.uint8)


def readLines(path: Path) -> Lines:
    """From a tract.vtp, whose points are in the order of its lines."""
    reader, failures = vtk.vtkXMLPolyDataReader(), []
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", lambda *_: failures.append(True))
    reader.SetFileName(str(path))
    reader.Update()
    mesh = reader.GetOutput()
    arrays = {name: mesh.GetPointData().GetArray(name) for name in _VALUES}
    if failures or (mesh.GetNumberOfPoints() and None in arrays.values()):
        raise InputError(f"{path} is missing or damaged. Delete it and run the case again.")
    if not mesh.GetNumberOfPoints():
        return Lines.none()
    if distances := mesh.GetPointData().GetArray(_WITH_A_TUMOUR):
        arrays[_WITH_A_TUMOUR] = distances
    counts = np.diff(vtk_to_numpy(mesh.GetLines().GetOffsetsArray()))
    return Lines(
        vtk_to_numpy(mesh.GetPoints().GetData()).copy(),
        np.repeat(np.arange(len(counts)), counts),
        {name: vtk_to_numpy(array).copy() for name, array in arrays.items()},
    )

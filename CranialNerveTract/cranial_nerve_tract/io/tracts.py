"""Streamline files. Their libraries are slow to import, and so are imported on use."""

from pathlib import Path

import numpy as np

from ..streamlines import Streamlines

_TCK_HEADER_BYTES = 67


def read_tck(path: Path) -> Streamlines:
    from nibabel.streamlines import TckFile

    return Streamlines.from_lines(list(TckFile.load(str(path)).streamlines))


def tck_header(path: Path) -> dict[str, str]:
    from nibabel.streamlines import TckFile

    return dict(TckFile.load(str(path), lazy_load=True).header)


def write_tck(path: Path, lines: Streamlines) -> None:
    """The bytes that nibabel writes. With its import, that takes over a tenth of a retrack."""
    header = f"mrtrix tracks\ncount: {len(lines):010}\ndatatype: Float32LE\nfile: . {_TCK_HEADER_BYTES}\nEND\n"
    ends = 3 * (lines.starts + lines.counts)
    with path.open("wb") as file:
        file.write(header.encode())
        file.write(np.insert(np.ravel(lines.points).astype("<f4", copy=False), np.repeat(ends, 3), np.nan).data)
        file.write(np.full(3, np.inf, "<f4").data)


def write_vtp(path: Path, lines: Streamlines, labels: dict[str, list[str]]) -> None:
    """Lines with their `values` as point arrays and `labels` as field arrays, tagged RAS for Slicer."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    points = vtkPoints()
    points.SetData(numpy_to_vtk(lines.points, deep=True))
    cells = vtkCellArray()
    cells.SetData(
        numpy_to_vtkIdTypeArray(np.append(lines.starts, len(lines.points)).astype(np.int64), deep=True),
        numpy_to_vtkIdTypeArray(np.arange(len(lines.points), dtype=np.int64), deep=True),
    )
    polydata = vtkPolyData()
    polydata.SetPoints(points)
    polydata.SetLines(cells)
    for name, values in lines.values.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        polydata.GetPointData().AddArray(array)
    for name, texts in ({"SPACE": ["RAS"]} | labels).items():
        strings = vtkStringArray()
        strings.SetName(name)
        for text in texts:
            strings.InsertNextValue(text)
        polydata.GetFieldData().AddArray(strings)

    writer = vtkXMLPolyDataWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(polydata)
    writer.SetCompressorTypeToZLib()
    writer.SetCompressionLevel(1)
    writer.SetIdTypeToInt32()
    writer.EncodeAppendedDataOff()
    if not writer.Write() or writer.GetErrorCode():
        raise OSError(f"VTK could not write {path.name}")

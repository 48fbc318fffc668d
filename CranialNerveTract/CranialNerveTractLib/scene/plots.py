"""A chart of Slicer's own plot nodes, with a view that the panel can show."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from .folder import SceneFolder


class Plot:
    """`axes` are the title and the range of X, then Y. The titles also name the columns of each series' table."""

    def __init__(self, folder: SceneFolder, title: str, role: str, axes: Mapping[str, Sequence[float]]) -> None:
        self._folder, self._role, self._columns = folder, role, list(axes)
        self.chart = chart = folder.add("vtkMRMLPlotChartNode", title, role, "chart")
        (xTitle, xRange), (yTitle, yRange) = axes.items()
        chart.SetXAxisTitle(xTitle)
        chart.SetYAxisTitle(yTitle)
        chart.SetXAxisRangeAuto(False)
        chart.SetYAxisRangeAuto(False)
        chart.SetXAxisRange(*xRange)
        chart.SetYAxisRange(*yRange)
        chart.SetGridVisibility(False)
        self.view = slicer.vtkMRMLPlotViewNode()
        # A view that names an owner is left alone by Slicer's layout, and so can be shown in the panel.
        self.view.SetAndObserveParentLayoutNodeID(chart.GetID())
        self.view.SetSaveWithScene(False)
        slicer.mrmlScene.AddNode(self.view)
        self.view.SetPlotChartNodeID(chart.GetID())

    def addSeries(self, name: str, colour: Sequence[float], rows: Any = ()) -> Any:
        """Later ones are drawn on top."""
        table = self._folder.add("vtkMRMLTableNode", f"{name} points", self._role, f"{name} table")
        series = self._folder.add("vtkMRMLPlotSeriesNode", name, self._role, name)
        series.SetPlotType(series.PlotTypeScatter)
        series.SetAndObserveTableNodeID(table.GetID())
        self.fill(series, rows)
        series.SetXColumnName(self._columns[0])
        series.SetYColumnName(self._columns[1])
        series.SetColor(*colour)
        self.chart.AddAndObservePlotSeriesNodeID(series.GetID())
        return series

    def fill(self, series: Any, rows: Any) -> None:
        """`rows` are X and Y. A line breaks at NaN."""
        table, points = vtk.vtkTable(), np.asarray(rows, float).reshape(-1, 2)
        # Slicer logs an error at every painting of a series with fewer than two rows.
        points = np.pad(points, ((0, max(2 - len(points), 0)), (0, 0)), constant_values=np.nan)
        for name, values in zip(self._columns, points.T, strict=True):
            column = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
            column.SetName(name)
            table.AddColumn(column)
        if node := series.GetTableNode():
            node.SetAndObserveTable(table)

    def close(self) -> None:
        if slicer.mrmlScene.IsNodePresent(self.view):
            slicer.mrmlScene.RemoveNode(self.view)


def fillTableNode(node: Any, columns: Mapping[str, Sequence[Any]]) -> Any:
    """Numbers stay numbers, for plots. One that is missing is NaN."""
    table = vtk.vtkTable()
    for name, values in columns.items():
        column = vtk.vtkStringArray() if any(isinstance(value, str) for value in values) else vtk.vtkDoubleArray()
        column.SetName(name)
        for value in values:
            column.InsertNextValue(np.nan if value is None else value)
        table.AddColumn(column)
    node.SetAndObserveTable(table)
    node.SetUseColumnTitleAsColumnHeader(True)
    node.SetLocked(True)
    return node

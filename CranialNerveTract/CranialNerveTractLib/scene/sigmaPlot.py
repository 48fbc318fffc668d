"""The plot of L1N against RDN, as Slicer's own plot nodes."""

from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from cranial_nerve_tract.measure.tensor_map import MapLines

from .folder import SceneFolder

AXIS_END = 1.2
# More points than this only blacken the plot, and slow the slider.
_MOST_POINTS = 2500
_SERIES = {"Dropped": (0.72, 0.72, 0.72), "Kept": (0.1, 0.35, 0.75), "Cut-off": (0.85, 0.1, 0.1)}


class SigmaPlot:
    def __init__(self, folder: SceneFolder) -> None:
        self.chart = folder.add("vtkMRMLPlotChartNode", "L1N against RDN", "sigmaPlot", "chart")
        self.chart.SetXAxisTitle("RDN")
        self.chart.SetYAxisTitle("L1N")
        self.chart.SetXAxisRangeAuto(False)
        self.chart.SetYAxisRangeAuto(False)
        self.chart.SetXAxisRange(0, AXIS_END)
        self.chart.SetYAxisRange(0, AXIS_END)
        self.chart.SetGridVisibility(False)
        self._tables = {name: self._addSeries(folder, name) for name in _SERIES}
        self.view = slicer.vtkMRMLPlotViewNode()
        # A view that names an owner is left alone by Slicer's layout, and so can be shown in the panel.
        self.view.SetAndObserveParentLayoutNodeID(self.chart.GetID())
        self.view.SetSaveWithScene(False)
        slicer.mrmlScene.AddNode(self.view)
        self.view.SetPlotChartNodeID(self.chart.GetID())

    def show(self, lines: MapLines, kept: np.ndarray, sigma: float) -> None:
        every = slice(None, None, 1 + len(kept) // _MOST_POINTS)
        points, kept = np.column_stack([lines.rdn, lines.l1n])[every], kept[every]
        cutOff = np.array([[0, sigma], [AXIS_END, AXIS_END + sigma]])
        for node, rows in zip(self._tables.values(), (points[~kept], points[kept], cutOff), strict=True):
            _fill(node, rows)

    def close(self) -> None:
        if slicer.mrmlScene.IsNodePresent(self.view):
            slicer.mrmlScene.RemoveNode(self.view)

    def _addSeries(self, folder: SceneFolder, name: str) -> Any:
        table = folder.add("vtkMRMLTableNode", f"{name} points", "sigmaPlot", f"{name} table")
        _fill(table, np.empty((0, 2)))
        series = folder.add("vtkMRMLPlotSeriesNode", name, "sigmaPlot", name)
        series.SetPlotType(series.PlotTypeScatter)
        series.SetAndObserveTableNodeID(table.GetID())
        series.SetXColumnName("RDN")
        series.SetYColumnName("L1N")
        series.SetColor(*_SERIES[name])
        series.SetMarkerSize(2)
        series.SetMarkerStyle(series.MarkerStyleNone if name == "Cut-off" else series.MarkerStyleSquare)
        series.SetLineStyle(series.LineStyleDash if name == "Cut-off" else series.LineStyleNone)
        self.chart.AddAndObservePlotSeriesNodeID(series.GetID())
        return table


def _fill(node: Any, rows: np.ndarray) -> None:
    table = vtk.vtkTable()
    for name, values in zip(("RDN", "L1N"), rows.T, strict=True):
        column = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
        column.SetName(name)
        table.AddColumn(column)
    node.SetAndObserveTable(table)

"""A stand-in for Slicer's plot widget. It paints the series of the real plot nodes, and a click selects points."""

import numpy as np
import vtk
from PySide6 import QtCore, QtGui, QtWidgets
from vtkmodules.util.numpy_support import numpy_to_vtkIdTypeArray, vtk_to_numpy


def series_points(series):
    table = series.GetTableNode().GetTable()
    return np.column_stack(
        [vtk_to_numpy(table.GetColumnByName(name)) for name in (series.GetXColumnName(), series.GetYColumnName())]
    )


class qMRMLPlotView(QtWidgets.QWidget):
    SLICER_CLASS = "qMRMLPlotView"
    HAS_DESIGNER_PLUGIN = False
    dataSelected = QtCore.Signal(object, object)

    def __init__(self, parent=None):
        super().__init__(parent)
        self._scene = self._view = self._chart = self._tag = None

    def setMRMLScene(self, scene):
        self._scene = scene

    def setMRMLPlotViewNode(self, node):
        if node and not (self._scene and self._scene.IsNodePresent(node)):
            raise AssertionError("The plot's view node is not in its scene")
        if self._chart:
            self._chart.RemoveObserver(self._tag)
        self._view, self._chart = node, node.GetPlotChartNode() if node else None
        if self._chart:
            self._tag = self._chart.AddObserver("AnyEvent", lambda *_: self.update())
        self.update()

    def pixels_of(self, series):
        box, ranges = self._box(), np.array([self._chart.GetXAxisRange(), self._chart.GetYAxisRange()])
        shares = (series_points(series) - ranges[:, 0]) / np.ptp(ranges, axis=1)
        return shares * [box.width(), -box.height()] + [box.left(), box.bottom()]

    def mouseReleaseEvent(self, event):
        """As Slicer's does for a dragged rectangle: the IDs of the series that have points in it, and their rows."""
        if not self._chart or self._view.GetInteractionMode() != self._view.InteractionModeSelectPoints:
            return
        identifiers, selections = vtk.vtkStringArray(), vtk.vtkCollection()
        for series in self._series():
            rows = np.flatnonzero(np.abs(self.pixels_of(series) - event.position().toTuple()).max(axis=1) <= 2)
            if len(rows):
                identifiers.InsertNextValue(series.GetID())
                selections.AddItem(numpy_to_vtkIdTypeArray(rows, deep=True))
        self.dataSelected.emit(identifiers, selections)

    def paintEvent(self, _):
        painter, chart, box = QtGui.QPainter(self), self._chart, self._box()
        painter.fillRect(self.rect(), QtGui.QColor("white"))
        if not chart or not self._scene.IsNodePresent(chart):
            return
        (left, right), (bottom, top) = chart.GetXAxisRange(), chart.GetYAxisRange()
        painter.drawRect(box)
        painter.drawText(box.center().x() - 12, box.bottom() + 22, chart.GetXAxisTitle())
        painter.drawText(box.left() + 6, box.top() + 16, chart.GetYAxisTitle())
        below = box.bottom() + 14
        for x, y, value in (
            (box.left(), below, left),
            (box.right() - 16, below, right),
            (8, below - 14, bottom),
            (8, 18, top),
        ):
            painter.drawText(x, y, f"{value:.3g}")
        painter.setClipRect(box)
        for row, series in enumerate(self._series()):
            colour = QtGui.QColor.fromRgbF(*series.GetColor(), series.GetOpacity())
            painter.setPen(colour)
            if chart.GetLegendVisibility():
                painter.drawText(box.right() - 64, box.bottom() - 40 + 16 * row, series.GetName())
            _paint(painter, series, self.pixels_of(series), colour)

    def _box(self):
        return self.rect().adjusted(46, 8, -10, -30)

    def _series(self):
        listed = map(self._chart.GetNthPlotSeriesNode, range(self._chart.GetNumberOfPlotSeriesNodes()))
        return [series for series in listed if series and series.GetTableNode()]


def _paint(painter, series, pixels, colour):
    """As in VTK, a line breaks at a point that is NaN."""
    known, pen = np.isfinite(pixels).all(axis=1), QtGui.QPen(colour, series.GetLineWidth())
    if series.GetLineStyle() != series.LineStyleNone:
        pen.setCapStyle(QtCore.Qt.PenCapStyle.FlatCap)
        painter.setPen(pen)
        for index in np.flatnonzero(known[:-1] & known[1:]):
            painter.drawLine(QtCore.QLineF(*pixels[index : index + 2].ravel()))
    if series.GetMarkerStyle() != series.MarkerStyleNone and known.any():
        pen.setWidthF(series.GetMarkerSize())
        pen.setCapStyle(
            QtCore.Qt.PenCapStyle.RoundCap if series.GetMarkerSize() > 2 else QtCore.Qt.PenCapStyle.SquareCap
        )
        painter.setPen(pen)
        painter.drawPointsNp(*map(np.ascontiguousarray, pixels[known].T))

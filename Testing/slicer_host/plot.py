"""A stand-in for Slicer's plot widget. It paints the scatter series of the real plot nodes."""

import numpy as np
from PySide6 import QtCore, QtGui, QtWidgets
from vtkmodules.util.numpy_support import vtk_to_numpy


def series_points(series):
    table = series.GetTableNode().GetTable()
    return np.column_stack(
        [vtk_to_numpy(table.GetColumnByName(name)) for name in (series.GetXColumnName(), series.GetYColumnName())]
    )


class qMRMLPlotView(QtWidgets.QWidget):
    SLICER_CLASS = "qMRMLPlotView"

    def __init__(self, parent=None):
        super().__init__(parent)
        self._scene = self._chart = self._tag = None

    def setMRMLScene(self, scene):
        self._scene = scene

    def setMRMLPlotViewNode(self, node):
        if node and not (self._scene and self._scene.IsNodePresent(node)):
            raise AssertionError("The plot's view node is not in its scene")
        if self._chart:
            self._chart.RemoveObserver(self._tag)
        self._chart = node.GetPlotChartNode() if node else None
        if self._chart:
            self._tag = self._chart.AddObserver("AnyEvent", lambda *_: self.update())
        self.update()

    def paintEvent(self, _):
        painter, chart, box = QtGui.QPainter(self), self._chart, self.rect().adjusted(46, 8, -10, -30)
        painter.fillRect(self.rect(), QtGui.QColor("white"))
        if not chart or not self._scene.IsNodePresent(chart):
            return
        right, top = chart.GetXAxisRange()[1], chart.GetYAxisRange()[1]
        painter.drawRect(box)
        painter.drawText(box.center().x() - 12, box.bottom() + 22, chart.GetXAxisTitle())
        painter.drawText(4, box.center().y(), chart.GetYAxisTitle())
        for x, y, value in (
            (box.left() - 12, box.bottom() + 14, 0),
            (box.right() - 16, box.bottom() + 14, right),
            (20, 18, top),
        ):
            painter.drawText(x, y, f"{value:g}")
        painter.setClipRect(box)
        for row, series in enumerate(map(chart.GetNthPlotSeriesNode, range(chart.GetNumberOfPlotSeriesNodes()))):
            if not series or not series.GetTableNode():
                continue
            x, y = (series_points(series) * [box.width() / right, -box.height() / top] + [box.left(), box.bottom()]).T
            painter.setPen(QtGui.QPen(QtGui.QColor.fromRgbF(*series.GetColor()), 2))
            painter.drawText(box.right() - 64, box.bottom() - 40 + 16 * row, series.GetName())
            if series.GetLineStyle() != series.LineStyleNone:
                painter.drawPolyline([QtCore.QPointF(*point) for point in zip(x, y, strict=True)])
            elif len(x):
                painter.drawPointsNp(np.ascontiguousarray(x), np.ascontiguousarray(y))

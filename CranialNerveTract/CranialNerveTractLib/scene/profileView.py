"""One metric along a nerve as a plot, all of them as a table, and a marker on the tract."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cranial_nerve_tract.io.profiles import DIFFUSIVITIES, METRIC_TITLES, METRICS, BandPoint, ProfilePoint

from ..wording import readable
from .bundles import rgb
from .folder import SceneFolder, removeNode
from .markers import addMarkers
from .plots import Plot, fillTableNode

ROLE = "profile"
BAND_DEVIATIONS = 2
SIDE_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#7b3294")
_MARKER_COLOUR = (1.0, 0.25, 0.85)


@dataclass(frozen=True)
class ProfileNodes:
    """`table` has the columns of profiles.csv. `marker` is None until a point is picked."""

    table: Any
    chart: Any
    marker: Any


def axisTitle(metric: str) -> str:
    return METRIC_TITLES[metric] + (" (10^-3 mm2/s)" if metric in DIFFUSIVITIES else "")


def plotted(metric: str, value: float | None) -> float:
    return np.nan if value is None else value * (1000 if metric in DIFFUSIVITIES else 1)


class ProfileView:
    def __init__(self, folder: SceneFolder, points: list[ProfilePoint], metric: str, band: Sequence[BandPoint]) -> None:
        self.folder, self.points, self.metric = folder, points, metric
        self.band = [one for one in band if one.metric == metric and one.mean is not None and one.sd is not None]
        self.picked: ProfilePoint | None = None
        columns = {name: [getattr(one, name) for one in points] for name in ("side", "point", "segment")}
        columns |= {name: [one.values[name] for one in points] for name in METRICS}
        self._table = fillTableNode(folder.add("vtkMRMLTableNode", "Profiles", ROLE, "table"), columns)
        self.sides = dict(zip(dict.fromkeys(one.side for one in points), itertools.cycle(SIDE_COLOURS), strict=False))
        self._own: dict[str, list[ProfilePoint]] = {}
        self._draw()

    @property
    def nodes(self) -> ProfileNodes:
        return ProfileNodes(self._table, self.plot.chart, self.folder.named(ROLE).get("points"))

    @property
    def intact(self) -> bool:
        return [node for node in self.folder.nodes(ROLE) if node.IsA("vtkMRMLPlotChartNode")] == [self.plot.chart]

    def find(self, side: str, number: int) -> ProfilePoint | None:
        return next((one for one in self.points if (one.side, one.point) == (side, number)), None)

    def pointOf(self, seriesId: str, row: int) -> ProfilePoint | None:
        """None in a series that is not the patient's."""
        return self._own[seriesId][row] if seriesId in self._own else None

    def mark(self, point: ProfilePoint) -> None:
        self.picked = point
        if marker := self.nodes.marker:
            removeNode(marker)
        label = f"{readable(point.side)} {point.point}" + (" (not measured)" if point.values["fa"] is None else "")
        addMarkers(self.folder, "Profile point", ROLE, [(label, point.position)], _MARKER_COLOUR)
        self.plot.fill(self._pickedSeries, self._rows([point]))

    def close(self) -> None:
        self.plot.close()

    def _rows(self, points: Sequence[ProfilePoint]) -> list[tuple[float, float]]:
        return [(one.point, plotted(self.metric, one.values[self.metric])) for one in points]

    def _bars(self, side: str) -> list[tuple[float, float]]:
        """Slicer's plots cannot fill an area, so the band is a broad stroke at each point."""
        return [
            (one.point, plotted(self.metric, one.mean + way * BAND_DEVIATIONS * one.sd))
            for one in self.band
            if one.side == side and one.mean is not None and one.sd is not None
            for way in (-1, 1, np.nan)
        ]

    def _draw(self) -> None:
        bars = {side: self._bars(side) for side in self.sides}
        numbers, values = np.transpose([*self._rows(self.points), *itertools.chain(*bars.values())])
        top = 1.1 * values[np.isfinite(values)].max(initial=0) or 1.0
        axes = {"Point": (numbers.min() - 1, numbers.max() + 1), axisTitle(self.metric): (0, top)}
        self.plot = plot = Plot(self.folder, f"{METRIC_TITLES[self.metric]} along the nerve", ROLE, axes)
        plot.chart.SetLegendVisibility(False)
        plot.view.SetInteractionMode(plot.view.InteractionModeSelectPoints)
        for side, colour in self.sides.items():
            if bars[side]:
                series = plot.addSeries(f"Controls, {side}", rgb(colour), bars[side])
                series.SetMarkerStyle(series.MarkerStyleNone)
                series.SetLineWidth(8)
                series.SetOpacity(0.2)
        for side, colour in self.sides.items():
            own = [one for one in self.points if one.side == side]
            series = plot.addSeries(readable(side), rgb(colour), self._rows(own))
            series.SetMarkerStyle(series.MarkerStyleCircle)
            series.SetMarkerSize(5)
            series.SetLineWidth(2)
            self._own[series.GetID()] = own
        self._pickedSeries = series = plot.addSeries("Picked", _MARKER_COLOUR)
        series.SetLineStyle(series.LineStyleNone)
        series.SetMarkerStyle(series.MarkerStyleCircle)
        series.SetMarkerSize(11)

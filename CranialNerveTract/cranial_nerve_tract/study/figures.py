"""Profiles of groups or of one patient: a row a metric, and a column a side."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..io.profiles import DIFFUSIVITIES, METRIC_TITLES
from ..volume import Array
from .measurements import Layout, Point
from .statistics import Summary

PUBLISHED_METRICS = ("fa", "md", "fd")
# The reference group is red and the next blue, as published. All differ for the colour-blind too.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_ENDS = {"nerve": "orbit", "tract": "LGN"}
_STARS = (0.01, 0.001, 0.0001)


def draw_profiles(
    paths: Sequence[Path],
    layout: Layout,
    metrics: Sequence[str],
    groups: Mapping[str, Array],
    q: Mapping[str, Array],
    alpha: float,
) -> None:
    """`groups` holds each one's values (subjects, places), the reference first. `q` holds the tested ones' by place."""
    sides = {side: list(points) for side, points in itertools.groupby(layout.points, key=lambda point: point[0])}
    colours = dict(zip(groups, itertools.cycle(_COLOURS)))
    summaries = {name: Summary.of(values) for name, values in groups.items()}
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9, "pdf.fonttype": 42}):
        figure = Figure(figsize=(5.5 * len(sides), 2.5 * len(metrics) + 1), layout="constrained")
        panels = figure.subplots(len(metrics), len(sides), sharex="col", sharey="row", squeeze=False)
        for row, metric in zip(panels, metrics, strict=True):
            scale = 1000 if metric in DIFFUSIVITIES else 1
            row[0].set_ylabel(METRIC_TITLES[metric] + (" (10⁻³ mm²/s)" if scale > 1 else ""))
            for axes, points in zip(row, sides.values(), strict=True):
                columns, x = [layout.column_of(point, metric) for point in points], [point[1] for point in points]
                handles = []
                for name, summary in summaries.items():
                    mean, sd = scale * summary.mean[columns], scale * summary.sd[columns]
                    axes.fill_between(x, mean - sd, mean + sd, color=colours[name], alpha=0.18, linewidth=0)
                    handles += axes.plot(x, mean, ".-", color=colours[name], markersize=4, linewidth=1.4)
                _mark_segments(axes, points, named=metric == metrics[0])
                for level, (name, own) in enumerate(q.items()):
                    _mark_findings(axes, x, own[columns], alpha, colours[name], level)
            low, high = row[0].get_ylim()
            row[0].set_ylim(low, high + 0.15 * len(q) * (high - low))
        for axes, points in zip(panels[-1], sides.values(), strict=True):
            _label_points(axes, points)
        labels = [f"{name[:40]} (n = {len(values)})" for name, values in groups.items()]
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 4), frameon=False)
        limits = ", ".join(f"{'*' * count} {limit:g}" for count, limit in enumerate(_limits(alpha), start=1))
        figure.supxlabel("Mean ± SD." + (f" Adjusted p under: {limits}." if q else ""), fontsize=8)
        for path in paths:
            figure.savefig(path, dpi=150, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)


def _limits(alpha: float) -> list[float]:
    return [alpha, *(limit for limit in _STARS if limit < alpha)]


def _mark_segments(axes: Axes, points: list[Point], *, named: bool) -> None:
    for index, (segment, group) in enumerate(itertools.groupby(points, key=lambda point: point[2])):
        numbers = [point[1] for point in group]
        if index % 2:
            axes.axvspan(numbers[0] - 0.5, numbers[-1] + 0.5, color="0.93", zorder=0)
        if named:
            place: Any = axes.get_xaxis_transform()
            axes.text(
                float(np.mean(numbers)), 1.02, segment.replace("_", " ").capitalize(), transform=place, ha="center"
            )
    axes.spines[["top", "right"]].set_visible(False)


def _mark_findings(axes: Axes, x: list[int], q: Array, alpha: float, colour: str, level: int) -> None:
    stars = (q[:, None] < np.array(_limits(alpha))).sum(axis=1)
    places = np.array(
        [(at, 0.975 - 0.12 * level - 0.027 * star) for at, count in zip(x, stars, strict=True) for star in range(count)]
    )
    if len(places):
        style: dict[str, Any] = {"marker": (6, 2, 0), "markersize": 4, "markeredgewidth": 0.6, "linestyle": ""}
        axes.plot(*places.T, color=colour, transform=axes.get_xaxis_transform(), **style)


def _label_points(axes: Axes, points: list[Point]) -> None:
    first, last = points[0][1], points[-1][1]
    ticks = sorted({first, last, *(range(5, last - 2, 5) if last > 10 else range(first, last))})
    ends = {number: _ENDS.get(segment.rpartition("_")[2]) for _, number, segment in (points[0], points[-1])}
    axes.set_xticks(ticks, [f"{tick}\n{ends[tick]}" if ends.get(tick) else str(tick) for tick in ticks])
    axes.set_xlim(first - 0.5, last + 0.5)
    axes.set_xlabel("Point", labelpad=0)

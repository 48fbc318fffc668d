"""Profiles along a nerve against the published healthy means, laid out for the template to draw."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...io.profiles import DIFFUSIVITIES, METRIC_TITLES, ProfilePoint

CHARTED = ("fa", "md", "fd")
LEFT, RIGHT, TOP, BOTTOM = 32, 314, 20, 160
# By the last word of a segment's name. The optic pathway's are Gramegna 2025's, and the olfactory tract's the thesis's.
_HEALTHY = {
    "optic": {
        "nerve": {"fa": 0.33, "md": 1.4e-3},
        "chiasm": {"fa": 0.25, "md": 2.1e-3},
        "tract": {"fa": 0.47, "md": 1.3e-3},
    },
    "olfactory": {side: {"fa": 0.22, "md": 1.2e-3} for side in ("left", "right")},
}


@dataclass(frozen=True)
class Span:
    """A segment's stretch of the x axis. `healthy` is the height of its published mean."""

    name: str
    start: float
    end: float
    healthy: float | None


@dataclass(frozen=True)
class Chart:
    """`runs` holds each side's unbroken runs of (x, y), so that a missing point leaves a gap."""

    title: str
    ticks: list[tuple[float, str]]
    spans: list[Span]
    runs: dict[str, list[list[tuple[float, float]]]]
    count: int


def healthy_mean(nerve: str, segment: str, metric: str) -> float | None:
    return _HEALTHY.get(nerve, {}).get(segment.rpartition("_")[2], {}).get(metric)


def profile_charts(nerve: str, points: Sequence[ProfilePoint]) -> list[Chart]:
    measured = [metric for metric in CHARTED if any(point.values[metric] is not None for point in points)]
    return [_chart(nerve, points, metric) for metric in measured]


def _chart(nerve: str, points: Sequence[ProfilePoint], metric: str) -> Chart:
    count, scale = max(point.point for point in points), 1000 if metric in DIFFUSIVITIES else 1
    values = [value for one in points for value in (one.values[metric], healthy_mean(nerve, one.segment, metric))]
    highest = max(scale * max(value or 0 for value in values), 1e-3)
    decade = 10.0 ** math.floor(math.log10(highest / 5))
    step = next(factor * decade for factor in (1, 2, 5, 10) if 5 * factor * decade >= highest)
    steps = math.floor(highest / step) + 1

    def x(number: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (number - 0.5) / count, 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * scale * value / (steps * step), 1)

    sides = {side: list(own) for side, own in itertools.groupby(points, lambda point: point.side)}
    spans = []
    for segment, group in itertools.groupby(next(iter(sides.values())), lambda point: point.segment):
        numbers, healthy = [point.point for point in group], healthy_mean(nerve, segment, metric)
        name = "" if segment in sides else segment.rpartition("_")[2]
        spans.append(Span(name, x(numbers[0] - 0.5), x(numbers[-1] + 0.5), healthy and y(healthy)))
    runs = {
        side: [
            [(x(point.point), y(point.values[metric] or 0)) for point in run]
            for missing, run in itertools.groupby(own, lambda point: point.values[metric] is None)
            if not missing
        ]
        for side, own in sides.items()
    }
    ticks = [(y(index * step / scale), f"{index * step:.3g}") for index in range(steps + 1)]
    return Chart(METRIC_TITLES[metric] + ", 10⁻³ mm²/s" * (scale > 1), ticks, spans, runs, count)

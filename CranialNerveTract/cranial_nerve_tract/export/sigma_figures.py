"""Figures of the tensor map, in the manner of Łabieniec 2022. The patient's left is on the left, and is labelled."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..findings import sigma_headline
from ..measure.orbit import TubeRegion
from ..measure.sigma import SigmaMeasures
from ..measure.tensor_map import draw_lines
from ..model.tensor import fractional_anisotropy, mean_diffusivity
from ..settings import MAP_STEPS, MapStyle
from ..streamlines import resample_line
from ..volume import Array, Volume

THRESHOLDS = (0.0, 0.15, 0.25, 0.35)
_PIXEL_MM = 0.5
_EXTENTS = {
    "nerves": (-46, 46, -44, 62),
    "axial": (-46, 46, -44, 62),
    "coronal": (-40, 40, -28, 28),
    "sagittal": (-44, 44, -31, 31),
}
_EDGE_LABELS = {"sagittal": ("P", "A")}


@dataclass(frozen=True, eq=False)
class SigmaFigures:
    measures: SigmaMeasures
    style: MapStyle
    anatomy: Volume
    b0: Volume
    tensors: Volume

    def steps(self, path: Path) -> None:
        """The map after each of the six steps."""
        figure = _figure(12, 9.6)
        for count, axes in enumerate(figure.subplots(2, 3).flat, start=1):
            switches = {step: index < count for index, step in enumerate(MAP_STEPS)}
            style = replace(self.style, **switches)  # type: ignore[arg-type]
            self._lines(axes, style, f"{count}. {MAP_STEPS[count - 1]}")
        figure.savefig(path)

    def overview(self, path: Path) -> None:
        """The map over the anatomy, the three projections, and each region on the b0, FA and MD."""
        figure = _figure(15, 9)
        panels = figure.subplot_mosaic("MMAC;MMAS;MMbf;MMdx")
        self._image(panels["M"], self.anatomy, self.style.view, dim=True)
        self._lines(panels["M"], self.style, f"Tensor map at σ = {self.style.sigma:g}")
        for key, view in (("A", "axial"), ("C", "coronal"), ("S", "sagittal")):
            self._lines(panels[key], replace(self.style, view=view, projection=True), f"Pathway, {view}")
        fa, md = (
            self.b0.with_data(measure(self.tensors.data)) for measure in (fractional_anisotropy, mean_diffusivity)
        )
        for key, title, image, top in (("b", "b0", self.b0, None), ("f", "FA", fa, 1.0), ("d", "MD", md, 3.2e-3)):
            self._orbits(panels[key], image, top, f"Regions on the {title}")
        panels["x"].text(0, 0.5, self._scores(), color="white", va="center", fontsize=10, linespacing=1.5)
        panels["x"].axis("off")
        figure.savefig(path)

    def thresholds(self, path: Path) -> None:
        """The map at four values of σ, each above the voxels that it keeps."""
        figure = _figure(14, 7.8)
        everything = draw_lines(self.measures.tensor_map, replace(self.style, cut=False))
        for sigma, (above, below) in zip(THRESHOLDS, figure.subplots(2, 4, height_ratios=[1.2, 1]).T, strict=True):
            self._lines(above, replace(self.style, sigma=sigma, cut=True), f"σ = {sigma:g}")
            kept = everything.kept_at(sigma)
            for chosen, colour in ((~kept, "0.4"), (kept, "gold")):
                below.plot(everything.rdn[chosen], everything.l1n[chosen], ",", color=colour)
            below.axline((0, sigma), slope=1, color="red", linestyle="--")
            below.set(xlim=(0, 1.2), ylim=(0, 1.2), facecolor="black", aspect=1)
            below.set_xlabel("RDN", color="white")
            below.set_ylabel("L1N" if sigma == THRESHOLDS[0] else "", color="white")
            below.tick_params(colors="white")
            below.spines[:].set_color("0.6")
        figure.savefig(path)

    def _lines(self, axes: Axes, style: MapStyle, title: str) -> None:
        frame, lines = self.measures.tensor_map.frame(style.view), draw_lines(self.measures.tensor_map, style)
        flat = (lines.ends - frame[:3, 3]) @ frame[:3, :2]
        axes.add_collection(LineCollection(list(flat), colors=lines.colours, linewidths=1.0))
        _dress(axes, title, _EXTENTS[style.view], _EDGE_LABELS.get(style.view, ("L", "R")))

    def _image(self, axes: Axes, image: Volume, view: str, *, dim: bool) -> None:
        frame, extent = self.measures.tensor_map.frame(view), _EXTENTS[view]
        values = image.sample(_pixels(extent) @ frame[:3, :2].T + frame[:3, 3])
        top = np.percentile(values, 99.5) * (1.6 if dim else 1)
        axes.imshow(values, origin="lower", extent=extent, cmap="gray", vmin=0, vmax=top)

    def _orbits(self, axes: Axes, image: Volume, top: float | None, title: str) -> None:
        """On a surface that is bent to pass through both regions."""
        frame, extent = self.measures.tensor_map.slab, (-40, 40, 4, 52)
        pixels = _pixels(extent)
        heights = np.zeros(pixels.shape[:2])
        for side, region in self.measures.regions.items():
            line = resample_line(region.points, 1.0) if isinstance(region, TubeRegion) else region.centre[None]
            _, forwards, up = ((line - frame[:3, 3]) @ frame[:3, :3]).T
            half = (pixels[..., 0] < 0) == (side == "left")
            heights[half] = np.interp(pixels[half, 1], np.sort(forwards), up[np.argsort(forwards)])
        points = np.dstack([pixels, heights]) @ frame[:3, :3].T + frame[:3, 3]
        values = image.sample(points) * image.grid.covers(points)
        axes.imshow(values, origin="lower", extent=extent, cmap="gray", vmin=0, vmax=top or 0.7 * values.max() or 1)
        for used in self.measures.used.values():
            if (inside := used.at(points)).any():
                axes.contour(pixels[..., 0], pixels[..., 1], inside, [0.5], colors="lime", linewidths=0.9)
        _dress(axes, title, extent, ("L", "R"))

    def _scores(self) -> str:
        lines = []
        for side, score in self.measures.scores.items():
            if score["md"] is None:
                lines.append(f"{side.title()} nerve\n   {score['reason']}")
                continue
            headline = sigma_headline(self.measures.scores, side).replace(", ", "\n   ")
            lines.append(f"{side.title()} nerve: σ {headline}")
            lines.append(f"   FA {score['fa']:.2f}, MD {1000 * score['md']:.2f} × 10⁻³ mm²/s")
        return "\n".join([*lines, "σ depends on the protocol.", "Research software, not a medical device."])


def _figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=110, facecolor="black")
    figure.subplots_adjust(left=0.04, right=0.98, bottom=0.06, top=0.95, wspace=0.16, hspace=0.16)
    return figure


def _pixels(extent: tuple[int, ...]) -> Array:
    left, right, bottom, top = extent
    return np.dstack(np.meshgrid(np.arange(left, right, _PIXEL_MM), np.arange(bottom, top, _PIXEL_MM))) + _PIXEL_MM / 2


def _dress(axes: Axes, title: str, extent: tuple[int, ...], edges: tuple[str, str]) -> None:
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect=1)
    axes.set_title(title, color="white", fontsize=11)
    axes.axis("off")
    for label, x, align in zip(edges, (0.01, 0.99), ("left", "right"), strict=True):
        axes.text(x, 0.03, label, color="cyan", ha=align, transform=axes.transAxes, fontweight="bold")

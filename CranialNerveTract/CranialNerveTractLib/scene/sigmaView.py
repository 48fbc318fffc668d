"""Keeps the tensor map, its plot and its regions in step with a case and a style. Restyling needs no worker."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cranial_nerve_tract import Case, InputError, MapStyle
from cranial_nerve_tract.measure.tensor_map import MapLines, TensorMap, draw_lines

from ..observers import Observers
from .anatomy import requireAnatomy
from .folder import SceneFolder
from .sigmaLines import showMapLines
from .sigmaPlot import SigmaPlot
from .sigmaRegions import SigmaRegions
from .strokes import Strokes

SIDES = ("left", "right")
ROLES = ("sigmaLines", "sigmaColours", "sigmaPlot", "sigmaRegion", "sigmaOutline")


@dataclass(frozen=True)
class SigmaNodes:
    """`lines` is a model, `chart` a plot chart, and `regions` are curves by side."""

    lines: Any
    chart: Any
    regions: dict[str, Any]


class SigmaView:
    def __init__(self, case: Case, regionReleased: Callable[[str, list[list[float]]], None]) -> None:
        """Reads all that can be refused, and changes nothing yet."""
        self.case, self.folder = case, SceneFolder(case.folder)
        self.result: dict[str, Any] = dict(case.sigma_result())
        try:
            with np.load(case.sigma_files.tensor_map) as arrays:
                self._tensors = TensorMap.from_arrays(arrays)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{case.sigma_files.tensor_map} is missing or damaged. Measure σ again.") from error
        self._regions, self._observers = SigmaRegions(self.folder, regionReleased), Observers()
        self._uncut: tuple[MapStyle, MapLines, Strokes] | None = None
        self.plot: SigmaPlot | None = None
        self.keptCount = self.voxelCount = 0

    @property
    def nodes(self) -> SigmaNodes:
        return SigmaNodes(
            self.folder.one("sigmaLines"), self.plot and self.plot.chart, self.folder.named("sigmaRegion")
        )

    def show(self, style: MapStyle, visible: bool) -> None:
        anatomy = requireAnatomy(self.folder, self.case)
        self.folder.remove(*ROLES)
        self.plot = SigmaPlot(self.folder)
        self._observers.add(anatomy, anatomy.TransformModifiedEvent, self.folder.followAnatomy)
        self.showRegions()
        self.restyle(style, visible)

    def showRegions(self) -> None:
        self._regions.show({side: self.result[side]["region"] for side in SIDES})

    def restyle(self, style: MapStyle, visible: bool) -> None:
        uncut = replace(style, sigma=0.0, cut=False)
        if not self._uncut or self._uncut[0] != uncut:
            lines = draw_lines(self._tensors, uncut, flatten=False)
            self._uncut = uncut, lines, Strokes.of(lines.ends, np.rint(255 * lines.colours).astype(np.uint8))
        _, lines, strokes = self._uncut
        kept = lines.kept_at(style.sigma) | (not style.cut)
        self.keptCount, self.voxelCount = int(kept.sum()), len(kept)
        showMapLines(self.folder, strokes, kept, visible)
        if self.plot:
            self.plot.show(lines, kept, style.sigma)
        self._regions.setVisible(visible)

    def slabFrame(self) -> np.ndarray:
        return self._tensors.slab

    def close(self) -> None:
        """The nodes stay, but their regions are locked."""
        self._observers.clear()
        self._regions.close()
        for node in self.folder.nodes("sigmaRegion"):
            node.SetLocked(True)
        if self.plot:
            self.plot.close()

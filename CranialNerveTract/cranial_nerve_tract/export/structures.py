"""The things to mark: each nerve's density cut at a share of its peak, the tumour, and the T1's outline."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..case.records import NerveResult
from ..notices import Warn
from ..streamlines import Streamlines
from ..track.density import steady_density
from ..volume import Array, Grid, Volume
from .findings import Findings, NerveFindings
from .forms import DEFAULT_THRESHOLD as DEFAULT_THRESHOLD
from .names import TUMOUR_COLOUR, UNSUPPORTED_COLOUR, Colour, spoken, style_of

DETECTED_TUMOUR = "tumour-APPROXIMATE"
OUTLINE = "T1-outline-NOT-A-TRACT"
_OUTLINE_COLOUR = (200, 200, 200)
_NEOPLASM = ("108369006", "Neoplasm")
_MARGIN_MM = 2.0
_GAP_SHARE = 0.1
_TISSUE_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Structure:
    """`name` is for files and `label` for people. `image` covers only a box round it; it is inside from `level` up.

    Only a tract has a `nerve`, `lines` and a `result`. `code` is its SNOMED CT code with the meaning.
    """

    name: str
    label: str
    colour: Colour
    image: Volume
    level: float
    nerve: str | None = None
    supported: bool = True
    lines: Streamlines = field(default_factory=Streamlines)
    result: NerveResult = field(default_factory=NerveResult)
    versions: dict[str, str] = field(default_factory=dict)
    code: tuple[str, str] = _NEOPLASM

    @property
    def mask(self) -> Volume:
        return self.image.with_data(self.image.data >= self.level)

    def mask_on(self, grid: Grid) -> Array:
        """The very same voxels on any grid that is the case's own, in whatever order it is stored."""
        window, marked = grid.window(self.image.grid.corners()), np.zeros(grid.shape, bool)
        if marked[window].size:
            points = grid.cropped(window).points()
            marked[window] = (self.mask.sample(points) >= 0.5) & self.image.grid.covers(points)
        return marked


def structures_of(findings: Findings, threshold: float, *, include_unsupported: bool = False) -> list[Structure]:
    """Unsupported stretches are a structure of their own: they are unfiltered, and their peak would cut the rest."""
    found = [_tract(nerve, findings, threshold, supported=True) for nerve in findings.nerves]
    if include_unsupported:
        found += [_tract(nerve, findings, threshold, supported=False) for nerve in findings.nerves]
    return [structure for structure in (*found, _tumour(findings)) if structure]


def outline_of(findings: Findings) -> Structure | None:
    """The stretches of the optic pathway that the T1 shows."""
    outline = findings.t1_outline
    if outline is None or not outline.data.any():
        return None
    image, label = outline.with_data((outline.data > 0).astype(np.uint8)), "T1 OUTLINE (not a tract): optic pathway"
    return Structure(OUTLINE, label, _OUTLINE_COLOUR, image, 0.5, code=style_of("optic").code)


def by_file(structures: Sequence[Structure]) -> dict[str, list[Structure]]:
    """The segments of each segmentation, by its file's name. The T1's outline never shares a file with a tract."""
    files: dict[str, list[Structure]] = {}
    has_tract = any(one.nerve for one in structures)
    for one in structures:
        files.setdefault(OUTLINE if has_tract and one.name == OUTLINE else "segmentation", []).append(one)
    return files


def warn_of_gaps(structure: Structure, warn: Warn) -> None:
    """One threshold serves a whole nerve, so it can erase a segment whose streamlines are few or spread out."""
    lines, mask = structure.lines, structure.mask
    inside = mask.at(lines.points)
    for index, segment in enumerate(structure.result["segments"]):
        here = inside[lines.values["segment"] == index]
        if len(here) and here.mean() < _GAP_SHARE:
            warn(
                "threshold_erases_segment",
                f"The threshold leaves little or nothing of the {structure.label} in its segment "
                f"'{spoken(segment)}', where it is supported. Lower it, or that segment will look absent.",
            )


def burned_in(anatomy: Array, marked: Array, brightest: int) -> Array:
    """The anatomy in the lower four fifths of 0 to `brightest`, and the marked voxels at `brightest`."""
    low, bright = float(anatomy.min()), float(np.percentile(anatomy[::2, ::2, ::2], 99.9))
    # Only a spike is clipped, which would otherwise leave the tissue a few grey levels.
    span = min(float(anatomy.max()) - low, 4 * (bright - low) or np.inf) or 1.0
    scaled = np.minimum((anatomy - np.float32(low)) / np.float32(span), 1) * np.float32(_TISSUE_SHARE * brightest)
    return np.where(marked, np.uint16(brightest), np.rint(scaled).astype(np.uint16))


def _box(grid: Grid, points: Array) -> tuple[slice, ...]:
    return grid.window(Grid.around(points, 1.0, _MARGIN_MM + grid.voxel_size.max()).corners())


def _tract(nerve: NerveFindings, findings: Findings, threshold: float, *, supported: bool) -> Structure | None:
    lines = nerve.supported if supported else nerve.unsupported
    if not len(lines):
        return None
    grid, versions = findings.anatomy.grid, findings.manifest["versions"]
    image = steady_density(lines, grid.cropped(_box(grid, lines.points)))
    if not image.data.any():
        return None
    style = style_of(nerve.name, findings.manifest)
    name, label, colour = nerve.name, style.label, style.colour
    if not supported:
        name, label, colour = f"{name}-UNSUPPORTED", f"UNSUPPORTED parts of the {label}", UNSUPPORTED_COLOUR
    elif nerve.lost_segments:
        label = f"{label} (partial)"
    level = threshold * float(image.data.max())
    return Structure(
        name, label, colour, image, level, nerve.name, supported, lines, nerve.result, versions, style.code
    )


def _tumour(findings: Findings) -> Structure | None:
    tumour = findings.tumour
    if tumour is None or not tumour.data.any():
        return None
    image = tumour.cropped(_box(tumour.grid, tumour.grid.to_world(np.argwhere(tumour.data))))
    names = (DETECTED_TUMOUR, "tumour (detected, APPROXIMATE)") if findings.tumour_detected else ("tumour", "tumour")
    return Structure(*names, TUMOUR_COLOUR, image.with_data((image.data > 0).astype(np.uint8)), 0.5)

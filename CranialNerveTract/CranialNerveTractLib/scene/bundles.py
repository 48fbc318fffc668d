"""The tract. A bundle's node holds supported stretches only; the rest is grey dashes in a node of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import slicer

from .folder import NAME, SceneFolder, displaysOf
from .lines import Lines
from .outline import envelope

FIBER_BUNDLE = "vtkMRMLFiberBundleNode"
# Told apart with any common colour blindness, and none is grey.
PALETTE = ("#e69f00", "#56b4e9", "#f0e442", "#00c48c", "#d55e00", "#3c78ff")
PREVIEW = ("preview", "previewOutline")
ALONE, ALONE_COLOUR = "segments", "#e08fc0"
UNSUPPORTED_COLOUR, PREVIEW_COLOUR = "#b0b0b0", "#b8f4ff"


@dataclass(frozen=True)
class Scale:
    array: str
    title: str
    limits: tuple[float, float]
    labels: str
    descending: bool = False


SCALES = {
    "FA": Scale("FA", "FA", (0.0, 0.8), "%.1f"),
    "MD": Scale("MD", "MD (mm2/s)", (0.0, 0.003), "%.4f"),
    "evidence": Scale("evidence", "Evidence", (0.0, 4.0), "%.0f"),
    "tumour": Scale("tumour_distance", "To tumour (mm)", (0.0, 10.0), "%.1f", descending=True),
}
COLOUR_MODES = ("bundle", "direction", *SCALES)


def colourModes(result: Mapping[str, Any]) -> list[str]:
    return [mode for mode in COLOUR_MODES if mode != "tumour" or result.get("tumour")]


def bundleColours(result: Mapping[str, Any]) -> dict[str, str]:
    colours = {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(result["bundles"])}
    return colours | {ALONE: ALONE_COLOUR}


def addBundles(folder: SceneFolder, lines: Lines, result: Mapping[str, Any], colour: str) -> None:
    """Always new nodes: SlicerDMRI does not redraw one whose number of fibres stayed the same."""
    kind = FIBER_BUNDLE if slicer.mrmlScene.IsNodeClassRegistered(FIBER_BUNDLE) else "vtkMRMLModelNode"
    for index, name in [*enumerate(result["bundles"]), (-1, ALONE)]:
        mesh = lines.polyData(lines.supported & (lines.values["bundle"] == index))
        if not mesh.GetNumberOfLines():
            continue
        whole = name != ALONE and result["bundles"][name]["supported"]
        title = f"{result['nerve']} {name}" + ("" if whole else " (supported part only)")
        node = folder.addModel(mesh, title, "bundle", name, kind)
        if kind == FIBER_BUNDLE:
            # Only its tubes show in slice views, and its lines are quicker in 3D.
            tubes = node.GetTubeDisplayNode()
            tubes.SetTubeRadius(0.1)
            tubes.SetTubeNumberOfSides(3)
            tubes.SetVisibility3D(False)
        for display in _drawnWith(node):
            _drawAsLines(display, 2)
    if lines.supported.any():
        _addOutline(folder, lines, result["nerve"], "tractOutline", colour, width=2)
    _addUnsupported(folder, lines, f"{result['nerve']} UNSUPPORTED by the scan", "unsupported")


def addOtherNerve(folder: SceneFolder, lines: Lines, result: Mapping[str, Any], colour: str) -> list[Any]:
    """Returns the nodes of its lines and of its outline."""
    nerve, mesh = result["nerve"], lines.polyData(lines.supported)
    mesh.GetPointData().Initialize()
    title = nerve + ("" if result["status"] == "reconstructed" else " (supported part only)")
    node = folder.addModel(mesh, title, "otherNerve", nerve)
    node.GetDisplayNode().SetColor(rgb(colour))
    _drawAsLines(node.GetDisplayNode(), 1)
    return [node, _addOutline(folder, lines, nerve, "otherOutline", colour, width=1)]


def addPreview(folder: SceneFolder, lines: Lines) -> None:
    mesh = lines.polyData(lines.supported)
    if mesh.GetNumberOfLines():
        display = folder.addModel(mesh, "Preview (not a result)", "preview", "supported").GetDisplayNode()
        display.SetColor(rgb(PREVIEW_COLOUR))
        _drawAsLines(display, 1)
        _addOutline(folder, lines, "Preview", "previewOutline", PREVIEW_COLOUR, width=1)
    _addUnsupported(folder, lines, "Preview, UNSUPPORTED by the scan", "preview")
    for node in [node for role in PREVIEW for node in folder.nodes(role)]:
        node.SetSaveWithScene(False)
        node.GetDisplayNode().SetSaveWithScene(False)


def colourBundles(folder: SceneFolder, result: Mapping[str, Any], mode: str) -> None:
    """Call `drawInSlices` next. Slices would be redrawn at every step here, and complain of colours by direction."""
    scale, colours = SCALES.get(mode), bundleColours(result)
    for index, node in enumerate(folder.nodes("bundle")):
        _showInSlices(node, False)
        for display in _drawnWith(node):
            wasModifying = display.StartModify()
            if node.IsA(FIBER_BUNDLE):
                # Scalar data turns the automatic range on, which fails on hidden tubes while they name an array.
                display.SetColorModeToSolid()
                if mode != "bundle":
                    display.SetColorModeToScalarData()
            display.SetScalarRangeFlag(slicer.vtkMRMLDisplayNode.UseManualScalarRange)
            display.SetScalarRange(*(scale.limits if scale else (0, 1)))
            display.SetColor(rgb(colours.get(node.GetAttribute(NAME), ALONE_COLOUR)))
            display.SetScalarVisibility(mode != "bundle")
            if scale:
                display.SetActiveScalarName(scale.array)
                display.SetAndObserveColorNodeID(_colourScale(folder, scale.descending).GetID())
            elif mode == "direction":
                display.SetActiveScalarName("direction")
                display.SetScalarRangeFlag(slicer.vtkMRMLDisplayNode.UseDirectMapping)
            display.EndModify(wasModifying)
        _showLegend(node, scale if index == 0 else None)


def addDirectionInSlices(folder: SceneFolder, lines: Lines) -> None:
    """Slice views cannot take the bundles' direction colours, so they get a model of their own."""
    if len((strokes := lines.directionStrokes()).ends):
        display = folder.addModel(strokes.polyData(), "Direction, in slices", "direction").GetDisplayNode()
        strokes.colour(display, folder, "directionColours")
        _drawAsLines(display, 2)
        display.SetVisibility3D(False)


def showLines(folder: SceneFolder, role: str, visible: bool) -> None:
    for node in folder.nodes(role):
        lines = _drawnWith(node)[0]
        lines.SetVisibility(visible)
        _showInSlices(node, lines.GetVisibility2D())


def drawInSlices(folder: SceneFolder, *, project: bool, byDirection: bool = False) -> None:
    """A slice shows the outline of what is supported, or with `project` every line. The rest is always grey marks."""
    for role in ("tractOutline", "previewOutline", "otherOutline"):
        for node in folder.nodes(role):
            node.GetDisplayNode().SetVisibility2D(not project)
    for role in ("bundle", "unsupported", "preview", "otherNerve", "direction"):
        for node in folder.nodes(role):
            drawn = project and not (byDirection and role == "bundle")  # see addDirectionInSlices
            for display in _drawnWith(node):
                display.SetSliceDisplayModeToProjection() if project else display.SetSliceDisplayModeToIntersection()
                display.SetSliceIntersectionThickness(1 if project else 3)
            _showInSlices(node, drawn or node.GetAttribute(NAME) == "unsupported")


def rgb(colour: str) -> list[float]:
    return [value / 255 for value in bytes.fromhex(colour[1:])]


def _addOutline(folder: SceneFolder, lines: Lines, name: str, role: str, colour: str, *, width: int) -> Any:
    node = folder.addModel(envelope(lines), f"{name} outline in slices", role, name)
    display = node.GetDisplayNode()
    display.SetColor(rgb(colour))
    display.SetVisibility3D(False)
    display.SetSliceIntersectionThickness(width)
    return node


def _addUnsupported(folder: SceneFolder, lines: Lines, title: str, role: str) -> None:
    """A plain model even with SlicerDMRI, so that no tractography tool takes it for fibres."""
    mesh = lines.dashedUnsupported()
    if mesh.GetNumberOfLines():
        display = folder.addModel(mesh, title, role, "unsupported").GetDisplayNode()
        display.SetColor(rgb(UNSUPPORTED_COLOUR))
        display.SetFolderDisplayOverrideAllowed(False)
        _drawAsLines(display, 1)


def _drawAsLines(display: Any, width: int) -> None:
    display.SetLineWidth(width)
    display.SetLighting(False)


def _showInSlices(node: Any, shown: bool) -> None:
    """A fibre bundle's tubes are rebuilt at every change while they are visible, even if no view shows them."""
    lines, *tubes = _drawnWith(node)
    lines.SetVisibility2D(shown)
    for display in tubes:
        display.SetVisibility2D(shown)
        display.SetVisibility(bool(shown and lines.GetVisibility()))


def _drawnWith(node: Any) -> list[Any]:
    return [node.GetLineDisplayNode(), node.GetTubeDisplayNode()] if node.IsA(FIBER_BUNDLE) else [node.GetDisplayNode()]


def _colourScale(folder: SceneFolder, descending: bool) -> Any:
    """Blue through red to yellow. It has no grey or black, which would pass for unsupported or vanish."""
    name = "descending" if descending else "colours"
    if node := folder.named("colours").get(name):
        return node
    node = folder.add("vtkMRMLProceduralColorNode", "Tract colours" + ", descending" * descending, "colours", name)
    colours = ("#2a50ff", "#b030d0", "#ff5040", "#ffa820", "#fff840")
    for position, colour in enumerate(reversed(colours) if descending else colours):
        node.GetColorTransferFunction().AddRGBPoint(position, *rgb(colour))
    return node


def _showLegend(node: Any, scale: Scale | None) -> None:
    legend = next((one for one in displaysOf(node) if one.IsA("vtkMRMLColorLegendDisplayNode")), None)
    if scale:
        legend = legend or slicer.vtkSlicerColorLogic.AddDefaultColorLegendDisplayNode(node)
        legend.SetTitleText(scale.title)
        legend.SetLabelFormat(scale.labels)
        legend.SetVisibility2D(False)
        legend.SetSize(0.09, 0.4)
        legend.SetPosition(0.98, 0.6)
        for text in (legend.GetTitleTextProperty(), legend.GetLabelTextProperty()):
            text.SetFontFamilyToArial()
            text.SetFontSize(13)
    if legend:
        legend.SetVisibility(scale is not None)

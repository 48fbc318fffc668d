"""The image that a case is drawn on. All other nodes of the case take its parent transform."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import slicer

from cranial_nerve_tract import Case, InputError
from cranial_nerve_tract.case.records import Manifest

from .folder import KEY, SceneFolder
from .handover import ijkToRas
from .images import requireWhole
from .tumourSegment import removeTumour

_WHITE_OVER_BRAIN = 1.4


def hasAnatomy(folder: SceneFolder, case: Case) -> bool:
    """False too if a transform was hardened on it, or if a scene was imported on top of itself."""
    node, manifest = folder.one("anatomy"), case.manifest
    if len(folder.nodes("anatomy")) != 1 or not node.GetImageData() or node.GetAttribute(KEY) != _key(manifest):
        return False
    # Slicer may store the voxels in another order than the file does, so the corners are compared as sets.
    shown = _corners(node.GetImageData().GetDimensions(), ijkToRas(node))
    expected = _corners(manifest["space"]["shape"], np.array(manifest["space"]["affine"]))
    return bool(np.linalg.norm(shown[:, None] - expected, axis=2).min(axis=1).max() < 0.1)


def requireAnatomy(folder: SceneFolder, case: Case) -> Any:
    """An earlier one goes only once the new one has loaded, and with it all that was drawn on it."""
    if hasAnatomy(folder, case):
        return folder.one("anatomy")
    node = loadImage(case.anatomy, f"{folder.path.name} {'T1' if case.manifest['space']['of'] == 't1' else 'b0'}")
    _windowOnBrain(node)
    removeTumour(folder)
    folder.clear()
    node.SetAttribute(KEY, _key(case.manifest))
    return folder.adopt(node, "anatomy")


def loadImage(path: Path, name: str) -> Any:
    requireWhole(path)
    try:
        return slicer.util.loadVolume(str(path), {"name": name, "show": False, "singleFile": True})
    except RuntimeError as error:
        raise InputError(f"Slicer cannot read {path}. Delete it and run the case again.") from error


def _windowOnBrain(node: Any) -> None:
    """Slicer's own window reaches to the brightest fat, which can leave the brain almost black."""
    voxels, display = slicer.util.arrayFromVolume(node), node.GetDisplayNode()
    middle = voxels[tuple(slice(size // 3, size - size // 3) for size in voxels.shape)]
    low, bright = float(voxels.min()), float(np.percentile(middle, 90))
    if bright > low:
        display.AutoWindowLevelOff()
        display.SetWindowLevelMinMax(low, low + _WHITE_OVER_BRAIN * (bright - low))


def _key(manifest: Manifest) -> str:
    return manifest["inputs"][manifest["space"]["of"]]["sha256"]


def _corners(shape: Any, affine: np.ndarray) -> np.ndarray:
    return np.array(list(itertools.product(*((0, size - 1) for size in shape), (1,)))) @ affine[:3].T

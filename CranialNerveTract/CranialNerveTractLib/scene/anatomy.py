"""The image that a case is drawn on. All other nodes of the case take its parent transform."""

import itertools
from typing import Any

import numpy as np
import slicer

from cranial_nerve_tract import Case, InputError

from .folder import KEY, SceneFolder
from .handover import ijkToRas
from .images import requireWhole


def hasAnatomy(folder: SceneFolder, case: Case) -> bool:
    """False too if a transform was hardened on it, or if a scene was imported on top of itself."""
    node, manifest = folder.one("anatomy"), case.manifest
    if len(folder.nodes("anatomy")) != 1 or not node.GetImageData() or node.GetAttribute(KEY) != _key(manifest):
        return False
    # Slicer may store the voxels in another order than the file does, so the corners are compared as sets.
    shown = _corners(node.GetImageData().GetDimensions(), ijkToRas(node))
    expected = _corners(manifest["space"]["shape"], np.array(manifest["space"]["affine"]))
    return bool(np.linalg.norm(shown[:, None] - expected, axis=2).min(axis=1).max() < 0.1)


def loadAnatomy(folder: SceneFolder, case: Case) -> Any:
    """The earlier one goes only once the new one has loaded."""
    name = f"{folder.path.name} {'T1' if case.manifest['space']['of'] == 't1' else 'b0'}"
    requireWhole(case.anatomy)
    try:
        node = slicer.util.loadVolume(str(case.anatomy), {"name": name, "show": False, "singleFile": True})
    except RuntimeError as error:
        raise InputError(f"Slicer cannot read {case.anatomy}. Delete it and run the case again.") from error
    folder.remove("anatomy")
    node.SetAttribute(KEY, _key(case.manifest))
    return folder.adopt(node, "anatomy")


def _key(manifest: dict[str, Any]) -> str:
    return manifest["inputs"][manifest["space"]["of"]]["sha256"]


def _corners(shape: Any, affine: np.ndarray) -> np.ndarray:
    return np.array(list(itertools.product(*((0, size - 1) for size in shape), (1,)))) @ affine[:3].T

"""NRRD and NHDR images, with the diffusion keys that Slicer writes."""

import re
import zlib
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from ..diffusion import Gradients
from ..errors import InputError
from ..notices import Warn
from ..volume import Array, Volume, translation
from .checks import check_affine, check_shape, damaged, finite_voxels

_TO_RAS = {
    "right-anterior-superior": (1, 1, 1),
    "left-anterior-superior": (-1, 1, 1),
    "left-posterior-superior": (-1, -1, 1),
    "ras": (1, 1, 1),
    "las": (-1, 1, 1),
    "lps": (-1, -1, 1),
}
_DAMAGE = (nrrd.NRRDError, OSError, EOFError, zlib.error, ValueError, KeyError, IndexError, StopIteration)


def read_nrrd(path: Path, warn: Warn) -> tuple[Volume, Gradients | None]:
    try:
        with path.open("rb") as file:
            header = nrrd.read_header(file)
            spatial, affine, to_ras = _geometry(path, header)
            others = [axis for axis in range(header["dimension"]) if axis not in spatial]
            shape = [int(header["sizes"][axis]) for axis in spatial + others]
            check_shape(path, shape)
            check_affine(path, affine, shape)
            stored = nrrd.read_data(header, file, str(path))
        data = stored.transpose(spatial + others).reshape(*shape[:3], -1).astype(np.float32, order="F")
        gradients = _gradients(header, to_ras)
    except FileNotFoundError as error:
        raise InputError(f"{path} keeps its voxels in {error.filename}, which is missing. Copy both.") from error
    except _DAMAGE as error:
        raise damaged(path, f"it cannot be read as NRRD ({error})") from error
    return Volume(finite_voxels(path, data, warn), affine), gradients


def _geometry(path: Path, header: dict[str, Any]) -> tuple[list[int], Array, Array]:
    if header.get("space", "").lower() not in _TO_RAS or not {"space directions", "space origin"} <= header.keys():
        raise InputError(f"{path} has no anatomical space, so left and right are unknown. Save it from Slicer again.")
    to_ras, directions = np.diag(_TO_RAS[header["space"].lower()]), header["space directions"]
    spatial = [axis for axis, one in enumerate(directions) if one is not None and np.isfinite(one).all()]
    affine = translation(to_ras @ header["space origin"])
    affine[:3, :3] = to_ras @ np.array([directions[axis] for axis in spatial]).T
    return spatial, affine, to_ras


def _gradients(header: dict[str, Any], to_ras: Array) -> Gradients | None:
    """A vector's squared length, relative to the nominal b-value, gives its own."""
    vectors = []
    for key in sorted(key for key in header if re.fullmatch(r"DWMRI_gradient_\d+", key)):
        repeats = int(header.get(key.replace("gradient", "NEX"), 1))
        vectors += [[float(number) for number in header[key].split()]] * min(repeats, int(max(header["sizes"])))
    if not vectors:
        return None
    # The header lists the frame's columns.
    frame = np.asarray(header.get("measurement frame", np.eye(3))).T
    world = np.array(vectors) @ (to_ras @ frame / np.linalg.norm(frame, axis=0)).T
    lengths = np.linalg.norm(world, axis=1)
    bvalues = float(header["DWMRI_b-value"]) * (lengths / max(lengths.max(), 1.0)) ** 2
    return Gradients(bvalues, world / np.maximum(lengths, 1e-12)[:, None])

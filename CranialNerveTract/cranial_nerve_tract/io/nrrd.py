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
from .image_file import ImageFile

_TO_RAS = {
    "right-anterior-superior": (1, 1, 1),
    "left-anterior-superior": (-1, 1, 1),
    "left-posterior-superior": (-1, -1, 1),
    "ras": (1, 1, 1),
    "las": (-1, 1, 1),
    "lps": (-1, -1, 1),
}
_GRADIENT_KEY = re.compile(r"DWMRI_(?:gradient|B-matrix)_(\d+)")
_DAMAGE = (nrrd.NRRDError, OSError, EOFError, zlib.error, ValueError, KeyError, IndexError, StopIteration, TypeError)


def read_nrrd(path: Path, warn: Warn) -> ImageFile:
    try:
        with path.open("rb") as file:
            header = nrrd.read_header(file)
            spatial, affine, to_ras = _geometry(path, header)
            others = [axis for axis in range(header["dimension"]) if axis not in spatial]
            shape = [int(header["sizes"][axis]) for axis in spatial + others]
            check_shape(path, shape)
            check_affine(path, affine, shape)
            detached = header.get("data file") or header.get("datafile")
            if detached and not (path.parent / detached).is_file():
                raise InputError(f"{path} keeps its voxels in {detached}, which is missing. Copy both.")
            stored = nrrd.read_data(header, file, str(path))
        data = stored.transpose(spatial + others).reshape(*shape[:3], -1).astype(np.float32, order="F")
        gradients = _gradients(header, to_ras, data.shape[3])
    except _DAMAGE as error:
        raise damaged(path, f"it cannot be read as NRRD ({error})") from error
    return ImageFile(Volume(finite_voxels(path, data, warn), affine), gradients)


def _geometry(path: Path, header: dict[str, Any]) -> tuple[list[int], Array, Array]:
    if header.get("space", "").lower() not in _TO_RAS or not {"space directions", "space origin"} <= header.keys():
        raise InputError(f"{path} has no anatomical space, so left and right are unknown. Save it from Slicer again.")
    to_ras, directions = np.diag(_TO_RAS[header["space"].lower()]), header["space directions"]
    spatial = [axis for axis, one in enumerate(directions) if one is not None and np.isfinite(one).all()]
    affine = translation(to_ras @ header["space origin"])
    affine[:3, :3] = to_ras @ np.array([directions[axis] for axis in spatial]).T
    return spatial, affine, to_ras


def _gradients(header: dict[str, Any], to_ras: Array, volumes: int) -> Gradients | None:
    """The nominal b-value belongs to the strongest gradient, whatever its length, as in Slicer and Teem."""
    entries = sorted((int(found[1]), key) for key in header if (found := _GRADIENT_KEY.fullmatch(key)))
    vectors: list[Array] = []
    for _, key in entries:
        repeats = int(header.get(f"DWMRI_NEX_{key.rpartition('_')[2]}", 1))
        vectors += [_as_vector([float(number) for number in header[key].split()])] * min(repeats, volumes)
    if not vectors:
        return None
    # The header lists the frame's columns.
    frame = np.asarray(header.get("measurement frame", np.eye(3))).T
    world = np.array(vectors) @ (to_ras @ frame / np.linalg.norm(frame, axis=0)).T
    lengths = np.linalg.norm(world, axis=1)
    bvalues = float(header["DWMRI_b-value"]) * (lengths / (lengths.max() or 1.0)) ** 2
    return Gradients(bvalues, world / np.maximum(lengths, 1e-12)[:, None])


def _as_vector(numbers: list[float]) -> Array:
    """A gradient, or the one that a B-matrix (xx xy xz yy yz zz) stands for: its squared length is the weighting."""
    if len(numbers) == 3:
        return np.array(numbers)
    xx, xy, xz, yy, yz, zz = numbers
    matrix = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return np.asarray(np.linalg.eigh(matrix)[1][:, -1] * np.sqrt(np.linalg.norm(matrix)))

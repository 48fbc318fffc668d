"""What every image must satisfy, whatever its format."""

import gzip
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..notices import Warn
from ..volume import Array

MAX_VALUES = 4_000_000_000
MAX_EXTENT_MM = 1000.0
FEWEST_SLICES = 5
# A gzip file that claims to have shrunk more than this is counted before it is believed.
_USUAL_COMPRESSION = 20
_SMALL_BYTES = 50_000_000


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the file itself.")
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")


def stem_of(path: Path) -> str:
    """The name without its ending, of which .gz may be a part."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def check_shape(path: Path, shape: Sequence[int]) -> None:
    """To be called on the header, before anything is allocated."""
    size = " × ".join(map(str, shape))
    if len(shape) < 3 or min(shape) < 1 or sum(extent > 1 for extent in shape[3:]) > 1:
        raise InputError(f"{path} is {size}, not a 3D or 4D image. Is it the right file?")
    if math.prod(map(int, shape)) > MAX_VALUES:
        raise InputError(f"{path} claims {size} values, over the limit of {MAX_VALUES:,}. Is its header damaged?")


def check_length(path: Path, needed: int) -> None:
    """Refuse a file, plain or gzipped, that holds fewer than `needed` bytes, without allocating that many."""
    held = size = path.stat().st_size
    if path.suffix.lower() == ".gz":
        if needed <= _SMALL_BYTES:
            return
        with path.open("rb") as file:
            # Its last four bytes are its unpacked length, modulo 4 GB.
            file.seek(max(size - 4, 0))
            if int.from_bytes(file.read(4), "little") == needed % 2**32 and needed < _USUAL_COMPRESSION * size:
                return
        with gzip.open(path) as stream:
            held = stream.seek(needed)
    if held < needed:
        raise damaged(path, f"its header claims {needed:,} bytes, and it holds {held:,}")


def check_affine(path: Path, affine: Array, shape: Sequence[int]) -> None:
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-6:
        raise InputError(f"{path} has no usable voxel size or orientation. Convert it from DICOM again.")
    extent = (np.linalg.norm(affine[:3, :3], axis=0) * shape[:3]).max()
    if extent > MAX_EXTENT_MM:
        raise InputError(f"{path} claims to be {extent:.0f} mm across. Check its voxel size and units.")


def finite_voxels(path: Path, data: Array, warn: Warn) -> Array:
    """(x, y, z, volumes) with NaN and infinity set to zero in place. A single volume is returned as 3D."""
    bad_values = 0
    for volume in np.moveaxis(data, 3, 0):
        bad = ~np.isfinite(volume)
        volume[bad] = 0
        bad_values += int(bad.sum())
    if bad_values:
        warn(
            "non_finite_voxels",
            f"{path.name} has {bad_values} values that are NaN or infinite. They were read as zero.",
        )
    return data[..., 0] if data.shape[3] == 1 else data


def damaged(path: Path, cause: object = "its voxels cannot all be read") -> InputError:
    return InputError(f"{path} is truncated or damaged: {cause}. Copy or convert it again.")

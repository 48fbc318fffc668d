"""NIfTI images."""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.arrayproxy import ArrayProxy
from nibabel.filebasedimages import ImageFileError
from nibabel.openers import ImageOpener
from nibabel.spatialimages import HeaderDataError

from ..errors import InputError
from ..volume import Array, Volume

Warn = Callable[[str], None]

MAX_VALUES = 4_000_000_000
MAX_EXTENT_MM = 1000.0
_DAMAGE = (OSError, EOFError, zlib.error, ValueError, OverflowError, ImageFileError, HeaderDataError)
_MM_PER_UNIT = {1: 1000.0, 3: 0.001}


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the file itself.")
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")


def stem_of(path: Path) -> str:
    """The name without .nii or .nii.gz."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def read_nifti(path: Path, warn: Warn = lambda _: None) -> Volume:
    """A 3D or 4D image as float32. Values that are not finite become zero."""
    require_file(path)
    try:
        image = nib.load(path)
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: permission denied. Check who may read it.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a NIfTI image, or is truncated or damaged ({error}). Copy or convert it again."
        ) from error
    if not isinstance(image, nib.Nifti1Image):
        raise InputError(f"{path} is not a NIfTI image. Convert it to .nii or .nii.gz.")
    _check_size(path, image)
    affine = _world_affine(path, image, warn)
    try:
        data, bad_values = _read_voxels(path, image.dataobj)
    except _DAMAGE as error:
        raise InputError(
            f"{path} is truncated or damaged: its voxels cannot all be read. Copy or convert it again."
        ) from error
    if bad_values:
        warn(f"{path.name} has {bad_values} values that are NaN or infinite. They were read as zero.")
    return Volume(data, affine)


def read_3d(path: Path, role: str, warn: Warn = lambda _: None) -> Volume:
    volume = read_nifti(path, warn)
    if volume.data.ndim != 3:
        raise InputError(f"{path} has {volume.data.shape[3]} volumes, but {role} must have one. Is it the right file?")
    return volume


def write_nifti(path: Path, volume: Volume) -> None:
    data = volume.data.astype(np.uint8) if volume.data.dtype == bool else volume.data
    image = nib.Nifti1Image(data, volume.affine)
    image.set_sform(volume.affine, "scanner")
    image.set_qform(volume.affine, "scanner")
    image.header.set_xyzt_units("mm")
    nib.save(image, path)


def reoriented_to_ras(volume: Volume) -> Volume:
    """A view whose axes lie nearest to R, A and S, so that the order of storage cannot change a result."""
    orientation = nib.orientations.io_orientation(volume.affine)
    affine = volume.affine @ nib.orientations.inv_ornt_aff(orientation, volume.data.shape)
    return Volume(nib.orientations.apply_orientation(volume.data, orientation), affine)


def _check_size(path: Path, image: Any) -> None:
    shape = tuple(int(size) for size in image.shape)
    size = " × ".join(map(str, shape))
    if len(shape) < 3 or min(shape) < 1 or sum(extent > 1 for extent in shape[3:]) > 1:
        raise InputError(f"{path} is {size}, not a 3D or 4D image. Is it the right file?")
    if math.prod(shape) > MAX_VALUES:
        raise InputError(f"{path} claims {size} values, over the limit of {MAX_VALUES:,}. Is its header damaged?")
    if image.get_data_dtype().kind not in "iuf":
        raise InputError(f"{path} holds colour or complex values. Give the magnitude image.")


def _world_affine(path: Path, image: Any, warn: Warn) -> Array:
    sform, qform = image.get_sform(coded=True)[0], image.get_qform(coded=True)[0]
    if sform is None and qform is None:
        raise InputError(f"{path} has no orientation, so left and right are unknown. Convert it from DICOM again.")
    if sform is not None and qform is not None and not np.allclose(sform, qform, atol=0.05):
        warn(f"{path.name} has a qform that disagrees with its sform. The sform was used: check left and right.")
    affine = np.array(image.affine, dtype=float)
    affine[:3] *= _MM_PER_UNIT.get(int(image.header["xyzt_units"]) % 8, 1.0)
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-6:
        raise InputError(f"{path} has no usable voxel size or orientation. Convert it from DICOM again.")
    extent = (np.linalg.norm(affine[:3, :3], axis=0) * image.shape[:3]).max()
    if extent > MAX_EXTENT_MM:
        raise InputError(f"{path} claims to be {extent:.0f} mm across. Check its voxel size and units.")
    return affine


def _read_voxels(path: Path, stored: Any) -> tuple[Array, int]:
    """One volume at a time, so that scaled integers never take float64's room."""
    volumes = math.prod(stored.shape[3:])
    shape = (*stored.shape[:3], volumes)
    data = np.empty(shape, np.float32, order="F")
    bad_values = 0
    with ImageOpener(str(path)) as file:
        proxy = ArrayProxy(file, (shape, stored.dtype, stored.offset, stored.slope, stored.inter), mmap=False)
        for index in range(volumes):
            volume = data[..., index]
            volume[...] = proxy[..., index]
            bad = ~np.isfinite(volume)
            volume[bad] = 0
            bad_values += int(bad.sum())
        file.read(1)  # gzip checks its checksum only at the end
    return (data[..., 0] if volumes == 1 else data), bad_values

"""NIfTI images. nibabel is imported on use, since a retrack does without it."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from isal import igzip, isal_zlib

from ..errors import InputError
from ..notices import Warn, ignore
from ..volume import Array, Grid, Volume
from .checks import check_affine, check_length, check_shape, damaged, finite_voxels, require_file
from .nifti_header import nifti_header

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}


def _damage() -> tuple[type[Exception], ...]:
    """What a damaged file raises."""
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    return OSError, EOFError, zlib.error, isal_zlib.error, ValueError, OverflowError, ImageFileError, HeaderDataError


def read_nifti(path: Path, warn: Warn = ignore) -> Volume:
    """A 3D or 4D image as float32. Values that are not finite become zero."""
    image = _load(path)
    if image.get_data_dtype().kind not in "iuf":
        raise InputError(f"{path} holds colour or complex values. Give the magnitude image.")
    affine = _world_affine(path, image, warn)
    try:
        stored = image.dataobj
        check_length(path, stored.offset + math.prod(map(int, stored.shape)) * stored.dtype.itemsize)
        data = _read_voxels(path, stored)
    except _damage() as error:
        raise damaged(path) from error
    return Volume(finite_voxels(path, data, warn), affine)


def read_nifti_grid(path: Path) -> tuple[Grid, int]:
    """The grid and the number of volumes, from the header alone."""
    image = _load(path)
    return Grid(image.shape[:3], _world_affine(path, image, ignore)), math.prod(image.shape[3:])


def write_nifti(path: Path, volume: Volume, *, compact: bool = False) -> None:
    """With `compact`, values that are a scanner's scaled integers are written as such. No value changes."""
    data, slope = volume.data.astype(np.uint8) if volume.data.dtype == bool else volume.data, 1.0
    if compact:
        data, slope = _as_scaled_integers(data)
    with _opened(path, "wb") as file:
        file.write(nifti_header(data, volume.affine, slope))
        for part in data.T:
            file.write(np.ascontiguousarray(part, data.dtype.newbyteorder("<")).data.cast("B"))


def _as_scaled_integers(data: Array) -> tuple[Array, float]:
    for slope in {1.0, float(data.min(where=data > 0, initial=max(data.max(), 1)))}:
        if max(-data.min(), data.max()) < 32767 * slope:
            counts = np.rint(data / np.float32(slope))
            if np.array_equal(counts * np.float32(slope), data):
                return counts.astype(np.int16), slope
    return data, 1.0


@contextmanager
def _opened(path: Path, mode: str) -> Iterator[Any]:
    """ISA-L reads gzip twice as fast as zlib, and writes it five times as fast."""
    if path.suffix.lower() != ".gz":
        from nibabel.openers import ImageOpener

        with ImageOpener(str(path), mode) as file:
            yield file.fobj
        return
    with path.open(mode) as raw, igzip.IGzipFile("", mode, 2, raw, mtime=0) as file:
        yield file


def reoriented_to_ras(volume: Volume) -> Volume:
    """A view whose axes lie nearest to R, A and S, so that the order of storage cannot change a result."""
    import nibabel as nib

    orientation = nib.orientations.io_orientation(volume.affine)
    affine = volume.affine @ nib.orientations.inv_ornt_aff(orientation, volume.data.shape)
    return Volume(nib.orientations.apply_orientation(volume.data, orientation), affine)


def _load(path: Path) -> Any:
    import nibabel as nib

    require_file(path)
    try:
        image = nib.load(path)
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: permission denied. Check who may read it.") from error
    except _damage() as error:
        raise InputError(
            f"{path} is not a NIfTI image, or is truncated or damaged ({error}). Copy or convert it again."
        ) from error
    if not isinstance(image, nib.Nifti1Image):
        raise InputError(f"{path} is not a NIfTI image. Convert it to .nii or .nii.gz.")
    check_shape(path, image.shape)
    return image


def _world_affine(path: Path, image: Any, warn: Warn) -> Array:
    try:
        sform, qform = image.get_sform(coded=True)[0], image.get_qform(coded=True)[0]
    except _damage() as error:
        raise damaged(path, f"its orientation cannot be read ({error})") from error
    if sform is None and qform is None:
        raise InputError(f"{path} has no orientation, so left and right are unknown. Convert it from DICOM again.")
    if sform is not None and qform is not None and not np.allclose(sform, qform, atol=0.05):
        warn(
            "qform_disagrees",
            f"{path.name} has a qform that disagrees with its sform. The sform was used: check left and right.",
        )
    affine = np.array(image.affine, dtype=float)
    affine[:3] *= _MM_PER_UNIT.get(int(image.header["xyzt_units"]) % 8, 1.0)
    check_affine(path, affine, image.shape)
    return affine


def _read_voxels(path: Path, stored: Any) -> Array:
    """One volume at a time, so that scaled integers never take float64's room."""
    from nibabel.arrayproxy import ArrayProxy

    shape = (*stored.shape[:3], math.prod(stored.shape[3:]))
    data = np.empty(shape, np.float32, order="F")
    with _opened(path, "rb") as file:
        proxy = ArrayProxy(file, (shape, stored.dtype, stored.offset, stored.slope, stored.inter), mmap=False)
        for index in range(shape[3]):
            data[..., index] = proxy[..., index]
        file.read(1)  # gzip checks its checksum only at the end
    return data

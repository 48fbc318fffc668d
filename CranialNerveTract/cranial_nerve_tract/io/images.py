"""An image in any of the formats that are read, chosen by its ending."""

from pathlib import Path

from ..errors import InputError
from ..notices import Warn, ignore
from ..volume import Volume
from .checks import require_file
from .image_file import ImageFile
from .nifti import read_nifti

_NRRD, _MRTRIX = (".nrrd", ".nhdr"), (".mif", ".mif.gz", ".mih")


def read_image(path: Path, warn: Warn = ignore) -> ImageFile:
    require_file(path)
    name = path.name.lower()
    if name.endswith(_NRRD):
        from .nrrd import read_nrrd

        return read_nrrd(path, warn)
    if name.endswith(_MRTRIX):
        from .mif import read_mif

        return read_mif(path, warn)
    if name.endswith((".dcm", ".ima")):
        raise InputError(f"{path} is not read here as DICOM. Copy it again, or convert its series to NIfTI.")
    return ImageFile(read_nifti(path, warn))


def is_image_file(path: Path) -> bool:
    return is_nifti(path) or path.name.lower().endswith((*_NRRD, *_MRTRIX))


def is_nifti(path: Path) -> bool:
    return path.name.lower().endswith((".nii", ".nii.gz"))


def read_3d(path: Path, role: str, warn: Warn = ignore) -> Volume:
    return only_3d(read_image(path, warn).volume, path, role)


def only_3d(volume: Volume, path: Path | str, role: str) -> Volume:
    if volume.data.ndim != 3:
        raise InputError(f"{path} has {volume.data.shape[3]} volumes, but {role} must have one. Is it the right file?")
    return volume

"""An image in any of the formats that are read, chosen by its ending."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..diffusion import Gradients
from ..errors import InputError
from ..notices import Warn, ignore
from ..volume import Volume
from .checks import require_file
from .nifti import read_nifti


@dataclass(frozen=True, eq=False)
class ImageFile:
    """`gradients` are those of the header, as it gives them but in world axes."""

    volume: Volume
    gradients: Gradients | None = None
    keys: dict[str, Any] = field(default_factory=dict)


def read_image(path: Path, warn: Warn = ignore) -> ImageFile:
    require_file(path)
    name = path.name.lower()
    if name.endswith((".nrrd", ".nhdr")):
        from .nrrd import read_nrrd

        return ImageFile(*read_nrrd(path, warn))
    if name.endswith((".mif", ".mif.gz", ".mih")):
        from .mif import read_mif

        return ImageFile(*read_mif(path, warn))
    if name.endswith((".dcm", ".ima")):
        raise InputError(f"{path} is a single DICOM file. Give the folder that holds its series.")
    return ImageFile(read_nifti(path, warn))


def is_nifti(path: Path) -> bool:
    return path.name.lower().endswith((".nii", ".nii.gz"))


def read_3d(path: Path, role: str, warn: Warn = ignore) -> Volume:
    return only_3d(read_image(path, warn).volume, path, role)


def only_3d(volume: Volume, path: Path, role: str) -> Volume:
    if volume.data.ndim != 3:
        raise InputError(f"{path} has {volume.data.shape[3]} volumes, but {role} must have one. Is it the right file?")
    return volume

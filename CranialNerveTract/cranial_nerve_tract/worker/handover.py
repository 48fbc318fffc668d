"""Images and regions as the shell sends them. It has no nibabel, so it hands a scene's voxels over as plain arrays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..case.folder import Case
from ..diffusion import DiffusionScan, Gradients
from ..io.dwi import write_dwi
from ..io.nifti import write_nifti
from ..settings import RegionEdit, Sphere
from ..volume import Volume

Record = Mapping[str, Mapping[str, Any]]
HANDOVER_SUFFIX = ".scene.npz"


def image_file(path: str | Path, folder: Path) -> Path:
    """`path` itself, or a NIfTI file in `folder` if it holds `data`, `affine` and perhaps gradients, all in RAS."""
    path = Path(path)
    if not path.name.endswith(HANDOVER_SUFFIX):
        return path
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / (path.name.removesuffix(HANDOVER_SUFFIX) + ".nii")
    with np.load(path) as arrays:
        image = Volume(arrays["data"], arrays["affine"])
        if "bvalues" in arrays:
            write_dwi(target, DiffusionScan(image, Gradients(arrays["bvalues"], arrays["directions"])))
        else:
            write_nifti(target, image)
    return target


def regions_from(record: Record, case: Case, folder: Path) -> dict[str, RegionEdit]:
    """`record` has the form of `Case.edits`. A mask's path is absolute, or relative to the case."""
    return {
        name: image_file(case.folder / edit["mask"], folder / str(index))
        if "mask" in edit
        else Sphere(tuple(edit["centre"]), edit["radius"])
        for index, (name, edit) in enumerate(record.items())
    }

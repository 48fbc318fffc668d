"""Images and regions as the shell sends them. It has no nibabel, so it hands a scene's voxels over as plain arrays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..case.folder import Case
from ..diffusion import DiffusionScan, Gradients
from ..io.dwi import write_dwi
from ..io.nifti import write_nifti
from ..settings import RegionEdit, Sphere, Tube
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


def regions_from(record: Record, case: Case, folder: Path) -> dict[str, Any]:
    """`record` has the form of `Case.edits`, or `points` for a tube. A mask's path may be relative to the case."""

    def region(index: int, edit: Mapping[str, Any]) -> RegionEdit | Tube:
        if "mask" in edit:
            return image_file(case.folder / edit["mask"], folder / str(index))
        return Tube(**edit) if "points" in edit else Sphere(tuple(edit["centre"]), edit.get("radius"))

    return {name: region(index, edit) for index, (name, edit) in enumerate(record.items())}

"""A high-resolution T2: registered, kept in the case, and carrying a tumour that was drawn on it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

import numpy as np

from ..atlas.images import SKULL_BASE
from ..atlas.regions import Region
from ..case.atomic import replacing
from ..case.folder import Case
from ..case.stages import key_of
from ..case.tumour import GivenTumour
from ..errors import InputError
from ..io.exam import is_exam, open_exam
from ..io.images import is_image_file, read_3d
from ..io.masks import read_tumour_mask
from ..io.nifti import write_nifti
from ..io.picking import only_volume
from ..job import Job
from ..process import scratch_folder
from ..register.alignment import Alignment
from ..volume import Array, Grid, Volume, transform_points
from .inputs import check_not_blank, image_hash

# A nerve on the capsule, and the voxels beyond it that tracking reads.
_ROUND_TUMOUR_MM = 7.0


class T2Record(TypedDict, total=False):
    """`to_world` is the 4 × 4 matrix from the T2's world space to the case's, fitted under the stage key `key`."""

    path: str
    sha256: str
    key: str
    to_world: list[list[float]]
    match: float
    warnings: list[str]


@dataclass(eq=False)
class HighResolution:
    """`record` is what case.json holds, and is filled by `register`."""

    image: Volume
    record: T2Record
    holds_tumour: bool = False

    @classmethod
    def read(cls, path: Path, case: Case, job: Job) -> "HighResolution":
        if case.t2.exists():
            if path.exists() and case.t2.samefile(path):
                raise InputError(f"{path} is an input, and this case would overwrite it. Choose another folder.")
            if not (case.manifest_file.exists() and case.manifest.get("t2")):
                raise InputError(f"{case.t2} was not made by a run, and would be overwritten. Move it away.")
        with scratch_folder() as scratch:
            file = _only_series(path, scratch, job) if is_exam(path) else path
            image, digest = read_3d(file, "a T2", job.warn), image_hash(file)
        check_not_blank(image, path)
        return cls(image, {"path": str(path.absolute()), "sha256": digest})

    def read_tumour(self, path: Path, segment: str | None, anatomy: Volume) -> GivenTumour:
        """A mask on the T2's voxels, and not on the anatomy's, was drawn on the T2."""
        grid = read_tumour_mask(path, segment).grid
        self.holds_tumour = _shares_voxels(grid, self.image.grid) and not _shares_voxels(grid, anatomy.grid)
        # In a CISS a tumour is dark, so only the field of view can be checked.
        view = self.image.with_data(np.ones(self.image.data.shape, np.uint8))
        return GivenTumour.read(path, segment, view if self.holds_tumour else anatomy)

    def register(self, case: Case, b0: Volume, alignment: Alignment, registration_key: str, job: Job) -> None:
        from ..register.highres import register_t2

        key = key_of(registration_key, self.record["sha256"])
        saved: T2Record = (case.manifest.get("t2") if case.manifest_file.exists() else None) or T2Record()
        if saved.get("key") != key:
            job.begin("Registering the T2")
            earlier, in_world = len(job.warnings), Volume(b0.data, alignment.dwi_to_world @ b0.affine)
            # A folder is often named after the patient, and the report shows warnings.
            name = path.name if is_image_file(path := Path(self.record["path"])) else "the T2"
            matrix, score = register_t2(self.image, in_world, alignment, job, name)
            saved = {
                "key": key,
                "to_world": matrix.tolist(),
                "match": round(score, 3),
                "warnings": [*job.warnings[earlier:]],
            }
        for warning in saved["warnings"]:
            job.warn("t2_registration_doubtful", warning)
        self.record = saved | self.record

    def carried(self, tumour: GivenTumour | None) -> GivenTumour | None:
        """The tumour in the case's world space."""
        if not tumour or not tumour.region or not tumour.region.mask or not self.holds_tumour:
            return tumour
        return replace(tumour, region=Region.from_mask(self._in_world(tumour.region.mask)))

    def save(self, case: Case) -> None:
        with replacing(case.t2) as (partial,):
            write_nifti(partial, self._in_world(self.image))

    def _in_world(self, image: Volume) -> Volume:
        return Volume(image.data, np.array(self.record["to_world"]) @ image.affine)


def beyond_skull_base(tumour: GivenTumour | None, alignment: Alignment) -> Array:
    """World points round a tumour that lie outside the box which is otherwise all that is kept of the scan."""
    if not tumour:
        return np.empty((0, 3))
    points = transform_points(np.linalg.inv(alignment.template_to_world), tumour.points())
    corners = Grid.around(points, 1.0, margin=_ROUND_TUMOUR_MM).corners()
    outside = ((corners < SKULL_BASE[0]) | (corners > SKULL_BASE[1])).any(axis=1)
    return transform_points(alignment.template_to_world, corners[outside])


def _shares_voxels(one: Grid, other: Grid) -> bool:
    """Also if one is cropped or stored in another order, as Slicer saves a segmentation."""
    to_other = np.linalg.inv(other.affine) @ one.affine
    whole = np.rint(to_other)
    return bool(np.allclose(to_other, whole, atol=0.02) and np.abs(whole[:3, :3]).sum() == 3)


def _only_series(path: Path, scratch: Path, job: Job) -> Path:
    exam = open_exam(path, scratch, job)
    if not (series := only_volume(exam)):
        raise InputError(
            f"{path} holds more than the T2, or no single volume. Give one file of the T2's series, or a folder with "
            f"it alone. Its series are: {exam.listing()}."
        )
    return series.files.image

"""Manual regions: checked as they come in, and kept inside the case."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..atlas.nerve import Nerve
from ..atlas.regions import Region
from ..errors import InputError
from ..io.images import read_3d
from ..io.nifti import write_nifti
from ..settings import EXCLUSION_PREFIX, RADIUS_LIMITS_MM, RegionEdit, Sphere
from ..volume import Grid
from .atomic import replacing
from .folder import Case
from .nerves import case_nerve, is_redefined
from .records import RegionRecord

DEFAULT_EXCLUSION_RADIUS_MM = 3.0
MAX_MOVE_MM = 40.0


@dataclass(frozen=True, eq=False)
class Edits:
    regions: dict[str, Region]

    @classmethod
    def saved_in(cls, case: Case, nerve: str | Nerve, *, without: Iterable[str] = ()) -> "Edits":
        """`without` names regions to leave out, or "all". A user's nerve that is defined anew keeps only exclusions."""
        nerve = case_nerve(case, nerve) if isinstance(nerve, str) else nerve
        saved, dropped = case.edits(nerve.name), set(without)
        if is_redefined(case, nerve):
            saved = {name: edit for name, edit in saved.items() if is_exclusion(name)}
        for name in dropped - {"all", *saved}:
            check_region_name(name, [nerve])
        return cls({name: saved_region(case, edit) for name, edit in saved.items() if not dropped & {name, "all"}})

    def updated(self, changes: Mapping[str, RegionEdit], nerve: Nerve) -> "Edits":
        """Changes to the regions of other nerves are passed over."""
        regions = dict(self.regions)
        for name, change in changes.items():
            if name not in nerve.regions and not is_exclusion(name):
                continue
            if isinstance(change, Sphere):
                before = regions[name] if name in regions and not regions[name].mask else nerve.regions.get(name)
                radius = change.radius or (before.radius if before else DEFAULT_EXCLUSION_RADIUS_MM)
                regions[name] = Region(np.array(change.centre, float), float(radius), source="manual")
                continue
            regions[name] = given_mask(name, change)
            if name in nerve.regions and regions[name].radius > RADIUS_LIMITS_MM[1]:
                raise InputError(
                    f"{change} reaches {regions[name].radius:.0f} mm from its centre, too far for the region {name}. "
                    "Give a mask that is zero everywhere else."
                )
        return Edits(regions)

    def check_against(self, placed: Nerve, scan: Grid | None) -> None:
        for name, region in self.regions.items():
            if name not in placed.regions:
                continue
            expected = placed.regions[name].centre
            distance = np.linalg.norm(region.centre - expected)
            if distance > MAX_MOVE_MM or (scan and not scan.covers(region.centre)):
                cause = (
                    f"{distance:.0f} mm from" if distance > MAX_MOVE_MM else "outside the diffusion scan, and not at"
                )
                raise InputError(
                    f"The region {name} at {_point(region.centre)} is {cause} its place in the atlas, "
                    f"{_point(expected)}. Give it in the RAS millimetres of the case's anatomy.nii.gz, "
                    "not in voxels, LPS or template space."
                )

    def record(self) -> dict[str, RegionRecord]:
        """The form that case.json holds."""
        return {
            name: {"mask": _mask_name(region)}
            if region.mask
            else {"centre": region.centre.tolist(), "radius": region.radius}
            for name, region in sorted(self.regions.items())
        }

    def save_masks(self, case: Case) -> None:
        for region in self.regions.values():
            if region.mask and not (path := case.folder / _mask_name(region)).exists():
                with replacing(path) as (partial,):
                    write_nifti(partial, region.mask)


def saved_region(case: Case, edit: RegionRecord) -> Region:
    if "mask" in edit:
        return read_mask_region(case.folder / edit["mask"])
    return Region(np.array(edit["centre"], float), edit["radius"], source="manual")


def is_exclusion(name: str) -> bool:
    return re.fullmatch(rf"{EXCLUSION_PREFIX}[\w-]*", name) is not None


def check_region_name(name: str, nerves: Iterable[Nerve]) -> None:
    known = [region for nerve in nerves for region in nerve.regions]
    if name not in known and not is_exclusion(name):
        raise InputError(
            f"There is no region named {name!r}. Choose from {', '.join(known)}, or exclude, exclude_2 and so on."
        )


def given_mask(name: str, path: object) -> Region:
    """What a caller gave for the region `name` that is no shape."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"The region {name} cannot be a {type(path).__name__}. Give Sphere((X, Y, Z), RADIUS) or a mask's path."
        )
    return read_mask_region(Path(path))


def read_mask_region(path: Path) -> Region:
    mask = read_3d(path, "a region's mask")
    if not (mask.data > 0).any():
        raise InputError(f"{path} is an empty mask: no voxel is above zero. Paint the region, or give a sphere.")
    return Region.from_mask(mask.with_data(mask.data > 0))


def _mask_name(region: Region) -> str:
    assert region.mask
    digest = hashlib.sha256(np.argwhere(region.mask.data).astype(np.int64).tobytes() + region.mask.affine.tobytes())
    return f"regions/{digest.hexdigest()[:16]}.nii.gz"


def _point(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.1f}" for value in point) + ")"

"""Manual regions for σ, which may be tubes as well as spheres and masks."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..atlas.regions import Region
from ..errors import InputError
from ..measure.orbit import RADIUS_MM, SIDES, TubeRegion
from ..measure.sigma import OrbitRegion
from ..settings import RegionEdit, Sphere, Tube
from ..volume import Array
from .edits import Edits, given_mask, saved_region
from .folder import Case
from .records import RegionRecord

MAX_MOVE_MM = 20.0


@dataclass(frozen=True, eq=False)
class SigmaEdits:
    regions: dict[str, OrbitRegion]

    @classmethod
    def saved_in(cls, case: Case, changes: Mapping[str, RegionEdit | Tube], reset: Iterable[str]) -> "SigmaEdits":
        """The case's own, less those in `reset` (sides, or "all"), with `changes` over them."""
        dropped = set(reset)
        for name in (dropped - {"all"} | set(changes)) - set(SIDES):
            raise InputError(f"There is no σ region named {name!r}. Choose left or right.")
        regions: dict[str, OrbitRegion] = {}
        for side, edit in case.manifest.get("sigma", {}).get("edits", {}).items():
            if not dropped & {side, "all"}:
                regions[side] = _tube(edit["points"], edit["radius"]) if "points" in edit else saved_region(case, edit)
        for side, change in changes.items():
            if isinstance(change, Tube):
                regions[side] = _tube(change.points, change.radius)
            elif isinstance(change, Sphere):
                regions[side] = Region(np.array(change.centre, float), change.radius or RADIUS_MM, source="manual")
            else:
                regions[side] = given_mask(side, change)
        return cls(regions)

    def check_against(self, atlas_lines: Mapping[str, Array]) -> None:
        for side, region in self.regions.items():
            points = region.points if isinstance(region, TubeRegion) else region.centre[None]
            distance = np.linalg.norm(points[:, None] - atlas_lines[side], axis=-1).min(axis=1).max()
            if distance > MAX_MOVE_MM:
                raise InputError(
                    f"The {side} σ region lies {distance:.0f} mm from the {side} optic nerve. "
                    "Check its side, and give it in the RAS millimetres of the case's anatomy.nii.gz."
                )

    def save(self, case: Case) -> dict[str, RegionRecord]:
        """Copy the masks into the case, and return the form that case.json holds."""
        plain = Edits({side: region for side, region in self.regions.items() if isinstance(region, Region)})
        plain.save_masks(case)
        tubes = {side: region for side, region in self.regions.items() if isinstance(region, TubeRegion)}
        return plain.record() | {
            side: {"points": one.points.tolist(), "radius": one.radius} for side, one in tubes.items()
        }


def _tube(points: Any, radius: float) -> TubeRegion:
    return TubeRegion(np.array(points, float), float(radius), "manual")

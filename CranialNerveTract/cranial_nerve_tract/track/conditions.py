"""What a scan could show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..model.responses import Responses
from ..volume import Grid


@dataclass(frozen=True, eq=False)
class ScanConditions:
    """`resolution_mm` is the acquired voxel size along each voxel axis."""

    resolution_mm: tuple[float, ...]

    @classmethod
    def of(cls, quality: Mapping[str, Any] | None, grid: Grid, responses: Responses) -> "ScanConditions":
        """From case.json's `quality`, which the oldest cases lack, and the grid and responses of the FODs."""
        return cls(tuple((quality or {}).get("resolution_mm") or grid.voxel_size.tolist()))

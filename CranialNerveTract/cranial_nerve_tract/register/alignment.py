"""The result of registration."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..volume import Array, Volume, transform_points


@dataclass(frozen=True, eq=False)
class Alignment:
    """Template and scan in the case's world space, which is the T1's, or the DWI's where there is no T1.

    A template point is first displaced by `warp` (x, y, z, 3), then taken through `template_to_world`.
    """

    template_to_world: Array
    warp: Volume
    dwi_to_world: Array
    matches: dict[str, float]

    def from_template(self, points: ArrayLike) -> Array:
        return transform_points(self.template_to_world, points + self.warp.sample(points))

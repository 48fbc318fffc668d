"""The part of a tumour that lies on a nerve's way, and the places on its capsule."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, distance

from ..streamlines import Streamlines
from ..tumour.mass import Mass
from ..volume import Array, rotation_of
from .records import TumourSizes

# Sectors of 45° round the line from the nerve's origin to its end, from straight ahead over the top.
POSITIONS = (
    "anterior_middle",
    "anterior_superior",
    "superior_pole",
    "posterior_superior",
    "posterior_middle",
    "posterior_inferior",
    "inferior_pole",
    "anterior_inferior",
)
SECTOR_DEGREES = 360 / len(POSITIONS)
SIZE_GROUPS_MM = (25.0, 40.0)
_CANAL_RADIUS_MM = 3.5
_GIRDLE_MM = 2.0


@dataclass(frozen=True, eq=False)
class Capsule:
    """`whole` is one connected tumour, and `body` the same without its stalk in the auditory canal.

    The columns of `head` are the head's right, front and top in world space.
    """

    whole: Mass
    body: Mass
    head: Array

    @classmethod
    def nearest(cls, mass: Mass, points: Array, template_to_world: Array) -> "Capsule":
        mask = mass.mask
        labels, _ = ndimage.label(mask.data, np.ones((3, 3, 3)))
        voxels = np.argwhere(labels)
        closest = voxels[distance.cdist(mask.grid.to_world(voxels), points).min(axis=1).argmin()]
        whole = Mass.from_mask(mask.with_data(labels == labels[tuple(closest)]), mass.source)
        depths = -whole.distances.data
        radius = min(_CANAL_RADIUS_MM, 0.6 * float(depths.max()))
        opened = (ndimage.distance_transform_edt(depths < radius) <= radius + 1) & (depths > 0)
        return cls(whole, Mass.from_mask(whole.distances.with_data(opened)), rotation_of(template_to_world))

    def sizes(self) -> TumourSizes:
        """Diameters in mm, and the size group of Sampath, which goes by the largest."""
        mask = self.whole.mask
        # Each voxel counts as a small solid, so that a tumour one voxel thick has a hull.
        corners = np.argwhere(mask.data)[:, None] + 0.2 * np.vstack([np.eye(3), -np.eye(3)])
        points = mask.grid.to_world(corners.reshape(-1, 3))
        points = points[ConvexHull(points).vertices]
        largest = round(float(distance.pdist(points).max()), 1)
        extents = np.ptp(points @ self.head, axis=0).round(1).tolist()
        names = ("left_right", "anterior_posterior", "superior_inferior")
        return {
            "diameters": {"largest": largest} | dict(zip(names, extents, strict=True)),
            "size_group": 1 + (largest >= SIZE_GROUPS_MM[0]) + (largest > SIZE_GROUPS_MM[1]),
            "volume_ml": round(self.whole.millilitres, 2),
        }

    def frame(self, axis: Array) -> Array:
        """Rows: the unit axis, and the head's front and top at right angles to it."""
        axis = axis / np.linalg.norm(axis)
        top = self.head[:, 2] - axis * (self.head[:, 2] @ axis)
        top /= np.linalg.norm(top)
        front = np.cross(top, axis)
        return np.array([axis, front if front @ self.head[:, 1] >= 0 else -front, top])

    def angles(self, lines: Streamlines, axis: Array) -> Array:
        """Where each line passes the tumour's middle, in degrees round the axis: 0 is in front and 90 on top."""
        along, front, top = ((lines.points - self.body.centre) @ self.frame(axis).T).T
        weights = 1 / (1 + (along / _GIRDLE_MM) ** 4)
        front, top = (np.bincount(lines.line_of_point, weights * part, len(lines)) for part in (front, top))
        return np.degrees(np.arctan2(top, front)) % 360


def sector_of(angles: Array) -> Array:
    """Indices into POSITIONS."""
    return np.rint(np.asarray(angles) / SECTOR_DEGREES).astype(int) % len(POSITIONS)

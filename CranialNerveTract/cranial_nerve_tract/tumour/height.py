"""The bulbopontine height: how far the top of the chiasm lies above the line from the bulbs to the pons."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..register.alignment import Alignment
from ..settings import LANDMARKS
from ..volume import Array, rotation_of
from .records import Bulbopontine

# In template space, model-labelled: the top of the olfactory bulbs, and the notch between pons and midbrain.
_BULB, _JUNCTION = np.array([0.0, 40.0, -32.0]), np.array([0.0, -21.0, -20.5])
_HALF_CHIASM_MM = 1.5


def placed_landmarks(chiasm: Array, alignment: Alignment) -> dict[str, Array]:
    top = chiasm + _HALF_CHIASM_MM * rotation_of(alignment.template_to_world)[:, 2]
    return dict(zip(LANDMARKS, (*alignment.from_template(np.array([_BULB, _JUNCTION])), top), strict=True))


def bulbopontine(
    chiasm: Array, found: bool, alignment: Alignment, moved: Mapping[str, Sequence[float]]
) -> Bulbopontine:
    """The entry of result.json. There is no height unless the chiasm was `found`, or its top placed by hand."""
    points = placed_landmarks(chiasm, alignment) | {name: np.array(point) for name, point in moved.items()}
    bulb, junction, top = (points[name] for name in LANDMARKS)
    # In the head's sagittal plane, so that a landmark's being off the midline does not count.
    upwards = np.cross(rotation_of(alignment.template_to_world)[:, 0], bulb - junction)
    height = float((top - junction) @ upwards / np.linalg.norm(upwards))
    return {
        "height": round(height, 1) if found or LANDMARKS[2] in moved else None,
        "landmarks": {
            name: {"centre": point.round(2).tolist(), "source": "manual" if name in moved else "atlas"}
            for name, point in points.items()
        },
    }

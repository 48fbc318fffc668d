"""Pictures by which to judge the registration, on planes of the template that are carried into the head."""

import numpy as np

from ...atlas.images import EYES, template_image
from ...register.alignment import Alignment
from ...volume import Array, Volume
from .picture import Picture, grey
from .slices import values_on

_PIXEL_MM = 0.6
_EYE_RADIUS_MM = 12.5
_ATLAS_COLOUR = (255, 120, 220)
_FLUID_COLOUR = (80, 220, 255)


def registration_pictures(anatomy: Volume, b0: Volume | None, alignment: Alignment, *, has_t1: bool) -> list[Picture]:
    """There is a `b0` only in a case with both a T1 and a diffusion scan."""
    across, along = np.meshgrid(np.arange(52, -52, -_PIXEL_MM), np.arange(74, -44, -_PIXEL_MM))
    # Through the eyes, the chiasm and the midbrain.
    slanted = np.dstack([across, along, -20 - 0.3 * along])
    back, up = np.meshgrid(np.arange(36, -45, -_PIXEL_MM), np.arange(30, -62, -_PIXEL_MM))
    middle = np.dstack([np.zeros_like(back), back, up])
    axial, sagittal = (alignment.from_template(points) for points in (slanted, middle))

    atlas = _picture(f"The atlas's brain and eyes on the {'T1' if has_t1 else 'b0'}", anatomy, axial)
    atlas.outline(template_image("brain-mask").sample(slanted), 0.5, _ATLAS_COLOUR, "thin")
    to_eye = np.linalg.norm(slanted[..., None, :] - EYES, axis=-1).min(axis=-1)
    atlas.outline(np.maximum(2 - to_eye / _EYE_RADIUS_MM, 0), 1.0, _ATLAS_COLOUR, "thin")
    pictures = [atlas]
    if b0:
        fluid = 0.45 * float(np.percentile(b0.data, 99.5))
        for caption, image, points in (
            ("The b0, with its fluid outlined", b0, axial),
            ("The b0's fluid on the T1", anatomy, axial),
            ("The b0's fluid on the T1, in the midline", anatomy, sagittal),
        ):
            pictures.append(_picture(caption, image, points))
            pictures[-1].outline(values_on(b0, points), fluid, _FLUID_COLOUR, "thin")
    for picture in pictures[:3]:
        picture.name_edges("R", "L", "A")
    for picture in pictures[3:]:
        picture.name_edges("A", "P", "S")
        picture.note("L is nearer, R is further")
    return pictures


def _picture(caption: str, image: Volume, points: Array) -> Picture:
    values = values_on(image, points)
    return Picture(caption, grey(values, float(np.percentile(values, 99)), float(values.min())), pixel_mm=None)

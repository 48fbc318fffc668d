"""A tumour's mask: an image, or one segment of a segmentation that Slicer saved."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..volume import Volume
from .images import read_3d, read_image

MAX_MILLILITRES = 400.0
_TUMOUR_WORDS = re.compile(r"tumou?r|mass\b|lesion|oma\b", re.IGNORECASE)


def read_tumour_mask(path: Path, segment: str | None = None) -> Volume:
    """True inside. `segment` names one of a .seg.nrrd file, or a label's value."""
    mask = _segment(path, segment) if path.name.lower().endswith((".nrrd", ".nhdr")) else None
    if mask is None:
        image = read_3d(path, "a tumour's mask")
        if segment is None:
            # Values up to 1 are shares or probabilities; larger ones are labels.
            mask = image.with_data(image.data >= 0.5)
        elif segment.isdecimal():
            mask = image.with_data(np.rint(image.data) == int(segment))
        else:
            raise InputError(f"{path} has no named segments, so {segment!r} cannot be found. Give a label's number.")
    if not mask.data.any():
        raise InputError(f"{path} is an empty mask: no voxel is marked. Paint the tumour, or give no mask.")
    if (size := mask.data.sum() * mask.grid.voxel_size.prod() / 1000) > MAX_MILLILITRES:
        raise InputError(
            f"{path} marks {size:.0f} ml, too much for a tumour. Give a mask that is zero everywhere else."
        )
    return mask


def check_in_head(path: Path, mask: Volume, anatomy: Volume) -> None:
    points = mask.grid.to_world(np.argwhere(mask.data))
    tissue = anatomy.at(points[:: 1 + len(points) // 5000]) > 0.08 * np.percentile(anatomy.data[::3, ::3, ::3], 99)
    if tissue.mean() < 0.3:
        centre = ", ".join(f"{value:.0f}" for value in points.mean(axis=0))
        raise InputError(
            f"{path} misses the head: it lies round ({centre}) in RAS mm, where the scan shows no tissue. "
            "Draw it on this case's T1, or register it to that."
        )


def _segment(path: Path, wanted: str | None) -> Volume | None:
    import nrrd

    image = read_image(path).volume
    header = nrrd.read_header(str(path))
    names = {key.removesuffix("_Name"): name for key, name in header.items() if re.fullmatch(r"Segment\d+_Name", key)}
    if not names:
        return None
    if wanted is not None:
        chosen = [key for key, name in names.items() if name.casefold() == wanted.casefold()]
    else:
        chosen = [key for key, name in names.items() if len(names) == 1 or _TUMOUR_WORDS.search(name)]
    if not chosen:
        raise InputError(
            f"{path} has the segments {', '.join(names.values())}, and none is named {wanted or 'tumour'}. "
            "Name the tumour's segment."
        )
    layers, mask = image.data.reshape(*image.grid.shape, -1), np.zeros(image.grid.shape, bool)
    try:
        for key in chosen:
            # Before Slicer 4.11 each segment had a layer of its own, and the header did not say so.
            layer = layers[..., int(header.get(f"{key}_Layer", key.removeprefix("Segment")))]
            label = header.get(f"{key}_LabelValue")
            mask |= layer > 0 if label is None else layer == int(label)
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} names a layer or label that it does not hold. Save it from Slicer again.") from error
    return image.with_data(mask)

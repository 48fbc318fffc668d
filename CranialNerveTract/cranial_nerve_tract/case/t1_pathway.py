"""The stored form of the pathway on the T1."""

import json

import numpy as np

from ..t1_pathway.pathway import SegmentOnT1, T1Pathway
from ..volume import Volume
from .stages import Arrays, Stage


def _encode(pathway: T1Pathway) -> Arrays:
    segments = {name: vars(one) for name, one in pathway.segments.items()}
    outline, voxels = pathway.outline, np.flatnonzero(pathway.outline.data)
    return {
        "segments": json.dumps(segments, default=np.ndarray.tolist),
        "shape": outline.data.shape,
        "affine": outline.affine,
        "voxels": voxels,
        "labels": outline.data.ravel()[voxels],
    }


def _decode(arrays: Arrays) -> T1Pathway:
    segments = {
        name: SegmentOnT1(**one | {"centreline": np.reshape(one["centreline"], (-1, 3))})
        for name, one in json.loads(str(arrays["segments"])).items()
    }
    outline = np.zeros(arrays["shape"], np.uint8)
    outline.ravel()[arrays["voxels"]] = arrays["labels"]
    return T1Pathway(segments, Volume(outline, arrays["affine"]))


T1_PATHWAY = Stage[T1Pathway]("t1_pathway", _encode, _decode)

"""How the corrections are kept among a case's stages. Only `run` reads them."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..volume import Volume
from .stages import IMAGE_BITS, SIGNAL, Arrays, Stage

if TYPE_CHECKING:
    from ..preprocess.correction import Correction

_REVERSE = "reverse_"


def _encode(it: Correction) -> Arrays:
    arrays: dict[str, Any] = {
        "rigid": it.motion.rigid,
        "eddy": it.motion.eddy,
        "outliers": it.outliers,
        "axes": [it.slice_axis, it.phase_axis],
        "figures": json.dumps(it.figures),
    }
    images: dict[str, Volume | None] = {"b0": it.b0}
    if it.distortion:
        arrays["phase"] = it.distortion.phase
        images |= {"field": it.distortion.field, "shading": it.distortion.shading}
    for name, image in images.items():
        arrays |= {name: image.data, f"{name}_affine": image.affine} if image else {}
    if it.reverse:
        arrays |= {_REVERSE + name: array for name, array in _encode(it.reverse).items()}
    return arrays | dict(SIGNAL.encode(it.scan) if it.scan else {})


def _decode(it: Arrays) -> Correction:
    # Late, since they load SciPy, which a retrack does without.
    from ..preprocess.correction import Correction
    from ..preprocess.distortion import Distortion
    from ..preprocess.motion import Motion

    def image(name: str) -> Volume:
        return Volume(it[name], it[f"{name}_affine"])

    reverse = {name.removeprefix(_REVERSE): it[name] for name in it if name.startswith(_REVERSE)}
    slice_axis, phase_axis = it["axes"].tolist()
    return Correction(
        image("b0"),
        Motion(it["rigid"], it["eddy"]),
        it["outliers"],
        slice_axis,
        phase_axis,
        Distortion(image("field"), it["phase"], image("shading") if "shading" in it else None)
        if "field" in it
        else None,
        SIGNAL.decode(it) if "bvalues" in it else None,
        json.loads(str(it["figures"])),
        _decode(reverse) if reverse else None,
    )


CORRECTIONS = Stage["Correction"](
    "corrections", _encode, _decode, dict.fromkeys(("b0", _REVERSE + "b0", "data"), IMAGE_BITS)
)
# The same, once a field has been fitted to the T1, which has to wait for the registration.
T1_CORRECTIONS = replace(CORRECTIONS, name="distortion")

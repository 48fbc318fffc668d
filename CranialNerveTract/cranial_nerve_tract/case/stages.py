"""Finished stages on disk, each under a hash of all that it depends on."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ..diffusion import DiffusionScan, Gradients
from ..errors import InputError
from ..model.fods import Fods
from ..model.responses import Responses
from ..notices import Notice, codes_of, with_codes
from ..register.alignment import Alignment
from ..volume import Array, Grid, Volume
from .atomic import replacing
from .packing import packed, rounded, unpacked

Value = TypeVar("Value")
Arrays = Mapping[str, Any]
_KEY_LENGTH = 16
_SHAPE = ".shape"
# Rounding to these changes an image by 0.4% at most, and a model by 0.1%. The noise of a good scan is 3%.
IMAGE_BITS, MODEL_BITS = 7, 9


@dataclass(frozen=True)
class Stage(Generic[Value]):
    """How one kind of value is kept as plain arrays. These names are part of the case format.

    `bits` names the large arrays, which are rounded to that many bits of mantissa, and packed.
    """

    name: str
    encode: Callable[[Value], Arrays]
    decode: Callable[[Arrays], Value]
    bits: Mapping[str, int] = field(default_factory=dict)


REGISTRATION = Stage[Alignment](
    "registration",
    lambda it: {
        "template_to_world": it.template_to_world,
        "warp": it.warp.data,
        "affine": it.warp.affine,
        "dwi_to_world": it.dwi_to_world,
        "matches": json.dumps(it.matches),
    },
    lambda it: Alignment(
        it["template_to_world"], Volume(it["warp"], it["affine"]), it["dwi_to_world"], json.loads(str(it["matches"]))
    ),
    {"warp": IMAGE_BITS},
)
SIGNAL = Stage[DiffusionScan](
    "signal",
    lambda it: {
        "data": it.image.data,
        "affine": it.image.affine,
        "bvalues": it.gradients.bvalues,
        "directions": it.gradients.directions,
    },
    lambda it: DiffusionScan(Volume(it["data"], it["affine"]), Gradients(it["bvalues"], it["directions"])),
    {"data": IMAGE_BITS},
)
TENSORS = Stage[Volume](
    "tensors",
    lambda it: {"data": it.data, "affine": it.affine},
    lambda it: Volume(it["data"], it["affine"]),
    {"data": MODEL_BITS},
)
RESPONSES = Stage[Responses](
    "responses",
    lambda it: {"wm": it.wm, "gm": it.gm, "csf": it.csf},
    lambda it: Responses(it["wm"], it["gm"], it["csf"]),
)
FODS = Stage[Fods](
    "fods",
    lambda it: {
        "shape": it.grid.shape,
        "affine": it.grid.affine,
        "voxels": it.voxels,
        "coefficients": it.coefficients,
        "isotropic": it.isotropic,
    },
    lambda it: Fods(Grid(tuple(it["shape"].tolist()), it["affine"]), it["voxels"], it["coefficients"], it["isotropic"]),
    {"coefficients": MODEL_BITS},
)


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:_KEY_LENGTH]


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class StageStore:
    def __init__(self, case_folder: Path) -> None:
        self.folder = case_folder / "stages"

    def load(self, stage: Stage[Value], key: str) -> tuple[Value, list[Notice]] | None:
        """The value and the warnings of its making; None if it is missing or damaged."""
        try:
            arrays = self.arrays(stage.name, key)
            codes = map(str, arrays.get("warning_codes", ()))
            return stage.decode(arrays), with_codes(arrays["warnings"].tolist(), codes)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def has(self, stage: Stage[Any], key: str) -> bool:
        return self._path(stage.name, key).is_file()

    def arrays(self, name: str, key: str) -> dict[str, Array]:
        """An array with a shape beside it is packed. In format 1, none is."""
        with self._path(name, key).open("rb") as file, np.load(file) as stored:
            return {
                one: unpacked(stored[one], stored[one + _SHAPE]) if one + _SHAPE in stored else stored[one]
                for one in stored
                if not one.endswith(_SHAPE)
            }

    def require(self, stage: Stage[Value], key: str) -> Value:
        stored = self.load(stage, key)
        if stored is None:
            raise InputError(f"{self._path(stage.name, key)} is missing or damaged. Reconstruct the case again.")
        return stored[0]

    def save(self, stage: Stage[Value], key: str, value: Value, warnings: Sequence[Notice] = ()) -> Value:
        """Returns the value as `load` will give it, so that a run and a later retrack work on the same numbers."""
        arrays = dict(stage.encode(value))
        stored: dict[str, Any] = {
            "warnings": np.array(list(map(str, warnings)), str),
            "warning_codes": np.array(codes_of(warnings), str),
        }
        stored |= arrays
        for name in stage.bits.keys() & arrays.keys():
            arrays[name] = rounded(arrays[name], stage.bits[name])
            stored |= {name: packed(arrays[name]), name + _SHAPE: np.array(arrays[name].shape)}
        with replacing(self._path(stage.name, key)) as (partial,):
            np.savez(partial, **stored)
        return stage.decode({name: np.asarray(one) for name, one in arrays.items()}) if stage.bits else value

    def keep_only(self, keys: Mapping[str, str]) -> None:
        kept = {self._path(name, key) for name, key in keys.items()}
        for path in set(self.folder.glob(f"*-{'[0-9a-f]' * _KEY_LENGTH}.npz")) - kept:
            path.unlink()

    def _path(self, name: str, key: str) -> Path:
        return self.folder / f"{name}-{key}.npz"

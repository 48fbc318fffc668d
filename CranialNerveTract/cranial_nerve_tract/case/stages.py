"""Finished stages on disk, each under a hash of all that it depends on."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ..diffusion import DiffusionScan, Gradients
from ..errors import InputError
from ..model.fods import Fods
from ..model.responses import Responses
from ..notices import Notice, codes_of, with_codes
from ..register.alignment import Alignment
from ..volume import Grid, Volume
from .atomic import replacing

Value = TypeVar("Value")
Arrays = Mapping[str, Any]
_KEY_LENGTH = 16


@dataclass(frozen=True)
class Stage(Generic[Value]):
    """How one kind of value is kept as plain arrays. These names are part of the case format."""

    name: str
    encode: Callable[[Value], Arrays]
    decode: Callable[[Arrays], Value]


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
)
TENSORS = Stage[Volume](
    "tensors", lambda it: {"data": it.data, "affine": it.affine}, lambda it: Volume(it["data"], it["affine"])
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
            with self._path(stage.name, key).open("rb") as file, np.load(file) as arrays:
                return stage.decode(arrays), with_codes(
                    arrays["warnings"].tolist(), map(str, arrays.get("warning_codes", ()))
                )
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def require(self, stage: Stage[Value], key: str) -> Value:
        stored = self.load(stage, key)
        if stored is None:
            raise InputError(f"{self._path(stage.name, key)} is missing or damaged. Reconstruct the case again.")
        return stored[0]

    def save(self, stage: Stage[Value], key: str, value: Value, warnings: Sequence[Notice] = ()) -> None:
        with replacing(self._path(stage.name, key)) as (partial,):
            notices = {
                "warnings": np.array(list(map(str, warnings)), str),
                "warning_codes": np.array(codes_of(warnings), str),
            }
            np.savez(partial, **{**notices, **stage.encode(value)})

    def keep_only(self, keys: Mapping[str, str]) -> None:
        kept = {self._path(name, key) for name, key in keys.items()}
        for path in set(self.folder.glob(f"*-{'[0-9a-f]' * _KEY_LENGTH}.npz")) - kept:
            path.unlink()

    def _path(self, name: str, key: str) -> Path:
        return self.folder / f"{name}-{key}.npz"

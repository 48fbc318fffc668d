"""One nerve's result, read whole before the scene is touched."""

from dataclasses import dataclass
from typing import Any

from cranial_nerve_tract import Case, InputError

from .scene.images import Image, readMask
from .scene.lines import Lines, readLines


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """`density` is cut to its nonzero voxels. `masks` are the painted regions by name, and `nerves` the case's."""

    case: Case
    nerve: str
    result: dict[str, Any]
    lines: Lines
    density: Image
    masks: dict[str, Image]
    nerves: list[str]
    warnings: list[str]

    @classmethod
    def read(cls, case: Case, nerve: str) -> "Reconstruction":
        files, result = case.files(nerve), case.result(nerve)
        if missing := {"key", "status", "segments", "rois", "bundles"} - result.keys():
            raise InputError(f"{files.result} lacks {', '.join(sorted(missing))}. Delete it and run the case again.")
        masks = {name: readMask(case.folder / one["mask"]) for name, one in case.edits(nerve).items() if "mask" in one}
        return cls(
            case, nerve, result, readLines(files.vtp), readMask(files.density), masks, case.nerves, case.warnings
        )

"""One nerve's result, read whole before the scene is touched."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cranial_nerve_tract import Case, InputError
from cranial_nerve_tract.case.records import ANATOMY_ONLY, Manifest
from cranial_nerve_tract.export.names import style_of

from .images import Image, readMask
from .lines import Lines, readLines


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """`density` is cut to its nonzero voxels. `masks` are the painted regions by name.

    `results` are those of all the case's nerves, and `manifest` is its case.json.
    """

    case: Case
    nerve: str
    result: Mapping[str, Any]
    lines: Lines
    density: Image | None
    masks: dict[str, Image]
    results: dict[str, Mapping[str, Any]]
    manifest: Manifest

    @property
    def tracked(self) -> bool:
        """False for a case that was made from a T1 alone, which has no lines and no density."""
        return self.result["status"] != ANATOMY_ONLY

    def colourOf(self, nerve: str) -> str:
        """The one that it has in the report and the export."""
        return f"#{bytes(style_of(nerve, self.manifest).colour).hex()}"

    def paleColourOf(self, nerve: str) -> str:
        """For a nerve beside the one that is shown: its own, half-way to white."""
        return f"#{bytes((part + 255) // 2 for part in style_of(nerve, self.manifest).colour).hex()}"

    @classmethod
    def read(cls, case: Case, nerve: str) -> "Reconstruction":
        files, result = case.files(nerve), _result(case, nerve)
        masks = {name: readMask(case.folder / one["mask"]) for name, one in case.edits(nerve).items() if "mask" in one}
        tracked = result["status"] != ANATOMY_ONLY
        lines, density = (readLines(files.vtp), readMask(files.density)) if tracked else (Lines.none(), None)
        results = {}
        for other in _inAnatomicalOrder({nerve, *case.nerves}, case):
            with suppress(InputError):  # it is refused when it is the one to show
                results[other] = result if other == nerve else _result(case, other)
        return cls(case, nerve, result, lines, density, masks, results, case.manifest)


def firstNerve(case: Case) -> str:
    return "optic" if "optic" in case.nerves else next(iter(_inAnatomicalOrder(case.nerves, case)), "optic")


def _inAnatomicalOrder(nerves: Iterable[str], case: Case) -> list[str]:
    manifest = case.manifest
    return sorted(nerves, key=lambda name: (style_of(name, manifest).order, name))


def _result(case: Case, nerve: str) -> Mapping[str, Any]:
    result = case.result(nerve)
    if missing := {"key", "status", "segments", "rois", "bundles"} - result.keys():
        raise InputError(
            f"{case.files(nerve).result} lacks {', '.join(sorted(missing))}. Delete it and run the case again."
        )
    return result

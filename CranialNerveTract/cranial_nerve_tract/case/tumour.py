"""A tumour in the case: the mask that a user gave, and the stage that holds what was learnt of it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..atlas.regions import Region
from ..errors import InputError
from ..io.masks import check_in_head, read_tumour_mask
from ..register.alignment import Alignment
from ..tumour.findings import Candidate, SellarFindings
from ..tumour.mass import REGION_NAME, Mass
from ..volume import Array, Volume
from .edits import Edits, saved_region
from .folder import Case
from .records import RegionRecord
from .stages import REGISTRATION, Arrays, Stage, StageStore

_FURTHEST_MM = 1e6


@dataclass(frozen=True, eq=False)
class GivenTumour:
    """A mask, or else a `click` inside the tumour, in world mm. The case keeps it, and so needs no input file."""

    region: Region | None
    click: Array | None = None

    @classmethod
    def read(cls, path: Path, segment: str | None, anatomy: Volume) -> "GivenTumour":
        mask = read_tumour_mask(path, segment)
        check_in_head(path, mask, anatomy)
        return cls(Region.from_mask(mask))

    @classmethod
    def clicked(cls, point: Sequence[float], anatomy: Volume) -> "GivenTumour":
        try:
            click = np.array(point, float).reshape(3)
        except (TypeError, ValueError):
            click = np.full(3, np.nan)
        if not np.isfinite(click).all():
            raise InputError(f"A point in the tumour is three numbers, in RAS mm. {point!r} is not.")
        if np.abs(click).max() > _FURTHEST_MM or not anatomy.grid.covers(click):
            raise InputError(
                f"The point ({', '.join(f'{value:g}' for value in click)}) lies outside the T1. Give a point inside "
                "the tumour, in RAS mm: x grows to the patient's right and y to the front, unlike in DICOM."
            )
        return cls(None, click)

    @classmethod
    def saved_in(cls, case: Case) -> "GivenTumour | None":
        if not (record := case.manifest.get("tumour")):
            return None
        return cls(None, np.array(record["click"])) if "click" in record else cls(saved_region(case, record))

    def mass(self) -> Mass | None:
        """None for a click, whose outline is yet to be found."""
        return Mass.from_mask(self.region.mask) if self.region and self.region.mask else None

    def points(self) -> Array:
        if self.region and self.region.mask:
            return self.region.mask.grid.to_world(np.argwhere(self.region.mask.data))
        return np.atleast_2d(np.asarray(self.click))

    def record(self) -> RegionRecord:
        if self.region:
            return Edits({REGION_NAME: self.region}).record()[REGION_NAME]
        return {"click": self.points()[0].tolist()}

    def save(self, case: Case) -> None:
        if self.region:
            Edits({REGION_NAME: self.region}).save_masks(case)


def stored_findings(store: StageStore, keys: dict[str, str]) -> SellarFindings:
    """A case that was made before tumours were looked for has no such stage."""
    return store.require(FINDINGS, keys[FINDINGS.name]) if FINDINGS.name in keys else SellarFindings()


def stored_alignment(case: Case) -> Alignment:
    """The registration by which the case's nerves were placed."""
    store, keys = StageStore(case.folder), case.manifest["stages"]
    return stored_findings(store, keys).corrected(store.require(REGISTRATION, keys[REGISTRATION.name]))


def _encode(findings: SellarFindings) -> Arrays:
    facts = {
        "status": findings.status,
        "source": findings.mass and findings.mass.source,
        "expected": findings.expected,
        "candidates": [vars(one) for one in findings.candidates],
    }
    arrays: dict[str, Any] = {"facts": json.dumps(facts, default=np.ndarray.tolist)}
    for name, image in (("distances", findings.mass and findings.mass.distances), ("warp", findings.warp)):
        if image:
            arrays |= {name: image.data, f"{name}_affine": image.affine}
    return arrays


def _decode(arrays: Arrays) -> SellarFindings:
    facts = json.loads(str(arrays["facts"]))
    images = {name: Volume(arrays[name], arrays[f"{name}_affine"]) for name in ("distances", "warp") if name in arrays}
    candidates = [
        Candidate(np.array(one["centre"]), one["confidence"], {k: np.array(v) for k, v in one["paths"].items()})
        for one in facts["candidates"]
    ]
    return SellarFindings(
        facts["status"],
        Mass(images["distances"], facts["source"]) if "distances" in images else None,
        images.get("warp"),
        None if facts["expected"] is None else np.array(facts["expected"]),
        candidates,
    )


FINDINGS = Stage[SellarFindings]("survey", _encode, _decode)
SLAB = Stage[Volume](
    "slab", lambda it: {"data": it.data, "affine": it.affine}, lambda it: Volume(it["data"], it["affine"])
)

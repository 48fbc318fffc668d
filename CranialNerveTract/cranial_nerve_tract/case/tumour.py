"""A tumour in the case: the mask that a user gave, and the stage that holds what was learnt of it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..atlas.regions import Region
from ..io.masks import check_in_head, read_tumour_mask
from ..register.alignment import Alignment
from ..tumour.findings import Candidate, SellarFindings
from ..tumour.mass import REGION_NAME, Mass
from ..volume import Array, Volume
from .edits import Edits, saved_region
from .folder import Case
from .stages import REGISTRATION, Arrays, Stage, StageStore


@dataclass(frozen=True, eq=False)
class GivenTumour:
    """It is kept as the painted regions are, so that the case needs no input file."""

    region: Region

    @classmethod
    def read(cls, path: Path, segment: str | None, anatomy: Volume) -> "GivenTumour":
        mask = read_tumour_mask(path, segment)
        check_in_head(path, mask, anatomy)
        return cls(Region.from_mask(mask))

    @classmethod
    def saved_in(cls, case: Case) -> "GivenTumour | None":
        record = case.manifest.get("tumour")
        return cls(saved_region(case, record)) if record else None

    def mass(self) -> Mass:
        assert self.region.mask
        return Mass.from_mask(self.region.mask)

    def points(self) -> Array:
        assert self.region.mask
        return self.region.mask.grid.to_world(np.argwhere(self.region.mask.data))

    def record(self) -> dict[str, Any]:
        return Edits({REGION_NAME: self.region}).record()[REGION_NAME]

    def save(self, case: Case) -> None:
        Edits({REGION_NAME: self.region}).save_masks(case)


def stored_findings(store: StageStore, keys: dict[str, str]) -> SellarFindings:
    """A case that was made before tumours were looked for has no such stage."""
    return store.require(FINDINGS, keys[FINDINGS.name]) if FINDINGS.name in keys else SellarFindings()


def stored_alignment(case: Case) -> Alignment:
    """The registration by which the case's nerves were placed."""
    store, keys = StageStore(case.folder), case.manifest["stages"]
    return stored_findings(store, keys).corrected(store.require(REGISTRATION, keys[REGISTRATION.name]))


def _encode(survey: SellarFindings) -> Arrays:
    facts = {
        "status": survey.status,
        "source": survey.mass and survey.mass.source,
        "expected": survey.expected,
        "candidates": [vars(one) for one in survey.candidates],
    }
    arrays: dict[str, Any] = {"facts": json.dumps(facts, default=np.ndarray.tolist)}
    for name, image in (("distances", survey.mass and survey.mass.distances), ("warp", survey.warp)):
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

"""What was learnt of a tumour and of the chiasm's place, before anything is tracked."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..atlas.nerve import Nerve, NervePath
from ..register.alignment import Alignment
from ..streamlines import resample_line
from ..volume import Array, Volume
from .mass import Mass
from .records import RelocationStatus

CHIASM = "chiasm"
UNSEEN_CHIASM_REMEDY = (
    "If a tumour has displaced it, give a point inside the tumour or its mask, or place the chiasm's region by hand."
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A place for the chiasm, with the nerve's `paths` through it. `confidence` is from 0 to 1."""

    centre: Array
    confidence: float
    paths: dict[str, Array]

    def applied_to(self, nerve: Nerve) -> Nerve:
        paths = {
            name: NervePath(one.segment, resample_line(self.paths[name], 1.0)) for name, one in nerve.paths.items()
        }
        chiasm = replace(nerve.regions[CHIASM], centre=self.centre, source="relocated")
        return replace(nerve, paths=paths, regions=nerve.regions | {CHIASM: chiasm})


@dataclass(frozen=True, eq=False)
class SellarFindings:
    """`candidates` are best first.

    `warp` replaces the registration's, which the mass may have dragged. `expected` is the chiasm's place without it.
    """

    status: RelocationStatus = "off"
    mass: Mass | None = None
    warp: Volume | None = None
    expected: Array | None = None
    candidates: list[Candidate] = field(default_factory=list)

    def corrected(self, alignment: Alignment) -> Alignment:
        return replace(alignment, warp=self.warp) if self.warp else alignment

    def candidate_for(self, manual_centre: Array | None) -> Candidate | None:
        """The best, or the one nearest to a chiasm that the user has placed."""
        if not self.candidates or manual_centre is None:
            return next(iter(self.candidates), None)
        return min(self.candidates, key=lambda one: float(np.linalg.norm(one.centre - manual_centre)))

"""The tumour that was given or is found, and the chiasm's place."""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING

from ..case.tumour import FINDINGS, GivenTumour
from ..diffusion import DiffusionScan
from ..job import Job
from ..register.alignment import Alignment
from ..settings import Settings
from ..tumour.findings import SellarFindings
from ..tumour.mass import Mass
from ..volume import Array, Volume
from .graph import derived, stage

if TYPE_CHECKING:
    from .registration import NamedImage


@derived(lambda tumour: tumour and tumour.record())
def tumour(given_tumour: GivenTumour | None) -> GivenTumour | None:
    return given_tumour


@derived(lambda points: points.round().tolist())
def round_tumour(tumour: GivenTumour | None, alignment: Alignment) -> Array:
    """World points that the cropped scan must hold, besides the skull base."""
    from .highres import beyond_skull_base

    return beyond_skull_base(tumour, alignment)


@stage(FINDINGS, "Looking for the chiasm", revision=10)
def sella(
    t1: NamedImage | None,
    slab: Volume | None,
    scan: DiffusionScan | None,
    alignment: Alignment,
    tumour: GivenTumour | None,
    job: Job,
    *,
    relocate: bool,
    tumour_infiltrates: bool,
) -> SellarFindings:
    from ..tumour.relocation import examine_sella

    settings = Settings(relocate=relocate, tumour_infiltrates=tumour_infiltrates)
    given, click = (tumour.mass(), tumour.click) if tumour else (None, None)
    return examine_sella(t1.image if t1 else None, scan, alignment, given, settings, job, click=click, slab=slab)


@derived(
    lambda mass: mass and [hashlib.sha256(mass.distances.data.tobytes()).hexdigest(), mass.distances.affine.tolist()]
)
def mass(findings: SellarFindings) -> Mass | None:
    return findings.mass


@derived()
def findings(sella: SellarFindings | None) -> SellarFindings:
    """A case of an early release has no `sella`."""
    return sella or SellarFindings()


@derived()
def placement(findings: SellarFindings, alignment: Alignment) -> Alignment:
    """The registration by which nerves are placed: its warp is bridged over a mass."""
    return findings.corrected(alignment)

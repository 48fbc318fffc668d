"""The optic pathway as the T1 shows it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..atlas.nerve import load_nerve
from ..atlas.placement import place
from ..case.t1_pathway import T1_PATHWAY
from ..job import Job
from ..register.alignment import Alignment
from ..t1_pathway.pathway import T1Pathway
from ..tumour.findings import SellarFindings
from ..tumour.placement import adapted
from ..volume import Volume
from .graph import stage

if TYPE_CHECKING:
    from .registration import NamedImage


@stage(T1_PATHWAY, "Tracing the T1", revision=3, when=lambda t1: t1)
def t1_pathway(
    t1: NamedImage,
    slab: Volume | None,
    placement: Alignment,
    sella: SellarFindings,
    job: Job,
    *,
    tumour_infiltrates: bool,
) -> T1Pathway:
    from ..t1_pathway.tracing import trace_pathway

    nerve = adapted(place(load_nerve("optic"), placement.from_template), sella, {}, infiltrates=tumour_infiltrates)
    return trace_pathway(t1.image, nerve, placement, None if tumour_infiltrates else sella.mass, job, slab=slab)

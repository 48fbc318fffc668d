"""What the T1 adds to a nerve's result, and the whole result of a case that has no diffusion scan."""

from collections.abc import Callable
from dataclasses import asdict

from ..atlas.nerve import Nerve
from ..atlas.placement import place
from ..case import writer
from ..case.edits import Edits
from ..case.nerves import nerve_record
from ..case.records import ANATOMY_ONLY, Manifest, NerveResult, SegmentResult
from ..case.stages import key_of
from ..errors import InputError
from ..export.summary import region_results, segment_centre
from ..findings import Cause, Finding
from ..notices import codes_of
from ..settings import Settings
from ..t1_pathway.relations import describe_on_t1
from ..track.tract import Tract
from ..tumour.findings import CHIASM
from ..tumour.height import bulbopontine
from ..tumour.placement import adapted
from ..tumour.relations import describe
from ..volume import Grid
from . import t1_pathway, tumour
from .graph import Graph


def placed_nerve(graph: Graph, template: Nerve, edits: Edits, scan: Grid | None) -> Nerve:
    """In this head, round any tumour, with its manual regions. Raises InputError if one of those cannot be used."""
    placed = place(template, graph[tumour.placement].from_template)
    edits.check_against(placed, scan)
    return adapted(placed, graph[tumour.findings], edits.regions, infiltrates=graph.settings.tumour_infiltrates)


def add_anatomy(result: NerveResult, graph: Graph, nerve: Nerve, tract: Tract | None, manifest: Manifest) -> None:
    """The tumour, the relocation, the pathway on the T1 and the chiasm's height. None of it changes a verdict."""
    sella, alignment = graph[tumour.findings], graph[tumour.placement]
    result.update(describe(nerve, tract, sella, alignment, infiltrates=graph.settings.tumour_infiltrates))  # type: ignore[typeddict-item]
    if nerve.name != "optic":
        return
    if pathway := graph[t1_pathway.t1_pathway]:
        on_t1 = describe_on_t1(pathway, nerve, tract)
        result["t1_pathway"] = on_t1.entry
        result["review"] += on_t1.review
    for name, segment in result["segments"].items():
        segment["on_t1"] = pathway.segments[name].on_t1 if pathway else None
    chiasm, moved = nerve.regions[CHIASM].centre, manifest.get("landmarks", {})
    result["bulbopontine"] = bulbopontine(chiasm, chiasm_was_found(result), alignment, moved)


def chiasm_was_found(result: NerveResult) -> bool:
    return bool(result["segments"][CHIASM]["supported"] or result["segments"][CHIASM].get("on_t1"))


class NerveOnT1:
    """The optic pathway of a case without a diffusion scan, in the place of a `NerveTracking`. It has no tract."""

    def __init__(self, graph: Graph, template: Nerve, edits: Edits, settings: Settings) -> None:
        if template.name != "optic":
            raise InputError(
                f"{graph.case.folder} was made from a T1 alone, so only the optic pathway can be shown. "
                f"Add a diffusion scan to track the {template.name} nerve."
            )
        self._graph, self._edits, self._settings = graph, edits, settings
        self.nerve = placed_nerve(graph, template, edits, None)

    def tracked(self, manifest: Manifest) -> Callable[[], None]:
        case, nerve = self._graph.case, self.nerve
        record = nerve_record(nerve, self._edits.record(), self._settings)
        result: NerveResult = {
            "nerve": nerve.name,
            "title": nerve.title,
            "status": ANATOMY_ONLY,
            "segments": {name: self._untested(name) for name in nerve.segments},
            "rois": region_results(nerve),
            "bundles": {},
            "streamlines": 0,
            "tracking": asdict(nerve.tracking),
            "engine": self._graph.settings.engine,
            "seed": self._settings.seed,
            "key": key_of(manifest["stages"], record),
        }
        add_anatomy(result, self._graph, nerve, None, manifest)
        result["review_codes"] = codes_of(result["review"])

        def save() -> None:
            self._edits.save_masks(case)
            manifest["nerves"][nerve.name] = record
            manifest["timings"] |= self._graph.job.timings()
            if not (case.files().result.is_file() and case.result() == result):
                writer.write_result(case, result, manifest)

        return save

    def _untested(self, segment: str) -> SegmentResult:
        return {
            "supported": False,
            "covered": False,
            "evidence": 0.0,
            "threshold": 0.0,
            "amplitude": 0.0,
            "weakest_amplitude": 0.0,
            "weakest_order": 0.0,
            "reason": "there is no diffusion scan",
            "reason_code": "no_scan",
            "finding": Finding.NOT_ASSESSABLE,
            "cause": Cause.COVERAGE,
            "supported_share": 0.0,
            "centre": segment_centre(self.nerve, segment),
        }

"""Place regions, fit FODs where they lead, judge the segments and track: all that one nerve needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..atlas.nerve import Nerve
from ..backends.engine import Engine
from ..case import writer
from ..case.edits import Edits
from ..case.nerves import nerve_record
from ..case.packing import rounded
from ..case.records import Manifest, NerveResult
from ..case.stages import MODEL_BITS, key_of
from ..export.summary import summarise
from ..facial.wording import capsule_sentence
from ..job import Beside
from ..measure.profiles import TractMeasures
from ..model.fods import Fods
from ..model.tensor import fractional_anisotropy, mean_diffusivity
from ..notices import CHIASM_PILED_UP, Notice, codes_of
from ..settings import Settings
from ..streamlines import Streamlines
from ..track.conditions import ScanConditions, limiting_voxel_size
from ..track.reconstruction import reconstruct
from ..track.routes import Plan, Route, Sample
from ..track.tract import Tract
from ..tumour.relations import doubts
from ..volume import Volume
from . import programs, signal, tumour
from .anatomy import add_anatomy, placed_nerve
from .fods import fods_in, responses
from .graph import Graph

# Raise it whenever the same stages and regions give another tract or result.
REVISION = 12

Save = Callable[[], None]


class NerveTracking:
    """One nerve of a case, with its manual regions. Making it checks them, and changes nothing.

    `settings` give the seed and the tracking parameters. All others are the graph's.
    """

    def __init__(self, graph: Graph, template: Nerve, edits: Edits, settings: Settings) -> None:
        self._graph, self._template, self._edits, self._settings = graph, template, edits, settings
        self._tensors, self._sella = graph[signal.tensors], graph[tumour.findings]
        self._alignment = graph[tumour.placement]
        placed = placed_nerve(graph, template, edits, self._tensors.grid)
        tracking = replace(placed.tracking.using(settings.algorithm), **settings.tracking_overrides())  # type: ignore[arg-type]
        self.nerve = replace(placed, tracking=tracking)
        self._capsule = None
        if self.nerve.capsule_search and self._sella.mass and not graph.settings.tumour_infiltrates:
            from ..facial.search import CapsuleSearch

            to_world = self._alignment.template_to_world
            self._capsule = CapsuleSearch(self.nerve, self._sella.mass, to_world, settings.cutoff)
            self.nerve = self._capsule.nerve

    def tracked(self, manifest: Manifest) -> Save:
        """Track, and return what saves the tract. That cannot be cancelled, and no result changes before it."""
        graph, name = self._graph, self.nerve.name
        record = nerve_record(self._template, self._edits.record(), self._settings)
        key = key_of(REVISION, manifest["stages"], self._template.definition, record, graph.settings.engine)
        if writer.has_tract(graph.case, name, key):
            return lambda: None
        fods = self.fods()
        importing = Beside(lambda _: writer.import_writers(), graph.job).start()
        tract = self.track(fods, graph[programs.backend], manifest)
        importing.result()
        graph.job.begin("Writing")
        result, timings = self._result(tract, key, manifest), graph.job.timings()
        to_world = self._alignment.template_to_world
        measure = partial(TractMeasures, self.nerve, self._template, tract, self._tensors, fods, to_world)

        def save() -> None:
            self._edits.save_masks(graph.case)
            manifest["nerves"][name] = record
            manifest["parameters"]["seed"] = manifest["seed"] = self._settings.seed
            manifest["timings"] |= timings
            writer.write_tract(graph.case, tract, result, writer.anatomy_grid(manifest), manifest, measure)

        return save

    def _result(self, tract: Tract, key: str, manifest: Manifest) -> NerveResult:
        result = summarise(self.nerve, tract)
        result |= {"engine": self._graph.settings.engine, "seed": self._settings.seed, "key": key}
        add_anatomy(result, self._graph, self.nerve, tract, manifest)
        if self._capsule and (positions := self._capsule.summary(tract)):
            result["capsule"] = positions
            result["review"] += [
                Notice("capsule_ambiguous", f"{side}: {capsule_sentence(one)}")
                for side, one in positions.items()
                if one["ambiguous"]
            ]
        return result | {"review_codes": codes_of(result["review"])}

    def fods(self) -> Fods:
        """The FODs of the corridors."""
        needed = self._plan.voxels(self._tensors.grid)
        if self._capsule:
            needed = np.union1d(needed, self._capsule.voxels(self._tensors.grid))
        return fods_in(self._graph, needed)

    def track(self, fods: Fods, engine: Engine, manifest: Manifest, *, effort: float = 1.0) -> Tract:
        parameters, seed, job = self.nerve.tracking, self._settings.seed, self._graph.job

        def sample(routes: Sequence[Route]) -> list[Sample]:
            return engine.track(fods, routes, parameters, seed, job)

        quality = manifest.get("quality")
        conditions = ScanConditions(
            self._graph[responses],
            limiting_voxel_size(fods.grid.voxel_size),
            quality["snr"]["b0"] if quality else None,
            manifest["protocol"]["volumes"],
            CHIASM_PILED_UP in manifest.get("warning_codes", ()),
        )
        self.nerve, tract = reconstruct(
            self._plan,
            fods,
            sample,
            seed,
            job,
            conditions=conditions,
            doubts=doubts(self.nerve, self._sella),
            search=self._capsule,
            effort=effort,
        )
        lines = _with_tensor_values(tract.lines, self._tensors)
        if mass := self._sella.mass:
            lines = lines.with_values(tumour_distance=mass.distance(lines.points))
        return replace(tract, lines=lines)

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.nerve)


def _with_tensor_values(lines: Streamlines, tensors: Volume) -> Streamlines:
    maps = tensors.with_data(np.stack([fractional_anisotropy(tensors.data), mean_diffusivity(tensors.data)], axis=-1))
    fa, md = rounded(maps.sample(lines.points).T, MODEL_BITS)  # no finer than the tensors, so that they compress
    return lines.with_values(FA=fa, MD=md)

"""Place regions, fit FODs where they lead, weigh the evidence and track: all that one nerve needs."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..atlas.nerve import Nerve
from ..atlas.placement import place
from ..backends.engine import Engine
from ..case import stages, writer
from ..case.edits import Edits
from ..case.folder import Case
from ..case.nerves import case_nerve, definition_record
from ..case.stages import StageStore, key_of
from ..case.tumour import stored_findings
from ..export.summary import summarise
from ..facial.wording import capsule_sentence
from ..job import Job
from ..measure.profiles import TractMeasures
from ..model.fods import Fods
from ..model.tensor import fractional_anisotropy, mean_diffusivity
from ..settings import Settings
from ..streamlines import Streamlines
from ..track.evidence import weigh_segments
from ..track.routes import Plan, Route, Sample
from ..track.tract import Tract, build_tract
from ..tumour.findings import CHIASM
from ..tumour.height import bulbopontine
from ..tumour.placement import adapted
from ..tumour.relations import describe, doubted
from ..version import TRACT_REVISION
from ..volume import Volume


class NerveTracking:
    """One nerve of a prepared case, with its manual regions. Making it checks them, and changes nothing."""

    def __init__(
        self, case: Case, manifest: dict[str, Any], name: str | Nerve, edits: Edits, settings: Settings
    ) -> None:
        self._case, self._manifest, self._edits, self._settings = case, manifest, edits, settings
        self._store, self._keys = StageStore(case.folder), manifest["stages"]
        self._tensors = self._stored(stages.TENSORS)
        self._survey = stored_findings(self._store, self._keys)
        self._alignment = self._survey.corrected(self._stored(stages.REGISTRATION))
        self._template = case_nerve(case, name) if isinstance(name, str) else name
        placed = place(self._template, self._alignment.from_template)
        edits.check_against(placed, self._tensors.grid)
        tracking = placed.tracking.using(settings.algorithm)
        tracking = replace(tracking, **settings.tracking_overrides())  # type: ignore[arg-type]
        nerve = adapted(placed, self._survey, edits.regions, infiltrates=settings.tumour_infiltrates)
        self.nerve: Nerve = replace(nerve, tracking=tracking)
        self._capsule = None
        if nerve.capsule_search and self._survey.mass and not settings.tumour_infiltrates:
            from ..facial.search import CapsuleSearch

            to_world = self._alignment.template_to_world
            self._capsule = CapsuleSearch(self.nerve, self._survey.mass, to_world, settings.cutoff)
            self.nerve = self._capsule.nerve

    def update_case(self, engine: Engine, job: Job) -> None:
        """Track and save, unless the case already holds this very tract."""
        self.tracked(engine, job)()

    def tracked(self, engine: Engine, job: Job) -> Callable[[], None]:
        """Track, and return what saves the tract. That cannot be cancelled, and no result changes before it."""
        name, manifest = self.nerve.name, self._manifest
        record = {"edits": self._edits.record()} | definition_record(self._template)
        key = key_of(TRACT_REVISION, self._keys, self._template.definition, record, asdict(self._settings))
        if writer.has_tract(self._case, name, key):
            return lambda: None
        fods = self.fods(engine, job)
        tract = self.track(fods, engine, job)
        job.begin("Writing")
        result, timings = self._result(tract, key), job.timings()
        to_world = self._alignment.template_to_world
        measure = partial(TractMeasures, self.nerve, self._template, tract, self._tensors, fods, to_world)

        def save() -> None:
            self._edits.save_masks(self._case)
            manifest["nerves"][name] = record
            manifest["parameters"], manifest["seed"] = asdict(self._settings), self._settings.seed
            manifest["timings"] |= timings
            writer.write_tract(self._case, tract, result, writer.anatomy_grid(manifest), manifest, measure)

        return save

    def _result(self, tract: Tract, key: str) -> dict[str, Any]:
        result: dict[str, Any] = summarise(self.nerve, tract) | {
            "engine": self._settings.engine,
            "seed": self._settings.seed,
            "key": key,
        }
        infiltrates = self._settings.tumour_infiltrates
        result |= describe(self.nerve, tract, self._survey, self._alignment, infiltrates=infiltrates)
        if self.nerve.name == "optic":
            chiasm, found = self.nerve.regions[CHIASM].centre, tract.verdicts[CHIASM].supported
            result["bulbopontine"] = bulbopontine(chiasm, found, self._alignment, self._manifest.get("landmarks", {}))
        if self._capsule and (positions := self._capsule.summary(tract)):
            result["capsule"] = positions
            result["review"] += [
                f"{side}: {capsule_sentence(one)}" for side, one in positions.items() if one["ambiguous"]
            ]
        return result

    def fods(self, engine: Engine, job: Job) -> Fods:
        """The FODs of the corridors. Only voxels that no earlier corridor reached are fitted."""
        needed = self._plan.voxels(self._tensors.grid)
        if self._capsule:
            needed = np.union1d(needed, self._capsule.voxels(self._tensors.grid))
        stored = self._store.load(stages.FODS, self._keys["fods"])
        fods = stored[0] if stored else Fods.empty(self._tensors.grid)
        if len(missing := np.setdiff1d(needed, fods.voxels, assume_unique=True)):
            job.begin("Fitting FODs")
            fods = fods.joined(
                engine.fit_fods(self._stored(stages.SIGNAL), self._stored(stages.RESPONSES), missing, job)
            )
            self._store.save(stages.FODS, self._keys["fods"], fods)
        return fods.restricted_to(needed)

    def track(self, fods: Fods, engine: Engine, job: Job, *, effort: float = 1.0) -> Tract:
        parameters, seed = self.nerve.tracking, self._settings.seed

        def sample(routes: Sequence[Route]) -> list[Sample]:
            return engine.track(fods, routes, parameters, seed, job)

        if self._capsule:
            job.begin("Searching the capsule")
            self.nerve = self._capsule.search(sample)
            self._plan = Plan(self.nerve)
        job.begin("Weighing evidence")
        verdicts = weigh_segments(self._plan, fods, parameters, seed, job, effort=effort)
        verdicts = doubted(verdicts, self.nerve, self._survey)
        job.begin("Tracking")
        if self._capsule:
            tract = build_tract(self._plan, self._capsule.qualified(verdicts, fods), fods.grid, sample)
            tract = self._capsule.with_other_ways(tract)
        else:
            tract = build_tract(self._plan, verdicts, fods.grid, sample)
        lines = _with_tensor_values(tract.lines, self._tensors)
        if mass := self._survey.mass:
            lines = lines.with_values(tumour_distance=mass.distance(lines.points))
        return replace(tract, lines=lines)

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.nerve)

    def _stored(self, stage: stages.Stage[Any]) -> Any:
        return self._store.require(stage, self._keys[stage.name])


def _with_tensor_values(lines: Streamlines, tensors: Volume) -> Streamlines:
    maps = tensors.with_data(np.stack([fractional_anisotropy(tensors.data), mean_diffusivity(tensors.data)], axis=-1))
    fa, md = np.ascontiguousarray(maps.sample(lines.points).T)
    return lines.with_values(FA=fa, MD=md)

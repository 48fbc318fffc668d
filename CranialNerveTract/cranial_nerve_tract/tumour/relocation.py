"""Whether there is a mass at the sella, whether it has displaced the chiasm, and where to."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..atlas.nerve import load_nerve
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..job import Job
from ..register.alignment import Alignment
from ..register.thresholds import GOOD_TEMPLATE_MATCH
from ..settings import Settings
from ..volume import Array, Volume
from .arch import places_on_mass
from .enhancing import EnhancingMass
from .findings import CHIASM, Candidate, SellarFindings
from .mass import Mass
from .mass_effect import as_if_unmoved, clear_of
from .records import MassSource
from .scene import Scene, make_scene, near_points
from .search import PathwayFit, PathwaySearch
from .thresholds import GUESS_CONFIDENCE, SURE_CONFIDENCE
from .thresholds import DecisionLimits as Limit
from .unenhanced import UnenhancedMass


def examine_sella(
    t1: Volume | None,
    scan: DiffusionScan | None,
    alignment: Alignment,
    given: Mass | None,
    settings: Settings,
    job: Job,
    *,
    click: Array | None = None,
    slab: Volume | None = None,
) -> SellarFindings:
    """All images, and the `click` inside a tumour, are in the case's world mm. Without a T1 a mass must be `given`."""
    sella = _Sella(t1, slab, scan, alignment, job, infiltrates=settings.tumour_infiltrates)
    mass = given if click is None else sella.clicked(click)
    candidates: list[Candidate] = []
    if settings.relocate and (t1 or mass):
        mass = mass or sella.enhancing_mass()
        mass, candidates = sella.by_fibres(mass) if scan else sella.by_t1(mass)
    findings = SellarFindings("off", mass, clear_of(mass, alignment).warp if mass else None, sella.expected, candidates)
    if not settings.relocate:
        return findings
    if not candidates:
        return replace(findings, status="not_needed" if t1 or mass else "not_possible")
    return replace(findings, status="relocated" if candidates[0].confidence >= SURE_CONFIDENCE else "unsure")


class _Sella:
    """One head's images. `expected` is the chiasm's world place if there were no tumour."""

    def __init__(
        self,
        t1: Volume | None,
        slab: Volume | None,
        scan: DiffusionScan | None,
        alignment: Alignment,
        job: Job,
        *,
        infiltrates: bool,
    ) -> None:
        self._t1, self._slab, self._scan, self._alignment, self._job = t1, slab, scan, alignment, job
        self._infiltrates, self._usual = infiltrates, load_nerve("optic").regions[CHIASM].centre
        self._unmoved = as_if_unmoved(alignment, self._usual)
        self.expected = self._unmoved.from_template(self._usual)
        self._followed = alignment.from_template(self._usual)

    @cached_property
    def _scene(self) -> Scene:
        return make_scene(self._t1, self._scan, self._alignment, self.expected)

    @cached_property
    def _t1_scenes(self) -> list[Scene]:
        """The slab's comes first, since it is mostly the one with contrast agent."""
        scenes = [make_scene(self._slab, None, self._alignment, self.expected)] if self._slab else []
        return [scene for scene in (*scenes, self._scene) if scene.t1 is not None]

    def enhancing_mass(self) -> Mass | None:
        for scene in self._t1_scenes:
            enhancing = EnhancingMass(scene)
            if (seed := enhancing.seed()) is not None:
                return _mass(scene, enhancing.outline(seed, in_sella=True), "detected")
        return None

    def clicked(self, click: Array) -> Mass:
        if not self._t1:
            raise InputError("A tumour can be outlined from a point only on a T1. Add the T1, or give a mask.")
        in_sella = bool(np.linalg.norm(click - self.expected) < Limit.sellar_click_mm)
        scenes = self._t1_scenes if in_sella else [make_scene(self._t1, None, self._alignment, click)]
        mass, voxel = None, scenes[0].grid.to_voxels(click) if scenes else click
        for scene in (one for one in scenes if one.shows_tissue_at(voxel)):
            if (enhancing := EnhancingMass(scene)).surrounds(voxel):
                mass = _mass(scene, enhancing.outline(voxel, in_sella=in_sella), "clicked")
                break
            mass = _mass(scene, UnenhancedMass(scene, self._unmoved).round(voxel), "clicked")
        if not mass or mass.distance(click) > Limit.room_mm:
            raise InputError(
                f"No tumour could be outlined round ({', '.join(f'{value:.0f}' for value in click)}) in RAS mm. "
                "Choose a point near the middle of its solid part, or give a mask."
            )
        return mass

    def by_t1(self, mass: Mass | None) -> tuple[Mass | None, list[Candidate]]:
        if not mass and self._scene.t1 is not None:
            mass = _mass(self._scene, self._unenhanced.in_cistern(), "detected")
        if mass and self._t1_scenes and mass.distance(self.expected) <= Limit.beside_mm:
            return mass, self._on_mass(mass)
        return mass, self._without_mass()

    def by_fibres(self, mass: Mass | None) -> tuple[Mass | None, list[Candidate]]:
        scene, search = self._scene, self._search(self._scene, mass)
        fits = search.best()
        best = fits[0]
        self._job.report(0.7)
        shift = self._shift(search, best)
        mass = mass or self._unenhanced_mass(best, 0.0)
        if shift and not _is_beside(mass, best):
            if self._is_distortion(search, best, mass):
                shift = 0.0
            else:
                mass = mass or self._unenhanced_mass(best, shift)
        beside = _is_beside(mass, best)
        missed = np.linalg.norm(best.centre - self._registered(mass).from_template(self._usual)) > Limit.missed_mm
        # A chiasm that has moved with no mass to move it, or that no T1 confirms, needs a person's eye.
        doubt = 1.0 if beside and scene.t1 is not None else Limit.one_witness
        candidates = _ranked([Candidate(one.centre, doubt * _confidence(search, one), one.paths) for one in fits])
        if mass and beside and scene.t1 is not None and candidates[0].confidence < Limit.one_witness:
            candidates = _with_second_opinion(candidates, self._on_mass(mass))
        if sum(map(bool, (beside, shift > Limit.displaced_mm, missed))) < 2:
            candidates = []
        if mass and mass.source != "given" and beside:
            mass = self._clear_of_pathway(mass, candidates[0].paths if candidates else best.paths)
        return mass, candidates

    def _on_mass(self, mass: Mass) -> list[Candidate]:
        scene = replace(min(self._t1_scenes, key=lambda one: one.thickest_mm), fibres=None)
        assert scene.standard
        search, fine = self._search(scene, mass), scene.thickest_mm <= Limit.fine_t1_mm
        places = places_on_mass(scene, scene.standard, mass, self._followed, search.log_odds if fine else None)
        rough = scene.thickest_mm > Limit.thickest_sure_mm or self._alignment.matches["template"] < GOOD_TEMPLATE_MATCH
        trust = Limit.rough_t1 if rough else 1.0
        return _ranked([Candidate(one.centre, trust * one.confidence, search.paths_at(one.centre)) for one in places])

    def _without_mass(self) -> list[Candidate]:
        """A cyst may look just like CSF. The warp and the pathway's band can still say that the chiasm has moved."""
        warped_mm = np.linalg.norm(self._followed - self.expected)
        if warped_mm < Limit.followed_mm:
            return []
        search = self._search(self._scene, None)
        fits = search.best()
        moved = [one for one in fits if np.linalg.norm(one.centre - self.expected) > Limit.displaced_mm]
        if warped_mm > Limit.lone_warp_mm:
            fits = moved or fits
        elif not moved or self._gain(search, moved[0]) < Limit.lone_gain_on_t1:
            return []
        return _ranked([Candidate(one.centre, Limit.one_witness * _sharpness(search, one), one.paths) for one in fits])

    def _search(self, scene: Scene, mass: Mass | None) -> PathwaySearch:
        obstacle = None if self._infiltrates else mass
        return PathwaySearch(scene, self._unmoved, self._registered(mass), self._followed, obstacle, self._job)

    def _registered(self, mass: Mass | None) -> Alignment:
        return clear_of(mass, self._alignment) if mass else self._alignment

    def _unenhanced_mass(self, pathway: PathwayFit, shift_mm: float) -> Mass | None:
        if self._scene.t1 is None:
            return None
        return _mass(self._scene, self._unenhanced.beside(pathway, shift_mm), "detected")

    @cached_property
    def _unenhanced(self) -> UnenhancedMass:
        return UnenhancedMass(self._scene, self._unmoved)

    def _gain(self, search: PathwaySearch, fit: PathwayFit) -> float:
        return fit.score - search.near(self.expected, Limit.usual_reach_mm).score

    def _shift(self, search: PathwaySearch, fit: PathwayFit) -> float:
        """In mm from the usual place; zero unless the new place is clearly better."""
        return float(np.linalg.norm(fit.centre - self.expected)) if self._gain(search, fit) > Limit.clear_gain else 0.0

    def _is_distortion(self, search: PathwaySearch, best: PathwayFit, mass: Mass | None) -> bool:
        """Distortion moves the fibres of a healthy chiasm too, but not its band on the T1, nor the anatomy round it."""
        if self._gain(search, best) >= Limit.plain_gain:
            return False
        if self._scene.t1 is None:
            return True
        direction = (best.centre - self.expected) / np.linalg.norm(best.centre - self.expected)
        if (self._registered(mass).from_template(self._usual) - self.expected) @ direction >= Limit.followed_mm:
            return False
        on_t1 = self._search(replace(self._scene, fibres=None), mass)
        return self._gain(on_t1, on_t1.near(best.centre, Limit.same_place_mm)) < Limit.clear_gain_on_t1

    def _clear_of_pathway(self, mass: Mass, paths: dict[str, Array]) -> Mass:
        """Streamlines end at a rough outline's very surface, so it must leave room for the pathway."""
        grid = mass.distances.grid
        room = near_points(grid, np.concatenate(list(paths.values())), Limit.room_mm)
        inside = mass.mask.data & ~room
        return Mass.from_mask(Volume(inside, grid.affine), mass.source) if inside.any() else mass


def _mass(scene: Scene, inside: Array | None, source: MassSource) -> Mass | None:
    if inside is None or inside.sum() < Limit.smallest_mass_mm3[source]:
        return None
    return Mass.from_mask(Volume(inside, scene.grid.affine), source)


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    """The first stays first, and the runners-up follow by confidence."""
    first, *others = (replace(one, confidence=round(one.confidence, 2)) for one in candidates)
    return [first, *sorted(others, key=lambda one: -one.confidence)]


def _with_second_opinion(by_fibres: list[Candidate], on_t1: list[Candidate]) -> list[Candidate]:
    """The T1's place comes first if it is much the surer, and the fibres give only a guess or quite another place."""
    best, other = by_fibres[0], on_t1[0]
    apart = np.linalg.norm(best.centre - other.centre) > Limit.other_place_mm
    if Limit.one_witness * other.confidence <= best.confidence or not (apart or best.confidence < GUESS_CONFIDENCE):
        return by_fibres
    # It stays a guess until a person confirms it: the T1 must never be what makes a segment supported.
    on_t1 = [replace(one, confidence=one.confidence * (GUESS_CONFIDENCE - 0.01)) for one in on_t1]
    return _ranked([on_t1[0], best, *on_t1[1:-1]])


def _is_beside(mass: Mass | None, fit: PathwayFit) -> bool:
    return mass is not None and float(mass.distance(fit.centre)) < Limit.beside_mm


def _sharpness(search: PathwaySearch, fit: PathwayFit) -> float:
    return min(search.share_near(fit.centre) / Limit.clear_share, 1.0)


def _confidence(search: PathwaySearch, fit: PathwayFit) -> float:
    """How sharply the place stands out, times how well the weakest arm is borne out by fibres."""
    return _sharpness(search, fit) * float(np.clip(fit.fibres.min() / Limit.clear_fibres, 0, 1))

"""Whether a tumour has displaced the chiasm, and where to."""

from dataclasses import replace

import numpy as np

from ..atlas.nerve import load_nerve
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..job import Job
from ..register.alignment import Alignment
from ..settings import Settings
from ..volume import Array, Volume
from .detection import detect_mass, outline_round
from .findings import CHIASM, Candidate, SellarFindings
from .mass import Mass
from .mass_effect import as_if_unmoved, clear_of
from .scene import Scene, make_scene
from .search import Course, PathwaySearch

SURE = 0.7
# Healthy chiasms lie up to this far from the usual place.
DISPLACED_MM = 5.5
# Merit over the usual place: enough to believe a shift, the same on the T1 alone, and more than distortion can give.
CLEAR_GAIN, CLEAR_GAIN_ON_T1, PLAIN_GAIN = 3.0, 1.0, 8.0
# The registration to a healthy T1 moves the chiasm by less than this from its usual place.
FOLLOWED_MM = 3.5
# The least error of the atlas that is worth mending.
MISSED_MM = 1.5
_BESIDE_MM = 8.0
# What a healthy chiasm has: of the merit's weight round it, and of fibres in its weakest arm.
_CLEAR_SHARE, _CLEAR_FIBRES = 0.7, 0.22
_COST_IN_MASS = 1.5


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
    """Without a T1 only a given mass can be followed. Without a scan nothing is ever sure."""
    usual = load_nerve("optic").regions[CHIASM].centre
    unmoved = as_if_unmoved(alignment, usual)
    expected = unmoved.from_template(usual)
    if click is not None:
        if not t1:
            raise InputError("A tumour can be outlined from a point only on a T1. Add the T1, or give a mask.")
        given = outline_round(make_scene(slab or t1, scan, alignment, expected), unmoved, click)
    registered = clear_of(given, alignment) if given else alignment
    survey = SellarFindings("off", given, registered.warp if given else None, expected)
    if not settings.relocate:
        return survey
    if not t1 and not given:
        return replace(survey, status="not_possible")

    scene = make_scene(t1, scan, alignment, expected)
    bonus = np.zeros(scene.grid.shape, np.float32)
    if given and not settings.tumour_infiltrates:
        bonus -= _COST_IN_MASS * np.clip(-given.distance(scene.grid.points()) - 0.5, 0, 1)
    job.report(0.3)
    search = PathwaySearch(scene, unmoved, registered, bonus, job)
    courses = search.best()
    best = courses[0]
    job.report(0.7)

    gain = _gain(search, best, expected)
    shift = float(np.linalg.norm(best.centre - expected)) if gain > CLEAR_GAIN else 0.0
    mass = given or (detect_mass(scene, unmoved, best, shift=0.0) if scene.t1 is not None else None)
    if shift and not _is_beside(mass, best):
        # Distortion moves the fibres of a healthy chiasm too, but not its band on the T1, nor the anatomy round it.
        followed = (registered.from_template(usual) - expected) @ (best.centre - expected) / shift if t1 else 0.0
        plain = gain >= PLAIN_GAIN or followed >= FOLLOWED_MM
        if not plain and _gain_on_t1(scene, unmoved, registered, best, expected, job) < CLEAR_GAIN_ON_T1:
            shift = 0.0
        elif not mass and scene.t1 is not None:
            mass = detect_mass(scene, unmoved, best, shift=shift)
    if mass and not given:
        registered = clear_of(mass, alignment)
        survey = replace(survey, mass=mass, warp=registered.warp)

    beside = _is_beside(mass, best)
    missed = np.linalg.norm(best.centre - registered.from_template(usual)) > MISSED_MM
    if sum(map(bool, (beside, shift > DISPLACED_MM, missed))) < 2:
        return replace(survey, status="not_needed")
    # A chiasm that has moved with no mass to move it, or that no T1 confirms, needs a person's eye.
    doubt = 1.0 if beside and scene.t1 is not None else 0.5
    candidates = [Candidate(one.centre, round(doubt * _confidence(search, one), 2), one.paths) for one in courses]
    candidates[1:] = sorted(candidates[1:], key=lambda one: -one.confidence)
    return replace(survey, status="relocated" if candidates[0].confidence >= SURE else "unsure", candidates=candidates)


def _gain(search: PathwaySearch, course: Course, expected: Array) -> float:
    return course.merit - search.near(expected, 2.0).merit


def _gain_on_t1(
    scene: Scene, unmoved: Alignment, registered: Alignment, best: Course, expected: Array, job: Job
) -> float:
    if scene.t1 is None:
        return 0.0
    search = PathwaySearch(replace(scene, fibres=None), unmoved, registered, np.zeros_like(scene.t1), job)
    return _gain(search, search.near(best.centre, 3.0), expected)


def _is_beside(mass: Mass | None, course: Course) -> bool:
    return mass is not None and float(mass.distance(course.centre)) < _BESIDE_MM


def _confidence(search: PathwaySearch, course: Course) -> float:
    """How sharply the place stands out, times how well the weakest arm is borne out by fibres."""
    sharpness = min(search.share_near(course.centre) / _CLEAR_SHARE, 1.0)
    return sharpness * float(np.clip(course.fibres.min() / _CLEAR_FIBRES, 0, 1))

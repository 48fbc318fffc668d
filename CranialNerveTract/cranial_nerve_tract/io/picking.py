"""Choosing the diffusion series, its reverse series and the T1 out of an exam."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from .candidates import Candidate, Exam
from .checks import FEWEST_SLICES, stem_of
from .gradients import MIN_DIRECTIONS
from .series_kinds import bids_entities, is_named_diffusion, is_named_functional, is_named_other_than_t1
from .sidecar import texts
from .thresholds import THICK_SLICE_MM, WHOLE_HEAD_MM

_FEWEST_DIRECTIONS_TO_JOIN = 6


class NoDiffusionError(InputError):
    """The exam holds a T1, and nothing that looks like a diffusion series."""


def pick_diffusion(exam: Exam, numbers: Sequence[int] = ()) -> list[Candidate]:
    """The runs to join: those with `numbers`, or else the one with most directions and its repeats."""
    if numbers:
        runs = [by_number(exam, number) for number in dict.fromkeys(numbers)]
        if other := next((one for one in runs if one.traits.kind != "dwi" and not one.problem), None):
            raise InputError(
                f"{exam.path}: {exam.titled(other)} is not a diffusion series with gradients. "
                f"Its series are: {exam.listing()}."
            )
        return [checked(one) for one in runs]
    series = _fit(exam, "dwi")
    usable = [one for one in series if one.directions >= MIN_DIRECTIONS]
    kinds = {one.traits.kind for one in exam.series}
    if "t1" in kinds and not kinds & {"dwi", "b0"}:
        raise NoDiffusionError(
            f"{exam.path} holds no diffusion series. To assess the anatomy alone, give it as the T1, with no diffusion "
            f"scan. Its series are: {exam.listing()}."
        )
    if not usable:
        for one in series:
            checked(one)
        raise InputError(
            f"{exam.path} holds no diffusion series with {MIN_DIRECTIONS} or more directions. Derived maps and phase "
            f"images do not count, and anonymising can remove the gradient tags. Its series are: {exam.listing()}."
        )

    def rank(one: Candidate) -> tuple[bool, int, bool, bool, bool]:
        phase = one.encoding.phase_direction
        anterior_to_posterior = phase is not None and bool(phase[1] < -0.5)
        is_original = "DERIVED" not in texts(one.keys, "ImageType")
        return one.indicated, one.directions, anterior_to_posterior, not one.problem, is_original

    lead = checked(max(usable, key=rank))
    repeats = [one for one in series if one is not lead and one.indicated == lead.indicated and _repeats(one, lead)]
    return [one for one in series if one is lead or one in repeats]


def pick_reverse(series: Sequence[Candidate], runs: Sequence[Candidate]) -> Candidate | None:
    """One that is known to oppose the first run, or else one without a sign that may: on its axis, grid and readout.

    Whether that one does is left to the images.
    """
    lead = runs[0]

    def is_possible(one: Candidate) -> bool:
        own, wanted = one.encoding, lead.encoding
        if one in runs or one.traits.kind not in ("dwi", "b0") or one.traits.unfit or is_meant_for(one, runs) is False:
            return False
        if (opposes := own.opposes(wanted)) is not None:
            return opposes
        times = (own.readout_seconds, wanted.readout_seconds)
        same_readout = not (times[0] and times[1]) or abs(times[0] / times[1] - 1) < 0.1
        return bool(own.shares_axis(wanted)) and same_readout and one.grid.matches(lead.grid)

    def remoteness(one: Candidate) -> tuple[object, ...]:
        return (
            bool(one.problem),
            not one.encoding.opposes(lead.encoding),
            # A whole reverse series adds its weighted volumes, which a field map lacks.
            not (one.directions >= MIN_DIRECTIONS and one.grid.matches(lead.grid)),
            not is_meant_for(one, runs),
            not one.grid.matches(lead.grid),
            one.traits.kind != "dwi",
            not is_named_diffusion(one.name),
            abs(one.number - lead.number),
        )

    return min(filter(is_possible, series), key=remoteness, default=None)


def pick_t1(exam: Exam, number: int | None = None, *, slab: bool = False) -> Candidate | None:
    """The one with `number`, or else the best: the whole head, in thin slices, without contrast agent, the finest.

    With `slab`, one that covers only a part of the head comes first.
    """
    if number is not None:
        return checked(by_number(exam, number))

    def rank(one: Candidate) -> tuple[object, ...]:
        size, traits = one.grid.voxel_size, one.traits
        is_slab = 0 < (size * one.grid.shape).min() < WHOLE_HEAD_MM
        is_thick = size.max() > THICK_SLICE_MM or texts(one.keys, "MRAcquisitionType") == ["2D"]
        quality = (is_slab != slab, is_thick, traits.contrast, traits.reformatted, bool(one.problem))
        return not one.indicated, *quality, round(one.grid.mean_voxel_size, 1), not traits.denoised_uniform

    volumes = [one for one in _fit(exam, "t1") if one.volumes <= 1]
    best = min((one for one in volumes if one.problem or min(one.grid.shape) >= FEWEST_SLICES), key=rank, default=None)
    return best and checked(best)


def only_volume(exam: Exam) -> Candidate | None:
    """The one magnitude image that the user can have meant, whatever it is called."""
    images = [one for one in exam.series if one.volumes <= 1 and one.traits.kind != "dwi" and not one.traits.unfit]
    images = [one for one in images if one.indicated] or (
        images if len({one.number for one in exam.series}) == 1 else []
    )
    return checked(images[0]) if len(images) == 1 else None


def unnamed_t1(exam: Exam) -> Candidate | None:
    """A series that was given alone as a T1, and says nothing of its weighting."""
    image = only_volume(exam)
    return image if image and image.traits.kind != "b0" and not is_named_other_than_t1(image.name) else None


def by_number(exam: Exam, number: int) -> Candidate:
    """Of a series with several parts, the magnitude, and of its echoes the first."""
    parts = [one for one in exam.series if one.number == number]
    if not parts:
        raise InputError(f"{exam.path} has no series {number}. Its series are: {exam.listing()}.")
    best = min(parts, key=lambda one: (bool(one.traits.unfit), -one.directions))
    if best.traits.unfit:
        raise InputError(f"{exam.path}: {exam.titled(best)} is {best.traits.unfit}. Choose another series.")
    return best


def checked(one: Candidate) -> Candidate:
    if one.problem:
        raise InputError(one.problem)
    return one


def is_meant_for(field_map: Candidate, runs: Sequence[Candidate]) -> bool | None:
    """By BIDS's `B0FieldSource` and `IntendedFor`. None if neither says. One made for other scans has another shim."""
    sources = {name for run in runs for name in texts(run.keys, "B0FieldSource")}
    identifiers = set(texts(field_map.keys, "B0FieldIdentifier"))
    targets = {stem_of(Path(re.split(r"[/\\:]", path)[-1])) for path in texts(field_map.keys, "IntendedFor")}
    if sources and identifiers:
        return bool(sources & identifiers)
    if targets & {stem_of(run.files.image) for run in runs}:
        return True
    if targets:
        return False
    is_functional = field_map.traits.kind == "b0" and is_named_functional(" ".join([field_map.name, *identifiers]))
    return False if is_functional else None


def passed_over(exam: Exam, used: Sequence[Candidate], kinds: Sequence[str]) -> list[str]:
    """The series of these `kinds` that were not used, each with the reason where there is one."""
    names = []
    for one in exam.series:
        if one.traits.kind not in kinds or one in used:
            continue
        reasons = (
            one.traits.unfit,
            "incomplete or damaged" * bool(one.problem),
            "with contrast agent" * one.traits.contrast,
            "a field map for other scans" * (one.traits.kind == "b0" and is_meant_for(one, used) is False),
        )
        names.append(", ".join([exam.titled(one), *list(filter(None, reasons))[:1]]))
    return list(dict.fromkeys(names))


def _fit(exam: Exam, kind: str) -> list[Candidate]:
    return [one for one in exam.series if one.traits.kind == kind and not one.traits.unfit]


def _repeats(one: Candidate, lead: Candidate) -> bool:
    """Whether it is a further run of the same protocol, and not the same run reconstructed in another way."""
    if one.problem or one.directions < _FEWEST_DIRECTIONS_TO_JOIN or not one.grid.matches(lead.grid):
        return False
    # Without a sign it could be the reverse series, and joining the two would blur every nerve.
    if not one.encoding.shares_direction(lead.encoding) or one.encoding.differs_in_echo(lead.encoding):
        return False
    own, other = (bids_entities(stem_of(run.files.image)).get("rec") for run in (one, lead))
    return own == other and texts(one.keys, "ImageType") == texts(lead.keys, "ImageType")

"""Whether a DICOM series is whole: every slice and volume there once, and the slices evenly spaced.

dcm2niix writes an image, and reports success, for most series that are not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..volume import Array
from .dicom_headers import DicomFile
from .thresholds import SAME_POSITION_MM, SLICE_SPACING_TOLERANCE

_SAME_COSINE = 1e-3
_TOWARDS = (("right", "left"), ("anterior", "posterior"), ("inferior", "superior"))


@dataclass(frozen=True, eq=False)
class Completeness:
    """`problem` follows the series' name in a sentence, and is empty if there is none.

    `places` (slices, 3) are the slices' first pixels in LPS mm, and None for a mosaic. `volumes` includes those that
    were lost. `first_instance` is above 1 where slices may be missing from one end, which moves no other slice.
    """

    problem: str
    places: Array | None
    volumes: int
    first_instance: int = 1


def check_series(files: Sequence[DicomFile]) -> Completeness:
    """`files` are one series without copies. A localiser or a screenshot that was filed with it is ignored."""
    stacks = _stacks(files)
    main = max(stacks, key=lambda stack: sum(len(file.positions) for file in stack))
    checked = [_check_stack(main)]
    checked += [_check_stack(stack) for stack in stacks if stack is not main and _is_sibling(stack, main)]
    places, volumes = checked[0].places, checked[0].volumes
    problems = [f"has a truncated file, {file.path.name}" for file in files if file.is_truncated]
    problems += [one.problem for one in checked if one.problem]
    numbers = sorted({file.instance for file in files if file.instance is not None})
    if volumes > 1 and len(numbers) > 1 and (lost := _lost_instances(numbers, main)):
        volumes += max(1, lost[1] * volumes // len(main))
        problems.append(f"has lost volumes: {lost[1]} image(s) are missing, the first being number {lost[0]}")
    # Only in files that each hold a volume do all makers mean the number of volumes by this tag.
    # A derived map keeps the number of the series that it was made from.
    declared = 0 if "DERIVED" in main[0].image_type else main[0].declared_volumes or 0
    if main[0].holds_a_volume and len(main) == checked[0].volumes < declared:
        volumes = declared
        problems.append(f"has lost volumes: it holds {len(main)} of the {declared} that the scanner recorded")
    starts_late = volumes == 1 and len(numbers) > 1 and 1 < numbers[0] <= len(numbers)
    return Completeness(problems[0] if problems else "", places, volumes, numbers[0] if starts_late else 1)


def _stacks(files: Sequence[DicomFile]) -> list[list[DicomFile]]:
    stacks: list[list[DicomFile]] = []
    for file in files:
        stack = next((one for one in stacks if one[0].image_kind == file.image_kind and _parallel(one[0], file)), None)
        if stack:
            stack.append(file)
        else:
            stacks.append([file])
    return stacks


def _parallel(first: DicomFile, second: DicomFile) -> bool:
    # The scanner's motion correction turns each volume a little.
    tolerance = 0.2 if first.holds_a_volume else _SAME_COSINE
    return not np.any(np.abs(first.orientation - second.orientation) > tolerance)


def _is_sibling(stack: Sequence[DicomFile], main: Sequence[DicomFile]) -> bool:
    """Another echo or part of the same acquisition, which may be the one that is used."""
    return _parallel(stack[0], main[0]) and 2 * len(stack) >= len(main) and "DERIVED" not in stack[0].image_type


def _check_stack(stack: Sequence[DicomFile]) -> Completeness:
    first = stack[0]
    if first.is_mosaic:
        return Completeness("", None, len(stack))
    if not all(np.isfinite(file.positions).all() and np.isfinite(file.orientation).all() for file in stack):
        return Completeness("does not say where its slices lie", None, 1)
    if any(map(_has_shuffled_frames, stack)):
        return Completeness("stores its frames out of order, with no index to sort them by", None, 1)
    if len(stack) > 1 and len(first.positions) > 1:
        each = [_check_positions(file.positions, file) for file in stack]
        if not _lie_end_to_end(stack):
            uneven = len({len(file.positions) for file in stack}) > 1
            problem = next((one.problem for one in each if one.problem), "has volumes of unequal size" * uneven)
            return Completeness(problem, each[0].places, sum(one.volumes for one in each))
    return _check_positions(np.concatenate([file.positions for file in stack]), first)


def _has_shuffled_frames(file: DicomFile) -> bool:
    """dcm2niix sorts an enhanced file's frames by their index, and without one takes them as they come."""
    steps = np.diff(file.positions @ np.cross(*file.orientation.reshape(2, 3)))
    is_one_volume = len(np.unique(file.positions.round(1), axis=0)) == len(file.positions)
    return not file.has_frame_index and is_one_volume and bool((steps > 0).any() and (steps < 0).any())


def _lie_end_to_end(stack: Sequence[DicomFile]) -> bool:
    """Whether multi-frame files are pieces of one volume, and not a volume each."""
    normal = np.cross(*stack[0].orientation.reshape(2, 3))
    spans = sorted((float(min(heights)), float(max(heights))) for heights in (one.positions @ normal for one in stack))
    return spans[0][1] < spans[-1][0]


def _check_positions(positions: Array, file: DicomFile) -> Completeness:
    normal = np.cross(*file.orientation.reshape(2, 3))
    ordered = positions[np.argsort(positions @ normal, kind="stable")]
    starts = np.flatnonzero(np.diff(ordered @ normal, prepend=-np.inf) > SAME_POSITION_MM)
    places, counts = ordered[starts], np.diff(starts, append=len(ordered))
    usual = int(np.flatnonzero(np.bincount(counts) == np.bincount(counts).max())[-1])
    problem = _spacing_problem(places, normal, file.declared_spacing_mm)
    if not problem and len(odd := np.flatnonzero(counts != usual)):
        what = "a repeated slice" if counts[odd[0]] > usual else "missing slices"
        problem = (
            f"has {what}: position {odd[0] + 1} of {len(places)} ({_place(places[odd[0]], normal)}) has "
            f"{counts[odd[0]]} image(s), where the others have {usual}"
        )
    if not problem and len(places) < (file.declared_slices or 0):
        problem = f"has missing slices: it holds {len(places)} of the {file.declared_slices} that the scanner recorded"
    return Completeness(problem, places, usual)


def _spacing_problem(places: Array, normal: Array, declared_mm: float | None) -> str:
    if len(places) < 2:
        return ""
    steps = np.diff(places @ normal)
    least = float(np.sort(steps)[len(steps) // 4])
    widest = int(steps.argmax())
    if steps[widest] > 1.5 * least:
        lost = int(np.sum(np.rint(steps / least).clip(1) - 1))
        return (
            f"has about {lost} missing slice(s): there is a gap of {steps[widest]:.1f} mm after slice {widest + 1} of "
            f"{len(places)}, between {_place(places[widest], normal)} and {_place(places[widest + 1], normal)}, "
            f"where the others are {least:.1f} mm apart"
        )
    off_line = np.linalg.norm(places - np.linspace(places[0], places[-1], len(places)), axis=1)
    if off_line.max() > max(SLICE_SPACING_TOLERANCE * least, 2 * SAME_POSITION_MM):
        worst = int(off_line.argmax())
        return (
            f"has unevenly spaced slices: slice {worst + 1} of {len(places)} ({_place(places[worst], normal)}) is "
            f"{off_line[worst]:.1f} mm out of place"
        )
    multiple = least / declared_mm if declared_mm else 1.0
    if multiple > 1.5 and abs(multiple - round(multiple)) < 0.02:
        return f"has missing slices: they are {least:.1f} mm apart, where the scanner recorded {declared_mm:.1f} mm"
    return ""


def _lost_instances(numbers: Sequence[int], stack: Sequence[DicomFile]) -> tuple[int, int] | None:
    """The first missing instance number of a series of several volumes, and how many are missing."""
    # A larger start is a scanner that counts on from the series before.
    start = 1 if 1 < numbers[0] <= len(numbers) else numbers[0]
    missing = numbers[-1] - start + 1 - len(numbers)
    if not missing or (start == numbers[0] and _lacks_only_last_of_each_slice(stack)):
        return None
    return next(wanted for wanted, found in enumerate(numbers, start) if wanted != found), missing


def _lacks_only_last_of_each_slice(stack: Sequence[DicomFile]) -> bool:
    """Philips numbers slice by slice, with the trace image last, and archives often leave that one out."""
    by_slice: dict[bytes, list[int]] = {}
    for file in stack:
        by_slice.setdefault(file.positions.round(1).tobytes(), []).append(file.instance or 0)
    runs = sorted((min(numbers), max(numbers) - min(numbers) + 1 == len(numbers)) for numbers in by_slice.values())
    return len(runs) > 1 and all(whole for _, whole in runs) and len(set(np.diff([start for start, _ in runs]))) == 1


def _place(position: Array, normal: Array) -> str:
    axis = int(np.abs(normal).argmax())
    return f"{abs(position[axis]):.1f} mm {_TOWARDS[axis][int(position[axis] >= 0)]}"

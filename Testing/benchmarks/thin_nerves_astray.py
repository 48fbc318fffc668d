"""Whether other fibres pass for a thin nerve whose regions are off it: python -m benchmarks.thin_nerves_astray CASES

Each nerve is moved as a whole, in random directions, as a bad registration would move it.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from benchmarks.lesions import Subject, case_of
from benchmarks.misplacing import all_moved
from benchmarks.tables import print_table
from cranial_nerve_tract.findings import Reason
from cranial_nerve_tract.track.alignment import Sections, alignment_field
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan

SCANS = ("philips-2mm", "siemens-2mm-no-t1")
NERVES = ("oculomotor", "trigeminal", "facial")
MOVES = 50
OFF_THE_NERVE_MM = 2.5
OUTCOMES = ON, OFF, TOO_FAINT = "Drawn on the nerve", "Drawn off it", "Off it, and stopped only by its amplitude"


def fibre_courses(subject, plan, fods):
    field = alignment_field(fods, subject.conditions.signal(fods))
    return {
        side: Sections.of(corridor, plan.nerve.corridor_radius, [], field).centres
        for side, corridor in plan.corridors.items()
    }


def outcomes(subject, shift):
    """One for each side: any of OUTCOMES, or None."""
    plan = Plan(all_moved(subject.nerve, shift))
    fods = subject.fods_for(plan)
    unmoved, moved = fibre_courses(subject, subject.plan, subject.fods), fibre_courses(subject, plan, fods)
    for side, verdict in judge_segments(plan, fods, subject.conditions, 0, subject.job).items():
        off = np.median(KDTree(unmoved[side]).query(moved[side])[0]) > OFF_THE_NERVE_MM
        if verdict.supported_share:
            yield OFF if off else ON
        else:
            yield TOO_FAINT if off and verdict.failed == Reason.LOW_AMPLITUDE else None


def row(subjects, mm):
    random = np.random.default_rng(mm)
    counts = Counter(
        outcome
        for subject in subjects
        for direction in random.normal(size=(MOVES, 3))
        for outcome in outcomes(subject, mm * direction / np.linalg.norm(direction))
    )
    return f"{mm} mm", counts.total(), *(counts[outcome] for outcome in OUTCOMES)


def main(folder):
    subjects = [Subject(case_of(scan, folder), nerve) for scan in SCANS for nerve in NERVES]
    print_table(["Moved by", "Sides", *OUTCOMES], (row(subjects, mm) for mm in (3, 5, 7)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]))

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
from cranial_nerve_tract.findings import Finding
from cranial_nerve_tract.track.alignment import Sections, alignment_field
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan

SCANS = ("philips-2mm", "siemens-2mm-no-t1")
NERVES = ("oculomotor", "trigeminal", "facial")
MOVES = 50
OFF_THE_NERVE_MM = 2.5
OUTCOMES = ON, OFF, NO_TRUTH, NOT_FOUND = "Drawn on the nerve", "Drawn off it", "Drawn only once moved", "Not found"


def fibre_courses(subject, plan, fods):
    field = alignment_field(fods, subject.conditions.signal(fods))
    return {
        side: Sections.of(corridor, plan.nerve.corridor_radius, [], field).centres
        for side, corridor in plan.corridors.items()
    }


def outcomes(subject, shifts):
    """One for each shift and side: any of OUTCOMES, or None."""
    unmoved = fibre_courses(subject, subject.plan, subject.fods)
    for shift in shifts:
        plan = Plan(all_moved(subject.nerve, shift))
        fods = subject.fods_for(plan)
        moved = fibre_courses(subject, plan, fods)
        for side, verdict in judge_segments(plan, fods, subject.conditions, 0, subject.job).items():
            if not verdict.supported_share:
                yield NOT_FOUND if verdict.finding == Finding.NOT_FOUND else None
            elif not subject.intact[side].supported_share:
                yield NO_TRUTH
            else:
                yield OFF if np.median(KDTree(unmoved[side]).query(moved[side])[0]) > OFF_THE_NERVE_MM else ON


def random_shifts(random, mm):
    directions = random.normal(size=(MOVES, 3))
    return mm * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def row(subjects, mm):
    random = np.random.default_rng(mm)
    counts = Counter(outcome for subject in subjects for outcome in outcomes(subject, random_shifts(random, mm)))
    return f"{mm} mm", counts.total(), *(counts[outcome] for outcome in OUTCOMES)


def main(folder):
    subjects = [Subject(case_of(scan, folder), nerve) for scan in SCANS for nerve in NERVES]
    print_table(["Moved by", "Sides", *OUTCOMES], (row(subjects, mm) for mm in (3, 5, 7, 10)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]))

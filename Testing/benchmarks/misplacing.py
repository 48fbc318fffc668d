"""What misplaced regions do to the volunteers' findings: python -m benchmarks.misplacing CASES

The optic pathway of each real scan is judged again, with its regions moved each way along each axis.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lesions import EFFORT, SCANS, Subject, case_of
from benchmarks.tables import print_table
from cranial_nerve_tract.atlas.placement import place, with_edits
from cranial_nerve_tract.findings import Finding
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan


def chiasm_moved(nerve, shift):
    region = nerve.regions["chiasm"]
    return with_edits(nerve, {"chiasm": replace(region, centre=region.centre + shift)})


def all_moved(nerve, shift):
    return place(nerve, lambda points: points + shift)


def judged(subject, nerve):
    plan = Plan(nerve)
    return judge_segments(plan, subject.fods_for(plan), subject.conditions, 0, subject.job, effort=EFFORT)


def row(subjects, title, move, mm):
    changes = Counter(
        (subject.intact[name].supported, verdict.finding)
        for subject in subjects
        for shift in mm * np.vstack([np.eye(3), -np.eye(3)])
        for name, verdict in judged(subject, move(subject.nerve, shift)).items()
    )
    supported = sum(count for (was, _), count in changes.items() if was)
    not_found = changes[True, Finding.NOT_FOUND] + changes[False, Finding.NOT_FOUND]
    kept, gained = (changes[was, Finding.SUPPORTED] for was in (True, False))
    return f"{title}, by {mm} mm", f"{kept} of {supported}", gained, f"{not_found} of {changes.total()}"


def main(folder):
    subjects = [Subject(case_of(name, folder), "optic") for name in SCANS]
    moves = ("The chiasm's region", chiasm_moved, 3), ("The whole pathway", all_moved, 2)
    print_table(["Moved", "Still supported", "Newly supported", "Not found"], (row(subjects, *one) for one in moves))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]))

"""What the seed changes: python -m benchmarks.repeatability FOLDER [SCAN ...]

FOLDER is that of benchmarks.lesions. The masks are the optic pathway's density at 15% of its peak, on the case's grid.
"""

import itertools
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cohort import dice
from benchmarks.lesions import SCANS, Subject, case_of
from benchmarks.tables import print_table, span
from cranial_nerve_tract.atlas.catalogue import nerve_names
from cranial_nerve_tract.backends.builtin import BuiltinEngine
from cranial_nerve_tract.case.writer import anatomy_grid
from cranial_nerve_tract.track.density import steady_density
from cranial_nerve_tract.track.tract import build_tract, sample_bundles

SEEDS = 10
MORE_SEEDS = 30


def changed_findings(subject, seeds):
    """How many differ from their segment's commonest, and how many there are."""
    runs = [subject.judge(seed=seed) for seed in range(seeds)]
    commonest = [Counter(run[name].finding for run in runs).most_common(1)[0][1] for name in subject.nerve.segments]
    return np.array([seeds * len(commonest) - sum(commonest), seeds * len(commonest)])


def mask_of(subject, grid, seed):
    def track(routes):
        return BuiltinEngine().track(subject.fods, routes, subject.nerve.tracking, seed, subject.job)

    samples = sample_bundles(subject.plan, subject.fods.grid, track)
    tract = build_tract(subject.plan, samples, subject.intact, subject.fods.grid, track)
    counts = steady_density(tract.supported_lines, grid).data
    return counts >= 0.15 * counts.max()


def row(name, folder):
    case = case_of(name, folder)
    subjects = {nerve: Subject(case, nerve, folder) for nerve in nerve_names()}
    changed, total = sum(changed_findings(subject, SEEDS) for subject in subjects.values())
    masks = [mask_of(subjects["optic"], anatomy_grid(case.manifest), seed) for seed in range(MORE_SEEDS)]
    marked = np.any(masks, axis=0)
    masks = [mask[marked] for mask in masks]
    few, many = (list(itertools.starmap(dice, itertools.combinations(some, 2))) for some in (masks[:SEEDS], masks))
    return name, f"{changed} of {total}", f"{np.median(few):.3f} ({span(few, 3)})", f"{min(many):.3f}"


if __name__ == "__main__":
    with threadpool_limits(1):
        print_table(
            [
                f"{SEEDS} seeds",
                "Findings that differ",
                "Dice between two masks: median (range)",
                f"The least in {MORE_SEEDS} seeds",
            ],
            (row(name, Path(sys.argv[1])) for name in sys.argv[2:] or SCANS),
        )

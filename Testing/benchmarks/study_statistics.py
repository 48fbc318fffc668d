"""A published table, null studies, and how `compare` scales: python -m benchmarks.study_statistics"""

import itertools
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks.tables import print_table
from cranial_nerve_tract.io.profiles import METRICS
from cranial_nerve_tract.io.tables import Row, Table
from cranial_nerve_tract.notices import ignore
from cranial_nerve_tract.study import analyses
from cranial_nerve_tract.study.cohort import Scan
from cranial_nerve_tract.study.identity import Identity
from cranial_nerve_tract.study.measurements import Layout
from cranial_nerve_tract.study.plan import TESTS, Plan
from cranial_nerve_tract.study.statistics import two_groups
from cranial_nerve_tract.study.study import Measured, Study
from support import simulated

# Table 2 of Gramegna's thesis, as printed: mean and SD of 27 patients and of 30 controls, and p.
TABLE_2 = {
    "right nerve MD": ("1.43", "0.29", "1.37", "0.22", "0.375"),
    "right nerve FA": ("0.301", "0.068", "0.339", "0.048", "0.018"),
    "left nerve MD": ("1.45", "0.27", "1.51", "0.20", "0.362"),
    "left nerve FA": ("0.322", "0.063", "0.327", "0.055", "0.760"),
    "chiasm MD": ("1.75", "0.25", "2.13", "0.23", "<0.001"),
    "chiasm FA": ("0.239", "0.044", "0.248", "0.058", "0.518"),
    "right tract MD": ("1.41", "0.21", "1.29", "0.09", "0.007"),
    "right tract FA": ("0.407", "0.081", "0.468", "0.053", "0.001"),
    "left tract MD": ("1.34", "0.16", "1.26", "0.09", "0.024"),
    "left tract FA": ("0.430", "0.076", "0.477", "0.057", "0.011"),
}


def p_of_published(row, test="student"):
    """From samples with just those means and SDs: p as they are printed, and its least and most within rounding."""
    choices = [float(cell) + np.array([0, -0.5, 0.5]) * 10.0 ** -len(cell.partition(".")[2]) for cell in row[:4]]
    means, sds, control_means, control_sds = np.array(list(itertools.product(*choices))).T
    patients, controls = ((np.arange(n) - (n - 1) / 2)[:, None] / np.std(np.arange(n), ddof=1) for n in (27, 30))
    p = two_groups(means + sds * patients, control_means + control_sds * controls, test)["p"]
    return p[0], p.min(), p.max()


def reproduces(row, test="student"):
    _, least, most = p_of_published(row, test)
    return most < 0.001 if row[4] == "<0.001" else least - 0.0005 <= float(row[4]) <= most + 0.0005


def null_study(seed, metrics):
    """15 controls and 12 patients. Nine patients come up to three times, and one segment in twenty is lost."""
    random, layout = np.random.default_rng([seed, 8]), Layout(simulated.POINTS, metrics, sizes=False)
    segments, cases = sorted({point[2] for point in simulated.POINTS}), []
    for number in range(27):
        own = simulated.HEALTHY * simulated.variation(random)
        for visit in range(random.integers(2, 4) if number >= 18 else 1):
            lost = [name for name in segments if random.random() < 0.05]
            values = layout.row_of(simulated.profile(own * simulated.variation(random, 0.05), lost), {}, {})
            row = Row(len(cases), {"group": "patient" if number >= 15 else "control", "score": f"{random.normal():f}"})
            cases.append(Measured(Scan(Identity.of(str(number), str(visit)), None, row), values, {}, {}, [], {}))
    table = Table(Path(), {"group": "group", "score": "score"}, [one.scan.row for one in cases], ",")
    return Study(table, Plan(variables=["score"]), layout, cases)


def false_discoveries(seed, tests=TESTS, metrics=METRICS):
    """By analysis: whether any point was called significant, which under the null is the false discovery rate."""
    study = null_study(seed, metrics)
    mixed = analyses.mixed_models(study, "control", ignore)
    tables = {test: analyses.group_tests(replace(study, plan=Plan(test=test)), "control", ignore) for test in tests} | {
        "correlation": [row for row in analyses.correlations(study) if row["group"] == "all"],
        "mixed model, visit": [row for row in mixed if row["variable"] == "visit"],
        "mixed model, variable": [row for row in mixed if row["variable"] == "score"],
        "z-score": analyses.patient_scores(study, 15),
    }
    return {name: any(row["significant"] for row in rows if row["point"]) for name, rows in tables.items()}


def cost(count):
    """CPU seconds, and peak bytes in a second run."""
    with tempfile.TemporaryDirectory() as scratch:
        table = simulated.save_study(Path(scratch, "cases"), count)
        start = time.process_time()
        cnt.compare(table.parent, table, Path(scratch, "out"), variables=["age"])
        seconds = time.process_time() - start
        tracemalloc.start()
        cnt.compare(table.parent, table, Path(scratch, "out"), variables=["age"])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([seconds, peak])


def rows():
    agreeing = sum(map(reproduces, TABLE_2.values()))
    yield "Published p-values that Student's test reproduces", f"{agreeing} of {len(TABLE_2)}"
    studies = [false_discoveries(seed) for seed in range(1000, 1200)]
    for name in studies[0]:
        yield f"Null studies with any significant point: {name}", f"{sum(one[name] for one in studies)} of 200"
    cost(10)  # imports and fonts
    seconds, memory = cost(1000) / cost(100)
    yield "`compare` on 1,000 cases against 100", f"{seconds:.1f} times the time, {memory:.1f} times the memory"


if __name__ == "__main__":
    print_table(["Measure", "Result"], rows())

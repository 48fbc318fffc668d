"""What the report adds to an uncorrected run, in the same process: python -m benchmarks.report"""

import tempfile
import time
from pathlib import Path

import cranial_nerve_tract as cnt
from support import PHILIPS

STAGE = "Drawing the report"


def share_of_run(dwi, t1, folder):
    """The report's seconds over those of all before it: by the clock, and in CPU time."""
    marks = {}

    def now():
        return time.perf_counter(), time.process_time()

    start, quickest = now(), cnt.Settings(corrections="none")
    cnt.run(dwi, folder, t1=t1, settings=quickest, progress=lambda stage, _: marks.setdefault(stage, now()))
    return [(end - middle, middle - first) for first, middle, end in zip(start, marks[STAGE], now(), strict=True)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        spans = share_of_run(PHILIPS / "dwi.nii.gz", PHILIPS / "T1w.nii.gz", Path(scratch))
        (report, rest), size = spans[1], cnt.open_case(scratch).report.stat().st_size / 1e6
        print(f"The report adds {report / rest:.0%} to an uncorrected run's processor time, and has {size:.1f} MB.")

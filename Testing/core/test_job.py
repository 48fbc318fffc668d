import threading

import pytest

from cranial_nerve_tract import Cancelled
from cranial_nerve_tract.job import Job


def test_results_keep_their_order_and_progress_reaches_one():
    reports = []
    job = Job(threads=3, progress=lambda *report: reports.append(report))
    job.begin("Squaring")
    assert job.map(lambda number: number**2, range(4)) == [0, 1, 4, 9]
    assert reports == [("Squaring", share / 4) for share in range(5)]


def test_a_failure_stops_the_other_items_and_is_the_error_that_is_raised():
    job = Job(threads=2)

    def work(index):
        while index == 0:
            job.check()
        raise ValueError("the cause")

    with pytest.raises(ValueError, match="the cause"):
        job.map(work, range(2))


def test_a_cancel_leaves_the_rest_undone():
    cancel, done = threading.Event(), []
    with pytest.raises(Cancelled):
        Job(threads=1, cancel=cancel).map(lambda index: (done.append(index), cancel.set()), range(9))
    assert done == [0]

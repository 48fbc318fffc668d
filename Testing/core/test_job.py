import threading

import pytest

from cranial_nerve_tract import Cancelled
from cranial_nerve_tract.job import Beside, Job, working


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


@pytest.mark.parametrize("threads", [1, 2])
def test_work_beside_a_job_gives_its_warnings_and_its_error_only_when_it_is_asked_for(threads):
    def work(job):
        job.warn("second", "Beside.")
        return 7

    with working(threads, None, None) as job:
        good, bad = Beside(work, job).start(), Beside(lambda _: 1 / 0, job).start()
        job.warn("first", "Before.")
        assert good.result() == 7 and [one.code for one in job.warnings] == ["first", "second"]
        with pytest.raises(ZeroDivisionError):
            bad.result()


def test_work_beside_a_job_runs_at_once_and_does_not_outlive_it():
    started, ended = threading.Event(), threading.Event()

    def work(job):
        try:
            while True:
                started.set()
                job.check()
        finally:
            ended.set()

    with working(2, None, None) as job:
        Beside(work, job).start()
        assert started.wait(60)
    assert ended.is_set()

import sys
import threading

import psutil
import pytest

from cranial_nerve_tract import Cancelled, ToolError, Tools, diagnose
from cranial_nerve_tract.backends.mrtrix import MrtrixEngine
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.process import run_program
from support import needs_mrtrix
from support.synthetic import PARAMETERS, route_through, sphere, uniform_fods


def test_a_failure_shows_the_programs_last_lines(tmp_path):
    with pytest.raises(ToolError, match=r"status 3.*\nstarted\nno such image"):
        run_program([sys.executable, "-c", "print('started\\nno such image'); exit(3)"], tmp_path, Job())


def test_a_cancel_ends_the_program_and_its_children(tmp_path):
    script = "import subprocess as s, sys; c = s.Popen([sys.executable, '-c', 'import time; time.sleep(60)']);"
    script += "open('pid', 'w').write(str(c.pid)); print('[ 40%]', flush=True); c.wait()"
    cancel, grandchildren = threading.Event(), []

    def progress(fraction):
        grandchildren.append(psutil.Process(int((tmp_path / "pid").read_text())))
        assert fraction == 0.4
        cancel.set()

    with pytest.raises(Cancelled):
        run_program([sys.executable, "-c", script], tmp_path, Job(cancel=cancel), progress=progress)
    _, alive = psutil.wait_procs(grandchildren[:1], timeout=3)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)


@needs_mrtrix
def test_tckgen_reports_progress_and_is_gone_after_a_cancel():
    def tckgens():
        return [child for child in psutil.Process().children(recursive=True) if child.name() == "tckgen"]

    cancel, running = threading.Event(), []
    job = Job(cancel=cancel, progress=lambda *_: (running.extend(tckgens()), cancel.set()))
    hopeless = route_through(sphere(0, 0, 0, 3), sphere(0, 40, 0, 3))
    with pytest.raises(Cancelled):
        MrtrixEngine(Tools()).track(uniform_fods((1, 0, 0)), [hopeless] * 4, PARAMETERS, 0, job)
    assert running
    assert not tckgens()


def test_missing_mrtrix_is_named_but_not_required(tmp_path):
    findings = {finding.name: finding for finding in diagnose(Tools(mrtrix=tmp_path))}
    assert not findings["MRtrix3"].found
    assert str(tmp_path) in findings["MRtrix3"].detail
    assert all(finding.found for finding in findings.values() if finding.required)

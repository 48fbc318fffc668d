import shutil
import sys
from dataclasses import replace

import pytest

from cranial_nerve_tract import ToolError, Tools
from cranial_nerve_tract.atlas.regions import Region
from cranial_nerve_tract.backends import mrtrix, tckgen_time
from cranial_nerve_tract.backends.tckgen_time import TckgenClock
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.volume import Volume
from support import needs_mrtrix
from support.synthetic import PARAMETERS, route_through, sphere, uniform_fods


def counts(seeds, selected):
    return f"tckgen: [  1%] {seeds:8} seeds, {seeds // 2:8} streamlines, {selected:8} selected\n"


def test_the_time_left_follows_whichever_limit_ends_each_run():
    time = [0.0]
    clock = TckgenClock(3, 2, streamlines=1000, max_seeds=1_000_000, now=lambda: time[0])
    queued = clock.watcher(2, trial=True)
    time[0] = 1.0
    queued(counts(2000, 20).replace("  1%", "100%"))  # 50 s in all
    rich, barren = clock.watcher(0), clock.watcher(1)
    time[0] = 1.1
    rich(counts(1, 0))
    barren(counts(1, 0))
    assert clock.progress() == (0.0, "")

    time[0] = 4.0
    rich(counts(3000, 10))  # 300 s to its streamlines
    barren(counts(5000, 0))  # 600 s to the limit of seeds
    assert clock.seconds_left() == pytest.approx(597)
    time[0] = 301.0
    rich(counts(3000, 10))
    barren(counts(5000, 0))
    clock.finish(0)
    assert clock.progress() == (pytest.approx(0.5), "about 5 minutes left")


@needs_mrtrix
def test_the_estimate_reads_the_real_tckgen_and_its_trials_change_no_streamline(monkeypatch):
    monkeypatch.setattr(tckgen_time, "_LEAST_ANNOUNCED_S", 1e-9)
    routes = [route_through(sphere(0, 0, 0, 3), sphere(0, 40, 0, 3))] * 2
    parameters, reports = replace(PARAMETERS, streamlines=50), []
    engine = mrtrix.MrtrixEngine(Tools())
    job = Job(threads=1, progress=lambda *report: reports.append(report))
    job.begin("Tracking")
    in_turn = engine.track(uniform_fods(), routes, parameters, 0, job)
    at_once = engine.track(uniform_fods(), routes, parameters, 0, Job(threads=2))
    assert "Tracking (about a minute left)" in [stage for stage, _ in reports]
    assert reports[-1] == ("Tracking", 1.0)
    assert [one.lines.points.tolist() for one in in_turn] == [one.lines.points.tolist() for one in at_once]


def test_a_script_that_the_system_cannot_start_is_given_to_python(tmp_path):
    """As on Windows, where a file with no extension is no program."""
    (tmp_path / "dwi2response").write_text("#!/usr/bin/env python\nimport sys\nprint(sys.executable, sys.argv[1])")
    (tmp_path / "python3").symlink_to(sys.executable)
    (tmp_path / "tckgen").write_text("not a script")
    engine = mrtrix.MrtrixEngine(Tools(mrtrix=tmp_path))
    assert engine.run(["dwi2response", "fa"], tmp_path, Job()).strip() == f"{tmp_path / 'python3'} fa"
    with pytest.raises(ToolError, match="tckgen was not found"):
        engine.run(["tckgen"], tmp_path, Job())


@needs_mrtrix
@pytest.mark.parametrize("option", ["seed_image", "seed_voxels"])
def test_a_mask_seeds_under_either_name_of_the_option(tmp_path, option):
    """The real tckgen, behind a script that knows its option by one name only."""
    (tmp_path / "tckgen").write_text(
        f"""#!{sys.executable}
import subprocess, sys
if {{"-seed_image", "-seed_voxels"}} & set(sys.argv) - {{"-{option}"}}:
    sys.exit("unknown option")
words = [word.replace("{option}", "seed_image") for word in sys.argv[1:]]
done = subprocess.run(["{shutil.which("tckgen")}", *words], stdout=subprocess.PIPE, text=True)
print(done.stdout.replace("seed_image", "{option}"))
sys.exit(done.returncode)
"""
    )
    (tmp_path / "tckgen").chmod(0o755)
    fods, ball = uniform_fods(), sphere(0, 0, 0, 3)
    mask = Volume(ball.contains(fods.grid.points().reshape(-1, 3)).reshape(fods.grid.shape), fods.grid.affine)
    route = route_through(Region.from_mask(mask), sphere(0, 40, 0, 3))
    engine = mrtrix.MrtrixEngine(Tools(mrtrix=tmp_path))
    (sample,) = engine.track(fods, [route], replace(PARAMETERS, streamlines=20), 0, Job())
    assert len(sample.lines) == 20

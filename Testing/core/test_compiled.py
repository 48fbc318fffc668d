import os
import subprocess
import sys

import pytest

KERNEL = (
    "from cranial_nerve_tract.compiled import kernel\nfrom part import step\n@kernel\ndef loop(x): return step(x)\n"
)
PART = "from cranial_nerve_tract.compiled import inlined\n@inlined\ndef step(x): return x + {}\n"


def result_in(folder, added, **environment):
    (folder / "part.py").write_text(PART.format(added))
    if not (folder / "loop.py").exists():
        (folder / "loop.py").write_text(KERNEL)
    command = [sys.executable, "-B", "-c", "import loop; print(loop.loop(1))"]
    plain = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "LOCALAPPDATA")}
    return int(subprocess.run(command, cwd=folder, env=plain | environment, capture_output=True, check=True).stdout)


@pytest.mark.slow
def test_a_kernel_is_cached_and_follows_a_change_in_what_it_inlines(tmp_path):
    assert result_in(tmp_path, 1) == 2 and list(tmp_path.glob("__pycache__/**/*.nbc"))
    assert result_in(tmp_path, 5) == 6


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    # A file in each folder's place stops root too.
    (tmp_path / "__pycache__").touch()
    assert result_in(tmp_path, 1, XDG_CACHE_HOME=str(tmp_path / "__pycache__"), HOME=str(tmp_path / "__pycache__")) == 2


def test_warming_up_compiles_the_versions_that_a_retrack_uses(case_copy):
    code = """if True:
        import sys, cranial_nerve_tract as cnt
        from cranial_nerve_tract.job import Job
        from cranial_nerve_tract.model.cone import _project
        from cranial_nerve_tract.pipeline.warm_up import warm_up
        from cranial_nerve_tract.track.kernels import advance, retrace
        warm_up(Job())
        print([len(one.signatures) for one in (_project, advance, retrace)])
        x, y, z = cnt.open_case(sys.argv[1]).result()["rois"]["chiasm"]["centre"]
        cnt.retrack(sys.argv[1], rois={"chiasm": cnt.Sphere((x + 2, y, z))})
        print([len(one.signatures) for one in (_project, advance, retrace)])
    """
    done = subprocess.run([sys.executable, "-c", code, case_copy.folder], capture_output=True, text=True, check=True)
    warmed, used = done.stdout.splitlines()
    assert warmed == used and "0" not in warmed

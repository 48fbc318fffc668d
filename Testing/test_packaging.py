import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from cranial_nerve_tract import diagnose
from support import ROOT

CHECK = """
import cranial_nerve_tract, sys
assert "numpy" not in sys.modules
from cranial_nerve_tract.atlas.images import FOLDER, template_image
from cranial_nerve_tract.atlas.nerve import load_nerve
import cranial_nerve_tract.api
print(cranial_nerve_tract.__file__, template_image("b0").data.shape, list(load_nerve("optic").bundles))
print((FOLDER / "LICENSE-ICBM152.txt").read_text())
"""


def call(*command, **options):
    return subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.skipif(not shutil.which("git") or not (ROOT / ".git").exists(), reason="this is not a git checkout")
@pytest.mark.slow
def test_a_wheel_built_from_the_git_url_runs_outside_the_checkout(tmp_path):
    pip = (sys.executable, "-m", "pip")
    call(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}")
    call(*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    printed = call(sys.executable, "-c", CHECK, **elsewhere)
    assert printed.startswith(str(tmp_path / "site"))
    assert "(197, 233, 189) ['LL', 'LR', 'RL', 'RR']" in printed
    assert "McGill" in printed
    assert "numba" in call(sys.executable, tmp_path / "site/bin/cranial-nerve-tract", "doctor", **elsewhere)


def test_doctor_checks_every_dependency():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {line.split(">=")[0] for line in required} <= {finding.name for finding in diagnose()}

"""What several suites need: the real scans, the programs that may be missing, and a small phantom."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cranial_nerve_tract.phantom.spec import PhantomSpec

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
PHILIPS = DATA / "philips-2mm"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real scans in ../shared/data are not here")
needs_mrtrix = pytest.mark.skipif(not shutil.which("tckgen"), reason="MRtrix3 is not installed")

# One shell and a slab keep it quick. The head is tilted and far from the origin, so that a mix-up of spaces shows.
SMALL_PHANTOM = PhantomSpec(seed=3, tilt=(14, 6, -9), shift=(60, -140, 210), protocol={0: 2, 1000: 30})


def command_line(*arguments):
    return [sys.executable, "-m", "cranial_nerve_tract", *map(str, arguments)]


def run_command(*arguments):
    environment = os.environ | {"PYTHONUTF8": "1"}
    return subprocess.run(command_line(*arguments), capture_output=True, encoding="utf-8", env=environment, check=False)

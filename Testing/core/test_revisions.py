"""A stage whose output changes must get a new revision, or old cases would keep what it gave before.

After raising one, record the new output: RECORD_REVISIONS=1 python -m pytest Testing/core/test_revisions.py
"""

import importlib
import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from cranial_nerve_tract.case.stages import StageStore
from cranial_nerve_tract.pipeline import tracking
from cranial_nerve_tract.pipeline.graph import STEPS

RECORD = Path(__file__).with_name("revisions.json")
STAGES = {step.stored.name: step for step in STEPS.values() if step.stored}
# A threshold can change a verdict in another head than these two, so each stage's own are recorded as well.
THRESHOLDS = {
    "corrections": ["preprocess"],
    "distortion": ["preprocess"],
    "survey": ["tumour"],
    "t1_pathway": ["t1_pathway"],
    "registration": ["register"],
    "tract": ["track", "facial"],
}


def machine():
    """Elsewhere the rounding differs, and only a gross change can be told. Virtual machines hide the model's name."""
    cpu = Path("/proc/cpuinfo")
    models = re.findall(r"^(?:cpu family|model|model name)\s*: (.*)", cpu.read_text(), re.M) if cpu.exists() else []
    return [", ".join(models[:3]) or platform.machine(), *map(version, ("numpy", "scipy", "numba"))]


def moments(arrays):
    numeric = [one.astype(float) for one in arrays if one.dtype.kind in "fiub" and one.size]
    return [float(f"{np.sqrt(np.nanmean(one**2)):.6g}") for one in numeric]


def output(case, name):
    if name == "tract":
        keys = ("supported", "threshold", "evidence")
        segments = case.result()["segments"].values()
        # Between processors the count can differ by a quarter, when a weak bundle is drawn.
        count = np.log(np.array([case.result()["streamlines"]]))
        return moments([*(np.array([one[key] for one in segments]) for key in keys), count])
    if name not in case.manifest["stages"]:
        return []
    arrays = StageStore(case.folder).arrays(name, case.manifest["stages"][name])
    return moments(arrays[key] for key in sorted(arrays))


def state(name, cases):
    revisions = {key: one.revision for key, one in STAGES.items() if name == "tract" or STAGES[name].follows(one)}
    if name in ("tract", "fods"):  # the tracking chooses the voxels that get FODs
        revisions = {key: one.revision for key, one in STAGES.items()} | {"tract": tracking.REVISION}
    modules = [importlib.import_module(f"cranial_nerve_tract.{one}.thresholds") for one in THRESHOLDS.get(name, ())]
    return {
        "revisions": revisions,
        "thresholds": {key: repr(value) for one in modules for key, value in vars(one).items() if key.isupper()},
        "output": [value for case in cases for value in output(case, name)],
    }


def test_no_stage_changes_without_a_new_revision(phantom, phantom_case, tumour_head, tumour_trial):
    cases = [phantom_case, tumour_trial[0]]
    now = {name: state(name, cases) for name in [*STAGES, "tract"]}
    heads = moments([phantom.scan.image.data, phantom.t1.data, tumour_head.scan.image.data, tumour_head.t1.data])
    saved = json.loads(RECORD.read_text()) if RECORD.exists() else {"machine": None, "heads": [], "stages": {}}
    tolerance = {"rel": 1e-4} if saved["machine"] == machine() else {"rel": 0.2, "abs": 0.05}
    comparable = [
        name
        for name, before in saved["stages"].items()
        if name in now
        and before["revisions"] == now[name]["revisions"]
        and heads == pytest.approx(saved["heads"], 1e-4)
    ]
    changed = [
        name
        for name in comparable
        if now[name]["output"] != pytest.approx(saved["stages"][name]["output"], **tolerance)
        or any(now[name]["thresholds"].get(key, old) != old for key, old in saved["stages"][name]["thresholds"].items())
    ]
    assert not changed, f"These stages have changed. Raise the revision of the first: {changed}"
    if os.environ.get("RECORD_REVISIONS"):
        RECORD.write_text(json.dumps({"machine": machine(), "heads": heads, "stages": now}, indent=1) + "\n")
    else:
        assert comparable == list(now), f"A revision or a test head has changed. {__doc__.splitlines()[-1]}"

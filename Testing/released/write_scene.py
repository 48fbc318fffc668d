"""Writes scene.mrb and logic.json. It must run on the release itself, in its own host, never on today's code:

git worktree add ../release 9a31efb
PYTHONPATH=../release/CranialNerveTract:../release/Testing python Testing/released/write_scene.py
"""

import inspect
import json
import shutil
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
# A scene names its case folder. The tests put their own copy in the place of this one.
SAVED_IN = Path("/tmp/released-scene")


def members_of(logic):
    """The parameters of each public method, and None for a property."""

    def parameters(method):
        return [[one.name, one.kind.name, repr(one.default)] for one in inspect.signature(method).parameters.values()]

    own = {name for base in type(logic).__mro__ if "CranialNerveTractLib" in base.__module__ for name in vars(base)}
    members = {name: getattr(type(logic), name) for name in sorted(own) if not name.startswith("_")}
    return {name: None if isinstance(one, property) else parameters(one) for name, one in members.items()}


def write_scene(host, logic):
    import slicer

    nodes = logic.openCase(SAVED_IN / "case")
    logic.setDisplay(colourBy="FA", densityThreshold=0.3, landmarksVisible=True)
    logic.showProfiles("md")
    host.enter_path("dwiPath", "/scans/dwi.nii.gz")
    host.enter_path("caseFolder", SAVED_IN / "case")
    host.choose("sourceBox", "Volumes in the scene")
    host.reach("t1Node").setCurrentNode(nodes.anatomy)
    host.click("tumourInputBox")
    host.reach("tumourInputSelector").setCurrentNode(nodes.tumour)
    host.click("trigeminalNerveBox")
    host.click("infiltratesInputBox")
    host.choose("correctionsBox", "None")
    host.reach("seedBox").setValue(4)
    host.reach("angleBox").setValue(12.0)
    assert slicer.util.saveScene(str(HERE / "scene.mrb"))


def main():
    from slicer_host.display import start_xvfb

    start_xvfb()
    from slicer_host.host import Host

    SAVED_IN.mkdir()
    with tarfile.open(HERE / "case.tar.xz") as archive, tempfile.TemporaryDirectory() as folder:
        archive.extractall(SAVED_IN, filter="data")
        host = Host(Path(folder))
        try:
            write_scene(host, host.module.widget.logic)
            (HERE / "logic.json").write_text(json.dumps(members_of(host.module.widget.logic)) + "\n")
        finally:
            host.module.unload()
            shutil.rmtree(SAVED_IN)


if __name__ == "__main__":
    main()

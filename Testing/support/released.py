"""What the first release, commit 9a31efb, wrote and offered. `Testing/released/write.py` made the files."""

import json
import tarfile

import cranial_nerve_tract as cnt
from support import ROOT

FOLDER = ROOT / "Testing/released"


def released_case(folder):
    """A phantom with a given tumour, manual regions, landmarks, σ, a second nerve and a user's own."""
    with tarfile.open(FOLDER / "case.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return cnt.open_case(folder / "case")


def released_interface():
    return json.loads((FOLDER / "interface.json").read_text(encoding="utf-8"))


MANIFEST = "format_version inputs parameters seed versions protocol space registration stages nerves timings warnings"
PARAMETERS = "engine registration denoise gradient_axes seed streamlines max_seeds angle cutoff step density_cut"
STAGES = "registration signal tensors responses fods"
RESULT = "nerve status segments rois bundles streamlines tracking engine seed key"


def only(record, names):
    return {name: record[name] for name in names.split()}


def as_first_released(case):
    """Strip a case to the oldest form of format 1, which the release could still open."""
    manifest, result, files = only(case.manifest, MANIFEST), only(case.result(), RESULT), case.files()
    manifest["parameters"] = only(manifest["parameters"], PARAMETERS) | {"corrections": "none"}
    manifest["nerves"] = {name: only(record, "edits") for name, record in manifest["nerves"].items()}
    manifest["stages"] = only(manifest["stages"], STAGES)
    for part, name in (
        (result["segments"], "covered"),
        (result["rois"], "optional"),
        ({0: result["tracking"]}, "algorithm"),
    ):
        for entry in part.values():
            del entry[name]
    case.manifest_file.write_text(json.dumps(manifest))
    files.result.write_text(json.dumps(result))
    later = [path for path in (case.folder / "stages").iterdir() if path.name.rpartition("-")[0] not in STAGES.split()]
    for path in (*later, files.profiles, files.thesis_profiles, case.report):
        path.unlink()
    return case

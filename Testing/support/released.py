"""What the first release saved in a case. The names here are frozen: users' cases hold them."""

import json

MANIFEST = "format_version inputs parameters seed versions protocol space registration stages nerves timings warnings"
PARAMETERS = "engine registration denoise gradient_axes seed streamlines max_seeds angle cutoff step density_cut"
STAGES = "registration signal tensors responses fods"
RESULT = "nerve status segments rois bundles streamlines tracking engine seed key"


def only(record, names):
    return {name: record[name] for name in names.split()}


def as_first_released(case):
    """Leave a case with none of the keys, stages and files that came later."""
    manifest, result, files = only(case.manifest, MANIFEST), only(case.result(), RESULT), case.files()
    manifest["parameters"] = only(manifest["parameters"], PARAMETERS) | {"corrections": "none"}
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

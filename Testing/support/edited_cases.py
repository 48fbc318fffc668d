"""A finished case, changed on disk into one that would take a whole run to make."""

import json
import shutil
from dataclasses import replace

import numpy as np

import cranial_nerve_tract as cnt
from cranial_nerve_tract.export.findings import read_findings
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.io.tracts import write_vtp
from cranial_nerve_tract.volume import Grid


def small_copy(case, folder):
    """With every eighth streamline, no T1 outline, and the anatomy cut down to the surroundings of the nerves."""
    copy = cnt.open_case(shutil.copytree(case.folder, folder))
    copy.t1_outline.unlink(missing_ok=True)
    findings = read_findings(copy)
    lines = findings.nerves[0].lines
    write_vtp(copy.files().vtp, lines.selected(np.arange(len(lines)) % 8 == 0), {})
    box = findings.anatomy.grid.window(Grid.around(lines.points, 1.0, 22.0).corners())
    write_nifti(copy.anatomy, findings.anatomy.cropped(box))
    return copy


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | changes))


def lose_segments(case, *names):
    (nerve,) = read_findings(case, ["optic"]).nerves
    segments, lines = nerve.result["segments"], nerve.lines
    lost = np.isin(lines.values["segment"], [list(segments).index(name) for name in names])
    write_vtp(case.files().vtp, replace(lines, values=lines.values | {"supported": (~lost).astype(np.uint8)}), {})
    for name in names:
        segments[name] |= {"supported": False, "evidence": 0.1, "reason": "no better than chance"}
        segments[name] |= {"finding": "not_found", "supported_share": 0.0, "stretches": []}
    status = "partial" if len(names) < len(segments) else "not_reconstructed"
    edit_json(case.files().result, segments=segments, status=status)


def add_tumour(case, centre, radius=8.0, *, given=True):
    anatomy = read_nifti(case.anatomy)
    tumour = anatomy.with_data(np.linalg.norm(anatomy.grid.points() - centre, axis=-1) <= radius)
    case.tumour.parent.mkdir(exist_ok=True)
    write_nifti(case.tumour, tumour)
    edit_json(case.manifest_file, tumour={"path": "mask.nii.gz"} if given else None)
    return tumour

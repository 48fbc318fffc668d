"""Real T1s with no sellar mass, each alone: python -m benchmarks.t1_heads

Each is also stripped, defaced, cut to a coronal slab and has segments painted out. Colin27 is in Debian's mricron-data.
"""

import itertools
import sys
from pathlib import Path

import numpy as np

from benchmarks.real_scans import ON_THE_T1
from cranial_nerve_tract import Settings
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras
from cranial_nerve_tract.job import working
from cranial_nerve_tract.register.builtin import register_t1
from cranial_nerve_tract.t1_pathway.tracing import trace_pathway
from cranial_nerve_tract.tumour.relocation import examine_sella
from support import DATA
from support.t1_changes import coronal_slab, defaced, painted_out, stripped

HEADS = {name: DATA / name / "T1w.nii.gz" for name in ("philips-2mm", "siemens-3mm-ap-pa", "siemens-5mm")}
HEADS |= {
    name: DATA / f"t1-heads/{name}.nii.gz" for name in ("adult-siemens", "adult-uih", "child", "schwannoma-contrast")
}
HEADS["Colin27"] = Path("/usr/share/mricron/templates/ch2.nii.gz")


def claims(t1, alignment, job):
    found = examine_sella(t1, None, alignment, None, Settings(), job)
    return bool(found.mass or found.status != "not_needed")


def distances_to_labels(pathway):
    """For each of philips-2mm's labelled points, from the outline's middle in its slice; NaN where there is none."""
    points = pathway.outline.grid.to_world(np.argwhere(pathway.outline.data))

    def distance(label):
        same_side = points[(np.abs(points[:, 1] - label[1]) < 0.5) & (points[:, 0] * label[0] > 0)]
        return np.linalg.norm((same_side.mean(axis=0) - label)[::2]) if len(same_side) else np.nan

    return {name: np.array([distance(label) for label in labels]) for name, labels in ON_THE_T1.items()}


def after_painting(t1, nerve, pathway, alignment, job, name, fill):
    points = np.vstack([pathway.segments[name].centreline, *(nerve.paths[one].points for one in nerve.paths_of(name))])
    return trace_pathway(painted_out(t1, points, fill), nerve, alignment, None, job).segments[name].on_t1


def main(job):
    print("| Head | A mass or a relocation | Segments seen | Still seen when painted out | Chiasm, mm | Nerves, mm |")
    print("|---|---|---|---|---|---|")
    for name, path in HEADS.items():
        t1 = reoriented_to_ras(read_nifti(path))
        alignment = register_t1(t1, job)
        false = ["as it is"] * claims(t1, alignment, job)
        for change in (stripped, defaced, coronal_slab):
            changed = change(t1, alignment)
            false += [change.__name__] * claims(changed, register_t1(changed, job), job)
        nerve = place(load_nerve("optic"), alignment.from_template)
        pathway = trace_pathway(t1, nerve, alignment, None, job)
        seen = [segment for segment, one in pathway.segments.items() if one.on_t1]
        fills = itertools.product(seen, ("surroundings", "fluid"))
        still = sum(bool(after_painting(t1, nerve, pathway, alignment, job, *one)) for one in fills)
        left, right, chiasm = (pathway.segments[one].size_mm or "–" for one in ("left_nerve", "right_nerve", "chiasm"))
        print(
            f"| {name} | {', '.join(false) or 'none'} | {len(seen)} | {still} | {chiasm} | {left}, {right} |",
            flush=True,
        )
        if name == "philips-2mm":
            distances = distances_to_labels(pathway)
        print(name, "done", file=sys.stderr)
    print("\n| philips-2mm | Labelled points in an outlined slice | Mean distance, mm |\n|---|---|---|")
    for name, values in distances.items():
        print(f"| {name.replace('_', ' ')} | {np.isfinite(values).sum()} of {len(values)} | {np.nanmean(values):.1f} |")


if __name__ == "__main__":
    with working(1, None, None) as one_job:
        main(one_job)

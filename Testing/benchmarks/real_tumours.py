"""Pituitary patients' slabs, from the T1 alone: python -m benchmarks.real_tumours FOLDER [held-out | development]

FOLDER holds, at any depth, Pituitarytumor_N_0000.nii.gz and its authors' mask Pituitarytumor_N.nii.gz, from
github.com/VGuoGavin/Pituitary-segmentation-and-classification. Odd N are never opened. Of the even ones, the multiples
of six are held out: nothing may be tuned on them.

real_chiasms.csv has the chiasm's middle in RAS mm where a slice shows it. It is model-labelled, with no result in view.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.cohort import dice
from cranial_nerve_tract import InputError, RegistrationError, Settings, run
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras
from cranial_nerve_tract.job import working
from cranial_nerve_tract.register.builtin import register_t1
from cranial_nerve_tract.tumour.relocation import examine_sella

CHIASMS = {
    int(n): point for n, *point in np.loadtxt(Path(__file__).with_name("real_chiasms.csv"), delimiter=",", skiprows=1)
}
USUAL_CHIASM = load_nerve("optic").regions["chiasm"].centre


def deepest_point(mask):
    """Where a user would click."""
    mask = mask.cropped(ndimage.find_objects(mask.data.astype(np.uint8))[0])
    depth = ndimage.distance_transform_edt(np.pad(mask.data, 1), mask.grid.voxel_size)
    return mask.grid.to_world(np.array(np.unravel_index(depth.argmax(), depth.shape)) - 1)


def trial(t1, mask, chiasm, job):
    """A refusal or a miss counts as a Dice of 0."""
    row = {"refused": False, "unaided": 0.0, "clicked": 0.0, "status": "", "error": None if chiasm is None else np.inf}
    try:
        alignment = register_t1(t1, job)
    except RegistrationError:
        return row | {"refused": True}
    found = examine_sella(t1, None, alignment, None, Settings(), job)
    row["status"], row["match"] = found.status, round(alignment.matches["template"], 2)
    if found.mass:
        row["unaided"] = round(float(dice(found.mass.on(mask.grid).data, mask.data)), 3)
    if chiasm is not None:
        centre = (
            found.candidates[0].centre if found.candidates else found.corrected(alignment).from_template(USUAL_CHIASM)
        )
        row["error"] = round(float(np.linalg.norm(centre - chiasm)), 1)
    try:
        clicked = examine_sella(t1, None, alignment, None, Settings(relocate=False), job, click=deepest_point(mask))
    except InputError:
        return row
    return row | {"clicked": round(float(dice(clicked.mass.on(mask.grid).data, mask.data)), 3)}


def review_codes(t1_path):
    """Of a whole run, as a user would start it."""
    with tempfile.TemporaryDirectory() as folder:
        return run(None, Path(folder, "case"), t1=t1_path, threads=1).result()["review_codes"]


def table(rows):
    unaided, clicked = (np.array([row[key] for row in rows]) for key in ("unaided", "clicked"))
    labelled = [row for row in rows if row["error"] is not None]
    far = [row for row in labelled if row["error"] > 5]
    sure = [row for row in labelled if row["status"] == "relocated"]
    missed = [row for row in rows if "review" in row]
    lines = {
        "Refused at registration": sum(row["refused"] for row in rows),
        "A mass detected that overlaps the authors'": int((unaided > 0).sum()),
        "Of the others, those that ask for review": f"{sum(bool(row['review']) for row in missed)} of {len(missed)}",
        "Dice, unaided: median (quartiles)": "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(unaided, [50, 25, 75])),
        "Dice, with one click": "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(clicked, [50, 25, 75])),
        "Visible chiasms within 3 mm": f"{sum(row['error'] <= 3 for row in labelled)} of {len(labelled)}",
        "The same, of those called `relocated`": f"{sum(row['error'] <= 3 for row in sure)} of {len(sure)}",
        "Misses over 5 mm that were `unsure`": f"{sum(row['status'] == 'unsure' for row in far)} of {len(far)}",
        "All slabs called `unsure`": sum(row["status"] == "unsure" for row in rows),
    }
    return "\n".join(
        [f"| Of {len(rows)} slabs | |", "|---|---|", *(f"| {key} | {one} |" for key, one in lines.items())]
    )


def main(folder, part="held-out"):
    files, rows = {path.name: path for path in Path(folder).rglob("Pituitarytumor_*.nii.gz")}, []
    for number in range(0, 200, 2):
        names = f"Pituitarytumor_{number}_0000.nii.gz", f"Pituitarytumor_{number}.nii.gz"
        if (number % 6 == 0) == (part == "held-out") and all(name in files for name in names):
            t1, mask = (reoriented_to_ras(read_nifti(files[name])) for name in names)
            with working(1, None, None) as job:
                rows.append(trial(t1, mask.with_data(mask.data > 0), CHIASMS.get(number), job))
            if not (rows[-1]["refused"] or rows[-1]["unaided"]):
                rows[-1]["review"] = review_codes(files[names[0]])
            print(number, rows[-1], file=sys.stderr, flush=True)
    print(table(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The tract of philips-2mm when its T1 loses its fat or the head is small: python -m benchmarks.altered_heads

Each is run whole and uncorrected, and compared with the same run of the unaltered scan.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from benchmarks.small_heads import UNCORRECTED
from benchmarks.stored import placed_nerve, stored
from benchmarks.tables import print_table
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi, write_dwi
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.streamlines import resample_line
from cranial_nerve_tract.track.routes import Plan
from support import PHILIPS
from support.t1_changes import fat_saturated, scaled

SMALL = 0.75


def middles(case):
    corridors = Plan(placed_nerve(case)).corridors
    return {name: one.mean_line(read_tck(case.files().bundle(name))) for name, one in corridors.items()}


def course_errors(case, clean, size=1.0):
    """From the middle of each bundle, at each mm that both cases reach, to the clean one's scaled to `size`."""
    errors, expected = [], middles(clean)
    for name, middle in middles(case).items():
        line = resample_line(size * expected[name], 0.1)
        distance, nearest = KDTree(line).query(middle)
        errors.append(distance[(nearest > 0) & (nearest < len(line) - 1)])
    return np.concatenate(errors)


def rows(folder):
    dwi, t1 = PHILIPS / "dwi.nii.gz", PHILIPS / "T1w.nii.gz"
    clean, scan = cnt.run(dwi, folder / "clean", t1=t1, settings=UNCORRECTED), read_dwi(dwi)
    write_nifti(folder / "fat.nii", fat_saturated(read_nifti(t1), stored(clean, stages.REGISTRATION)))
    write_nifti(folder / "small.nii", scaled(read_nifti(t1), SMALL))
    write_dwi(folder / "dwi.nii", replace(scan, image=scaled(scan.image, SMALL)))
    for title, own_dwi, own_t1, size in (
        ("With imitated fat saturation", dwi, "fat", 1.0),
        (f"Scaled to {SMALL}", folder / "dwi.nii", "small", SMALL),
    ):
        case = cnt.run(own_dwi, folder / own_t1, t1=folder / f"{own_t1}.nii", settings=UNCORRECTED)
        errors, supported = course_errors(case, clean, size), case.result()["segments"].values()
        yield title, sum(one["supported"] for one in supported), f"{errors.mean():.1f} ({errors.max():.1f})"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["philips-2mm", "Segments supported", "mm from the clean course: mean (worst)"], rows(Path(scratch))
        )

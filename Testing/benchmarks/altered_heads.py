"""Real heads that are altered, each against itself as it was: python -m benchmarks.altered_heads

Every T1 is registered without its fat, and beside metal. philips-2mm is also run whole and uncorrected.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from benchmarks.small_heads import UNCORRECTED
from benchmarks.stored import placed_nerve, stored
from benchmarks.t1_heads import HEADS
from benchmarks.tables import print_table
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi, write_dwi
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras, write_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.builtin import register_t1
from cranial_nerve_tract.streamlines import resample_line
from cranial_nerve_tract.track.routes import Plan
from support import PHILIPS
from support.t1_changes import beside_metal, fat_saturated, scaled

SMALL = 0.75


def orbit_error(t1, alignment, change):
    """How far the change moves the worse orbit's region, in mm, and whether the registration then doubts the orbits."""
    job, regions = Job(), load_nerve("optic").regions
    centres = np.array([regions[name].centre for name in ("left_orbit", "right_orbit")])
    moves = register_t1(change(t1, alignment), job).from_template(centres) - alignment.from_template(centres)
    return np.linalg.norm(moves, axis=1).max(), any(one.code == "orbits_unsure" for one in job.warnings)


def orbit_rows():
    for name, path in HEADS.items():
        t1 = reoriented_to_ras(read_nifti(path))
        alignment = register_t1(t1, Job())
        errors = (orbit_error(t1, alignment, change) for change in (fat_saturated, beside_metal))
        yield name, *(f"{mm:.1f}{', unsure' if unsure else ''}" for mm, unsure in errors)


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
    print_table(["The worse orbit's region moves, mm", "Fat saturation", "Metal"], orbit_rows())
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["philips-2mm", "Segments supported", "mm from the clean course: mean (worst)"], rows(Path(scratch))
        )

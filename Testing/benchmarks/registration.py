"""Where the regions land when real scans are tilted, moved and cut: python -m benchmarks.registration"""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.tables import print_table
from cranial_nerve_tract import RegistrationError
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.builtin import register
from cranial_nerve_tract.register.pose import rigid
from cranial_nerve_tract.volume import Volume, transform_points, translation
from support import PHILIPS

CENTRES = np.array([region.centre for region in load_nerve("optic").regions.values()])
WHOLE = (slice(0, None),) * 3
SLAB = (*WHOLE[:2], slice(22, 47))
FAR = translation([400, -700, 250])

# The move of the b0, the move of the T1 (None: no T1), and the part of each that is kept.
TRIALS = {
    "far origin": (FAR, FAR, WHOLE, WHOLE),
    "chin up 45°": (rigid([45, 0, 0]), rigid([45, 0, 0]), WHOLE, WHOLE),
    "tilted on all axes": (FAR @ rigid([-30, 25, 35]), FAR @ rigid([-30, 25, 35]), WHOLE, WHOLE),
    "moved between the scans": (FAR @ rigid([20, -10, 15]), np.eye(4), WHOLE, WHOLE),
    "50 mm slab": (np.eye(4), np.eye(4), SLAB, WHOLE),
    "50 mm slab, moved": (FAR @ rigid([12, 0, 0]), np.eye(4), SLAB, WHOLE),
    "T1 without its top": (np.eye(4), np.eye(4), WHOLE, (*WHOLE[:2], slice(0, 185))),
    "no T1, tilted": (FAR @ rigid([-30, 25, 35]), None, WHOLE, WHOLE),
    "no T1, 50 mm slab": (np.eye(4), None, SLAB, WHOLE),
}


def centres_in_b0(b0_move, t1_move, b0_part, t1_part):
    """The regions' centres in the original b0's space, and the warnings."""
    b0, t1 = (
        read_dwi(PHILIPS / "dwi.nii.gz").mean_b0().cropped(b0_part),
        read_nifti(PHILIPS / "T1w.nii.gz").cropped(t1_part),
    )
    job = Job()
    alignment = register(
        Volume(b0.data, b0_move @ b0.affine), None if t1_move is None else Volume(t1.data, t1_move @ t1.affine), job
    )
    return transform_points(
        np.linalg.inv(alignment.dwi_to_world @ b0_move), alignment.from_template(CENTRES)
    ), job.warnings


def rows():
    expected, _ = centres_in_b0(np.eye(4), np.eye(4), WHOLE, WHOLE)
    for name, trial in TRIALS.items():
        try:
            centres, warnings = centres_in_b0(*trial)
        except RegistrationError:
            yield name, "refused", ""
            continue
        worst = np.linalg.norm(centres - expected, axis=1).max()
        yield name, f"{worst:.1f}", ", ".join(f"`{one.code}`" for one in warnings)


if __name__ == "__main__":
    with threadpool_limits(1):
        print_table(["philips-2mm", "The furthest that a region moves, mm", "Warnings"], rows())

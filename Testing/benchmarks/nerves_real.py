"""All five nerves of two real scans, and their cost against the optic run: python -m benchmarks.nerves_real"""

import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.lesions import conditions_of
from benchmarks.stored import stored
from benchmarks.tables import joined, print_table
from cranial_nerve_tract import open_case, run
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.csd import fit_fods
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan
from support import DATA, PHILIPS, command_line

# The middle of each nerve in three slices of the T1, in its world space, and the axis that the slices cut.
# Model-labelled, with the tracts in view. The facial nerve's are of the bundle that it forms with CN VIII.
LABELS = {
    ("oculomotor", "left"): (1, [(-8.0, 4, 12.7), (-9.0, 5, 12.2), (-10.6, 7, 11.4)]),
    ("oculomotor", "right"): (1, [(6.6, 3, 12.9), (7.3, 5, 12.1), (8.0, 6, 11.3)]),
    ("trigeminal", "left"): (1, [(-18.3, -6, 2.3), (-18.2, -4, 2.6), (-18.2, -2, 2.9)]),
    ("trigeminal", "right"): (1, [(17.7, -6, 1.2), (17.6, -4, 1.5), (17.5, -2, 1.5)]),
    ("facial", "left"): (0, [(-22, -10.5, -5.8), (-25, -9.3, -4.6), (-27, -7.9, -4.2)]),
    ("facial", "right"): (0, [(22, -9.6, -7.7), (24, -8.3, -7.1), (26, -6.6, -6.7)]),
}
# Outwards, forwards and upwards, in mm.
DECOYS = (
    ("oculomotor", (0, 4, 6)),
    ("oculomotor", (-1, 3, -7)),
    ("trigeminal", (1, 0, 6)),
    ("trigeminal", (-1, 2, -7)),
    ("facial", (-1, 7, 0)),
    ("facial", (-3, 2, -7)),
)


def distance_to_labels(case, nerve, side):
    """The mean over the slices, from the centre of the streamlines to the label, in mm."""
    axis, labels = LABELS[nerve, side]
    points = read_tck(case.files(nerve).bundle(side)).points
    centres = [points[np.abs(points[:, axis] - label[axis]) < 0.6].mean(axis=0) for label in labels]
    return float(np.linalg.norm(np.delete(np.subtract(centres, labels), axis, axis=1), axis=1).mean())


def decoy_verdicts(case):
    """Of the cisternal nerves' paths, moved about 7 mm to where there is no nerve."""
    from_template = stored(case, stages.REGISTRATION).from_template
    scan, responses, job = stored(case, stages.SIGNAL), stored(case, stages.RESPONSES), Job(threads=1)
    verdicts = []
    for name, shift in DECOYS:

        def astray(points, shift=shift):
            return from_template(points + np.where(points[:, :1] < 0, np.multiply(shift, [-1, 1, 1]), shift))

        plan = Plan(place(load_nerve(name), astray))
        fods = fit_fods(scan, responses, plan.voxels(scan.grid), job)
        verdicts += judge_segments(plan, fods, conditions_of(case), 0, job).values()
    return verdicts


def processor_seconds(out, nerve):
    """Of a whole process."""
    inputs = ("--dwi", PHILIPS / "dwi.nii.gz", "--t1", PHILIPS / "T1w.nii.gz")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = command_line("run", *inputs, "--nerve", nerve, "--threads", 1, "--quiet", "--out", out)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def row(case, nerve):
    segments = case.result(nerve)["segments"]
    distances = [
        f"{distance_to_labels(case, nerve, side):.2f}" if one["supported"] and (nerve, side) in LABELS else "none"
        for side, one in segments.items()
    ]
    return (
        nerve.capitalize(),
        " / ".join(one["finding"].replace("_", " ") for one in segments.values()),
        joined(one["evidence"] for one in segments.values()),
        joined((one["amplitude"] for one in segments.values()), 3),
        joined(one["prominence"] for one in segments.values()) if load_nerve(nerve).cisternal else "",
        " / ".join(distances),
    )


def main(folder):
    optic, everything = (processor_seconds(folder / nerve, nerve) for nerve in ("optic", "all"))
    case = open_case(folder / "all")
    header = ["philips-2mm, left / right", "Finding", "Evidence", "Amplitude", "Prominence"]
    print_table(
        [*header, "Distance to the nerve on the T1, mm"],
        (row(case, nerve) for nerve in case.nerves if nerve != "optic"),
    )
    other = run(DATA / "siemens-2mm-no-t1/dwi.nii.gz", folder / "siemens", nerves=(), threads=1)
    decoys = decoy_verdicts(case) + decoy_verdicts(other)
    print(f"Decoys supported, even in part: {sum(one.supported_share > 0 for one in decoys)} of {len(decoys)}.")
    print(f"All five nerves take {everything / optic:.2f} times the processor time of the optic pathway alone.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

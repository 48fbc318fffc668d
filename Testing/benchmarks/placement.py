"""Regions on a scan without a T1 or a reverse series: python -m benchmarks.placement

The truth is where the pathway lies once the reverse series and any T1 are used, moved back by the field of that pair.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.lesions import SCANS
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.io.nifti import reoriented_to_ras
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.pipeline.inputs import InputPaths, read_inputs
from cranial_nerve_tract.preprocess.builtin import checked_pair, estimate_corrections
from cranial_nerve_tract.preprocess.uncorrected import register_distorted
from cranial_nerve_tract.register.builtin import register
from cranial_nerve_tract.volume import transform_points
from support import DATA

OPTIC = load_nerve("optic")
PARTS = {
    part: np.vstack([OPTIC.paths[f"{side}_{part}"].points for side in ("left", "right")]) for part in ("nerve", "tract")
} | {"chiasm": OPTIC.regions["chiasm"].centre[None]}


def errors_mm(dwi, reverse, t1):
    """By part: of the plain registration, and of that which allows for distortion."""
    job, (dwi, reverse, t1) = Job(), (one and DATA / f"{one}.nii.gz" for one in (dwi, reverse, t1))
    inputs = read_inputs(InputPaths(dwi=[dwi], reverse_dwi=reverse, t1=t1), "x,y,z", job)
    correction = estimate_corrections(inputs.scan, inputs.encoding, None, job)
    pair = inputs.reverse and checked_pair(correction.b0, inputs.encoding, inputs.reverse, job)
    b0 = pair.forward.undone(correction.b0) if pair else correction.b0
    best = register(b0, inputs.t1 and reoriented_to_ras(inputs.t1), job)
    fits = (
        register(correction.b0, None, job),
        register_distorted(inputs.scan, correction, correction.phase_axis, job, ""),
    )
    errors = {}
    for part, points in PARTS.items():
        truth = transform_points(np.linalg.inv(best.dwi_to_world), best.from_template(points))
        truth = truth + pair.forward.shifts(truth) if pair else truth
        errors[part] = [np.linalg.norm(fit.from_template(points) - truth, axis=1).mean() for fit in fits]
    return errors


def main():
    print("| Mean error in mm: plain, then allowing for distortion | Nerves | Tracts | Chiasm |\n|---|---|---|---|")
    pairs = [SCANS[name] for name in ("canon-3mm", "siemens-3mm")]
    for series in (*pairs, *((second, first, t1) for first, second, t1 in pairs), SCANS["philips-2mm"]):
        print(
            f"| {series[0]} |", *("{:.1f} → {:.1f} |".format(*one) for one in errors_mm(*series).values()), flush=True
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

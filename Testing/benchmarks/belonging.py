"""How each real b0 fits each real T1, as it is and mirrored: python -m benchmarks.belonging"""

import itertools

import numpy as np

from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register.alignment import Alignment
from cranial_nerve_tract.register.belonging import fits_both_ways
from cranial_nerve_tract.register.builtin import LinearFits
from cranial_nerve_tract.volume import rotation_of, translation
from support import DATA

SCANS = (
    "philips-2mm/dwi",
    "siemens-3mm-ap-pa/dwi_AP",
    "siemens-5mm/dwi",
    "siemens-2mm-no-t1/dwi",
    "canon-3mm-ap-pa/dwi_PA",
)


# From two exams, but they fit as only one head does.
SEEM_ONE_HEAD = ("siemens-2mm-no-t1", "siemens-5mm")


def upright(template_to_world):
    matrix = translation(template_to_world[:3, 3])
    matrix[:3, :3] = rotation_of(template_to_world)
    return matrix


def scores():
    """Yields whether the two are of one exam, and the scores straight and mirrored."""
    job = Job()
    b0s = {name.partition("/")[0]: read_dwi(DATA / f"{name}.nii.gz").mean_b0() for name in SCANS}
    t1s = {path.parent.name: path for path in DATA.glob("*/T1w.nii.gz")} | {
        path.name: path for path in DATA.glob("t1-heads/*")
    }
    t1s = {name: reoriented_to_ras(read_nifti(path)) for name, path in t1s.items()} | {"template": template_image("t1")}
    b0_poses = {name: LinearFits(b0, None, job).template_to_world for name, b0 in b0s.items()}
    t1_poses = {name: LinearFits(b0s["philips-2mm"], t1, job).template_to_world for name, t1 in t1s.items()}
    for scan, anatomy in itertools.product(b0s, t1s):
        start = upright(t1_poses[anatomy]) @ np.linalg.inv(upright(b0_poses[scan]))
        yield (
            scan == anatomy or (scan, anatomy) == SEEM_ONE_HEAD,
            *fits_both_ways(b0s[scan], t1s[anatomy], Alignment(t1_poses[anatomy], None, start, {})),
        )


if __name__ == "__main__":
    table = np.array(list(scores()))
    print("| Pairs | Number | Score | Score mirrored | Difference |\n|---|---|---|---|---|")
    for title, own in (("A scan and its own T1", 1), ("A scan and another T1", 0)):
        _, straight, mirrored = table[table[:, 0] == own].T
        spans = [f"{one.min():.2f} to {one.max():.2f}" for one in (straight, mirrored, straight - mirrored)]
        print(f"| {title} | {len(straight)} | {' | '.join(spans)} |")

"""How each real b0 fits each real T1, as it is and mirrored: python -m benchmarks.belonging"""

import itertools
import sys
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from cranial_nerve_tract import InputError
from cranial_nerve_tract.atlas.images import template_image
from cranial_nerve_tract.errors import MismatchError
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.register import belonging
from cranial_nerve_tract.register.alignment import Alignment
from cranial_nerve_tract.register.linear import coarse, fit_template, template_pair, upright
from cranial_nerve_tract.volume import Grid, Volume, translation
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


def slab_of(t1, template_to_world):
    """Eleven coronal slices of 3.5 mm through the sella."""
    affine = upright(template_to_world) @ translation([-90, -15, -80]) @ np.diag([1.5, 3.5, 1.5, 1])
    return t1.resampled(Grid((120, 11, 120), affine))


def mirrored(image, template_to_world):
    frame = upright(template_to_world)
    return Volume(image.data, frame @ np.diag([-1, 1, 1, 1]) @ np.linalg.inv(frame) @ image.affine)


def judged(b0, t1, alignment):
    """The two scores, and the verdict on them."""
    scores, fit = belonging.fits_both_ways(b0, t1, alignment), belonging.fits_both_ways
    belonging.fits_both_ways = lambda *_: scores
    try:
        belonging.check_belonging(b0, t1, replace(alignment, matches={"dwi_to_t1": scores[0]}), ("", ""), print)
        return *scores, "passed"
    except InputError as error:
        return *scores, "another person" if isinstance(error, MismatchError) else "mirrored"
    finally:
        belonging.fits_both_ways = fit


def trials():
    """Yields the kind of each pair, with its scores and verdict. Each starts from the two fits of the template."""
    b0s = {name.partition("/")[0]: read_dwi(DATA / f"{name}.nii.gz").mean_b0() for name in SCANS}
    files = {path.parent.name: path for path in DATA.glob("*/T1w.nii.gz")}
    files |= {path.name: path for path in DATA.glob("t1-heads/*")}
    t1s = {name: reoriented_to_ras(read_nifti(path)) for name, path in files.items()} | {"ICBM": template_image("t1")}
    b0_poses, t1_poses = (
        {name: fit_template(template_pair(coarse(image), contrast), Job()).matrix for name, image in images.items()}
        for images, contrast in ((b0s, "b0"), (t1s, "t1"))
    )
    for scan, anatomy in itertools.product(b0s, t1s):
        b0, t1, pose = b0s[scan], t1s[anatomy], t1_poses[anatomy]
        alignment = Alignment(pose, None, upright(pose) @ np.linalg.inv(upright(b0_poses[scan])), {})
        own = scan == anatomy or (scan, anatomy) == SEEM_ONE_HEAD
        images = {"Its own T1" if own else "Another T1": t1}
        if own:
            images |= {"Its own T1, mirrored": mirrored(t1, pose), "A slab of its own T1": slab_of(t1, pose)}
            images["A slab of its own T1, mirrored"] = mirrored(slab_of(t1, pose), pose)
        elif scan == "philips-2mm":
            images["A slab of another T1"] = slab_of(t1, pose)
        for kind, image in images.items():
            print(scan, anatomy, kind, *(row := judged(b0, image, alignment)), file=sys.stderr)
            yield kind, row


if __name__ == "__main__":
    rows = defaultdict(list)
    for kind, row in trials():
        rows[kind].append(row)
    print("| A real scan with | Score | Score less that of the mirror image | Verdicts |\n|---|---|---|---|")
    for kind, own in sorted(rows.items(), reverse=True):
        straight, other_way = np.array([row[:2] for row in own]).T
        spans = [f"{one.min():.2f} to {one.max():.2f}" for one in (straight, straight - other_way)]
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(row[2] for row in own).items())
        print(f"| {kind} | {' | '.join(spans)} | {verdicts} |")

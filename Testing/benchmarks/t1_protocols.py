"""Real T1s with no sellar mass, as other protocols would show them: python -m benchmarks.t1_protocols [FIRST COUNT]

Each seed draws a tilt, and perhaps a weak contrast, a blur, thick slices, shading and noise.
Seeds under 1000 were used in development.
"""

import sys
from collections import Counter, defaultdict
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.t1_heads import HEADS
from cranial_nerve_tract import RegistrationError, Settings
from cranial_nerve_tract.io.nifti import read_nifti, reoriented_to_ras
from cranial_nerve_tract.job import working
from cranial_nerve_tract.register.builtin import register_t1
from cranial_nerve_tract.register.lattice import blurred, resampled
from cranial_nerve_tract.tumour.relocation import examine_sella
from cranial_nerve_tract.volume import Grid, translation
from support.t1_changes import thick_slices, weak_contrast
from support.tumours import CHIASM, white_level

FINE_HEADS = ("philips-2mm", "adult-siemens", "adult-uih", "child", "schwannoma-contrast", "Colin27")
COLUMNS = ("Scans", "Refused", "With a mass", "Relocated or `unsure`", "Chiasm's region over 3 mm off")


@cache
def head(name, job):
    """Its T1 with white matter at 1, and the world place of its chiasm's region."""
    t1 = reoriented_to_ras(read_nifti(HEADS[name]))
    alignment = register_t1(t1, job)
    data = t1.data.astype(np.float32) / white_level(t1, alignment.template_to_world)
    return t1.with_data(data), alignment.from_template(CHIASM)


def rescanned(t1, chiasm, random):
    """The new T1, and whether its contrast is weak and its slices thick."""
    if weak := random.random() < 0.5:
        t1 = weak_contrast(t1, 1.0, random.uniform(0.35, 0.55), random.uniform(0.78, 0.9))
    if random.random() < 0.3:
        t1 = t1.with_data(blurred(t1.data, random.uniform(0.5, 1.2) / t1.grid.voxel_size))
    tilted = translation(chiasm)
    tilted[:3, :3] = Rotation.from_rotvec([random.uniform(-0.4, 0.4), 0, 0]).as_matrix()
    t1 = resampled(t1, Grid((190, 230, 210), tilted @ translation([-95, -140, -90])))
    t1 = t1.with_data(np.nan_to_num(t1.data))
    if thick := random.random() < 0.8:
        t1 = thick_slices(t1, random.integers(3), random.integers(2, 8), random.random())
    data = t1.data
    if random.random() < 0.4:
        places = (t1.grid.points() - chiasm) / 100
        data = data * np.exp(places @ random.normal(0, 0.25, 3) + random.uniform(-0.47, 0.47) * (places**2).sum(-1))
    if random.random() < 0.4:
        real, imaginary = random.uniform(0.02, 0.08) * random.normal(size=(2, *data.shape))
        data = np.hypot(data + real, imaginary)
    return t1.with_data((500 * data).astype(np.float32)), weak, thick


def trial(seed, job):
    """The table's row, and what it adds to each of COLUMNS."""
    t1, chiasm = head(FINE_HEADS[seed % len(FINE_HEADS)], job)
    t1, weak, thick = rescanned(t1, chiasm, np.random.default_rng(seed))
    row = f"{'Weak' if weak else 'Its own'} contrast, slices of {'2 to 7 mm' if thick else '1 mm'}"
    try:
        alignment = register_t1(t1, job)
    except RegistrationError:
        return row, dict(zip(COLUMNS, (1, 1), strict=False))
    found = examine_sella(t1, None, alignment, None, Settings(), job)
    centre = found.candidates[0].centre if found.candidates else alignment.from_template(CHIASM)
    faults = bool(found.mass), found.status != "not_needed", np.linalg.norm(centre - chiasm) > 3
    return row, dict(zip(COLUMNS, (1, 0, *map(int, faults)), strict=True))


def main(seeds, job):
    rows = defaultdict(Counter)
    for seed in seeds:
        row, counts = trial(seed, job)
        rows[row].update(counts)
        print(seed, row, *counts.values(), file=sys.stderr, flush=True)
    print("| |", *(f"{title} |" for title in COLUMNS))
    print("|---" * (len(COLUMNS) + 1) + "|")
    for row, counts in sorted(rows.items()):
        print(f"| {row} |", *(f"{counts[title]} |" for title in COLUMNS))


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3]) if sys.argv[1:] else (1000, 180)
    with working(1, None, None) as one_job:
        main(range(first, first + count), one_job)

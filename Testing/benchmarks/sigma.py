"""σ under atrophy and noise: python -m benchmarks.sigma PHILIPS_CASE SIEMENS_2MM_CASE

Altered scans reuse the registration of the unaltered one. All after it is repeated, also the search for the nerve.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.stored import stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.measure.orbit import TubeRegion
from cranial_nerve_tract.measure.sigma import measure_sigma
from cranial_nerve_tract.model.tensor import fit_tensors
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.preprocess.denoise import denoise
from support import SMALL_PHANTOM

GRADES = (0.0, 0.25, 0.5, 0.75, 1.0)
THIN_SLAB = replace(
    SMALL_PHANTOM,
    voxel_size=(1.3, 1.3, 2.0),
    shape=(128, 128, 25),
    along_nerves=True,
    snr=14.0,
    protocol={0: 6, 1000: 64},
)


def skull_base(scan, case):
    moved = scan.moved(stored(case, stages.REGISTRATION).dwi_to_world)
    base = moved.cropped(moved.grid.window(stored(case, stages.TENSORS).grid.corners()))
    return base.with_data(base.image.data.astype(np.float32))


def sigmas(base, case):
    """Left and right."""
    clean = base.with_data(denoise(base.image.data, Job()))
    scores = measure_sigma(clean, fit_tensors(clean, Job()), stored(case, stages.REGISTRATION), {}).scores
    return [scores[side]["sigma"] for side in ("left", "right")]


def phantom_sigmas(case, **changes):
    return sigmas(skull_base(make_phantom(replace(SMALL_PHANTOM, **changes)).scan, case), case)


def wasted_sigmas(case, side, grade):
    """A share of the signal within 3.5 mm of a real nerve made isotropic, with the scan's own level of noise."""
    base = skull_base(read_dwi(Path(case.manifest["inputs"]["dwi"]["path"])), case)
    clean, tensors = stored(case, stages.SIGNAL), stored(case, stages.TENSORS)
    line = measure_sigma(clean, tensors, stored(case, stages.REGISTRATION), {}).regions[side].points
    nerve = TubeRegion(line, 3.5).contains(base.grid.points())
    noise = (base.image.data - denoise(base.image.data, Job()))[nerve].std() * np.sqrt(1 - (1 - grade) ** 2)
    isotropic = base.mean_b0().data[nerve, None] * np.exp(-2.8e-3 * base.gradients.bvalues)
    mixed = (1 - grade) * base.image.data[nerve] + grade * isotropic
    real, imaginary = np.random.default_rng(0).normal(0, noise, (2, *mixed.shape))
    base.image.data[nerve] = np.hypot(mixed + real, imaginary)
    return sigmas(base, case)


def sigma_only(spec, folder):
    dwi, t1 = make_phantom(spec).save(folder)
    return cnt.sigma(cnt.run(dwi, folder / "case", t1=t1, nerves=()), figures=False)


def main(philips, siemens, folder):
    for case in (philips, siemens):
        result = cnt.sigma(case).sigma_result()
        print(
            case.folder.name, *({k: v for k, v in result[side].items() if k != "region"} for side in ("left", "right"))
        )
    for side in ("left", "right"):
        print(f"philips, {side} wasted:", [wasted_sigmas(philips, side, grade) for grade in GRADES], flush=True)
    case = sigma_only(SMALL_PHANTOM, folder / "phantom")
    print(
        "phantom, left wasted:", [phantom_sigmas(case, atrophy={"left_nerve": grade}) for grade in GRADES], flush=True
    )
    draws = [phantom_sigmas(case, noise_seed=seed) for seed in range(10)]
    print("ten noise draws: mean", np.mean(draws, axis=0), "SD", np.std(draws, axis=0, ddof=1), flush=True)
    slab = sigma_only(THIN_SLAB, folder / "slab").sigma_result()
    print("thin slab:", slab["left"]["sigma"], slab["right"]["sigma"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        main(cnt.open_case(sys.argv[1]), cnt.open_case(sys.argv[2]), Path(scratch))

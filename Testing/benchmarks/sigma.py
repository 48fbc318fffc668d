"""σ under atrophy and noise: python -m benchmarks.sigma CASE ...

Altered scans reuse the registration of the unaltered one. All after it is repeated, also the search for the nerve.
"""

import itertools
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.small_heads import imperfect_alignment
from benchmarks.stored import stored
from benchmarks.tables import print_table
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.export.sigma_summary import summarise_sigma
from cranial_nerve_tract.findings import lower_nerves, sigma_headline
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.measure.orbit import TubeRegion
from cranial_nerve_tract.measure.sigma import measure_sigma
from cranial_nerve_tract.model.tensor import fit_tensors
from cranial_nerve_tract.phantom.geometry import Pose
from cranial_nerve_tract.phantom.head import make_phantom, make_scan
from cranial_nerve_tract.preprocess.denoise import denoise
from support import SMALL_PHANTOM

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


def denoised_result(base, alignment):
    clean = base.with_data(denoise(base.image.data, Job()))
    measures = measure_sigma(clean, fit_tensors(clean, Job()), alignment, {})
    return summarise_sigma(measures, clean.gradients, cnt.MapStyle())


def result_of(base, case):
    return denoised_result(base, stored(case, stages.REGISTRATION))


def sigmas(base, case):
    """Left and right."""
    result = result_of(base, case)
    return [result[side]["sigma"] for side in ("left", "right")]


def phantom_sigmas(case, **changes):
    return sigmas(skull_base(make_scan(replace(SMALL_PHANTOM, **changes)), case), case)


def wasted(case, side, grade):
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
    return result_of(base, case)


def sigma_only(spec, folder):
    dwi, t1 = make_phantom(spec).save(folder)
    return cnt.sigma(cnt.run(dwi, folder / "case", t1=t1, nerves=()), figures=False)


def row(title, result):
    def difference(key):
        return (
            "{:+.2f} ({:+.2f} to {:+.2f})".format(result[key], *result[f"{key}_interval"])
            if result[key] is not None
            else ""
        )

    sides = (sigma_headline(result, side) for side in ("left", "right"))
    lower = " and ".join(sorted(lower_nerves(result))) or "neither"
    return title, *sides, difference("left_minus_right"), difference("fibre_signal_difference"), lower


def real_rows(cases):
    for case in cases:
        scan, tensors, alignment = (stored(case, one) for one in (stages.SIGNAL, stages.TENSORS, stages.REGISTRATION))
        result = summarise_sigma(measure_sigma(scan, tensors, alignment, {}), scan.gradients, cnt.MapStyle())
        yield row(case.folder.name, result)
        for side in ("left", "right") if not (result["left"]["cause"] or result["right"]["cause"]) else ():
            yield row(f"The same, {side} nerve 50% wasted", wasted(case, side, 0.5))


def phantom_rows(folder):
    case = sigma_only(SMALL_PHANTOM, folder)
    for grade in (0, 0.25, 0.5, 0.75, 1):
        scan = make_scan(replace(SMALL_PHANTOM, atrophy={"left_nerve": grade}))
        yield row(f"A phantom, left nerve {grade:.0%} wasted", result_of(skull_base(scan, case), case))
    yield row(
        "A phantom in the paper's slab of 1.3 × 1.3 × 2 mm", sigma_only(THIN_SLAB, folder / "slab").sigma_result()
    )


def varied_rows(seeds):
    """Skull bases of any pose, shape and noise, healthy and with one nerve half wasted."""

    def lower(spec, alignment):
        scan = make_scan(spec)
        return lower_nerves(denoised_result(scan.with_data(scan.image.data.astype(np.float32)), alignment))

    healthy = half = 0
    for seed in seeds:
        spec = varied_spec(seed, protocol={0: 2, 1000: (16, 30)[seed // 2 % 2]}, shape=(56, 60, 30), centre=(0, 8, -22))
        alignment = imperfect_alignment(SimpleNamespace(spec=spec, pose=Pose(spec, np.random.default_rng(seed))))
        side = ("left", "right")[seed % 2]
        healthy += bool(lower(spec, alignment))
        half += lower(replace(spec, atrophy={f"{side}_nerve": 0.5}), alignment) == {side}
    return ("Healthy: a nerve reads lower", healthy), ("One nerve 50% wasted: that nerve reads lower", half)


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        print_table(
            ["Scan", "σ, left", "σ, right", "Left minus right: σ", "Fibre signal", "Reads lower"],
            itertools.chain(real_rows(map(cnt.open_case, sys.argv[1:])), phantom_rows(Path(scratch))),
        )
        print_table(["Of 30 other phantoms", ""], varied_rows(range(1000, 1030)))

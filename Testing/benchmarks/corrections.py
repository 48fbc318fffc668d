"""The built-in corrections against real scans and phantoms: python -m benchmarks.corrections [PART ...]

The parts are pairs, directions, anatomy, phantoms, checks and growth.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.lesions import SCANS
from benchmarks.phantoms import lesioned_spec
from benchmarks.real_scans import distances_to_t1, run_shuffled
from benchmarks.stored import stored
from benchmarks.tables import print_table, span
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.case.corrections import CORRECTIONS, T1_CORRECTIONS
from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.dwi import read_dwi, write_dwi
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.phantom.artefacts import Artefacts, make_spoilt_phantom
from cranial_nerve_tract.phantom.geometry import SEGMENTS
from cranial_nerve_tract.pipeline.inputs import InputPaths, read_inputs
from cranial_nerve_tract.preprocess.builtin import checked_pair, mean_reverse_b0
from cranial_nerve_tract.volume import Grid, Volume, transform_points, translation
from support import DATA, PHILIPS, command_line
from support.tumour_heads import Head
from support.tumours import CONTRASTS, TumourSpec

SIEMENS = DATA / "siemens-3mm-ap-pa"
PAIRS = {
    "philips-2mm": (PHILIPS / "dwi.nii.gz", PHILIPS / "T1w.nii.gz", PHILIPS / "dwi_reverse.nii.gz"),
    "siemens-3mm-ap-pa": (SIEMENS / "dwi_AP.nii.gz", SIEMENS / "T1w.nii.gz", SIEMENS / "dwi_PA.nii.gz"),
}
UNCORRECTED = cnt.Settings(corrections="none")
PROTOCOL = {0: 3, 1000: 30}


def pair_ratios(dwi, reverse, box):
    """The RMS difference of the two b0s in the box, after over before, with one gain that equals their means.

    The second figure is for the displacement alone, where the correction has a shading too.
    """
    job = Job()
    inputs = read_inputs(InputPaths(dwi=[dwi], reverse_dwi=reverse), "x,y,z", job)
    fit = checked_pair(inputs.b0, inputs.encoding, inputs.reverse, job)
    opposite = mean_reverse_b0(inputs.reverse, job)

    def rms(first, second):
        return np.sqrt(np.mean((first - second * first.mean() / second.mean()) ** 2))

    def after(forward, backward):
        return rms(forward.undone(inputs.b0, box).data, backward.undone(opposite, box, fit.move).data)

    before, sides = rms(inputs.b0.sample(box.points()), opposite.sample(box.points())), (fit.forward, fit.backward)
    flat = Volume(np.ones((2, 2, 2)), np.eye(4))
    return after(*sides) / before, after(*(replace(one, shading=flat) for one in sides)) / before


def skull_base_in_scan(case):
    grid = stored(case, stages.SIGNAL).grid
    return Grid(grid.shape, np.linalg.inv(stored(case, stages.REGISTRATION).dwi_to_world) @ grid.affine)


def distances_left(scanned, correction, dwi_to_world):
    """For each segment, the mean over its points and all volumes of how far from the truth the scan is read."""

    def left(points):
        own = transform_points(np.linalg.inv(dwi_to_world), points)
        shifts = correction.distortion.shifts(own) if correction.distortion else 0
        read = [transform_points(matrix, own) + shifts for matrix in correction.motion.matrices]
        return np.mean([np.linalg.norm(one - scanned.seen_at(points, index), axis=1) for index, one in enumerate(read)])

    return np.array([left(scanned.phantom.centreline(segment)[::5]) for segment in SEGMENTS])


def pairs(out):
    def row(name, dwi, t1, reverse):
        cases = [
            cnt.run(dwi, out / f"{name}-{index}", t1=t1, nerves=(), **options)
            for index, options in enumerate(({"settings": UNCORRECTED}, {"reverse_dwi": reverse}))
        ]
        ratios = pair_ratios(dwi, reverse, skull_base_in_scan(cases[1]))
        matches = [stored(case, stages.REGISTRATION).matches["dwi_to_t1"] for case in cases]
        return name, *(f"{one:.2f}" for one in ratios), "{:.2f} → {:.2f}".format(*matches)

    header = ["With the reverse series", "RMS difference of the two b0s, after over before", "By displacement alone"]
    print_table([*header, "Match of the b0 to the T1"], (row(name, *files) for name, files in PAIRS.items()))


def directions(out):
    def rows(name):
        dwi, reverse, t1 = (part and DATA / f"{part}.nii.gz" for part in SCANS[name])
        whole = read_dwi(reverse)
        write_nifti(out / f"{name}.nii", whole.with_volumes(whole.gradients.bvalues == 0).image)
        shutil.copy(str(reverse).replace(".nii.gz", ".json"), out / f"{name}.json")
        for title, given in (("the reverse b0s only", out / f"{name}.nii"), ("both series", reverse)):
            segments = cnt.run(dwi, out / f"{name} {title}", t1=t1, reverse_dwi=given).result()["segments"]
            yield f"{name}, {title}", *(f"{segments[one]['supported_share']:.0%}" for one in SEGMENTS[2:])

    header = ["Share that is supported", "Chiasm", "Left tract", "Right tract"]
    print_table(header, (row for name in ("canon-3mm", "siemens-3mm") for row in rows(name)))


def anatomy(out, seeds=range(10)):
    dwi, t1, reverse = PAIRS["philips-2mm"]

    def row(title, options):
        case = cnt.run(dwi, out / title, t1=t1, **options)
        rows = np.array([list(distances_to_t1(cnt.retrack(case, seed=seed)).values()) for seed in seeds])
        return title, *(f"{one.mean():.2f} ({one.max():.2f})" for one in rows.T)

    ways = {
        "Uncorrected": {"settings": UNCORRECTED},
        "By default": {},
        "With the reverse series": {"reverse_dwi": reverse},
    }
    titles = (name.replace("_", " ").capitalize() for name in SEGMENTS)
    print_table([f"mm from the T1: mean (worst) of {len(seeds)} seeds", *titles], (row(*way) for way in ways.items()))


def phantoms(out, seeds=range(200, 204)):
    errors, slices = {"Uncorrected": [], "With a reverse series": [], "With the T1 alone": []}, np.zeros(3, int)
    for seed in seeds:
        scanned = make_spoilt_phantom(varied_spec(seed, protocol=PROTOCOL), Artefacts(lost_slices=6))
        dwi, t1, reverse = scanned.save(out / f"phantom-{seed}")
        for name, stage, given in zip(list(errors)[1:], (CORRECTIONS, T1_CORRECTIONS), (reverse, None), strict=True):
            case = cnt.run(dwi, dwi.parent / name, t1=t1, reverse_dwi=given, nerves=())
            correction, to_world = stored(case, stage), stored(case, stages.REGISTRATION).dwi_to_world
            errors[name].append(distances_left(scanned, correction, to_world))
        still = replace(correction, distortion=None, motion=correction.motion.none(len(scanned.moves)))
        errors["Uncorrected"].append(distances_left(scanned, still, to_world))
        found, lost = set(map(tuple, correction.outliers.tolist())), set(scanned.lost)
        slices += len(found & lost), len(lost), len(found - lost)
    parts = ([0, 1], [2], [3, 4])
    rows = ((name, *(span(np.array(own)[:, part].ravel()) for part in parts)) for name, own in errors.items())
    print_table(["Mean error along a segment, over all volumes, mm", "Nerves", "Chiasm", "Tracts"], rows)
    print("{} of {} lost slices were found, and {} others.".format(*slices))


def _dicom_against_nifti(out):
    with tarfile.open(DATA / "dicom/siemens-exam.tar.gz") as archive:
        archive.extractall(out / "exam", filter="data")
    dwi, t1, reverse = PAIRS["siemens-3mm-ap-pa"]
    cases = cnt.run(out / "exam", out / "dicom"), cnt.run(dwi, out / "nifti", t1=t1, reverse_dwi=reverse)
    same_tract = len({case.files().vtp.read_bytes() for case in cases}) == 1
    yield "siemens-3mm-ap-pa, from DICOM and from NIfTI", "The same tract" if same_tract else "**Another tract**"


def _lesions(out, seeds=range(210, 214)):
    """Resampling mixes neighbouring voxels, which must not make a lost segment look ordered."""
    intact, lost = [], []
    for seed in seeds:
        spec = lesioned_spec(seed, protocol=PROTOCOL)
        dwi, t1, reverse = make_spoilt_phantom(spec, Artefacts()).save(out / f"lesioned-{seed}")
        for name, one in cnt.run(dwi, dwi.parent / "case", t1=t1, reverse_dwi=reverse).result()["segments"].items():
            (lost if name in spec.lesions else intact).append(one["supported"])
    case = cnt.run(PHILIPS / "dwi.nii.gz", out / "philips-2mm", t1=PHILIPS / "T1w.nii.gz")
    shuffled = [run_shuffled(case, name, out / name).result()["segments"][name]["supported"] for name in SEGMENTS]
    for title, own in (
        ("Distorted phantoms: intact segments", intact),
        ("The same: absent, scrambled or cut segments", lost),
        ("philips-2mm: segments shuffled before the corrections", shuffled),
    ):
        yield title, f"{sum(own)} of {len(own)} supported"


def _tumours(out):
    """philips-2mm needs no field. It must need none with a tumour of any contrast that lifts its chiasm by 14 mm."""
    dwi, t1, _ = PAIRS["philips-2mm"]
    healthy, warped = Head.of_philips(cnt.run(dwi, out / "healthy", t1=t1, settings=UNCORRECTED)), []
    for seed, contrast in enumerate(CONTRASTS):
        dwi, t1 = healthy.with_tumour(TumourSpec(seed, 14.0, contrast=contrast)).save(out / contrast)
        case = cnt.run(dwi, out / contrast / "case", t1=t1, nerves=(), settings=cnt.Settings(relocate=False))
        warped.append(case.manifest["quality"]["distortion"]["method"] != "none")
    yield "philips-2mm with a tumour that moves the chiasm by 14 mm", f"{sum(warped)} of {len(warped)} warped"


def checks(out):
    print_table(["Check", "Result"], (row for rows in (_dicom_against_nifti, _lesions, _tumours) for row in rows(out)))


def enlarged(folder, shape, volumes):
    """philips-2mm on a finer grid, with its directions repeated under fresh noise."""
    scan, random = read_dwi(PHILIPS / "dwi.nii.gz"), np.random.default_rng(0)
    steps = np.divide(scan.grid.shape, shape)
    points = Grid(shape, scan.image.affine @ translation(steps / 2 - 0.5) @ np.diag([*steps, 1]))
    sources = np.arange(volumes) % len(scan.gradients.bvalues)
    data = np.empty((*shape, volumes), np.int16, order="F")
    for source in np.unique(sources):
        volume = scan.image.with_data(scan.image.data[..., source]).resampled(points).data / 10
        for index in np.flatnonzero(sources == source):
            data[..., index] = np.minimum(np.abs(volume + 30 * random.standard_normal(shape, np.float32)), 32767)
    folder.mkdir(parents=True, exist_ok=True)
    table = Gradients(scan.gradients.bvalues[sources], scan.gradients.directions[sources])
    write_dwi(folder / "dwi.nii", DiffusionScan(Volume(data, points.affine), table))
    return folder / "dwi.nii"


def whole_run(dwi):
    """CPU seconds and peak GB."""
    options = ("--t1", PHILIPS / "T1w.nii.gz", "--out", dwi.parent / "case", "--threads", 1, "--quiet")
    child = subprocess.Popen(command_line("run", "--dwi", dwi, *options), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0
    dwi.unlink()
    return np.array([usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9])


def growth(out):
    sizes = {
        "As it is": ((128, 128, 82), 17),
        "Ten times the volumes": ((128, 128, 82), 170),
        "Ten times the voxels": ((276, 276, 177), 17),
        "HCP's size": ((145, 174, 145), 288),
    }

    def row(title, shape, volumes):
        seconds, peak = whole_run(enlarged(out / title, shape, volumes))
        return title, " × ".join(map(str, (*shape, volumes))), f"{seconds:.0f}", f"{peak:.1f}"

    header = ["philips-2mm, enlarged", "Voxels and volumes", "Processor seconds", "Peak memory, GB"]
    print_table(header, (row(title, *size) for title, size in sizes.items()))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pairs, directions, anatomy, phantoms, checks, growth)}
    for part in sys.argv[1:] or parts:
        with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch))

"""The built-in corrections against real scans and phantoms: python -m benchmarks.corrections OUT [PART ...]

The parts are pairs, anatomy, no_t1, dicom, phantoms, lesions, tumours, growth and hcp. Cases are left in OUT.
"""

import os
import subprocess
import sys
import tarfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from benchmarks.phantoms import lesioned_spec
from benchmarks.real_scans import distances_to_t1, run_shuffled, show
from benchmarks.stored import stored
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.case.corrections import CORRECTIONS, T1_CORRECTIONS
from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.dwi import read_dwi, write_dwi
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
CORRECTING = ("Correcting", "Fitting the distortion", "Resampling")
UNCORRECTED = cnt.Settings(corrections="none")
PROTOCOL = {0: 3, 1000: 30}


def timed_run(dwi, out, **options):
    """The case, and the CPU seconds of the corrections and of the rest."""
    marks = []
    case = cnt.run(dwi, out, threads=1, progress=lambda stage, _: marks.append((stage, time.process_time())), **options)
    seconds = Counter()
    for (stage, start), (_, stop) in zip(marks, [*marks[1:], ("", time.process_time())], strict=True):
        seconds[stage.startswith(CORRECTING)] += stop - start
    return case, f"corrections {seconds[True]:.1f} s, the rest {seconds[False]:.1f} s"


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


def sigmas(case):
    result = cnt.sigma(case, figures=False).sigma_result()
    return f"σ {result['left']['sigma']:.2f} and {result['right']['sigma']:.2f}"


def pairs(out):
    for name, (dwi, t1, reverse) in PAIRS.items():
        case, cost = timed_run(dwi, out / f"{name}-reverse", t1=t1, reverse_dwi=reverse)
        ratios = pair_ratios(dwi, reverse, skull_base_in_scan(case))
        show(f"{name}: RMS {ratios[0]:.2f} of what it was, {ratios[1]:.2f} by displacement alone; {cost};", case)
        case, cost = timed_run(dwi, out / name, t1=t1)
        show(f"{name} without its reverse series: {case.manifest['quality']['distortion']}; {cost};", case)


def anatomy(out):
    dwi, t1, reverse = PAIRS["philips-2mm"]
    for name, options in (("-none", {"settings": UNCORRECTED}), ("", {}), ("-reverse", {"reverse_dwi": reverse})):
        case = cnt.run(dwi, out / f"philips-2mm{name}", t1=t1, **options)
        rows = np.array([list(distances_to_t1(cnt.retrack(case, seed=seed)).values()) for seed in range(10)])
        print(
            f"philips-2mm{name}: mm from the T1 {rows.mean(0).round(2)}, at most {rows.max(0).round(2)}", sigmas(case)
        )


def no_t1(out):
    for name, settings in (("before", UNCORRECTED), ("after", None)):
        case, cost = timed_run(DATA / "siemens-2mm-no-t1/dwi.nii.gz", out / f"no-t1-{name}", settings=settings)
        show(f"siemens-2mm-no-t1 {name}: {sigmas(case)}; {cost};", case)


def dicom(out):
    with tarfile.open(DATA / "dicom/siemens-exam.tar.gz") as archive:
        archive.extractall(out / "exam", filter="data")
    dwi, t1, reverse = PAIRS["siemens-3mm-ap-pa"]
    cases = (
        cnt.run(out / "exam", out / "dicom"),
        cnt.run(dwi, out / "siemens-3mm-ap-pa-reverse", t1=t1, reverse_dwi=reverse),
    )
    first, second = ({key: value for key, value in case.result().items() if key != "key"} for case in cases)
    same_tract = len({case.files().vtp.read_bytes() for case in cases}) == 1
    print(f"DICOM against NIfTI: same result.json {first == second}, same tract {same_tract}")


def phantoms(out, seeds=range(200, 204)):
    for seed in seeds:
        scanned = make_spoilt_phantom(varied_spec(seed, protocol=PROTOCOL), Artefacts(lost_slices=6))
        dwi, t1, reverse = scanned.save(out / f"phantom-{seed}")
        for name, stage, given in (("reverse", CORRECTIONS, reverse), ("T1", T1_CORRECTIONS, None)):
            case = cnt.run(dwi, dwi.parent / name, t1=t1, reverse_dwi=given, nerves=())
            correction, to_world = stored(case, stage), stored(case, stages.REGISTRATION).dwi_to_world
            print(
                seed, f"by the {name}: mm left", distances_left(scanned, correction, to_world).round(2), *case.warnings
            )
        still = replace(correction, distortion=None, motion=correction.motion.none(len(scanned.moves)))
        found, lost = set(map(tuple, correction.outliers.tolist())), set(scanned.lost)
        print(
            seed,
            f"uncorrected {distances_left(scanned, still, to_world).round(2)};",
            f"{len(found & lost)} of {len(lost)} lost slices found, and {len(found - lost)} others",
            flush=True,
        )


def lesions(out, seeds=range(210, 214)):
    """Resampling mixes neighbouring voxels, which must not make a lost segment look ordered."""
    counts = Counter()
    for seed in seeds:
        spec = lesioned_spec(seed, protocol=PROTOCOL)
        dwi, t1, reverse = make_spoilt_phantom(spec, Artefacts()).save(out / f"lesioned-{seed}")
        case = cnt.run(dwi, dwi.parent / "case", t1=t1, reverse_dwi=reverse)
        show(f"{seed} {spec.lesions}", case)
        counts.update(
            (spec.lesions.get(name, "intact"), one["supported"]) for name, one in case.result()["segments"].items()
        )
    print("state and whether supported:", sorted(counts.items()))
    case = cnt.run(PHILIPS / "dwi.nii.gz", out / "philips-2mm", t1=PHILIPS / "T1w.nii.gz")
    for segment in SEGMENTS:
        show(f"{segment} shuffled", run_shuffled(case, segment, out / f"shuffled-{segment}"))


def tumours(out):
    """philips-2mm needs no field. It must need none with a tumour of any contrast that lifts its chiasm by 14 mm."""
    dwi, t1, _ = PAIRS["philips-2mm"]
    case = cnt.run(dwi, out / "philips-2mm-none", t1=t1, settings=UNCORRECTED)
    healthy = Head.of_philips(case)
    for seed, contrast in enumerate(CONTRASTS):
        dwi, t1 = healthy.with_tumour(TumourSpec(seed, 14.0, contrast=contrast)).save(out / contrast)
        case = cnt.run(dwi, out / contrast / "case", t1=t1, nerves=(), settings=cnt.Settings(relocate=False))
        print(contrast, case.manifest["quality"]["distortion"], flush=True)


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
    usual = whole_run(enlarged(out / "usual", (128, 128, 82), 17))
    for name, shape, volumes in (("volumes", (128, 128, 82), 170), ("voxels", (276, 276, 177), 17)):
        ratios = whole_run(enlarged(out / name, shape, volumes)) / usual
        print(f"ten times the {name}: {ratios.round(1)} times the seconds and GB of {usual.round(2)}", flush=True)


def hcp(out):
    print("145 × 174 × 145 × 288: seconds and GB", whole_run(enlarged(out / "hcp", (145, 174, 145), 288)).round(1))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pairs, anatomy, no_t1, dicom, phantoms, lesions, tumours, growth, hcp)}
    with threadpool_limits(1):
        for part in sys.argv[2:] or parts:
            parts[part](Path(sys.argv[1]))

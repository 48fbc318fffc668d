"""Whether one scan is read alike however it is stored, and damaged DICOM right or not at all.

python -m benchmarks.inputs [STORED DAMAGED]
"""

import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pydicom

from cranial_nerve_tract import InputError
from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.pipeline.inputs import InputPaths, read_anatomy
from cranial_nerve_tract.volume import Volume
from support import DATA
from support.dicom_files import slices_round, write_diffusion_series, write_series
from support.series_damage import damage, is_part_of
from support.small_scans import assert_same_scan, read, saved, small_scan, small_t1
from support.stored_scans import CONVENTIONS, FORMATS, random_scan, store


def outcome(is_right):
    try:
        return "right" if is_right() else "wrong"
    except InputError:
        return "refused"
    except AssertionError:
        return "wrong"


def stored(folder, seed):
    random = np.random.default_rng(seed)
    scan, form, convention = random_scan(random), FORMATS[seed % 6], CONVENTIONS[seed // 6 % 4]
    path, files = store(folder, scan, form, convention, random)
    return outcome(lambda: assert_same_scan(read(path, **files)[0].scan, scan) is None)


def damaged_t1(folder, seed):
    orientation = ("axial", "sagittal", "oblique")[seed % 3]
    truth = Volume(small_t1(shape=(8, 8, 12)).data, slices_round([3, -20, 11], orientation, (8, 8, 12)).affine)
    files = sorted(write_series(folder, truth).iterdir(), key=lambda path: pydicom.dcmread(path).InstanceNumber)
    damage(files, np.random.default_rng(seed))
    return outcome(lambda: is_part_of(read_anatomy(InputPaths(t1=folder), Job()).t1, truth))


def damaged_scan(folder, seed):
    truth, order = small_scan((0, *[1000] * 14), shape=(6, 6, 5)), ("volumes", "slices")[seed % 2]
    if not (whole := folder.with_name(order)).exists():
        write_diffusion_series(whole, truth, order=order)
    damage(sorted(shutil.copytree(whole, folder, dirs_exist_ok=True).iterdir()), np.random.default_rng(seed))
    return outcome(lambda: is_part_of(read(folder)[0].scan, truth))


def mislabelled(folder, path):
    """The b0s get the top b-value, as from GE, and a trace image is appended, as by Philips."""
    scan = read_dwi(path)
    bvalues, data = scan.gradients.bvalues, scan.image.data
    trace = np.exp(np.log(data[..., bvalues > 0].clip(1)).mean(axis=-1, keepdims=True))
    table = np.append(np.where(bvalues > 0, bvalues, bvalues.max()), bvalues.max())
    gradients = Gradients(table, np.vstack([scan.gradients.directions, np.zeros(3)]))
    file = saved(folder / "dwi.nii", DiffusionScan(scan.image.with_data(np.concatenate([data, trace], -1)), gradients))
    return outcome(lambda: assert_same_scan(read_dwi(file), scan) is None)


if __name__ == "__main__":
    stored_count, damaged_count = map(int, sys.argv[1:] or (1200, 150))
    real = [
        min(path for path in folder.glob("dwi*.nii.gz"))
        for folder in sorted({one.parent for one in DATA.glob("*/dwi*.bval")})
    ]
    trials = (
        ("One scan in any format, order of storage, handedness and b-value convention", stored, range(stored_count)),
        ("A DICOM T1 with files removed, cut or doubled", damaged_t1, range(damaged_count)),
        ("A DICOM diffusion series with files removed, cut or doubled", damaged_scan, range(damaged_count)),
        ("A real scan with its b0s mislabelled and a trace image appended", mislabelled, real),
    )
    print("| Input | Read right | Refused | Read wrong |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for title, trial, items in trials:
            tally = Counter()
            for item in items:
                with tempfile.TemporaryDirectory(dir=scratch) as folder:
                    tally[result := trial(Path(folder), item)] += 1
                if result == "wrong":
                    print(f"{trial.__name__} {item} was read wrong", file=sys.stderr)
            print(f"| {title} | {tally['right']} | {tally['refused']} | {tally['wrong']} |", flush=True)

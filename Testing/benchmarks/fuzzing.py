"""Feed damaged files to each parser, under a cap on memory and time: python -m benchmarks.fuzzing [COUNT [SEED]]

Each must give a result or an InputError, which the command line turns into exit status 2. Needs Linux or macOS.
"""

import gzip
import io
import re
import resource
import shutil
import signal
import sys
import tarfile
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import psutil

from cranial_nerve_tract import InputError
from cranial_nerve_tract.atlas.catalogue import nerve_file
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.io.archives import unpack
from cranial_nerve_tract.io.dicom_checks import check_series
from cranial_nerve_tract.io.dicom_headers import read_series_headers
from cranial_nerve_tract.job import Job
from support.dicom_files import write_series
from support.small_scans import AP, read, saved, small_scan, small_t1
from support.stored_scans import store, write_mif

SPARE_BYTES = 500 * 2**20
CPU_SECONDS = 5
_WORDS = [
    *(b"0", b"-1", b"1e308", b"-1e308", b"1e-320", b"nan", b"inf", b"", b"600", b"65536", b"9" * 19, b"9" * 5000),
    *(b"[]", b"{}", b"true", b'"x"', b"1,2", b"\0", b"\xff\xfe", b"\n", b"../x", b"[" * 3000, "٣".encode(), b"."),
]


def mutated(content, random):
    """One to three changes, most of them near the start, where headers are."""
    data = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at, kind = int(len(data) * random.random() ** random.choice([1, 4])), random.integers(8)
        words = list(re.finditer(rb"[-+]?[\d.]+|\w+", bytes(data[:6000])))
        lines = bytes(data).split(b"\n")
        line = random.integers(min(len(lines), 60))
        if kind < 3 and words:
            word = words[int(len(words) * random.random() ** 3)]
            data[word.start() : word.end()] = _WORDS[random.integers(len(_WORDS))]
        elif kind == 3:
            data = bytearray(
                b"\n".join(lines[:line] + lines[line : line + 1] * random.choice([0, 2, 99]) + lines[line + 1 :])
            )
        elif kind == 4:
            del data[at:]
        elif kind == 5:
            data[at : at + 4] = [b"\xff" * 4, bytes(4), b"\xff\xff\xff\x7f"][random.integers(3)]
        else:
            data[at : at + 1] = random.bytes(1)
    return bytes(data)


def with_tar_checksums(content):
    """So that a changed header is believed."""
    data = bytearray(content)
    for at in range(0, len(data) - 511, 512):
        if data[at + 257 : at + 262] == b"ustar":
            data[at + 148 : at + 156] = b" " * 8
            data[at + 148 : at + 156] = b"%06o\0 " % sum(data[at : at + 512])
    return bytes(data)


def targets(folder):
    """For each parser: the file to damage, what to do to it afterwards, and the call that reads it."""
    scan, random, job = small_scan(), np.random.default_rng(0), Job(threads=1)
    image = saved(folder / "dwi.nii", scan, **AP, ReconMatrixPE=7, AcquisitionMatrixPE=5, ImageType=["M"], EchoTime=0.1)
    rows = np.column_stack([scan.gradients.directions, scan.gradients.bvalues])
    np.savetxt(folder / "table.b", rows, fmt="%.4f")
    lines = [f"dw_scheme: {','.join(map(str, row.round(4)))}\npe_scheme: 0,1,0,0.05" for row in rows]
    mif = write_mif(folder / "a.mif", scan.image, [1, 2, 3, 0], [-1, 1, 1, 1], ["scaling: 0,1", *lines])
    shutil.copy(mif, folder / "b.mif.gz")
    (folder / "nrrd").mkdir()
    nrrd = store(folder / "nrrd", scan, "nrrd with B-matrices", "unit", random)[0]
    names = ["exam/a.dcm", "exam/Zoë/" + "long" * 30]
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, b"voxels " * 40)
    with tarfile.open(folder / "a.tar", "w") as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = 280
            archive.addfile(entry, io.BytesIO(b"voxels " * 40))
    (folder / "a.tgz").write_bytes(gzip.compress((folder / "a.tar").read_bytes(), mtime=0))
    definition = nerve_file("trigeminal").read_text(encoding="utf-8").replace('"trigeminal"', '"mine"')
    (folder / "a.toml").write_text(re.sub(r"(?m)^#.*\n", "", definition), encoding="utf-8")
    dicom = sorted(write_series(folder / "dicom", small_t1()).iterdir())

    def unpacked(name):
        def call():
            with tempfile.TemporaryDirectory(dir=folder) as outer:
                (inner := Path(outer, "in")).mkdir()
                unpack(folder / name, inner, job)
                assert list(Path(outer).iterdir()) == [inner]

        return call

    def gradients_are_sound(*paths, **files):
        def call():
            gradients = read(*paths, **files)[0].scan.gradients
            assert np.isfinite(gradients.bvalues).all()
            assert np.allclose(np.linalg.norm(gradients.directions, axis=1), gradients.bvalues > 0)

        return call

    return {
        ".mif": (mif, bytes, gradients_are_sound(mif)),
        ".mif.gz": (folder / "b.mif.gz", gzip.compress, gradients_are_sound(folder / "b.mif.gz")),
        ".nrrd": (nrrd, bytes, gradients_are_sound(nrrd)),
        ".nii": (image, bytes, gradients_are_sound(image)),
        **{
            ending: (image.with_suffix(ending), bytes, gradients_are_sound(image))
            for ending in (".bval", ".bvec", ".json")
        },
        "MRtrix table": (folder / "table.b", bytes, gradients_are_sound(image, grad=folder / "table.b")),
        ".zip": (folder / "a.zip", bytes, unpacked("a.zip")),
        ".tar": (folder / "a.tar", with_tar_checksums, unpacked("a.tar")),
        ".tgz": (folder / "a.tgz", bytes, unpacked("a.tgz")),
        "nerve's TOML": (folder / "a.toml", bytes, lambda: load_nerve(folder / "a.toml")),
        "DICOM header": (dicom[3], bytes, lambda: [check_series(one) for one in read_series_headers(dicom, job)[0]]),
    }


class _Hang(BaseException):
    pass


def _hang(*_):
    raise _Hang


def fuzz(count, seed=0):
    """Yields each parser's name, with how many files were read, refused, and met anything else."""
    signal.signal(signal.SIGVTALRM, _hang)
    with tempfile.TemporaryDirectory() as scratch:
        found = targets(Path(scratch))
        limit = psutil.Process().memory_info().vms + SPARE_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (limit, resource.getrlimit(resource.RLIMIT_AS)[1]))
        for number, (name, (path, finish, call)) in enumerate(found.items()):
            original, tally = path.read_bytes(), [0, 0, 0]
            path.write_bytes(finish(original))
            call()
            for trial in range(count):
                path.write_bytes(finish(mutated(original, np.random.default_rng([seed, number, trial]))))
                signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
                try:
                    call()
                    tally[0] += 1
                except InputError:
                    tally[1] += 1
                except (Exception, _Hang):
                    tally[2] += 1
                    print(f"{name}, trial {trial}: {traceback.format_exc(limit=-2)}", file=sys.stderr)
                finally:
                    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            path.write_bytes(original)
            yield name, *tally


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Parser | Read | Refused | Traceback, hang or out of memory |\n|---|---|---|---|")
    failures = 0
    for row in fuzz(*map(int, sys.argv[1:] or [2000])):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        failures += row[-1]
    sys.exit(int(failures > 0))

"""Archives are unpacked inside their folder and within limits, and no damaged file gives a traceback."""

import io
import subprocess
import sys
import tarfile
import zipfile

import pytest

from cranial_nerve_tract import InputError
from cranial_nerve_tract.io import archives
from cranial_nerve_tract.job import Job
from support import ROOT


def unpacked(archive):
    (folder := archive.parent / "deep/out").mkdir(parents=True, exist_ok=True)
    archives.unpack(archive, folder, Job())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if not path.is_dir()}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def tarred(path, files, **attributes):
    with tarfile.open(path, "w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            for key, value in ({"size": len(content)} | attributes).items():
                setattr(entry, key, value)
            archive.addfile(entry, io.BytesIO(content))
    return path


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_names_stay_inside_and_none_is_lost(tmp_path, pack):
    absolute = tmp_path / "absolute"
    files = unpacked(
        pack(tmp_path / "a.zip", {str(absolute): b"1", "C:\\x\\a?": b"2", "C:/x/a*": b"3", "aux.dcm": b"4"})
    )
    assert sorted(files.values()) == [b"1", b"2", b"3", b"4"]
    assert {"C_/x/a_", "_aux.dcm"} < set(files)
    with pytest.raises(InputError, match="would lie outside"):
        unpacked(pack(tmp_path / "b.zip", {"a/../../up": b""}))
    assert not absolute.exists()
    assert not (tmp_path / "deep/up").exists()


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.FIFOTYPE])
def test_links_and_devices_are_left_out(tmp_path, kind):
    assert unpacked(tarred(tmp_path / "a.tar", {"link": b""}, type=kind, linkname=str(tmp_path / "a.tar"))) == {}


def test_the_limits_are_stated_and_hold_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        unpacked(zipped(tmp_path / "a.zip", {"a": b"1", "zeros": bytes(2 * 10**6)}))
    assert not any((tmp_path / "deep/out").iterdir())
    monkeypatch.setattr(archives, "MAX_ENTRIES", 2)
    with pytest.raises(InputError, match="the limit of 2 files"):
        unpacked(tarred(tmp_path / "a.tar", dict.fromkeys("abc", b"")))
    with pytest.raises(InputError, match="header is too long"):
        unpacked(tarred(tmp_path / "b.tar", {"a": b""}, pax_headers={"comment": "x" * 2**21}))


def test_a_tar_that_is_cut_between_two_files_is_truncated(tmp_path):
    path = tarred(tmp_path / "a.tar", {"a": b"1", "b": b"2"})
    path.write_bytes(path.read_bytes()[:1024])
    with pytest.raises(InputError, match=r"a\.tar is truncated"):
        unpacked(path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the caps on memory and time need POSIX")
def test_a_sample_of_damaged_files_gives_results_or_refusals():
    command = [sys.executable, "-m", "benchmarks.fuzzing", "20"]
    done = subprocess.run(command, cwd=ROOT / "Testing", capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" | 0 |\n") == 13

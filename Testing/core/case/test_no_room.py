"""A full disk and a read-only folder. Root may write anywhere, so the system's refusals are raised in its place."""

import errno
import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.process import scratch_folder


def files_of(case):
    return {path: path.read_bytes() for path in case.folder.rglob("*") if path.is_file() and path.name != ".lock"}


@contextmanager
def files_of_at_most(size):
    """Real writes then fail part of the way through, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_run_that_fills_the_disk_leaves_the_case_as_it_was(phantom_files, case_copy):
    (dwi, t1), before = phantom_files, files_of(case_copy)
    with files_of_at_most(3_000_000), pytest.raises(cnt.CaseError, match=r"Cannot write to .*stages.*free space"):
        cnt.run(dwi, case_copy.folder, t1=t1, settings=cnt.Settings(denoise=False))
    assert files_of(case_copy) == before
    assert cnt.open_case(case_copy.folder).result()["status"] == "reconstructed"


def test_a_read_only_case_is_refused_for_writing_and_can_still_be_read(case_copy, monkeypatch, capsys):
    before, real_open = files_of(case_copy), os.open

    def read_only(path, flags, *arguments, **options):
        if flags & (os.O_WRONLY | os.O_RDWR) and case_copy.folder in Path(path).parents:
            raise OSError(errno.EROFS, "Read-only file system")
        return real_open(path, flags, *arguments, **options)

    monkeypatch.setattr(os, "open", read_only)
    assert main(["retrack", str(case_copy.folder), "--seed", "5"]) == 1
    assert f"Cannot write to {case_copy.folder}: Read-only file system" in capsys.readouterr().err
    assert files_of(case_copy) == before
    assert cnt.open_case(case_copy.folder).nerves == ["optic"]


def test_a_full_temporary_folder_is_named_and_emptied(monkeypatch):
    with files_of_at_most(3_000_000), pytest.raises(cnt.ToolError, match="TMPDIR"), scratch_folder() as folder:
        (folder / "dwi.nii").write_bytes(bytes(4_000_000))
    assert not folder.exists()
    monkeypatch.setattr(shutil, "disk_usage", lambda path, real=shutil.disk_usage: real(path)._replace(free=0))
    with pytest.raises(cnt.ToolError, match="the disk is full"), scratch_folder():
        raise cnt.ToolError("eddy failed with status 1")

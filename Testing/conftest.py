"""Cases are slow to make, so each is made once. A test that changes one takes a copy."""

import os
import shutil

import pytest
from hypothesis import settings

import cranial_nerve_tract as cnt
from cranial_nerve_tract.phantom.head import make_phantom
from support import DATA, PHILIPS, SMALL_PHANTOM

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def phantom():
    return make_phantom(SMALL_PHANTOM)


@pytest.fixture(scope="session")
def phantom_files(phantom, tmp_path_factory):
    """The paths of the DWI and the T1."""
    return phantom.save(tmp_path_factory.mktemp("inputs") / "Müller 007")


@pytest.fixture(scope="session")
def phantom_case(phantom_files, tmp_path_factory):
    dwi, t1 = phantom_files
    return cnt.run(dwi, tmp_path_factory.mktemp("phantom") / "case", t1=t1)


@pytest.fixture
def case_copy(phantom_case, tmp_path):
    return cnt.open_case(shutil.copytree(phantom_case.folder, tmp_path / "copié case"))


@pytest.fixture(scope="session")
def philips_case(tmp_path_factory):
    if not DATA.is_dir():
        pytest.skip("the real scans in ../shared/data are not here")
    return cnt.run(PHILIPS / "dwi.nii.gz", tmp_path_factory.mktemp("philips") / "case", t1=PHILIPS / "T1w.nii.gz")


def pytest_sessionfinish(session):
    """CI has everything installed, so a skip there hides a test."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nFORBID_SKIPS is set, and tests were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED

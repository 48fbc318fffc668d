"""Cases are slow to make, so each is made once. A test that changes one takes a copy."""

import gc
import os
import pickle
import shutil

import pytest
from filelock import FileLock
from hypothesis import settings
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from cranial_nerve_tract.phantom.head import make_phantom
from support import DATA, PHILIPS, SMALL_PHANTOM

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in a run. Else a test that calls a stage directly caches templates that round differently for later ones."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """`made_once(name, make)` gives what `make(folder)` returns. Parallel workers share it."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def once(name, make):
        record = root / f"{name}.pickle"
        with FileLock(root / f"{name}.lock"):
            if not record.exists():
                (root / name).mkdir(exist_ok=True)
                record.write_bytes(pickle.dumps(make(root / name)))
        return pickle.loads(record.read_bytes())

    return once


@pytest.fixture(scope="session")
def phantom(made_once):
    return made_once("head", lambda _: make_phantom(SMALL_PHANTOM))


@pytest.fixture(scope="session")
def phantom_files(phantom, made_once):
    """The paths of the DWI and the T1."""
    return made_once("inputs", lambda folder: phantom.save(folder / "Müller 007"))


@pytest.fixture(scope="session")
def phantom_case(phantom_files, made_once):
    dwi, t1 = phantom_files
    return made_once("phantom", lambda folder: cnt.run(dwi, folder / "case", t1=t1))


@pytest.fixture
def case_copy(phantom_case, tmp_path):
    return cnt.open_case(shutil.copytree(phantom_case.folder, tmp_path / "copié case"))


@pytest.fixture(scope="session")
def philips_case(made_once):
    if not DATA.is_dir():
        pytest.skip("the real scans in ../shared/data are not here")
    return made_once(
        "philips", lambda folder: cnt.run(PHILIPS / "dwi.nii.gz", folder / "case", t1=PHILIPS / "T1w.nii.gz")
    )


@pytest.fixture(scope="session")
def tumour_head(phantom, made_once):
    from support.tumour_heads import Head
    from support.tumours import TumourSpec

    spec = TumourSpec(1, 9.0, "below", "lobulated", "grey")
    return made_once("tumour head", lambda _: Head.of_phantom(phantom).with_tumour(spec))


@pytest.fixture(scope="session")
def tumour_trial(tumour_head, made_once):
    """The case of that head with no mask, and its scores."""
    from benchmarks.tumours import trial

    settings = cnt.Settings(corrections="none", streamlines=200)
    return made_once("tumour", lambda folder: trial(tumour_head, folder, settings=settings))


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="leave out the tests that reconstruct a head or are marked slow"
    )
    parser.addoption("--long", action="store_true", help="run the tests that are marked long too")


def pytest_collection_modifyitems(config, items):
    def is_wanted(test):
        if test.get_closest_marker("long"):
            return config.getoption("--long")
        return not (
            config.getoption("--quick") and ("made_once" in test.fixturenames or test.get_closest_marker("slow"))
        )

    config.hook.pytest_deselected(items=[one for one in items if not is_wanted(one)])
    items[:] = filter(is_wanted, items)
    # All that the tests import is loaded by now, and the collector need not walk through it again and again.
    gc.freeze()


def pytest_sessionfinish(session):
    """CI has everything installed, so a skip there hides a test."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nFORBID_SKIPS is set, and tests were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED

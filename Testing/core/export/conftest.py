import shutil

import pytest

import cranial_nerve_tract as cnt
from support.edited_cases import small_copy


@pytest.fixture(scope="session")
def small_original(phantom_case, tmp_path_factory):
    return small_copy(phantom_case, tmp_path_factory.mktemp("small") / "case")


@pytest.fixture
def small_case(small_original, tmp_path):
    return cnt.open_case(shutil.copytree(small_original.folder, tmp_path / "petit cas é"))

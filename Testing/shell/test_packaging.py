"""What is shipped, and what it may import."""

import ast
import json
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

from slicer_host import rules
from support import ROOT

MODULE = ROOT / "CranialNerveTract"
BUILDER = str(ROOT / "Packaging" / "build_extension.py")
SHELL = [MODULE / "CranialNerveTract.py", *sorted((MODULE / "CranialNerveTractLib").rglob("*.py"))]
BUNDLED = {"ctk", "numpy", "packaging", "qt", "SimpleITK", "slicer", "vtk"}

# As Slicer's macro does, this installs the listed files and no others, and takes every script for a .py file.
SLICER_CONFIG = """
set(Slicer_USE_FILE ${CMAKE_CURRENT_LIST_DIR}/Empty.cmake)
set(Slicer_EXTENSION_GENERATE_CONFIG ${Slicer_USE_FILE})
set(Slicer_EXTENSION_CPACK ${CMAKE_CURRENT_LIST_DIR}/Describe.cmake)
function(slicerMacroBuildScriptedModule)
  cmake_parse_arguments(MY "WITH_GENERIC_TESTS" "NAME" "SCRIPTS;RESOURCES" ${ARGN})
  list(TRANSFORM MY_SCRIPTS REPLACE "\\\\.py$" "")
  list(TRANSFORM MY_SCRIPTS APPEND ".py")
  foreach(path IN LISTS MY_SCRIPTS MY_RESOURCES)
    get_filename_component(folder ${path} DIRECTORY)
    install(FILES ${path} DESTINATION module/${folder})
  endforeach()
endfunction()
"""
DESCRIBE = """
foreach(name HOMEPAGE CONTRIBUTORS DESCRIPTION ICONURL SCREENSHOTURLS DEPENDS)
  file(APPEND ${CMAKE_BINARY_DIR}/description "${name} ${EXTENSION_${name}}\\n")
endforeach()
"""


def fields(path):
    lines = [line.partition(" ") for line in path.read_text().splitlines() if not line.startswith("#")]
    return {name.lower(): value for name, _, value in lines}


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if not shutil.which("cmake"):
        pytest.skip("CMake is not installed")
    folder = tmp_path_factory.mktemp("cmake")
    for name, text in (("SlicerConfig", SLICER_CONFIG), ("Describe", DESCRIBE), ("Empty", "")):
        (folder / f"{name}.cmake").write_text(text)
    subprocess.run(["cmake", "-S", ROOT, "-B", folder / "build", f"-DSlicer_DIR={folder}"], check=True)
    subprocess.run(["cmake", "--install", folder / "build", "--prefix", folder], check=True)
    return folder


def test_every_file_of_the_module_is_installed(built):
    unshipped = ("__pycache__", ".egg-info", "CMakeLists.txt", "/.")
    expected = {name for name in files_in(MODULE) if not any(part in f"/{name}" for part in unshipped)}
    assert files_in(built / "module") == expected
    atlas = {"template/t1.nii.gz", "template/LICENSE-ICBM152.txt", "nerves/optic.toml"}
    assert atlas <= files_in(built / "module" / "cranial_nerve_tract" / "atlas")
    assert [path.name for path in (built / "module").glob("*.py")] == ["CranialNerveTract.py"]


def install_from_file(archive, extensions, minor, macos_revision=None):
    """The steps of Slicer's `qSlicerExtensionsManagerModel::installExtension`. Returns the folder of the modules."""
    with zipfile.ZipFile(archive) as opened:
        entries = opened.namelist()
        opened.extractall(extensions / "unpacked")
    name = Path(next(entry for entry in entries if entry.endswith(".s4ext"))).stem
    source = extensions / "unpacked" / Path(entries[0]).parts[0]
    if macos_revision:
        source = source / "Slicer.app" / "Contents" / f"Extensions-{macos_revision}" / name
    installed = source.rename(extensions / name)
    assert fields(installed / "share" / f"Slicer-{minor}" / f"{name}.s4ext")["category"] == "Diffusion"
    return installed / "lib" / f"Slicer-{minor}" / "qt-scripted-modules"


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-S", BUILDER, "--out", folder], check=True)
    return folder


@pytest.mark.parametrize(
    ("ending", "minor", "revision"),
    [
        ("5.10-linux-windows", "5.10", None),
        ("5.12-linux-windows", "5.12", None),
        ("5.10.0-macos", "5.10", 34045),
        ("5.12.4-macos", "5.12", 34645),
    ],
)
def test_an_archive_installs_what_cmake_would(built, dist, tmp_path, ending, minor, revision):
    (archive,) = dist.glob(f"*-Slicer-{ending}.zip")
    assert files_in(install_from_file(archive, tmp_path, minor, revision)) == files_in(built / "module")


def test_a_later_release_can_be_named(tmp_path):
    (_, archive) = runpy.run_path(BUILDER)["write_archives"](tmp_path, {"5.14.1": "35001"})
    assert (install_from_file(archive, tmp_path, "5.14", 35001) / "CranialNerveTract.py").is_file()
    refused = subprocess.run([sys.executable, BUILDER, "5.14"], capture_output=True, text=True)
    assert refused.returncode == 2
    assert "VERSION:REVISION" in refused.stderr


def test_the_three_descriptions_agree_and_their_pictures_exist(built):
    cmake, s4ext = fields(built / "build" / "description"), fields(ROOT / "CranialNerveTract.s4ext")
    catalog = json.loads((ROOT / "CranialNerveTract.json").read_text())
    assert cmake == {name: s4ext[name] for name in cmake}
    assert catalog["build_dependencies"] == [cmake["depends"]] == ["SlicerDMRI"]
    assert (catalog["scm_url"], catalog["category"]) == (s4ext["scmurl"], s4ext["category"])
    assert catalog["scm_url"].rpartition("/")[2].startswith("Slicer")  # the catalog's rule
    for address in [cmake["iconurl"], *cmake["screenshoturls"].split()]:
        assert (ROOT / address[address.index("Resources/") :]).read_bytes().startswith(b"\x89PNG")


def test_the_worker_requires_what_the_package_does_except_slicers_vtk():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lines = (MODULE / "Resources" / "requirements.txt").read_text().splitlines()
    assert {line for line in lines if line[0] != "#"} == {line for line in declared if not line.startswith("vtk")}


def shell_nodes():
    return [node for path in SHELL for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]


def test_the_shell_imports_only_what_slicer_bundles(tmp_path):
    names, core = set(), []
    for node in shell_nodes():
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            names |= {module.partition(".")[0] for module in modules}
            core += [ast.unparse(node)] * modules[0].startswith("cranial_nerve_tract")
    assert names - sys.stdlib_module_names - BUNDLED == {"CranialNerveTractLib", "cranial_nerve_tract"}
    # With NumPy as the only package, the parts of the core that the shell uses must still load.
    (tmp_path / "numpy").symlink_to(Path(np.__file__).parent)
    script = "\n".join([f"import sys; sys.path.append({str(tmp_path)!r})", *core])
    subprocess.run([sys.executable, "-S", "-E", "-c", script], cwd=MODULE, check=True)


@pytest.mark.skipif(not rules.LISTED, reason="../shared/slicer-api.json is not here")
def test_the_shell_uses_only_utilities_that_slicer_5_10_and_5_12_share():
    used = {
        node.attr
        for node in shell_nodes()
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "slicer.util"
    }
    assert "loadVolume" in used
    listed = rules.api()["python"]["slicer.util"]
    assert used <= {*listed["functions"], *listed["classes"]} - rules.api()["utilDiffersIn510"].keys()

"""A T1 without a diffusion scan."""

import shutil

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.cli import main
from cranial_nerve_tract.io.nifti import read_nifti


@pytest.fixture
def t1_case(phantom_files, made_once, tmp_path):
    def make(folder):
        assert main(["run", "--t1", str(phantom_files[1]), "--out", str(folder / "case"), "--quiet"]) == 0
        return folder / "case"

    return cnt.open_case(shutil.copytree(made_once("t1 alone", make), tmp_path / "case"))


def test_the_chiasm_is_placed_and_outlined_and_no_tract_is_written(phantom, t1_case, tmp_path):
    result, truth = t1_case.result(), phantom.centreline("chiasm").mean(axis=0)
    assert (result["status"], result["tumour"], result["relocation"]["status"]) == ("anatomy_only", None, "not_needed")
    assert np.linalg.norm(result["rois"]["chiasm"]["centre"] - truth) < 3
    assert result["segments"]["chiasm"]["on_t1"] and not any(one["supported"] for one in result["segments"].values())
    assert result["review"] == []
    outline = read_nifti(t1_case.t1_outline)
    chiasm = outline.grid.to_world(np.argwhere(outline.data == list(result["segments"]).index("chiasm") + 1))
    assert np.linalg.norm(chiasm.mean(axis=0) - truth) < 3 and result["bulbopontine"]["height"] is not None
    page = t1_case.report.read_text(encoding="utf-8")
    assert "nothing was tracked" in page and "not a tract" in page and "Supported streamlines" not in page
    exported = cnt.export_case(t1_case, tmp_path / "out").files
    assert exported and not [
        path for path in (*t1_case.folder.rglob("*"), *exported) if path.suffix in (".tck", ".vtp", ".trk")
    ]


def test_its_regions_and_tumour_can_be_changed_and_what_needs_a_scan_is_refused(t1_case):
    centre = np.add(t1_case.result()["rois"]["chiasm"]["centre"], (0, 0, 2))
    cnt.retrack(t1_case, rois={"chiasm": cnt.Sphere(tuple(centre))})
    cnt.relocate(t1_case, search=False)
    result = t1_case.result()
    assert (result["status"], result["relocation"]["status"]) == ("anatomy_only", "off")
    assert result["rois"]["chiasm"]["centre"] == pytest.approx(centre, abs=0.001)
    for refused in (cnt.sigma, cnt.protocols, lambda case: cnt.retrack(case, "facial")):
        with pytest.raises(cnt.InputError, match="T1 alone"):
            refused(t1_case)
    with pytest.raises(cnt.InputError, match="outside the T1"):
        cnt.relocate(t1_case, tumour=(900, 0, 0))

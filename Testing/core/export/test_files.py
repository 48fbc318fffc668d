import json

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from trx import trx_file_memmap
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOGeometry import vtkSTLReader

import cranial_nerve_tract as cnt
from cranial_nerve_tract.export.files import write_stl
from cranial_nerve_tract.export.findings import read_findings
from cranial_nerve_tract.export.structures import Structure
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.pipeline.exporting import export_case
from cranial_nerve_tract.volume import Volume
from support.edited_cases import add_tumour, edit_json, lose_segments


def triangles(path):
    reader = vtkSTLReader()
    reader.SetFileName(str(path))
    reader.Update()
    mesh = reader.GetOutput()
    return vtk_to_numpy(mesh.GetPoints().GetData())[vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()).reshape(-1, 3)]


def test_every_format_holds_the_supported_tract_at_its_place(phantom, small_case, tmp_path):
    lose_segments(small_case, "left_nerve")
    tumour = add_tumour(small_case, phantom.centreline("chiasm").mean(axis=0))
    out = export_case(small_case, tmp_path / "für später", threshold=0.2).folder
    lines = read_findings(small_case).nerves[0].supported
    assert 0 not in lines.values["segment"]

    trk, trx = nib.streamlines.load(out / "optic.trk").tractogram, trx_file_memmap.load(str(out / "optic.trx"))
    for streamlines, values in ((trk.streamlines, trk.data_per_point), (trx.streamlines, trx.data_per_vertex)):
        assert [len(line) for line in streamlines] == lines.counts.tolist()
        assert np.allclose(streamlines.get_data(), lines.points, atol=1e-3)
        assert np.array_equal(values["FA"].get_data().ravel(), lines.values["FA"])
    trx.close()

    names = ("optic-density", "optic-mask", "anatomy-burned-in")
    density, mask, burned = (read_nifti(out / f"{name}.nii.gz") for name in names)
    assert np.array_equal(mask.data, density.data >= 0.2 * density.data.max())
    assert np.array_equal(mask.data, burned.data == burned.data.max())
    assert (
        mask.at(phantom.centreline("left_nerve")).mean()
        < 0.15
        < 0.7
        < mask.at(phantom.centreline("right_nerve")).mean()
    )
    assert np.percentile(density.sample(triangles(out / "optic.stl")), [5, 95]) == pytest.approx(
        0.2 * density.data.max(), rel=0.01
    )

    segmentation = sitk.ReadImage(out / "segmentation.seg.nrrd")
    layers = sitk.GetArrayFromImage(segmentation).T
    assert np.array_equal(layers, [mask.data, 2 * tumour.data])
    assert [segmentation.GetMetaData(f"Segment1_{key}") for key in ("Name", "Layer")] == ["tumour", "1"]
    corner = np.multiply(segmentation.TransformIndexToPhysicalPoint((3, 20, 9)), [-1, -1, 1])
    assert np.allclose(corner, mask.grid.to_world([3, 20, 9]), atol=1e-3)


@pytest.mark.parametrize("hand", [1, -1])
def test_a_surface_faces_outwards_on_either_hand_of_grid(tmp_path, hand):
    cube = Volume(np.ones((10, 10, 10), np.uint8), np.diag([2.0 * hand, 1, 1, 1]))
    write_stl(tmp_path / "cube.stl", Structure("cube", "cube", (0, 0, 0), cube, 0.5))
    assert np.linalg.det(triangles(tmp_path / "cube.stl")).sum() / 6 == pytest.approx(2000, rel=0.03)


def test_with_nothing_supported_only_what_is_asked_for_goes_out_and_is_named_so(small_case, tmp_path):
    lose_segments(small_case, *small_case.result()["segments"])
    with pytest.raises(cnt.InputError, match=r"support no segment.*choose to include"):
        export_case(small_case, tmp_path / "out")
    exported = export_case(small_case, tmp_path / "out", include_unsupported=True)
    assert [path.name for path in exported.files if "UNSUPPORTED" not in path.name] == [
        "export.json",
        "segmentation.seg.nrrd",
    ]
    assert json.loads((exported.folder / "export.json").read_bytes())["structures"][0]["supported"] is False


def test_a_threshold_that_erases_a_supported_segment_is_warned_of_with_what_needs_review(small_case, tmp_path):
    edit_json(small_case.files().result, review=["Look at the chiasm."])
    review, *gaps = export_case(small_case, tmp_path / "out", threshold=0.95).warnings[:2]
    assert review == "Look at the chiasm."
    assert "will look absent" in gaps[0]


def test_nothing_is_overwritten(small_case, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "optic.trk").write_text("mine")
    with pytest.raises(cnt.InputError, match=r"optic\.trk already exists"):
        export_case(small_case, out)
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [("optic.trk", "mine")]


def test_bad_choices_and_a_damaged_or_empty_case_are_refused(small_case, tmp_path):
    for choice, message in (({"threshold": 15}, "between 0 and 1"), ({"nerves": ["../x"]}, "no nerve named")):
        with pytest.raises(cnt.InputError, match=message):
            export_case(small_case, tmp_path / "out", **choice)
    vtp = small_case.files().vtp
    vtp.write_bytes(vtp.read_bytes()[:9000])
    with pytest.raises(cnt.InputError, match=r"tract\.vtp is missing or damaged"):
        export_case(small_case, tmp_path / "out")
    small_case.files().result.unlink()
    with pytest.raises(cnt.InputError, match="holds no tract"):
        export_case(small_case, tmp_path / "out")
    assert not (tmp_path / "out").exists()

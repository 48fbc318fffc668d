"""Left stays left. The phantom lacks its left nerve, and is tilted and far from the origin."""

from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.diffusion import DiffusionScan
from cranial_nerve_tract.io.dwi import read_dwi
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.volume import Volume
from cranial_nerve_tract.worker.handover import image_file
from slicer_host import probes
from slicer_host.painting import painted_box
from support import DATA, SMALL_PHANTOM, needs_data


@pytest.fixture(scope="module")
def one_eyed():
    return make_phantom(replace(SMALL_PHANTOM, lesions={"left_nerve": "absent"}))


def stored_as(codes, volume):
    orientations = nib.orientations
    change = orientations.ornt_transform(orientations.io_orientation(volume.affine), orientations.axcodes2ornt(codes))
    affine = volume.affine @ orientations.inv_ornt_aff(change, volume.data.shape)
    return Volume(orientations.apply_orientation(volume.data, change), affine)


def as_nodes(scan, t1):
    import slicer

    def add(volume, name, kind):
        data = np.ascontiguousarray(volume.data.swapaxes(0, 2))
        return slicer.util.addVolumeFromArray(data, volume.affine, name, kind)

    dwi = add(scan.image, "dwi", "vtkMRMLDiffusionWeightedVolumeNode")
    dwi.SetNumberOfGradients(len(scan.gradients.bvalues))
    for index, (bvalue, direction) in enumerate(zip(scan.gradients.bvalues, scan.gradients.directions, strict=True)):
        dwi.SetBValue(index, bvalue)
        dwi.SetDiffusionGradient(index, direction)
    return dwi, add(t1, "t1", "vtkMRMLScalarVolumeNode")


def turned(scene):
    import vtk

    moved = vtk.vtkTransform()
    moved.Translate(-40, 25, 10)
    moved.RotateWXYZ(30, 0.2, 0.1, 1)
    node = scene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    node.SetMatrixTransformToParent(moved.GetMatrix())
    return node


def check_placement(host, logic, phantom):
    import slicer
    import vtk

    nodes = logic.nodes
    left, right = (probes.to_world(nodes.anatomy, phantom.centreline(f"{side}_nerve")) for side in ("left", "right"))
    solid, dashed = probes.tract_points(nodes), probes.world_points(nodes.unsupported)

    def gap(line, points):
        return np.median(np.linalg.norm(line[:, None] - points[::5], axis=2).min(axis=1))

    assert gap(right, solid) < 1 and gap(left, solid) > 5
    assert gap(left, dashed) < 4 and gap(right, dashed) > 5

    # Slicer's own copy of the T1 holds, under the bundles, what the phantom holds there.
    to_voxels = vtk.vtkMatrix4x4()
    nodes.anatomy.GetRASToIJKMatrix(to_voxels)
    from_world = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(None, nodes.anatomy.GetParentTransformNode(), from_world)
    local = np.array([from_world.TransformPoint(point) for point in solid[::50]])
    i, j, k = np.round([to_voxels.MultiplyPoint([*point, 1])[:3] for point in local]).astype(int).T
    assert np.isclose(slicer.util.arrayFromVolume(nodes.anatomy)[k, j, i], phantom.t1.at(local), atol=1).mean() > 0.99

    # On the screen, the right nerve is coloured and the left is not.
    logic.setDisplay(regionsVisible=False, t1OutlineVisible=False)
    green = host.views.slices["Green"]
    for mode in ("bundle", "FA"):
        logic.setDisplay(colourBy=mode)
        for segment, shown in (("right_nerve", True), ("left_nerve", False)):
            at = green.pixel_of(logic.jumpTo(segment))
            patch = probes.pixels(green)[at.y() - 20 : at.y() + 20, at.x() - 20 : at.x() + 20]
            assert probes.coloured(patch).any() == shown, (mode, segment)


@pytest.mark.slow
def test_bundles_lie_on_the_t1_on_the_correct_side(host, logic, one_eyed, tmp_path):
    """Slicer reorders the voxels of a left-handed image, so the anatomy is tried both as LAS and as RAS."""
    import slicer

    scan = DiffusionScan(stored_as("LAS", one_eyed.scan.image), one_eyed.scan.gradients)
    inputs, folder = as_nodes(scan, stored_as("LAS", one_eyed.t1)), tmp_path / 'case; 50% "a" & <b>: ü'
    host.enter_path("caseFolder", folder)
    host.choose("sourceBox", "Volumes in the scene")
    transform = turned(host.scene)
    for name, node in zip(("dwiNode", "t1Node"), inputs, strict=True):
        node.SetAndObserveTransformNodeID(transform.GetID())
        host.reach(name).setCurrentNode(node)
    lump = one_eyed.centreline("right_tract").mean(axis=0) + np.array([22, 0, 0])
    segmentation = painted_box(host.scene, transform.GetTransformToParent().TransformPoint(lump))
    host.click("tumourInputBox")
    host.reach("tumourInputSelector").setCurrentNode(segmentation)
    host.reach("streamlinesBox").setValue(160)
    host.choose("correctionsBox", "None")
    host.click("denoiseBox")
    host.click("runButton")
    nodes = logic.task.wait()
    assert logic.result["status"] == "partial"
    assert [row[0] for row in probes.table_rows(host.find("segmentTable")) if row[1] != "Supported"] == ["Left nerve"]
    assert probes.table_rows(host.find("measureTable"))[0] == ["Left nerve", "not measured", "", ""]
    assert all(probes.point_values(node, "supported").all() for node in nodes.bundles.values())
    assert nodes.anatomy.GetParentTransformNode() is transform is nodes.tumour.GetParentTransformNode()
    mask = read_nifti(logic.case.tumour)
    assert mask.grid.to_world(np.argwhere(mask.data)).mean(axis=0) == pytest.approx(lump, abs=1)
    assert np.linalg.det(mask.affine) < 0
    check_placement(host, logic, one_eyed)

    for node in inputs:
        host.scene.RemoveNode(node)
    before, scene = probes.tract_points(logic.nodes), str(tmp_path / "scene.mrb")
    assert slicer.util.saveScene(scene)
    host.scene.Clear(0)
    assert logic.case is None
    slicer.util.loadScene(scene)
    assert logic.case.folder == folder
    assert np.allclose(probes.tract_points(logic.nodes), before, atol=1e-3)
    check_placement(host, logic, one_eyed)

    # A drag in the turned scene is saved in the case's own coordinates.
    host.click("regionsBox")
    host.click_row("regionTable", "Right LGN")
    start = probes.handle(logic.nodes, "right_lgn")
    host.drag(host.views.slices["Red"], start, start + np.array([0, 2, 0]))
    logic.task.wait()
    saved = probes.to_world(logic.nodes.anatomy, logic.case.edits()["right_lgn"]["centre"])
    assert saved == pytest.approx(start + np.array([0, 2, 0]), abs=0.4)

    write_nifti(logic.case.anatomy, stored_as("RAS", one_eyed.t1))
    host.scene.Clear(0)
    anatomy = logic.openCase(folder).anatomy
    check_placement(host, logic, one_eyed)
    anatomy.SetAndObserveTransformNodeID(turned(host.scene).GetID())
    check_placement(host, logic, one_eyed)


@pytest.mark.parametrize(("name", "words"), [("reverseNode", "is the same image as the scan"), ("t2Node", "is blank")])
def test_the_further_volumes_of_the_scene_reach_the_worker(host, logic, phantom, tmp_path, name, words):
    dwi, blank = as_nodes(phantom.scan, Volume(np.ones((9, 9, 9)), np.eye(4)))
    host.choose("sourceBox", "Volumes in the scene")
    host.enter_path("caseFolder", tmp_path / "case")
    host.reach("dwiNode").setCurrentNode(dwi)
    host.reach(name).setCurrentNode(blank if name == "t2Node" else dwi)
    host.click("runButton")
    assert words in host.settle()
    assert not list(logic._session.runner.scratch.rglob("*.scene.npz"))


def test_hardening_a_transform_on_the_anatomy_cannot_part_it_from_the_bundles(host, logic, opened):

    def bounds(node):
        found = [0.0] * 6
        node.GetRASBounds(found)
        return found

    before, points = bounds(opened.anatomy), probes.tract_points(opened)
    opened.anatomy.SetAndObserveTransformNodeID(turned(host.scene).GetID())
    opened.anatomy.HardenTransform()
    host.wait_until(lambda: "hardened" in host.find("messageLabel").text())
    assert bounds(logic.nodes.anatomy) == pytest.approx(before)
    assert np.array_equal(probes.tract_points(logic.nodes), points)


@needs_data
def test_a_dwi_node_gives_the_gradients_of_the_same_scan_as_nifti(host, tmp_path):
    import slicer

    from CranialNerveTractLib.scene.handover import handOverDwi

    formats = DATA / "formats"
    node = host.logics["Volumes"].AddArchetypeVolume(str(formats / "WIP_dti_ax_601.nhdr"), "a/b: scan", 0)
    handed, expected = (
        read_dwi(image_file(handOverDwi(node, tmp_path), tmp_path)),
        read_dwi(formats / "WIP_dti_ax_601.nii.gz"),
    )
    assert handed.gradients.bvalues == pytest.approx(expected.gradients.bvalues, abs=1)
    weighted = expected.gradients.bvalues > 0
    assert np.abs((handed.gradients.directions * expected.gradients.directions).sum(axis=1))[weighted].min() > 0.9999
    assert np.allclose(handed.image.affine, expected.image.affine, atol=1e-3)
    assert np.corrcoef(handed.image.data.ravel(), expected.image.data.ravel())[0, 1] > 0.9999
    with pytest.raises(cnt.InputError, match="not a diffusion-weighted volume"):
        handOverDwi(slicer.util.addVolumeFromArray(np.ones((5, 5, 5))), tmp_path)

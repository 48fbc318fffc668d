"""The life of a scene and of the module."""

import ast
import gc
import graphlib
import logging
import re
import shutil
import sys
import weakref

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from cranial_nerve_tract.io.nifti import read_nifti, write_nifti
from slicer_host import probes
from support import ROOT


def children(scene, item):
    import vtk

    hierarchy, items = scene.GetSubjectHierarchyNode(), vtk.vtkIdList()
    hierarchy.GetItemChildren(item, items)
    return {hierarchy.GetItemDataNode(items.GetId(index)) for index in range(items.GetNumberOfIds())}


def test_each_case_has_one_folder_and_only_the_open_one_is_drawn(host, logic, opened, tmp_path):
    first = logic.case.folder
    own = {opened.anatomy, opened.density, *opened.bundles.values(), *opened.regions.values()}
    assert own <= children(host.scene, opened.folder)
    second = logic.openCase(shutil.copytree(first, tmp_path / "second"))
    assert not own & children(host.scene, second.folder)
    assert not any(node.GetDisplayVisibility() for node in own - {opened.anatomy})
    before = probes.scene_contents(host.scene)
    assert logic.openCase(first) == opened
    assert probes.scene_contents(host.scene) == before
    assert opened.bundles["LL"].GetDisplayVisibility() and not second.bundles["LL"].GetDisplayVisibility()


def test_with_slicerdmri_bundles_are_fibre_nodes_that_a_retrack_replaces(host, logic, case_copy):
    from slicer_host import dmri

    with dmri.installed():
        before = logic.openCase(case_copy.folder).bundles
        assert all(node.IsA(dmri.BUNDLE) for node in before.values())
        for mode in ("direction", "MD", "FA"):
            logic.setDisplay(colourBy=mode, projectOnSlices=True)
        count = host.scene.GetNumberOfNodes()
        after = logic.setRegion("chiasm", logic.result["rois"]["chiasm"]["centre"], 7).bundles
        assert after.keys() == before.keys() and not set(after.values()) & set(before.values())
        assert host.scene.GetNumberOfNodes() == count
        tubes = after["LL"].GetTubeDisplayNode()
        assert tubes.GetVisibility() and tubes.GetVisibility2D() and tubes.GetActiveScalarName() == "FA"
    assert not host.log.entries


def test_a_saved_scene_keeps_its_settings_and_shows_its_tract_without_the_case_folder(host, logic, opened, tmp_path):
    import slicer

    logic.setDisplay(colourBy="MD", densityThreshold=0.3)
    folder, points = logic.case.folder, probes.world_points(opened.bundles["LL"])
    slicer.util.saveScene(str(tmp_path / "scene.mrb"))
    host.scene.Clear(0)
    assert host.find("verdictLabel").text() == "No case is open."

    slicer.util.loadScene(str(tmp_path / "scene.mrb"))
    assert (host.find("colourBox").currentText(), host.find("densitySlider").value) == ("MD", 30)
    assert host.scene.GetNumberOfNodesByClass("vtkMRMLScalarVolumeNode") == 1
    assert logic.nodes.bundles["LL"] in children(host.scene, logic.nodes.folder)
    slicer.util.loadScene(str(tmp_path / "scene.mrb"))  # on top of itself
    assert host.scene.GetNumberOfNodesByClass("vtkMRMLMarkupsFiducialNode") == 5 + 1  # the label of the T1's outline
    host.scene.Clear(0)

    folder.rename(tmp_path / "moved")
    slicer.util.loadScene(str(tmp_path / "scene.mrb"))
    assert logic.case is None and f"{folder} is not a case" in host.find("messageLabel").text()
    assert np.allclose(probes.world_points(slicer.util.getNode("optic LL")), points, atol=1e-3)
    assert slicer.util.getNode("Chiasm").GetLocked()
    logic.openCase(tmp_path / "moved")
    assert not slicer.util.getNodes("optic LL", useLists=True)["optic LL"][0].GetDisplayVisibility()


@pytest.mark.parametrize("ending", ["close", "unload"])
def test_no_process_observer_or_file_is_left_behind(host, logic, opened, ending):
    task = logic.setRegion("chiasm", probes.handle(opened, "chiasm") + 1, wait=False)
    host.wait_until(lambda: probes.previews(host.scene))
    processes, scratch = probes.workers(), logic._session.runner.scratch
    view, session = weakref.ref(logic._session.view), weakref.ref(logic._session)
    assert len(processes) == 2
    host.scene.Clear(0) if ending == "close" else host.module.unload()
    try:
        host.wait_until(lambda: not any(map(probes.alive, processes)), 20)
        assert isinstance(task.error, cnt.Cancelled) and not scratch.exists() and not probes.previews(host.scene)
        # An observer that was left would keep its owner alive.
        del task
        gc.collect()
        assert view() is None
        assert (session() is None) == (ending == "unload")
    finally:
        host.module.load()


def test_reload_and_test_passes_on_the_reloaded_code(host, opened):
    old = sys.modules["CranialNerveTractLib.logic"]
    host.module.widget.onReload()
    assert sys.modules["CranialNerveTractLib.logic"] is not old
    assert host.module.widget.logic.nodes.bundles == opened.bundles
    test = host.module.script.CranialNerveTractTest()
    test.runTest()
    assert test.report.count("\nPASS") == 12 and host.text("messageLabel") == test.report


def test_the_self_test_lists_what_fails_and_what_slicer_logs(host, monkeypatch):
    def broken(*_, **__):
        logging.warning("A made-up warning")
        raise cnt.ToolError("A made-up failure")

    monkeypatch.setattr(host.module.widget.logic, "demo", broken)
    with pytest.raises(AssertionError) as failure:
        host.module.script.CranialNerveTractTest().runTest()
    verdicts = re.findall(r"(?m)^(PASS|FAIL|SKIP)", str(failure.value))
    assert verdicts == ["PASS"] * 3 + ["FAIL"] + ["SKIP"] * 7 + ["FAIL"]
    assert "A made-up failure" in str(failure.value) and "A made-up warning" in str(failure.value)
    host.log.entries.clear()


def test_no_two_files_of_the_shell_import_each_other():
    library, needs = ROOT / "CranialNerveTract" / "CranialNerveTractLib", {}
    for path in library.rglob("*.py"):
        imports = [node for node in ast.walk(ast.parse(path.read_bytes())) if getattr(node, "level", 0)]
        targets = [(path.parents[one.level - 1].joinpath(*(one.module or "").split(".")), one) for one in imports]
        needs[path] = {
            file
            for target, one in targets
            for file in (
                target.with_suffix(".py"),
                target / "__init__.py",
                *(target / f"{n.name}.py" for n in one.names),
            )
            if file.is_file()
        }
    assert library / "workspace.py" in needs[library / "session.py"]
    graphlib.TopologicalSorter(needs).prepare()


def test_the_console_examples_in_the_manual_run(host, phantom_case, phantom_files, tmp_path):
    shutil.copytree(phantom_case.folder, tmp_path / "case")
    names = {"dwiFile": phantom_files[0], "t1File": phantom_files[1], "caseFolder": tmp_path / "case"}
    names |= {"exportFolder": tmp_path / "export"}
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "slicer-scripting.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert len(examples) >= 3
    for example in examples:
        exec(example, names)
    assert names["table"].GetNumberOfRows() == 5 and (tmp_path / "export" / "optic-tract.tck").is_file()
    assert names["task"].done and not names["task"].error
    assert "manual" in [row[3] for row in probes.table_rows(host.find("regionTable"))]


def test_the_views_wait_while_a_case_a_preview_and_a_result_are_put_in_the_scene(host, logic, case_copy):
    """Desktop Slicer draws every view at each of these changes unless it is told to wait."""
    import slicer

    from slicer_host.strict import real

    application, pauses = real(slicer.app), []
    tag = host.scene.AddObserver(host.scene.NodeAddedEvent, lambda *_: pauses.append(application.render_pauses))
    logic.openCase(case_copy.folder)
    logic.setRegion("chiasm", logic.result["rois"]["chiasm"]["centre"], 7)
    host.scene.RemoveObserver(tag)
    assert len(pauses) > 20 and min(pauses) > 0 and application.render_pauses == 0


def test_a_bright_scalp_does_not_darken_the_brain(host, logic, case_copy):
    anatomy = read_nifti(case_copy.anatomy)
    white = np.percentile(anatomy.data, 90)
    anatomy.data[:4] = 10 * white
    write_nifti(case_copy.anatomy, anatomy)
    assert white < logic.openCase(case_copy.folder).anatomy.GetDisplayNode().GetWindowLevelMax() < 2 * white

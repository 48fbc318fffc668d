"""The host must refuse what desktop Slicer refuses, or the other tests prove little."""

import subprocess
import sys

import pytest

from benchmarks import preview_latency
from support import ROOT


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("qt.QLabel('x').text()", TypeError),
        ("qt.QLabel().mine = 1", AttributeError),
        ("qt.QLabel().width = 1", AttributeError),
        ("qt.QLabel(text='x')", TypeError),
        ("qt.QPushButton().connect('clicked(int)', print)", ValueError),
        ("qt.QNoSuchClass", AttributeError),
        ("qt.Qt.AlignmentFlag", AttributeError),
        ("ctk.ctkSliderWidget().setRange(0, 1)", AttributeError),
        ("ctk.ctkSliderWidget().box", AttributeError),
        ("slicer.app.startup_environment", AttributeError),
    ],
)
def test_the_host_refuses_what_pythonqt_refuses(host, code, error):
    with pytest.raises(error):
        exec(f"import ctk, qt, slicer\n{code}")


def test_the_host_has_pythonqts_manners(host):
    import qt

    button, calls = qt.QPushButton(), []
    button.text, button.name, button.checkable = "Go", "goButton", True
    button.connect("clicked(bool)", lambda checked: calls.append(checked))
    button.clicked.connect(lambda: calls.append("bare"))
    button.click()
    assert (button.text, button.objectName, calls) == ("Go", "goButton", [True, "bare"])
    assert qt.Qt.AlignRight == 2


def test_a_removed_node_takes_its_hierarchy_item_with_it(host):
    hierarchy = host.scene.GetSubjectHierarchyNode()
    before, series = hierarchy.GetNumberOfItems(), host.scene.AddNewNodeByClass("vtkMRMLPlotSeriesNode")
    hierarchy.CreateItem(hierarchy.GetSceneItemID(), series)
    host.scene.RemoveNode(series)
    assert hierarchy.GetNumberOfItems() == before


def test_the_host_refuses_a_ui_property_that_slicers_widget_lacks(host, tmp_path):
    import slicer

    source = (ROOT / "CranialNerveTract" / "Resources" / "UI" / "Export.ui").read_text(encoding="utf-8")
    (tmp_path / "bad.ui").write_text(source.replace("showHistoryButton", "showHistory"), encoding="utf-8")
    with pytest.raises(AttributeError, match="showHistory"):
        slicer.util.loadUI(str(tmp_path / "bad.ui"))


def test_the_loader_cannot_make_a_plot_view(host, tmp_path):
    import slicer

    (tmp_path / "plot.ui").write_text(
        '<ui version="4.0"><widget class="QWidget" name="form"><widget class="qMRMLPlotView" name="plot"/></widget>'
        "<customwidgets><customwidget><class>qMRMLPlotView</class><extends>QWidget</extends></customwidget>"
        "</customwidgets></ui>"
    )
    with pytest.raises(TypeError, match="cannot make a qMRMLPlotView"):
        slicer.util.loadUI(str(tmp_path / "plot.ui"))


# The expected values of the next three tests were recorded from the real widgets of Slicer 5.12.3.
@pytest.mark.parametrize(
    ("filters", "signals"),
    [
        ([], ["/a/x.nii", True, "/a/x.nii.gz", "/a/X.NII", "/a/dir", False]),
        (["NIfTI (*.nii *.nii.gz)", "All files (*)"], ["/a/x.nii", True, False]),
    ],
)
def test_a_path_field_signals_as_the_real_one(host, filters, signals):
    import ctk

    field, heard = ctk.ctkPathLineEdit(), []
    field.nameFilters = filters
    field.connect("currentPathChanged(QString)", heard.append)
    field.connect("validInputChanged(bool)", heard.append)
    for path in ("/a/x.nii", "/a/x.nii.gz", "/a/X.NII", "/a/dir", ""):
        field.currentPath = path
    assert heard == signals


@pytest.mark.parametrize(
    ("none_enabled", "signals"),
    [
        (True, ["B", "C", "D", "A", None, "F", None, "F", None]),
        (False, ["A", "B", "C", "D", "A", None, "E", "F", None, "E", "F", None]),
    ],
)
def test_a_node_selector_moves_as_the_real_one(host, none_enabled, signals):
    import slicer

    scene, selector, heard = host.scene, slicer.qMRMLNodeComboBox(), []
    selector.nodeTypes, selector.noneEnabled = ["vtkMRMLScalarVolumeNode"], none_enabled
    selector.setMRMLScene(scene)
    selector.connect("currentNodeChanged(vtkMRMLNode*)", lambda node: heard.append(node and node.GetName()))
    nodes = [scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", name) for name in "ABCD"]
    selector.setCurrentNode(nodes[1])
    for index in (1, 2, 3, 0):
        scene.RemoveNode(nodes[index])
    _, second = (scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", name) for name in "EF")
    selector.setCurrentNode(second)
    scene.StartState(scene.ImportState)
    scene.EndState(scene.ImportState)
    selector.setCurrentNode(second)
    scene.Clear(0)
    selector.setMRMLScene(None)
    assert heard == signals


@pytest.mark.parametrize(("none_enabled", "chosen"), [(True, ["", "a", "a"]), (False, ["a", "a", "a"])])
def test_a_segment_selector_moves_as_the_real_one(host, none_enabled, chosen):
    import slicer

    selector = slicer.qMRMLSegmentSelectorWidget()
    selector.noneEnabled = none_enabled
    selector.setMRMLScene(host.scene)
    node = host.scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    for name in "abc":
        node.GetSegmentation().AddEmptySegment(name)
    selector.setCurrentNode(node)
    seen = [selector.currentSegmentID()]
    selector.setCurrentSegmentID("b")
    node.GetSegmentation().RemoveSegment("b")
    seen.append(selector.currentSegmentID())
    host.scene.RemoveNode(node)
    seen.append(selector.currentSegmentID())
    selector.setMRMLScene(None)
    assert seen == chosen


def test_hidden_tubes_complain_of_a_named_array_but_not_as_the_shell_colours_them(host, tmp_path):
    import vtk

    from CranialNerveTractLib.scene import bundles
    from CranialNerveTractLib.scene.folder import SceneFolder
    from slicer_host import dmri

    folder = SceneFolder(tmp_path)
    with dmri.installed():
        tubes = folder.addModel(vtk.vtkPolyData(), "LL", "bundle", "LL", dmri.BUNDLE).GetTubeDisplayNode()
        for mode in ("FA", "direction", "MD", "bundle"):
            bundles.colourBundles(folder, {"bundles": {"LL": {}}}, mode)
        assert not [text for _, text in host.log.entries if "point or cell" in text]
        tubes.SetColorModeToScalarData()
        tubes.SetActiveScalarName("FA")
        assert [text for _, text in host.log.entries if "point or cell" in text]
        tubes.SetColorModeToSolid()
    host.vtk_errors.clear()  # of the empty mesh's range


def test_the_worker_drops_the_itk_plugins_that_the_launcher_names(host):
    script = """
import os, runpy, sys, types
def report():
    print("ITK_AUTOLOAD_PATH" in os.environ)
report()
sys.modules["cranial_nerve_tract.worker.server"] = types.SimpleNamespace(main=report)
runpy.run_path(sys.argv.pop(), run_name="__main__")
"""
    launch = ROOT / "CranialNerveTract" / "cranial_nerve_tract" / "worker" / "launch.py"
    assert subprocess.check_output(["PythonSlicer", "-c", script, launch], text=True).split() == ["True", "False"]


@pytest.mark.long
def test_the_preview_opens_a_case(host, case_copy, tmp_path):
    command = [sys.executable, "-m", "slicer_host.preview", case_copy.folder, "--screenshot", tmp_path / "window.png"]
    subprocess.run(command, cwd=ROOT / "Testing", check=True)
    assert (tmp_path / "window.png").stat().st_size > 200_000  # empty views compress to far less


def test_a_sample_of_the_latency_benchmark_runs(host, as_on_the_desktop, light_case, tmp_path):
    figures = preview_latency.measure(host, light_case.folder, 1, tmp_path)
    assert all(title in preview_latency.table(figures) for title in preview_latency.TITLES.values())


def test_a_drag_grabs_its_handle_without_the_x_servers_pointer(host):
    from PySide6.QtGui import QCursor

    red, markup = host.views.slices["Red"], host.scene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode")
    markup.CreateDefaultDisplayNodes()
    markup.AddControlPoint([0.0, 0.0, 0.0])
    red.node.JumpSliceByCentering(0, 0, 0)
    pointer = QCursor.pos()
    host.drag(red, (0, 0, 0), (0, 10, 0))
    assert list(markup.GetNthControlPointPositionWorld(0)) == pytest.approx([0, 10, 0], abs=1)
    assert QCursor.pos() == pointer


def test_the_host_hears_vtks_errors(host):
    import vtk

    vtk.vtkLookupTable().SetTableRange(1, 0)
    assert "Bad table range" in host.vtk_errors.pop()

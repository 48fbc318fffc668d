"""Whole exams: from Slicer's DICOM database, and choosing among their series."""

from pathlib import Path

import numpy as np
import pydicom
import pytest

from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.volume import Volume
from support import DATA, needs_data
from support.dicom_files import slices_round, write_series

DATABASE = "Slicer's DICOM database"


def small_series(folder, **attributes):
    image = Volume(np.random.default_rng(0).random((12, 12, 8)), np.eye(4))
    return write_series(folder, image, StudyDate="20240102", **attributes)


def options(box):
    return [box.itemText(index) for index in range(box.count())]


def test_a_study_reaches_the_core_with_its_own_files_and_no_others(host, reconstruct, tmp_path):
    host.choose("sourceBox", DATABASE)
    assert not reconstruct() and "import it in Slicer's DICOM module" in host.text("messageLabel")
    small_series(tmp_path / "alone", PatientID="A")
    for name in "BC":  # two patients in one folder
        for path in small_series(tmp_path / name, PatientID=name).iterdir():
            path.rename(tmp_path / f"{name}-{path.name}")
    host.dicom.add_folder(tmp_path)
    host.wait_until(lambda: host.find("studyBox").count() == 4)

    for name in "AB":
        host.choose("studyBox", f"Müller Zoë, {name}, 2024-01-02")
        assert f"Müller Zoë, {name}" in host.text("pickedLabel")
        sent = reconstruct()
        assert [pydicom.dcmread(path).PatientID for path in Path(sent["dwi"]).iterdir()] == [name] * 8
        assert (Path(sent["dwi"]) == tmp_path / "alone") == (name == "A")
        assert Path(sent["out"]).name == f"{name} 2024-01-02"

    (tmp_path / "B-IM3").unlink()
    assert not reconstruct() and "1 of the study's 8 files are gone" in host.text("messageLabel")
    host.dicom.remove_all()
    host.wait_until(lambda: host.find("studyBox").count() == 1)
    assert not reconstruct() and not host.text("pickedLabel")


def test_the_export_is_written_on_the_study_that_the_case_came_from(host, logic, case_copy, light_case, tmp_path):
    from CranialNerveTractLib.dicomDatabase import rememberStudy

    chiasm = np.array(case_copy.result()["rois"]["chiasm"]["centre"])
    write_series(tmp_path / "exam", read_nifti(case_copy.anatomy).resampled(slices_round(chiasm, "axial")))
    host.dicom.add_folder(tmp_path / "exam")
    header = pydicom.dcmread(tmp_path / "exam" / "IM0")
    rememberStudy(case_copy, header.StudyInstanceUID)
    logic.openCase(case_copy.folder)
    assert "Müller Zoë" in host.text("exportKindLabel")
    out = Path(host.find("exportFolder").currentPath)
    for name in ("burnedIn", "tractography", "surfaces"):
        host.click(f"{name}FormBox")
    host.click("exportCaseButton")
    assert host.settle().startswith("Exported as DICOM")
    assert pydicom.dcmread(out / "segmentation.dcm").StudyInstanceUID == header.StudyInstanceUID
    assert not (out / "burned-in").exists() and list(out.glob("surface*"))
    assert host.find("exportFolder").currentPath == f"{out} 2"
    for name in ("burnedIn", "tractography", "surfaces"):
        host.click(f"{name}FormBox")

    host.dicom.remove_all()
    logic.openCase(light_case.folder)
    assert not host.find("referenceStudyBox").isChecked() and "NIfTI" in host.text("exportCaseButton")


@needs_data
@pytest.mark.slow
def test_an_archives_series_are_shown_and_chosen_by_number(host, logic, request, tmp_path):
    host.choose("sourceBox", "A zip or tar of an exam")
    host.enter_path("dwiPath", DATA / "dicom" / "siemens-exam.tar.gz")
    assert "Reading its series" in host.text("pickedLabel")
    host.wait_until(lambda: "Reading" not in host.text("pickedLabel"))
    assert all(f"\n{role}: series " in host.text("pickedLabel") for role in ("Diffusion scan", "T1"))

    reconstruct = request.getfixturevalue("reconstruct")
    assert not {"dwi_series", "t1_series"} & reconstruct().keys()
    chosen = options(host.find("dwiSeriesBox"))[-2]
    host.choose("dwiSeriesBox", chosen)
    assert f"Diffusion scan: series {chosen}" in host.text("pickedLabel")
    assert reconstruct()["dwi_series"] == [int(chosen.partition(",")[0])]
    host.choose("dwiSeriesBox", "None: the T1 alone")
    sent = reconstruct()
    assert "dwi" not in sent and sent["t1"].endswith("siemens-exam.tar.gz") and "no tract" in host.text("pickedLabel")

    host.enter_path("dwiPath", tmp_path / "another.zip")
    sent = reconstruct()
    assert sent["dwi"].endswith("another.zip") and "dwi_series" not in sent


def test_a_path_that_is_being_typed_is_not_searched_for_series(host, logic, tmp_path):
    host.choose("sourceBox", "A DICOM or BIDS folder")
    for length in range(1, len(str(tmp_path)) + 1):
        host.find("dwiPath").edit.setText(str(tmp_path)[:length])
        assert not logic._session.runner.busy
    host.click("listSeriesButton")
    host.wait_until(lambda: "Reading" not in host.text("pickedLabel"))
    assert tmp_path.name in host.text("pickedLabel").splitlines()[-1]  # the refusal of an empty folder


@pytest.mark.parametrize("edit", [False, True])
def test_another_persons_t1_can_be_overridden_for_those_very_images(host, logic, reconstruct, tmp_path, edit):
    from cranial_nerve_tract.errors import MismatchError

    for name in ("dwi", "t1"):
        host.enter_path(f"{name}Path", tmp_path / f"{name}.nii")
    assert not host.find("otherT1Button").isVisible()
    assert "allow_other_t1" not in reconstruct(error=MismatchError("Another person's."))
    if edit:
        host.enter_path("t1Path", tmp_path / "other.nii")
        assert not host.find("otherT1Button").isVisible()
    else:
        assert reconstruct("otherT1Button")["allow_other_t1"] is True
        assert "allow_other_t1" not in reconstruct()

"""What a case holds, read in one go, so that an export or a report never mixes two of its states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..case.folder import Case
from ..case.records import ANATOMY_ONLY, Manifest, NerveResult, judged_segments
from ..errors import CaseLockedError, InputError
from ..io.nifti import read_nifti
from ..streamlines import Streamlines
from ..volume import Volume


@dataclass(frozen=True, eq=False)
class NerveFindings:
    """`lines` are those of tract.vtp, unsupported stretches included."""

    name: str
    result: NerveResult
    lines: Streamlines

    @cached_property
    def supported(self) -> Streamlines:
        return self.lines.cut_to(self.lines.values["supported"] > 0) if len(self.lines) else self.lines

    @cached_property
    def unsupported(self) -> Streamlines:
        return self.lines.cut_to(self.lines.values["supported"] == 0) if len(self.lines) else self.lines

    @property
    def lost_segments(self) -> list[str]:
        """Those that the diffusion scan does not support along their whole length."""
        return [name for name, segment in judged_segments(self.result).items() if not segment["supported"]]

    @property
    def anatomy_only(self) -> bool:
        return self.result["status"] == ANATOMY_ONLY


@dataclass(frozen=True, eq=False)
class Findings:
    """`t1_outline` labels the optic pathway as the T1 shows it, by segment from 1. It is no tract."""

    manifest: Manifest
    anatomy: Volume
    nerves: list[NerveFindings]
    tumour: Volume | None
    t1_outline: Volume | None = None

    @property
    def has_t1(self) -> bool:
        return bool(self.manifest["space"]["of"] == "t1")

    @property
    def tumour_detected(self) -> bool:
        """Found by the program and not given as a mask, so that its outline is approximate."""
        given = self.manifest.get("tumour")
        return self.tumour is not None and (not given or "click" in given)


def read_findings(case: Case, nerves: Sequence[str] | None = None) -> Findings:
    """Takes no lock, so that a case on a read-only disk can be read."""
    manifest = case.manifest
    results = {name: case.result(name) for name in (case.nerves if nerves is None else nerves)}
    if not case.anatomy.is_file():
        raise InputError(f"{case.anatomy} is missing. Reconstruct the case again to make it.")
    tracts = {
        name: Streamlines() if result["status"] == ANATOMY_ONLY else _read_tract(case.files(name).vtp)
        for name, result in results.items()
    }
    findings = Findings(
        manifest,
        read_nifti(case.anatomy),
        [NerveFindings(name, result, tracts[name]) for name, result in results.items()],
        read_nifti(case.tumour) if case.tumour.is_file() else None,
        read_nifti(case.t1_outline) if case.t1_outline.is_file() and (nerves is None or "optic" in nerves) else None,
    )
    if case.manifest != manifest or any(case.result(name) != result for name, result in results.items()):
        raise CaseLockedError(f"{case.folder} was changed while it was read. Wait for the other process, and repeat.")
    return findings


def _read_tract(path: Path) -> Streamlines:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    faults = []
    reader = vtkXMLPolyDataReader()
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", lambda *_: faults.append(path))
    if path.is_file():
        reader.SetFileName(str(path))
        reader.Update()
    polydata = reader.GetOutput()
    arrays = polydata.GetPointData()
    if faults or not path.is_file() or (polydata.GetNumberOfLines() and not arrays.HasArray("supported")):
        raise InputError(f"{path} is missing or damaged. Delete it, and track the nerve again.")
    if not polydata.GetNumberOfLines():
        return Streamlines()
    cells = polydata.GetLines()
    order = vtk_to_numpy(cells.GetConnectivityArray())
    return Streamlines(
        vtk_to_numpy(polydata.GetPoints().GetData())[order],
        np.diff(vtk_to_numpy(cells.GetOffsetsArray())).astype(np.int64),
        {arrays.GetArrayName(i): vtk_to_numpy(arrays.GetArray(i))[order] for i in range(arrays.GetNumberOfArrays())},
    )

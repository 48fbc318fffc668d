"""Profiles against MRtrix's tcksample and fod2fixel: python -m benchmarks.profiles CASE"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import cranial_nerve_tract as cnt
from benchmarks.stored import placed_nerve, stored
from benchmarks.tables import print_table
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.io.profiles import read_profiles
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.measure.ruler import Ruler
from cranial_nerve_tract.measure.sampler import SUMS, Sampler

COMMANDS = (
    "tensor2metric tensors.nii -fa any-fa.nii -adc md.nii -ad ad.nii -rd rd.nii",
    "mrcalc any-fa.nii 1 -min fa.nii",
    *(f"tcksample tract.tck {name}.nii {name}.txt" for name in ("fa", "md", "ad", "rd")),
    "fod2fixel fod.nii fixels -afd fd.mif -mask mask.nii",
    "fixel2tsf fixels/fd.mif tract.tck fd.tsf",
)


def mrtrix_values(case, lines, folder):
    """Each metric at every point of tract.tck, from the case's own tensors and FODs."""
    tensors, fods = stored(case, stages.TENSORS), stored(case, stages.FODS).as_image()
    window = tensors.grid.window([lines.points.min(axis=0) - 8, lines.points.max(axis=0) + 8, *lines.points[::50]])
    visited = np.zeros(fods.grid.shape, bool)
    visited.ravel()[fods.grid.nearest(lines.points)] = True
    for name, image in (("tensors", tensors), ("fod", fods), ("mask", fods.with_data(visited))):
        write_nifti(folder / f"{name}.nii", image.cropped(window))
    (folder / "tract.tck").write_bytes(case.files().tck.read_bytes())
    for command in COMMANDS:
        subprocess.run([*command.split(), "-quiet", "-nthreads", "0"], cwd=folder, check=True)
    values = {}
    for name in ("fa", "md", "ad", "rd"):
        rows = [row for row in (folder / f"{name}.txt").read_text().splitlines() if not row.startswith("#")]
        values[name] = np.array(" ".join(rows).split(), float)
    scalars = (folder / "fd.tsf").read_bytes()
    densities = np.frombuffer(scalars[int(scalars.partition(b"file: . ")[2].split()[0]) :], "<f4")
    return values | {"fd": densities[np.isfinite(densities)]}


def supported_segments(case):
    """The segment of each point of tract.tck."""
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(case.files().vtp))
    reader.Update()
    segment, supported = (
        vtk_to_numpy(reader.GetOutput().GetPointData().GetArray(name)) for name in ("segment", "supported")
    )
    return segment[supported > 0]


def against_mrtrix(case, folder):
    """By metric: profiles.csv and MRtrix's means at the same points. "fd by sample" is before any averaging."""
    lines, nerve = read_tck(case.files().tck), placed_nerve(case)
    theirs, ruler = mrtrix_values(case, lines, folder), Ruler(nerve, load_nerve("optic"))
    segments = supported_segments(case)
    numbers = ruler.read(lines.points, segments)[1] + np.array([1, 1, 21, 29, 29])[segments]
    points = read_profiles(case.files().profiles)
    members = [(segments == nerve.segments.index(point.segment)) & (numbers == point.point) for point in points]
    pairs = {
        name: np.array([(point.values[name], values[own].mean()) for point, own in zip(points, members, strict=True)]).T
        for name, values in theirs.items()
    }
    sampler, each = Sampler(lines, stored(case, stages.TENSORS), stored(case, stages.FODS)), np.arange(len(segments))
    ours = sampler.sums(each, each, len(each))[:, SUMS.index("fd")]
    return pairs | {"fd by sample": np.array([ours, theirs["fd"]])}


def main(case, folder):
    def row(name, ours, theirs):
        worst = f"{np.abs(ours / theirs - 1).max():.2%}" if theirs.all() else ""
        return f"`{name}`", f"{np.corrcoef(ours, theirs)[0, 1]:.3f}", f"{ours.mean() / theirs.mean():.3f}", worst

    pairs, means = against_mrtrix(case, folder), case.result()["measures"]["segments"]
    header = ["Against MRtrix", "Correlation", "Ratio of the means", "Worst error"]
    print_table(header, (row(name, *pair) for name, pair in pairs.items()))
    rows = ((name.replace("_", " "), f"{one['fa']:.2f}", f"{1000 * one['md']:.2f}") for name, one in means.items())
    print_table(["Segment", "FA", "MD, 10⁻³ mm²/s"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(cnt.open_case(sys.argv[1]), Path(scratch))

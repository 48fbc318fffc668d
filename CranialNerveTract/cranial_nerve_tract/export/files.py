"""An export without DICOM: NIfTI, a Slicer segmentation, TrackVis, TRX and STL. All are in the case's world space."""

import json
import zipfile
from collections.abc import Sequence
from pathlib import Path

import nibabel as nib
import nrrd
import numpy as np
from nibabel.streamlines import Field, Tractogram, TrkFile

from ..io.nifti import write_nifti
from ..job import Job
from ..streamlines import Streamlines
from ..track.density import steady_density
from ..volume import Array, Grid, Volume
from .structures import Structure, burned_in, by_file

_POINT_VALUES = ("FA", "MD", "evidence")
_BRIGHTEST = 4095
RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])


def write_files(folder: Path, structures: Sequence[Structure], anatomy: Volume, job: Job) -> None:
    grid, masks = anatomy.grid, {}
    marked = np.zeros(grid.shape, bool)
    for index, structure in enumerate(structures):
        job.report(index / (len(structures) + 1))
        masks[structure] = structure.mask_on(grid)
        write_nifti(folder / f"{structure.name}-mask.nii.gz", anatomy.with_data(masks[structure]))
        write_stl(folder / f"{structure.name}.stl", structure)
        if structure.nerve:
            marked |= masks[structure]
            write_nifti(folder / f"{structure.name}-density.nii.gz", steady_density(structure.lines, grid))
            write_trk(folder / f"{structure.name}.trk", structure.lines, grid)
            write_trx(folder / f"{structure.name}.trx", structure.lines, grid)
    for name, members in by_file(structures).items():
        write_seg_nrrd(folder / f"{name}.seg.nrrd", members, [masks[one] for one in members], grid)
    if marked.any():
        mark = "" if all(structure.supported for structure in structures) else "-with-UNSUPPORTED"
        image = anatomy.with_data(burned_in(anatomy.data, marked, _BRIGHTEST).astype(np.int16))
        write_nifti(folder / f"anatomy-burned-in{mark}.nii.gz", image)


def write_trk(path: Path, lines: Streamlines, grid: Grid) -> None:
    values = {name: np.split(array[:, None], lines.starts[1:]) for name, array in _point_values(lines).items()}
    header = {
        Field.VOXEL_TO_RASMM: grid.affine,
        Field.VOXEL_SIZES: grid.voxel_size,
        Field.DIMENSIONS: grid.shape,
        Field.VOXEL_ORDER: "".join(nib.aff2axcodes(grid.affine)),
    }
    TrkFile(Tractogram(list(lines), data_per_point=values, affine_to_rasmm=np.eye(4)), header).save(str(path))


def write_trx(path: Path, lines: Streamlines, grid: Grid) -> None:
    """A zip of raw arrays. The format's own library would bring a command-line toolkit along, so it only tests this."""
    header = {
        "VOXEL_TO_RASMM": grid.affine.tolist(),
        "DIMENSIONS": list(grid.shape),
        "NB_VERTICES": len(lines.points),
        "NB_STREAMLINES": len(lines),
    }
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        archive.writestr("positions.3.float32", lines.points.astype("<f4").tobytes())
        archive.writestr("offsets.uint32", np.append(lines.starts, len(lines.points)).astype("<u4").tobytes())
        for name, array in _point_values(lines).items():
            archive.writestr(f"dpv/{name}.float32", array.astype("<f4").tobytes())


def write_seg_nrrd(path: Path, structures: Sequence[Structure], masks: Sequence[Array], grid: Grid) -> None:
    """A structure that overlaps another goes into a further layer, as in Slicer's own files."""
    layers: list[Array] = []
    fields = {"Segmentation_MasterRepresentation": "Binary labelmap"}
    for index, (structure, mask) in enumerate(zip(structures, masks, strict=True)):
        layer = next((number for number, one in enumerate(layers) if not one[mask].any()), len(layers))
        if layer == len(layers):
            layers.append(np.zeros(grid.shape, np.uint8))
        layers[layer][mask] = index + 1
        voxels = np.argwhere(mask)
        segment = {
            "ID": structure.name,
            "Name": structure.label,
            "Color": " ".join(f"{value / 255:.3f}" for value in structure.colour),
            "LabelValue": index + 1,
            "Layer": layer,
            "Extent": " ".join(f"{axis.min()} {axis.max()}" for axis in voxels.T),
        }
        fields |= {f"Segment{index}_{key}": str(value) for key, value in segment.items()}
    affine, stacked = RAS_TO_LPS @ grid.affine, len(layers) > 1
    header = {
        "space": "left-posterior-superior",
        "kinds": ["list"] * stacked + ["domain"] * 3,
        "space directions": np.vstack([np.full((int(stacked), 3), np.nan), affine[:3, :3].T]),
        "space origin": affine[:3, 3],
    }
    nrrd.write(str(path), np.stack(layers) if stacked else layers[0], header | fields, compression_level=1)


def write_stl(path: Path, structure: Structure) -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    padded = np.pad(structure.image.data.astype(np.float32), 1)
    image = vtkImageData()
    image.SetDimensions(*padded.shape)
    image.SetOrigin(-1, -1, -1)
    image.GetPointData().SetScalars(numpy_to_vtk(padded.ravel("F"), deep=True))
    contour = vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, 0.999 * structure.level)  # a voxel at the level itself would give triangles of no area
    contour.Update()
    surface, affine = contour.GetOutput(), structure.image.affine
    points = structure.image.grid.to_world(vtk_to_numpy(surface.GetPoints().GetData()))
    corners = points[vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3)]
    corners = corners[:, ::-1] if np.linalg.det(affine) < 0 else corners
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])

    facets = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-20)
    facets["corners"] = corners
    # Without the tag, Slicer would read the surface as LPS and swap its sides.
    path.write_bytes(b"SPACE=RAS".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes())


def _point_values(lines: Streamlines) -> dict[str, Array]:
    return {name: lines.values[name] for name in _POINT_VALUES if name in lines.values}

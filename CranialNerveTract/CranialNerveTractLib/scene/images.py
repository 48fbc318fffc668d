"""Small images of a case, and the surfaces round them."""

import gzip
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from cranial_nerve_tract import InputError


@dataclass(frozen=True, eq=False)
class Image:
    """`data` is (i, j, k), and `affine` takes those indices to the case's RAS mm."""

    data: np.ndarray
    affine: np.ndarray

    def surface(self, level: float) -> Any:
        padded = np.pad(self.data.astype(np.float32), 1)
        image = vtk.vtkImageData()
        image.SetDimensions(*padded.shape)
        image.SetOrigin(-1, -1, -1)
        image.GetPointData().SetScalars(numpy_to_vtk(padded.ravel("F"), deep=True))
        contour = vtk.vtkFlyingEdges3D()
        contour.SetInputData(image)
        contour.SetValue(0, level)
        contour.ComputeScalarsOff()
        contour.ComputeNormalsOff()
        contour.Update()
        if not contour.GetOutput().GetNumberOfPoints():
            return vtk.vtkPolyData()
        transform, placed, normals = vtk.vtkTransform(), vtk.vtkTransformPolyDataFilter(), vtk.vtkPolyDataNormals()
        transform.SetMatrix(slicer.util.vtkMatrixFromArray(self.affine))
        placed.SetTransform(transform)
        placed.SetInputConnection(contour.GetOutputPort())
        normals.SetInputConnection(placed.GetOutputPort())
        normals.SplittingOff()
        normals.SetFlipNormals(bool(np.linalg.det(self.affine) < 0))
        normals.SetConsistency(True)
        normals.Update()
        return normals.GetOutput()


def addSegment(segmentation: Any, mask: Image, title: str, colour: Sequence[float]) -> None:
    """With a surface for the 3D view, to which a dragged region does not stick."""
    image = slicer.vtkOrientedImageData()
    image.SetDimensions(*mask.data.shape)
    image.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(mask.affine))
    image.GetPointData().SetScalars(numpy_to_vtk((mask.data > 0).astype(np.uint8).ravel("F"), deep=True))
    segmentation.CreateDefaultDisplayNodes()
    segmentation.AddSegmentFromBinaryLabelmapRepresentation(image, title, colour)
    segmentation.CreateClosedSurfaceRepresentation()
    segmentation.SetSelectable(False)


def segmentImage(segmentation: Any, segmentId: str, transform: Any = None) -> Image | None:
    """None if it is empty. Without a `transform`, it is in the segmentation's own coordinates."""
    image = slicer.vtkOrientedImageData()
    if not segmentation.GetBinaryLabelmapRepresentation(segmentId, image) or image.IsEmpty():
        return None
    if transform:
        slicer.vtkOrientedImageDataResample.TransformOrientedImage(image, transform)
    matrix = vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    affine = slicer.util.arrayFromVTKMatrix(matrix)
    affine[:, 3] = affine @ [*image.GetExtent()[::2], 1]
    data = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions(), order="F") > 0
    return Image(data, affine) if data.any() else None


def requireWhole(path: Path) -> None:
    """ITK reads a truncated .nii.gz without a word, and fills the rest with zeros."""
    try:
        with gzip.open(path) as file:
            while file.read(2**22):
                pass
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is missing or damaged. Delete it and run the case again.") from error


def readMask(path: Path) -> Image:
    """A NIfTI image that is mostly zero, cut to the box round the rest."""
    import SimpleITK as sitk

    requireWhole(path)
    try:
        image = sitk.ReadImage(str(path))
    except RuntimeError as error:
        raise InputError(f"{path} is missing or damaged. Delete it and run the case again.") from error
    data = sitk.GetArrayViewFromImage(image).T
    affine = np.eye(4)
    affine[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
    affine[:3, 3] = image.GetOrigin()
    affine[:2] *= -1  # ITK works in LPS
    used = [np.flatnonzero(data.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    box = [slice(one[0], one[-1] + 1) if len(one) else slice(0, 1) for one in used]
    affine[:, 3] = affine @ [*(one.start for one in box), 1]
    return Image(data[tuple(box)].copy(), affine)

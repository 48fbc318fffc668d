"""The scene's volumes and segments, as files for the worker. See cranial_nerve_tract.worker.handover."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from cranial_nerve_tract import CaseError, InputError

from .folder import transformBetween


def handOverDwi(node: Any, scratch: Path) -> Path:
    _require(node, "vtkMRMLDiffusionWeightedVolumeNode", "a diffusion-weighted volume with gradients")
    frame, count = vtk.vtkMatrix4x4(), node.GetNumberOfGradients()
    node.GetMeasurementFrameMatrix(frame)
    directions = np.array([node.GetDiffusionGradient(index) for index in range(count)]).reshape(-1, 3)
    directions = directions @ slicer.util.arrayFromVTKMatrix(frame)[:3, :3].T
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-12)
    bvalues = np.array([node.GetBValue(index) for index in range(count)])
    data = slicer.util.arrayFromVolume(node).swapaxes(0, 2)
    return _save(node.GetName(), scratch, data=data, affine=ijkToRas(node), bvalues=bvalues, directions=directions)


def handOverT1(node: Any, scratch: Path) -> Path:
    _require(node, "vtkMRMLScalarVolumeNode", "a scalar volume")
    return _save(node.GetName(), scratch, data=slicer.util.arrayFromVolume(node).T, affine=ijkToRas(node))


def handOverSegment(segmentation: Any, segmentId: str, anatomy: Any, scratch: Path) -> Path:
    """In the space of the case, whichever transforms the two nodes are under."""
    segment = segmentation.GetSegmentation().GetSegment(segmentId) if segmentation else None
    if segment is None:
        raise InputError("No such segment. Paint the region in the Segment Editor, then choose it.")
    image = slicer.vtkOrientedImageData()
    if not segmentation.GetBinaryLabelmapRepresentation(segmentId, image) or image.IsEmpty():
        raise InputError(f"The segment {segment.GetName()} is empty. Paint it in the Segment Editor.")
    slicer.vtkOrientedImageDataResample.TransformOrientedImage(image, transformBetween(segmentation, anatomy))
    matrix = vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    affine = slicer.util.arrayFromVTKMatrix(matrix)
    affine[:, 3] = affine @ [*image.GetExtent()[::2], 1]
    data = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions(), order="F") > 0
    if not data.any():
        raise InputError(f"The segment {segment.GetName()} is empty. Paint it in the Segment Editor.")
    # Two voxels or more along every axis, so that no reader takes it for a 2D image.
    data = np.pad(data, ((0, 1),) * 3)
    return _save(segment.GetName(), scratch, data=data, affine=affine)


def ijkToRas(volume: Any) -> np.ndarray:
    """Before any parent transform."""
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return slicer.util.arrayFromVTKMatrix(matrix)


def _require(node: Any, kind: str, description: str) -> None:
    if node.GetClassName() != kind or not node.GetImageData():
        raise InputError(f"{node.GetName()} is not {description}. Choose another node, or give the file instead.")


def _save(name: str, scratch: Path, **arrays: Any) -> Path:
    """The file takes the node's name, which the worker's messages then quote."""
    stem = re.sub(r"[^\w-]+", "_", name or "")[:60] or "image"
    try:
        path = Path(tempfile.mkdtemp(dir=scratch)) / f"{stem}.scene.npz"
        np.savez(path, **arrays)
    except OSError as error:
        raise CaseError(f"Cannot write to {scratch}: {error.strerror}. Free some space there.") from error
    return path

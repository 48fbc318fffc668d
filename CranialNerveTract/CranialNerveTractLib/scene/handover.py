"""The scene's volumes and segments, as files for the worker. See cranial_nerve_tract.worker.handover."""

import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk

from cranial_nerve_tract import CaseError, InputError

from ..background.task import Task
from .folder import transformBetween
from .images import segmentImage


class Handover:
    """The files of one request. They are deleted when the block ends, or the task that they are kept for."""

    def __init__(self, scratch: Path) -> None:
        self.folder, self._kept = _newFolder(scratch), False

    def __enter__(self) -> "Handover":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._kept:
            self._delete()

    def keepFor(self, task: Task) -> Task:
        self._kept = True
        task.whenDone(lambda _: self._delete())
        return task

    def image(self, image: Any, handOver: Callable[[Any, Path], Path]) -> str | None:
        """The absolute path of a file, or of a node's copy."""
        if not image:
            return None
        return str(handOver(image, self.folder) if isNode(image) else Path(image).expanduser().absolute())

    def tumour(self, tumour: Any, segment: str | None, anatomy: Any) -> dict[str, Any]:
        """The core's two arguments. A segment is given by its ID or its name, or is the only one."""
        if isinstance(tumour, list | tuple | np.ndarray):
            return {"tumour": list(map(float, tumour)), "tumour_segment": None}
        if not isNode(tumour):
            return {"tumour": self.image(tumour, handOverScalar), "tumour_segment": segment or None}
        if not tumour.IsA("vtkMRMLSegmentationNode"):
            raise InputError(f"{tumour.GetName()} is not a segmentation. Choose one, or give a mask file.")
        segments = tumour.GetSegmentation()
        if not segment and segments.GetNumberOfSegments() > 1:
            raise InputError(f"{tumour.GetName()} has several segments. Choose the one that is the tumour.")
        chosen = segments.GetSegmentIdBySegmentName(segment) if segment else "".join(segments.GetSegmentIDs())
        chosen = segment if segment and segments.GetSegment(segment) else chosen
        return {"tumour": str(handOverSegment(tumour, chosen, anatomy, self.folder)), "tumour_segment": None}

    def _delete(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def isNode(value: Any) -> bool:
    return isinstance(value, slicer.vtkMRMLNode)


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


def handOverSeries(node: Any, scratch: Path) -> Path:
    """A diffusion scan, or a single b0."""
    return (handOverDwi if node.IsA("vtkMRMLDiffusionWeightedVolumeNode") else handOverScalar)(node, scratch)


def handOverScalar(node: Any, scratch: Path) -> Path:
    _require(node, "vtkMRMLScalarVolumeNode", "a scalar volume")
    return _save(node.GetName(), scratch, data=slicer.util.arrayFromVolume(node).T, affine=ijkToRas(node))


def handOverSegment(segmentation: Any, segmentId: str, anatomy: Any, scratch: Path) -> Path:
    """In the space of the case, whichever transforms the two nodes are under."""
    segment = segmentation.GetSegmentation().GetSegment(segmentId) if segmentation else None
    if segment is None:
        raise InputError("No such segment. Paint the region in the Segment Editor, then choose it.")
    if not (image := segmentImage(segmentation, segmentId, transformBetween(segmentation, anatomy))):
        raise InputError(f"The segment {segment.GetName()} is empty. Paint it in the Segment Editor.")
    # Two voxels or more along every axis, so that no reader takes it for a 2D image.
    return _save(segment.GetName(), scratch, data=np.pad(image.data, ((0, 1),) * 3), affine=image.affine)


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
    path = _newFolder(scratch) / f"{stem}.scene.npz"
    with _explained(scratch):
        np.savez(path, **arrays)
    return path


def _newFolder(scratch: Path) -> Path:
    with _explained(scratch):
        return Path(tempfile.mkdtemp(dir=scratch))


@contextmanager
def _explained(scratch: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CaseError(f"Cannot write to {scratch}: {error.strerror}. Free some space there.") from error

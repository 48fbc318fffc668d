"""Reads Surface Segmentation and label objects by the standard alone, into RAS mm."""

import numpy as np
import pydicom

LPS = np.array([-1, -1, 1])


def surface_lines(path, index_list="PrimitivePointIndexList"):
    lines = []
    for surface in pydicom.dcmread(path).SurfaceSequence:
        points = np.frombuffer(surface.SurfacePointsSequence[0].PointCoordinatesData, "<f4").reshape(-1, 3) * LPS
        for line in surface.SurfaceMeshPrimitivesSequence[0].LineSequence:
            indices = np.frombuffer(line[index_list].value, "<u4" if index_list.startswith("Long") else "<u2")
            lines.append(points[indices.astype(int) - 1])
    return lines


def label_points(path):
    """The centres of the marked voxels."""
    label = pydicom.dcmread(path)
    (shared,) = label.SharedFunctionalGroupsSequence
    along_row, along_column = np.reshape(shared.PlaneOrientationSequence[0].ImageOrientationPatient, (2, 3)).astype(
        float
    )
    row_mm, column_mm = map(float, shared.PixelMeasuresSequence[0].PixelSpacing)
    corners = [one.PlanePositionSequence[0].ImagePositionPatient for one in label.PerFrameFunctionalGroupsSequence]
    frame, row, column = np.nonzero(label.pixel_array.reshape(-1, label.Rows, label.Columns))
    steps = np.outer(row * row_mm, along_column) + np.outer(column * column_mm, along_row)
    return (np.array(corners, float)[frame] + steps) * LPS

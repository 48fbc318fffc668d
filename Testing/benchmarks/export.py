"""How true an export is, and how well the reference is told from other scans: python -m benchmarks.export"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

import cranial_nerve_tract as cnt
from benchmarks.tables import print_table
from cranial_nerve_tract.export.dicom.matching import agreement
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.io.tracts import read_tck
from cranial_nerve_tract.phantom.head import make_phantom
from cranial_nerve_tract.pipeline.exporting import export_case
from cranial_nerve_tract.volume import Volume, translation
from support import DATA, PHILIPS, SMALL_PHANTOM
from support.dicom_files import ORIENTATIONS, brightest_points, converted, slices_round, unpacked, write_series

UNCORRECTED = cnt.Settings(corrections="none")


def distances_to_tract(case, exported, scratch):
    """Of each marked voxel, as dcm2niix reads the burned-in series."""
    marked = brightest_points(converted(exported / "burned-in", scratch))
    return KDTree(read_tck(case.files().tck).points).query(marked)[0]


def variations(t1):
    """What may have been done to a T1 after its conversion, and what must not pass for it."""
    points, data = t1.grid.points(), t1.data
    noise = np.random.default_rng(0).normal(0, 0.03 * np.percentile(data, 90), data.shape).astype(np.float32)
    yield "the same", t1
    yield "shaded by 30%", t1.with_data(data * (1 + 0.3 * np.sin(points[..., 1] / 50)))
    yield "defaced", t1.with_data(data * (points[..., 1] - points[..., 2] < 45))
    yield "with 3% noise", t1.with_data(data + noise)
    yield "smoothed by 0.5 mm", t1.with_data(ndimage.gaussian_filter(data, 0.5))
    for millimetres in (1, 2):
        yield f"moved {millimetres} mm", Volume(data, translation([millimetres, 0, 0]) @ t1.affine)
    yield "mirrored", t1.with_data(data[::-1])
    other = read_nifti(DATA / "siemens-3mm-ap-pa/T1w.nii.gz")
    yield "another person", other


def real_scan(case, folder):
    export_case(case, folder / "out", reference=unpacked("philips-t1", folder))
    distances = distances_to_tract(case, folder / "out", folder / "back")
    result = f"{len(distances):,} voxels; the furthest is {distances.max():.1f} mm from the tract"
    yield "philips-2mm, burned into its T1's classic DICOM", result
    t1, around = read_nifti(case.anatomy), read_tck(case.files().tck).points
    for name, image in variations(t1):
        score = max(agreement(t1, image, around), agreement(image, t1, around))
        yield f"Agreement with its T1: {name}", f"{score:.2f}"


def one_sided_phantom(folder):
    spec = replace(SMALL_PHANTOM, seed=41, lesions={"left_nerve": "absent"})
    phantom = make_phantom(spec)
    twin = make_phantom(replace(spec, seed=42, protocol={0: 1, 1000: 6})).t1
    score = agreement(phantom.t1, twin, phantom.centreline("chiasm"))
    yield "Agreement of two phantoms that are warps of one template, in the same pose", f"{score:.2f}"
    dwi, t1 = phantom.save(folder / "inputs")
    case = cnt.run(dwi, folder / "case", t1=t1, settings=UNCORRECTED)
    for orientation in ORIENTATIONS:
        grid = slices_round(phantom.centreline("chiasm").mean(axis=0), orientation, (150, 160, 130), (1.0, 0.9, 1.1))
        reference = write_series(folder / orientation, phantom.t1.resampled(grid))
        out = export_case(case, folder / f"{orientation}-out", reference=reference).folder
        marked = KDTree(brightest_points(converted(out / "burned-in", folder / f"{orientation}-back")))
        left, right = ((marked.query(phantom.centreline(f"{side}_nerve"))[0] < 2).mean() for side in ("left", "right"))
        title = f"A phantom without a left nerve, {orientation}: centreline within 2 mm of a mark"
        yield title, f"Left {left:.0%}, right {right:.0%}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        case = cnt.run(PHILIPS / "dwi.nii.gz", Path(scratch, "case"), t1=PHILIPS / "T1w.nii.gz", settings=UNCORRECTED)
        print_table(["Check", "Result"], [*real_scan(case, Path(scratch)), *one_sided_phantom(Path(scratch, "head"))])

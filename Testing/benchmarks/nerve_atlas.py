"""The atlas's nerves against those of the HCP842 atlas: python -m benchmarks.nerve_atlas [OUT.png [MNI152]]

That atlas lies in an older MNI space. With MNI152, the path of FSL's
MNI152_T1_1mm_brain.nii.gz, the two templates are also registered. The masks play no part in that.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.nerve_pictures import new_figure, show_surface, surface_through
from cranial_nerve_tract.atlas.images import skull_base_grid, template_image
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.io.nifti import read_nifti
from cranial_nerve_tract.register.alignment import Alignment
from support import DATA
from support.greedy import fit_linear, fit_warp

REFERENCES = {"oculomotor": "CNIII", "trigeminal": "CNV", "facial": "CNVII"}
SECTION_RADIUS_MM = 7.0


def paths(nerve):
    return {side: path.points for side, path in place(load_nerve(nerve), lambda points: points).paths.items()}


def reference_mask(nerve, side):
    return read_nifti(DATA / f"reference-masks/{REFERENCES[nerve]}_{side[0].upper()}.nii.gz")


def to_mni152(path):
    """From our template's points to those of the other brain, by an affine and then a warp of the skull base."""
    grid, inside = skull_base_grid(1.5), template_image("brain-mask")
    ours = inside.with_data(inside.data * template_image("t1").data).smoothed_for(1.5).resampled(grid)
    theirs, everywhere = read_nifti(Path(path)).smoothed_for(1.5), np.ones(grid.shape, bool)
    matrix = fit_linear(ours, theirs.resampled(grid), everywhere, freedom=12, iterations="40x20x10")
    warp = fit_warp(ours, theirs.resampled(grid, matrix), everywhere, iterations="40x30x12", smoothing_mm=(4.5, 1.2))
    return Alignment(matrix, warp, np.eye(4), {}).from_template


def offsets(nerve, side, to_reference=lambda points: points):
    """From each point of the path to the middle of the reference's cross-section there; NaN where it has none."""
    mask, line = reference_mask(nerve, side), to_reference(paths(nerve)[side])
    voxels = mask.grid.to_world(np.argwhere(mask.data))
    tangents = np.gradient(line, axis=0)
    found = []
    for point, tangent in zip(line, tangents / np.linalg.norm(tangents, axis=1)[:, None], strict=True):
        along = (voxels - point) @ tangent
        across = voxels - point - np.outer(along, tangent)
        section = (np.abs(along) <= 0.6 * mask.grid.voxel_size.max()) & (
            np.linalg.norm(across, axis=1) < SECTION_RADIUS_MM
        )
        found.append(across[section].mean(axis=0) if section.any() else np.full(3, np.nan))
    return np.array(found)


def draw(path, spaces):
    """Our paths are red, the masks as they are cyan, and the registered masks yellow."""
    figure, axes = new_figure(len(REFERENCES), [2, 1, 1])
    for row, nerve in zip(axes, REFERENCES, strict=True):
        masks, lines = [reference_mask(nerve, side) for side in ("left", "right")], paths(nerve)
        for one, view in zip(row, ("both", "left", "right"), strict=True):
            points, drawn = surface_through(lines, view)
            show_surface(one, template_image("t1"), points, f"{nerve}, {view}")
            for to_reference, colour in zip(spaces, ("cyan", "gold"), strict=False):
                inside = sum(mask.sample(to_reference(points)) for mask in masks)
                one.contour(inside, [0.5], colors=colour, linewidths=0.8)
            for line in drawn:
                one.plot(*line.T, color="red", linewidth=0.8)
    figure.savefig(path, dpi=80)


def main(picture=None, mni152=None):
    spaces = {"as they are": lambda points: points} | ({"registered": to_mni152(mni152)} if mni152 else {})
    for name, to_reference in spaces.items():
        for nerve in REFERENCES:
            for side in ("left", "right"):
                shifts = offsets(nerve, side, to_reference)
                found = np.linalg.norm(shifts, axis=1)
                ours = paths(nerve)[side][np.isfinite(found)]
                t1 = [template_image("t1").sample(one) for one in (ours, ours + shifts[np.isfinite(found)])]
                print(
                    f"{name}, {side} {nerve}: mean {np.nanmean(found):.2f} mm, most {np.nanmax(found):.2f}, "
                    f"at {np.isfinite(found).sum()} of {len(found)} points; "
                    f"theirs {np.nanmean(shifts[:, 2]):.1f} higher; "
                    f"median T1 {np.median(t1[0]):.0f} on ours and {np.median(t1[1]):.0f} on theirs"
                )
    if picture:
        draw(picture, spaces.values())


if __name__ == "__main__":
    main(*sys.argv[1:])

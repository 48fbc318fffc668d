"""One scan written in many ways, by each format's description and with none of the product's writers."""

import nibabel as nib
import nrrd
import numpy as np
from scipy.spatial.transform import Rotation

from cranial_nerve_tract.volume import Volume

from .small_scans import small_scan

FORMATS = ("nifti", "nifti with table", "mif", "mif with bvec", "nrrd", "nrrd with B-matrices")
# Unit vectors with true b-values; lengths that scale a nominal b-value; both; and GE's b0 under a nominal b-value.
CONVENTIONS = ("unit", "nominal", "both", "nominal b0")


def random_scan(random):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(rng=random).as_matrix() * random.uniform(1, 3, 3)
    affine[:3, 3] = random.uniform(-90, 90, 3)
    shells = [(1000,), (1000, 2000), (300, 1200, 3000)][random.integers(3)]
    return small_scan(random.permutation([0, *np.resize(shells, 15)]), affine, seed=random.integers(99))


def store(folder, scan, form, convention, random):
    """Returns the image's path, and the gradient files that must be named."""
    flips = random.choice([-1, 1], 3)
    turn = np.column_stack([random.permutation(3), flips])
    affine = scan.image.affine @ nib.orientations.inv_ornt_aff(turn, scan.grid.shape)
    image = Volume(nib.orientations.apply_orientation(scan.image.data, turn), affine)
    bvalues, vectors, top = scan.gradients.bvalues, scan.gradients.directions, scan.gradients.bvalues.max()
    scaled = vectors * np.sqrt(bvalues / top)[:, None]
    if form.startswith("nrrd"):
        return _write_nrrd(folder / "dwi.nrrd", image, scaled, top, random, matrices=form != "nrrd"), {}
    bvalues, vectors = {
        "unit": (bvalues, vectors),
        "nominal": (top * (bvalues > 0), scaled),
        "both": (bvalues, scaled),
        "nominal b0": (np.where(bvalues > 0, bvalues, top), vectors),
    }[convention]
    table, axes = np.column_stack([vectors, bvalues]), affine[:3, :3] / image.grid.voxel_size
    if form.startswith("nifti"):
        nib.save(nib.Nifti1Image(image.data, affine), path := folder / "dwi.nii")
    else:
        ranks, signs = random.permutation(4), [*random.choice([-1, 1], 3), 1]
        lines = [f"dw_scheme: {','.join(map(str, row))}" for row in table] * (form == "mif")
        path = write_mif(folder / "dwi.mif", image, ranks, signs, lines)
        axes = (axes * signs[:3])[:, np.argsort(ranks[:3])]
    if form == "mif":
        return path, {}
    if form == "nifti with table":
        np.savetxt(folder / "table.b", table)
        return path, {"grad": folder / "table.b"}
    np.savetxt(folder / "fsl.bval", bvalues[None])
    np.savetxt(folder / "fsl.bvec", (vectors @ axes * [-np.sign(np.linalg.det(axes)), 1, 1]).T)
    return path, {"bval": folder / "fsl.bval", "bvec": folder / "fsl.bvec"}


def write_mif(path, image, ranks=(0, 1, 2, 3), signs=(1, 1, 1, 1), lines=()):
    size = image.grid.voxel_size
    header = [
        "mrtrix image",
        f"dim: {','.join(map(str, image.data.shape))}",
        f"vox: {','.join(map(str, size))},1",
        "layout: " + ",".join(f"{'+' if sign > 0 else '-'}{rank}" for rank, sign in zip(ranks, signs, strict=True)),
        "datatype: Float32LE",
        *(f"transform: {','.join(map(str, row))}" for row in image.affine[:3] / [*size, 1]),
        *lines,
        "file: . 6000\nEND\n",
    ]
    stored = np.flip(image.data, tuple(np.flatnonzero(np.array(signs) < 0))).transpose(np.argsort(ranks))
    path.write_bytes("\n".join(header).encode().ljust(6000, b"\0") + stored.astype("<f4").tobytes("F"))
    return path


def _write_nrrd(path, image, scaled, nominal, random, *, matrices):
    space, signs = [("left-posterior-superior", [-1, -1, 1]), ("right-anterior-superior", [1, 1, 1])][
        random.integers(2)
    ]
    frame, list_axis = Rotation.random(rng=random).as_matrix(), random.choice([0, 3])
    to_space = np.diag(signs) @ image.affine[:3]
    header = {
        "space": space,
        "space directions": np.insert(to_space[:, :3].T, list_axis, np.nan, axis=0),
        "kinds": np.insert(["domain"] * 3, list_axis, "list").tolist(),
        "space origin": to_space[:, 3],
        "measurement frame": frame.T,
        "modality": "DWMRI",
        "DWMRI_b-value": str(nominal),
    }
    for index, vector in enumerate(scaled * signs @ frame * random.choice([0.5, 0.707, 1, 1.414])):
        key, numbers = ("B-matrix", np.outer(vector, vector)[np.triu_indices(3)]) if matrices else ("gradient", vector)
        header[f"DWMRI_{key}_{index:04}"] = " ".join(map(str, numbers))
    nrrd.write(str(path), np.moveaxis(image.data, 3, list_axis), header, compression_level=1)
    return path

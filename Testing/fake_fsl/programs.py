"""The stand-in programs: programs.py NAME ARGUMENT... They use fslpy for FSL's spaces, and nothing of the product."""

import os
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine
from scipy import ndimage

NEXT_LEVEL = "***Going to next resolution level***"


def require(condition, message):
    if not condition:
        sys.exit(message)


def home():
    require("FSLDIR" in os.environ, "FSLDIR is not set")
    return Path(os.environ["FSLDIR"])


def released(version):
    return (home() / "etc/fslversion").read_text() >= version


def truth():
    return np.load(home() / "truth.npz")


def parse(words, required, optional="", switches=""):
    """--name=value, as most programs take them, or -name value."""
    found, words = {}, iter(words)
    for word in words:
        name, _, value = word.partition("=")
        require(name in f"{required} {optional} {switches}".split(), f"{word}: Option doesn't exist!")
        require(name not in found, f"{name} is given twice")
        if name not in switches.split():
            value = value if name.startswith("--") else next(words, "")
            require(value, f"{name}: Missing non-optional argument!")
        found[name] = value
    require(set(required.split()) <= set(found), f"The following COMPULSORY options have not been set: {required}")
    return found


def find(name):
    paths = [path for path in (Path(f"{name}.nii"), Path(f"{name}.nii.gz")) if path.exists()]
    require(len(paths) == 1, f"Image Exception : No image files match: {name}")
    return str(paths[0])


def load(name):
    image = nib.load(find(name))
    return image.get_fdata(dtype=np.float32), image.affine


def fsl_image(name):
    from fsl.data.image import Image

    return Image(find(name))


def save(name, data, affine):
    require(os.environ.get("FSLOUTPUTTYPE", "").startswith("NIFTI"), "Environment variable FSLOUTPUTTYPE is not set!")
    # A site's wrapper may override the type, so the smaller outputs come compressed regardless.
    ending = ".nii.gz" if os.environ["FSLOUTPUTTYPE"] == "NIFTI_GZ" or data.ndim == 3 else ".nii"
    nib.save(nib.Nifti1Image(data.astype(np.float32), affine), f"{name}{ending}")


def configuration(name):
    require((home() / "etc/flirtsch" / f"{name.removesuffix('.cnf')}.cnf").exists(), f"Couldn't open {name}")


def voxel_axes(affine):
    """The world directions of the axes in which FSL reads bvecs and acqparams."""
    axes = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    return axes * [-1, 1, 1] if np.linalg.det(axes) > 0 else axes


def world_points(shape, affine):
    return apply_affine(affine, np.moveaxis(np.indices(shape[:3]), 0, -1))


def sample(data, affine, points):
    if data.ndim == 4:
        return np.stack([sample(data[..., index], affine, points) for index in range(data.shape[3])], axis=-1)
    voxels = np.moveaxis(apply_affine(np.linalg.inv(affine), points), -1, 0)
    return ndimage.map_coordinates(data, voxels, order=1, mode="nearest")


def gradient_table(bvals, bvecs, volumes):
    bvalues, vectors = np.loadtxt(bvals, ndmin=2), np.loadtxt(bvecs, ndmin=2)
    require(bvalues.shape == (1, volumes) and vectors.shape == (3, volumes), "Mismatch between data, bvals and bvecs")
    require(np.allclose(np.linalg.norm(vectors, axis=0)[bvalues[0] > 100], 1, atol=0.01), "bvecs are not unit vectors")
    return bvalues[0], vectors.T


def acquisition(name, affine):
    rows = np.loadtxt(name, ndmin=2)
    require(rows.shape[1] == 4 and not rows[:, 2].any(), "third element of pevec must be zero")
    require(np.allclose(np.linalg.norm(rows[:, :3], axis=1), 1), "Phase-encode vectors must be unit length")
    require(((rows[:, 3] >= 0.01) & (rows[:, 3] <= 0.2)).all(), "Unrealistic read-out time")
    along = rows[:, :3] @ voxel_axes(affine).T @ truth()["field_affine"][:3, 1]
    require((np.abs(along) > 0.99 * np.abs(along).max()).all() and abs(along[0]) > 1, "That is not the phase axis")
    return rows


def restorer(shape, affine, *, with_field):
    """A function that undoes a known move, and the known field."""
    known, points = truth(), world_points(shape, affine)
    field, step = known["field"] * with_field, known["field_affine"][:3, 1]
    size = np.linalg.norm(step)
    shift, stretch = (sample(one, known["field_affine"], points) for one in (field, np.gradient(field, size, axis=1)))
    return lambda data, move: (
        sample(data, affine, apply_affine(move, points) + shift[..., None] * step / size) * (1 + stretch)
    )


def bet(words):
    require(len(words) >= 2 and not any(" " in word for word in words), "bet: too many arguments")
    options = parse(words[2:], "", "-f", "-m -n")
    data, affine = load(words[0])
    require(data.ndim == 3, "bet takes one volume")
    # Like the real one, it keeps the brain and cuts off the eyes.
    labels, _ = ndimage.label(ndimage.binary_opening(data > 1.2 * data.mean(), iterations=2))
    if "-m" in options:
        save(f"{words[1]}_mask", labels == 1 + np.bincount(labels.ravel())[1:].argmax(), affine)


def topup(words):
    threads = "--nthr" if released("6.0.6") else ""
    require(words != ["--help"], f"Usage: topup --imain --datain {threads}")
    options = parse(words, f"--imain --datain {threads}", "--config --out --iout --fout", "--verbose")
    data, affine = load(options["--imain"])
    rows = acquisition(options["--datain"], affine)
    require(data.shape[3:] == (len(rows),), "Mismatch between --imain and --datain")
    require((rows[:, :3] @ rows[0, :3]).min() < 0, "The phase-encode vectors are all the same")
    configuration(options["--config"])
    require(not any(size % 2 for size in data.shape[:3]), "Subsampling levels incompatible with image data")
    print(*[NEXT_LEVEL] * 8, sep="\n")
    save(f"{options['--out']}_fieldcoef", data[..., 0], affine)
    np.savetxt(f"{options['--out']}_movpar.txt", np.zeros((len(rows), 6)))
    restored = restorer(data.shape, affine, with_field=True)(data[..., 0], np.eye(4))
    save(options["--iout"], np.stack([restored] * len(rows), axis=-1), affine)


def eddy(words):
    threads = "--nthr" if released("6.0.6") else ""
    if released("6.0.7"):  # the real ones only warn, so far
        require(words[0] == "diffusion", 'The first argument has to be "diffusion", i.e.\neddy diffusion --imain=...')
        words = words[1:]
    require(words != ["--help"], f"Usage: eddy --imain --mask {threads}")
    required = "--imain --mask --acqp --index --bvecs --bvals --out"
    options = parse(words, required, f"--topup {threads}", "--repol --data_is_shelled --verbose")
    (data, affine), (mask, _), known, out = load(options["--imain"]), load(options["--mask"]), truth(), options["--out"]
    require(mask.shape == data.shape[:3], "Mismatch between --imain and --mask")
    rows, index = acquisition(options["--acqp"], affine), np.loadtxt(options["--index"])
    require(len(index) == data.shape[3] and index.min() >= 1 and index.max() <= len(rows), "Invalid --index")
    bvalues, vectors = gradient_table(options["--bvals"], options["--bvecs"], data.shape[3])
    if base := options.get("--topup"):
        require("." not in base and len(np.loadtxt(f"{base}_movpar.txt")) == len(rows), "Invalid --topup")
        require(np.array_equal(load(f"{base}_fieldcoef")[0], data[..., 0]), "topup began with another volume")
    nib.save(nib.Nifti1Image(mask, affine), home() / "eddy-mask.nii")

    # Each volume is known by its direction in the world, and the b0s by their order.
    likeness = vectors @ voxel_axes(affine).T @ known["played"].T
    require((likeness.max(axis=1)[bvalues > 100] > 0.99999).all(), "These are not the directions of the scan")
    which = likeness.argmax(axis=1)
    which[bvalues <= 100] = np.flatnonzero(~known["played"].any(axis=1))
    restore, moves = restorer(data.shape, affine, with_field=bool(base)), known["moves"][which]
    print(*(f"Iter: {step}, Total mss = 1" for step in range(10)), sep="\n")
    save(out, np.stack([restore(data[..., row], move) for row, move in enumerate(moves)], axis=-1), affine)
    rotated = np.where(bvalues[:, None] > 100, known["felt"][which] @ voxel_axes(affine), np.nan)
    np.savetxt(f"{out}.eddy_rotated_bvecs", rotated.T)
    np.savetxt(f"{out}.eddy_parameters", np.outer(which, np.eye(16)[5]) / 1000)
    np.savetxt(f"{out}.eddy_movement_rms", np.outer(which, [0.1, 0]))
    lost = np.zeros((len(which), data.shape[2]))
    for volume, z in known["lost"]:
        lost[which == volume, z] = 1
    title = "One row per scan, one column per slice. Outlier: 1, Non-outlier: 0"
    np.savetxt(f"{out}.eddy_outlier_map", lost, fmt="%d", header=title, comments="")


def dtifit(words):
    options = parse(words, "-k -o -m -r -b", "", "--wls --save_tensor")
    (data, affine), (mask, _) = load(options["-k"]), load(options["-m"])
    require(mask.shape == data.shape[:3], "Mask and data are not the same size")
    bvalues, vectors = gradient_table(options["-b"], options["-r"], data.shape[3])
    rows, columns = np.triu_indices(3)
    design = -bvalues[:, None] * vectors[:, rows] * vectors[:, columns] * np.where(rows == columns, 1, 2)
    solution = np.log(np.maximum(data, 1)) @ np.linalg.pinv(np.column_stack([design, np.ones(len(design))])).T
    if "--save_tensor" in options:
        save(f"{options['-o']}_tensor", solution[..., :6] * mask[..., None], affine)


def flirt(words):
    from fsl.transform.flirt import fromFlirt, toFlirt

    options = parse(words, "-in -ref", "-omat -init -dof -cost -refweight -schedule", "-nosearch")
    source, reference = fsl_image(options["-in"]), fsl_image(options["-ref"])
    require(options.get("-cost", "corratio") in ("corratio", "normmi", "mutualinfo"), "Unrecognised cost function")
    require("-refweight" not in options or fsl_image(options["-refweight"]).sameSpace(reference), "Wrong -refweight")
    known = np.eye(4) if options.get("-dof") == "6" else np.linalg.inv(truth()["template_to_world"])
    # The default schedule's search begins by aligning the centres of gravity, with -nosearch too.
    steps = Path(options["-schedule"]).read_text().splitlines() if "-schedule" in options else ["search"]
    commands = {"search", "setscale", "setoption", "clear", "setrow", "optimise", "measurecost", "sort", "copy"}
    require({step.split()[0] for step in steps} <= commands, "Unrecognised command in the schedule")
    if "search" in steps:
        known = np.eye(4)
    else:
        start = fromFlirt(np.loadtxt(options["-init"]), source, reference, "world", "world")
        middle = apply_affine(source.voxToWorldMat, np.array(source.shape) / 2)
        require(np.linalg.norm(apply_affine(start, middle) - apply_affine(known, middle)) < 10, "Too far to converge")
    np.savetxt(options["-omat"], toFlirt(known, source, reference, "world", "world"), fmt="%.6f")


def relative_field(source, reference, name):
    """As FSL stores it: on the reference's grid, in FSL's millimetres, with the affine included."""
    known, points = truth(), world_points(reference.shape, reference.voxToWorldMat)
    there = apply_affine(source.getAffine("world", "fsl"), sample(known[name], known[f"{name}_affine"], points))
    return there - apply_affine(reference.getAffine("world", "fsl"), points)


def fnirt(words):
    options = parse(words, "--in --ref", "--aff --cout --fout --refmask --config", "--verbose")
    source, reference, mask = (fsl_image(options[name]) for name in ("--in", "--ref", "--refmask"))
    configuration(options["--config"])
    require(np.loadtxt(options["--aff"]).shape == (4, 4), "Invalid --aff")
    require(mask.sameSpace(reference), "--refmask has dimensions different from --ref")
    nib.save(mask.nibImage, home() / "fnirt-mask.nii")
    print(*[NEXT_LEVEL] * 5, sep="\n")
    save(options["--fout"], relative_field(source, reference, "to_world"), reference.voxToWorldMat)
    save(options["--cout"], np.zeros((4, 4, 4, 3)), np.eye(4))
    Path(f"{options['--cout']}.inputs").write_text(f"{options['--in']} {options['--ref']}")


def invwarp(words):
    options = parse(words, "--warp --out --ref")
    find(options["--warp"])
    source, reference = Path(f"{options['--warp']}.inputs").read_text().split()
    require(options["--ref"] == source, "The reference must be fnirt's input")
    head = fsl_image(source)
    save(options["--out"], relative_field(fsl_image(reference), head, "to_template"), head.voxToWorldMat)


def applywarp(words):
    options = parse(words, "--in --ref --out", "--warp --interp")
    source, reference, warp = (fsl_image(options[name]) for name in ("--in", "--ref", "--warp"))
    require(warp.shape[:3] == reference.shape[:3], "The warp does not lie on the reference")
    own = world_points(reference.shape, reference.getAffine("voxel", "fsl"))
    data = sample(source.data, source.getAffine("voxel", "fsl"), own + warp.data)
    save(options["--out"], data, reference.voxToWorldMat)


if __name__ == "__main__":
    programs = (bet, topup, eddy, dtifit, flirt, fnirt, invwarp, applywarp)
    {program.__name__: program for program in programs}[sys.argv[1]](sys.argv[2:])

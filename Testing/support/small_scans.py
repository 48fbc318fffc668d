"""Scans of a few voxels, for tests of reading."""

import json

import numpy as np

from cranial_nerve_tract.diffusion import DiffusionScan, Gradients
from cranial_nerve_tract.io.dwi import write_dwi
from cranial_nerve_tract.io.nifti import reoriented_to_ras, write_nifti
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.harmonics import spread_directions
from cranial_nerve_tract.pipeline.inputs import InputPaths, read_inputs
from cranial_nerve_tract.volume import Volume

AP, PA = {"PhaseEncodingDirection": "j-"}, {"PhaseEncodingDirection": "j"}
LPS = np.diag([-2.0, -2, 2, 1])


def small_scan(bvalues=(0, *[1000] * 13), affine=LPS, shape=(6, 7, 8), seed=0):
    bvalues = np.array(bvalues, float)
    directions = spread_directions(len(bvalues), hemisphere=True) * (bvalues > 0)[:, None]
    data = np.random.default_rng(seed).uniform(900, 1100, (*shape, len(bvalues))) * np.exp(-0.0008 * bvalues)
    return DiffusionScan(Volume(data.round().astype(np.float32), affine), Gradients(bvalues, directions))


def small_t1(size=(1, 1, 1), shape=(6, 7, 8), seed=0):
    data = np.random.default_rng(seed).integers(100, 3000, shape).astype(np.float32)
    data[0, 0, 0] = 3000
    return Volume(data, np.diag([-size[0], -size[1], size[2], 1.0]))


def saved(path, image, **keys):
    """A scan or a volume as NIfTI, with a sidecar if there are keys."""
    path.parent.mkdir(parents=True, exist_ok=True)
    (write_dwi if isinstance(image, DiffusionScan) else write_nifti)(path, image)
    if keys:
        path.with_suffix(".json").write_text(json.dumps(keys))
    return path


def read(*dwi, axes="x,y,z", correcting=True, **others):
    """The inputs, and the warnings as one text."""
    job = Job(threads=1)
    return read_inputs(InputPaths(dwi=dwi, **others), axes, job, correcting=correcting), " ".join(job.warnings)


def assert_same_image(first, second):
    first, second = reoriented_to_ras(first), reoriented_to_ras(second)
    assert first.grid.matches(second.grid)
    assert np.allclose(first.data, second.data, rtol=1e-5)


def assert_same_scan(first, second):
    """A direction and its opposite are the same gradient."""
    assert_same_image(first.image, second.image)
    assert np.allclose(first.gradients.bvalues, second.gradients.bvalues, rtol=1e-3)
    ours, theirs = first.gradients.directions, second.gradients.directions
    signs = np.where(np.sum(ours * theirs, axis=1) < 0, -1, 1)
    assert np.allclose(ours * signs[:, None], theirs, atol=1e-3)

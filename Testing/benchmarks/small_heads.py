"""Phantoms of the skull base alone, run with their true pose plus an error in place of a registration.

All that follows registration is the product's own. A head then takes seconds, so that sweeps are affordable.
"""

from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

import cranial_nerve_tract as cnt
from benchmarks.cohort import varied_spec
from cranial_nerve_tract.atlas.images import skull_base_grid
from cranial_nerve_tract.io.dwi import write_dwi
from cranial_nerve_tract.io.nifti import write_nifti
from cranial_nerve_tract.register.alignment import Alignment
from cranial_nerve_tract.volume import Grid, Volume, transform_points

PROTOCOLS = {"three shells": {0: 6, 300: 8, 1000: 30, 2000: 32}, "one shell": {0: 2, 1000: 30}}
ALL_NERVES = {"shape": (42, 56, 24), "centre": (0.0, 5.0, -32.0)}
FRONTAL_BASE = {"shape": (28, 34, 24), "centre": (0.0, 26.0, -20.0)}
POSTERIOR_FOSSA = {"shape": (48, 38, 32), "centre": (0.0, -36.0, -42.0)}
REGISTRATION_ERROR_MM = 1.0
UNCORRECTED = cnt.Settings(corrections="none")


def small_spec(seed, field=ALL_NERVES, protocol="three shells", **fixed):
    return varied_spec(seed, protocol=PROTOCOLS[protocol], **field | fixed)


def imperfect_alignment(phantom):
    """Off by a smooth field of REGISTRATION_ERROR_MM (root mean square), and blind to what a tumour has pushed."""
    pose, random = getattr(phantom.pose, "before", phantom.pose), np.random.default_rng([phantom.spec.seed, 98])
    grid = skull_base_grid(4.0)
    points = grid.points()
    error = np.sin(points @ random.normal(0, 2 * np.pi / 80, (3, 8)) + random.uniform(0, 7, 8))
    error = error @ random.normal(size=(8, 3))
    error *= REGISTRATION_ERROR_MM / np.sqrt((error**2).sum(axis=-1).mean())
    warp = transform_points(np.linalg.inv(pose.matrix), pose.to_world(points) + error) - points
    return Alignment(pose.matrix, Volume(warp.astype(np.float32), grid.affine), np.eye(4), {"template": 1.0})


@contextmanager
def injected(alignment):
    """No report is drawn either: it would take longer than all the rest."""
    with (
        mock.patch("cranial_nerve_tract.preprocess.uncorrected.register_distorted", return_value=alignment),
        mock.patch("cranial_nerve_tract.api.reconstruction.update_report"),
    ):
        yield


def run_small(phantom, folder, nerves, alignment=None, **options):
    """The case is `folder`/case. Its space is the diffusion scan's, which is the phantom's world."""
    folder = Path(folder)
    if not (folder / "dwi.nii").exists():
        folder.mkdir(parents=True, exist_ok=True)
        scan = phantom.dwi()
        write_dwi(folder / "dwi.nii", scan)
        if (tumour := phantom.tumour(Grid.around(scan.grid.corners(), 1.0))).data.any():
            write_nifti(folder / "tumour.nii.gz", tumour)
    if (folder / "tumour.nii.gz").exists():
        options.setdefault("tumour", folder / "tumour.nii.gz")
    with injected(alignment or imperfect_alignment(phantom)):
        return cnt.run(
            folder / "dwi.nii", folder / "case", nerves=nerves, **{"threads": 1, "settings": UNCORRECTED} | options
        )

"""The session's phantom, cut down and spoilt, for the tests of both kinds of correction."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cranial_nerve_tract.diffusion import DiffusionScan
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.phantom.artefacts import Artefacts, spoilt
from cranial_nerve_tract.preprocess.pyramid import reduced
from cranial_nerve_tract.register.alignment import Alignment
from cranial_nerve_tract.volume import Volume


@lru_cache(1)
def small_pair(phantom):
    """The clean phantom with a coarse T1, odd sizes and 14 directions, and its spoilt copy."""
    order = np.array([0, *range(2, 30, 2)])
    scan = phantom.scan.cropped(np.s_[3:80, 3:, 0:41])
    scan = DiffusionScan(scan.image.with_data(scan.image.data[..., order].astype(np.float32)), scan.gradients[order])
    clean = replace(phantom, scan=scan, t1=reduced(phantom.t1, 2.5, 0.35))
    scanned = spoilt(clean, Artefacts(lost_slices=3), np.inf, Job())
    data = scanned.phantom.scan.image.data.astype(np.float32)
    return clean, replace(scanned, phantom=replace(scanned.phantom, scan=scanned.phantom.scan.with_data(data)))


def true_alignment(phantom):
    """Linear only."""
    return Alignment(phantom.pose.matrix, Volume(np.zeros((2, 2, 2, 3), np.float32), np.eye(4)), np.eye(4), {})

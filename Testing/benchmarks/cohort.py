"""Seeded phantoms that vary in pose, shape, noise and lesions."""

import numpy as np

from cranial_nerve_tract.phantom.geometry import SEGMENTS
from cranial_nerve_tract.phantom.spec import THREE_SHELLS, PhantomSpec


def varied_spec(seed, *, lesions=0, kinds=("absent", "scrambled"), protocol=THREE_SHELLS, **fixed):
    random = np.random.default_rng([seed, 99])
    drawn = {
        "tilt": tuple(random.uniform(-1, 1, 3) * [25, 10, 15]),
        "shift": tuple(random.uniform(-80, 80, 3)),
        "size": random.uniform(0.85, 1.0),
        "snr": random.uniform(12, 30),
        "lesions": {str(name): str(random.choice(kinds)) for name in random.permutation(SEGMENTS)[:lesions]},
    }
    return PhantomSpec(seed=seed, protocol=protocol, **drawn | fixed)


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())

"""FOD fields and routes of known geometry."""

import numpy as np

from cranial_nerve_tract.atlas.nerve import TrackingParameters
from cranial_nerve_tract.atlas.regions import Region
from cranial_nerve_tract.model.fods import Fods
from cranial_nerve_tract.model.harmonics import DEGREE_OF, basis
from cranial_nerve_tract.streamlines import resample_line
from cranial_nerve_tract.track.corridor import Corridor
from cranial_nerve_tract.track.routes import Route
from cranial_nerve_tract.volume import Grid

PARAMETERS = TrackingParameters(angle=10, cutoff=0.005, streamlines=400, max_seeds=400_000, density_cut=0.1)
GRID = Grid.around([[-12, -8, -10], [12, 48, 10]], 2.0)


def lobes(axes):
    return 0.3 * basis(axes) * np.exp(-0.03 * DEGREE_OF * (DEGREE_OF + 1))


def uniform_fods(axis=(0, 1, 0), grid=GRID):
    count = int(np.prod(grid.shape))
    coefficients = np.repeat(lobes(np.array([axis], float)), count, axis=0).astype(np.float32)
    return Fods(grid, np.arange(count), coefficients, np.zeros((count, 2), np.float32))


def sphere(x, y, z, radius):
    return Region(np.array([x, y, z], float), radius)


def route_through(*regions, exclusions=(), bend=0.0):
    line = resample_line(np.array([[0.0, 0, 0], [bend, 20, 0], [0, 40, 0]]), 1.0)
    return Route(Corridor.around(line, 5.0, regions), regions[0], regions[1:], tuple(exclusions), forward=True)

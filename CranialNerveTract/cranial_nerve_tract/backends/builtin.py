"""The engine that needs nothing but Python packages."""

from collections.abc import Sequence

import numpy as np

from ..atlas.nerve import TrackingParameters
from ..diffusion import DiffusionScan
from ..job import Job
from ..model.csd import fit_fods
from ..model.fods import Fods
from ..model.responses import Responses, estimate_responses
from ..preprocess.denoise import denoise
from ..track.field import direction_set, make_field
from ..track.routes import Route, Sample
from ..track.splitting import Splitter
from ..volume import Array, Volume

WALKERS_A_STREAMLINE = 4.0
MIN_WALKERS = 400


class BuiltinEngine:
    def __init__(self, min_walkers: int = MIN_WALKERS, walkers_a_streamline: float = WALKERS_A_STREAMLINE) -> None:
        self._min_walkers, self._walkers_a_streamline = min_walkers, walkers_a_streamline

    def versions(self) -> dict[str, str]:
        return {}

    def denoise(self, scan: DiffusionScan, job: Job) -> DiffusionScan:
        return scan.with_data(denoise(scan.image.data, job))

    def estimate_responses(self, scan: DiffusionScan, tensors: Volume, brain: Array, job: Job) -> Responses:
        return estimate_responses(scan, tensors, brain)

    def fit_fods(self, scan: DiffusionScan, responses: Responses, voxels: Array, job: Job) -> Fods:
        return fit_fods(scan, responses, voxels, job)

    def track(
        self, fods: Fods, routes: Sequence[Route], parameters: TrackingParameters, seed: int, job: Job
    ) -> list[Sample]:
        field, step = make_field(fods), parameters.step_for(fods.grid.mean_voxel_size)
        walkers = max(self._min_walkers, int(self._walkers_a_streamline * parameters.streamlines))
        if parameters.algorithm != "ifod1":
            from ..track.algorithms import Sampler

            sampler = Sampler(field, parameters, step)
            return job.map(
                lambda index: sampler.sample(routes[index], walkers, np.random.default_rng([seed, index]), job.check),
                range(len(routes)),
            )
        cones = direction_set(parameters.angle)

        def sample(index: int) -> Sample:
            splitter = Splitter(routes[index], cones, step=step, cutoff=parameters.cutoff)
            return splitter.sample(
                field, parameters.streamlines, walkers, np.random.default_rng([seed, index]), job.check
            )

        return job.map(sample, range(len(routes)))

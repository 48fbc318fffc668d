"""The interface that every engine fills."""

from collections.abc import Sequence
from typing import Protocol

from ..atlas.nerve import TrackingParameters
from ..diffusion import DiffusionScan
from ..job import Job
from ..model.fods import Fods
from ..model.responses import Responses
from ..settings import Tools
from ..track.routes import Route, Sample
from ..volume import Array, Volume


class Engine(Protocol):
    def versions(self) -> dict[str, str]:
        """Of the external programs. Raises ToolError if one is missing."""

    def denoise(self, scan: DiffusionScan, job: Job) -> DiffusionScan: ...

    def estimate_responses(self, scan: DiffusionScan, tensors: Volume, brain: Array, job: Job) -> Responses: ...

    def fit_fods(self, scan: DiffusionScan, responses: Responses, voxels: Array, job: Job) -> Fods: ...

    def track(
        self, fods: Fods, routes: Sequence[Route], parameters: TrackingParameters, seed: int, job: Job
    ) -> list[Sample]:
        """One sample a route. The result depends on the seed, but not on the number of threads."""


def make_engine(name: str, tools: Tools) -> Engine:
    if name == "mrtrix":
        from .mrtrix import MrtrixEngine

        return MrtrixEngine(tools)
    if name == "hybrid":
        from .hybrid import HybridEngine

        return HybridEngine(tools)
    from .builtin import BuiltinEngine

    return BuiltinEngine()

"""MRtrix3 for the signal, and the built-in tracker, which needs seconds where tckgen needs an hour."""

from collections.abc import Sequence

from ..atlas.nerve import TrackingParameters
from ..job import Job
from ..model.fods import Fods
from ..track.routes import Route, Sample
from .builtin import BuiltinEngine
from .mrtrix import MrtrixEngine


class HybridEngine(MrtrixEngine):
    def track(
        self, fods: Fods, routes: Sequence[Route], parameters: TrackingParameters, seed: int, job: Job
    ) -> list[Sample]:
        return BuiltinEngine().track(fods, routes, parameters, seed, job)

"""Stopping a run whose scan and T1 do not belong together."""

from . import registration, signal
from .graph import Graph


def check_images_belong(graph: Graph, *, allow_other_t1: bool) -> None:
    """For a run's graph. It is no stage, since its verdict must not outlast the user's permission."""
    inputs = graph.given["inputs"]
    if inputs and inputs.t1 and "dwi" in inputs.names:
        from ..register.belonging import check_belonging

        b0, names = graph[signal.first_correction].b0, (inputs.names["dwi"], inputs.names["t1"])
        alignment = graph[registration.alignment]
        check_belonging(b0, inputs.t1, alignment, names, graph.job.warn, allow_other_t1=allow_other_t1)

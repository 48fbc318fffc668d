"""The tracking algorithms. Standard library only."""

from typing import Any, NamedTuple


class Algorithm(NamedTuple):
    """`title` is MRtrix's name for it. `defaults` hold for a nerve whose own algorithm is another."""

    title: str
    defaults: dict[str, Any]


# iFOD1's values are those of Gramegna 2025, and the others those of Moretto 2018.
ALGORITHMS = {
    "ifod1": Algorithm("iFOD1", {"angle": 10.0, "cutoff": 0.005, "step": None}),
    "ifod2": Algorithm("iFOD2", {"angle": 45.0, "cutoff": 0.1, "step": 1.0}),
    "sd_stream": Algorithm("SD_STREAM", {"angle": 9.0, "cutoff": 0.1, "step": 0.2}),
    "fact": Algorithm("FACT", {"angle": 9.0, "cutoff": 0.1, "step": 0.2}),
}

"""Finds the cranial nerves in a diffusion MRI scan. Research software, not a medical device.

Importing this package loads only the standard library; the functions that do the work load the rest on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .atlas.catalogue import nerve_from_points, nerve_titles
from .case.folder import Case, open_case
from .doctor import diagnose
from .errors import (
    Cancelled,
    CaseError,
    CaseLockedError,
    CaseTakenError,
    CranialNerveTractError,
    InputError,
    MismatchError,
    RegistrationError,
    ToolError,
)
from .operations import OPERATIONS
from .settings import MapStyle, Settings, Sphere, Tools, Tube
from .version import __version__

if TYPE_CHECKING:
    from .api.atrophy import sigma
    from .api.reconstruction import demo, run
    from .api.reduced import Protocols, protocols
    from .api.reporting import report
    from .api.tracking import retrack
    from .api.tumour import choose_chiasm, move_landmarks, relocate
    from .pipeline.exporting import Exported, export_case
    from .pipeline.selection import SeriesInfo, list_series
    from .study.batch import Batch, batch
    from .study.cluster import Slurm
    from .study.compare import Comparison, compare

__all__ = [
    "Batch",
    "Cancelled",
    "Case",
    "CaseError",
    "CaseLockedError",
    "CaseTakenError",
    "Comparison",
    "CranialNerveTractError",
    "Exported",
    "InputError",
    "MapStyle",
    "MismatchError",
    "Protocols",
    "RegistrationError",
    "SeriesInfo",
    "Settings",
    "Slurm",
    "Sphere",
    "ToolError",
    "Tools",
    "Tube",
    "__version__",
    "batch",
    "choose_chiasm",
    "compare",
    "demo",
    "diagnose",
    "export_case",
    "list_series",
    "move_landmarks",
    "nerve_from_points",
    "nerve_titles",
    "open_case",
    "protocols",
    "relocate",
    "report",
    "retrack",
    "run",
    "sigma",
]


_MODULE_OF = {name: operation.module for name, operation in OPERATIONS.items()} | {
    "Batch": "study.batch",
    "Comparison": "study.compare",
    "Exported": "pipeline.exporting",
    "Protocols": "api.reduced",
    "SeriesInfo": "pipeline.selection",
    "Slurm": "study.cluster",
}


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

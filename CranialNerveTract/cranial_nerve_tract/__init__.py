"""Finds the cranial nerves in a diffusion MRI scan. Research software, not a medical device.

Importing this package loads only the standard library; the functions that do the work load the rest on first use.
"""

from typing import TYPE_CHECKING, Any

from .case.folder import Case, open_case
from .doctor import diagnose
from .errors import (
    Cancelled,
    CaseError,
    CaseLockedError,
    CranialNerveTractError,
    InputError,
    RegistrationError,
    ToolError,
)
from .settings import MapStyle, Settings, Sphere, Tools, Tube
from .version import __version__

if TYPE_CHECKING:
    from .api import demo, retrack, run, sigma

__all__ = [
    "Cancelled",
    "Case",
    "CaseError",
    "CaseLockedError",
    "CranialNerveTractError",
    "InputError",
    "MapStyle",
    "RegistrationError",
    "Settings",
    "Sphere",
    "ToolError",
    "Tools",
    "Tube",
    "__version__",
    "demo",
    "diagnose",
    "open_case",
    "retrack",
    "run",
    "sigma",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

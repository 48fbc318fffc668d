"""The external programs that the settings ask for. Their versions are part of the keys of the stages that run them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..backends.engine import Engine, make_engine
from ..settings import Settings, Tools
from .graph import derived

if TYPE_CHECKING:
    from ..backends.fsl.programs import Fsl


class FslCorrections(NamedTuple):
    """FSL corrects the denoised scan, so it has a `denoiser` unless that is switched off."""

    fsl: Fsl
    denoiser: Engine | None


def find_fsl(settings: Settings, tools: Tools) -> Fsl | None:
    """None if the settings need none. Raises ToolError if a program that they need is missing."""
    steps = [step for step in ("corrections", "registration") if getattr(settings, step) == "fsl"]
    if not steps:
        return None
    from ..backends.fsl.programs import Fsl

    fsl = Fsl(tools)
    fsl.require(steps)
    return fsl


@derived(lambda engine: engine.versions())
def backend(tools: Tools, *, engine: str) -> Engine:
    return make_engine(engine, tools)


@derived(lambda it: it and [it.fsl.version, it.denoiser and it.denoiser.versions()])
def fsl_corrections(tools: Tools, backend: Engine, *, corrections: str, denoise: bool) -> FslCorrections | None:
    fsl = find_fsl(Settings(corrections=corrections), tools)
    return FslCorrections(fsl, backend if denoise else None) if fsl else None


@derived(lambda fsl: fsl and fsl.version)
def fsl_registration(tools: Tools, *, registration: str) -> Fsl | None:
    return find_fsl(Settings(registration=registration), tools)

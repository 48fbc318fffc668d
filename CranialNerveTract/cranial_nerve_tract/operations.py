"""The operations of the API. The commands, the worker and the Slicer logic are made from this table and from each
function's signature and docstring. Standard library only.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Operation:
    """Without a `purpose`, no command is made of it. The command has the function's name, unless `command` differs."""

    module: str
    purpose: str = ""
    command: str = ""


OPERATIONS = {
    "run": Operation("api.reconstruction", "reconstruct the nerves of one scan"),
    "demo": Operation("api.reconstruction", "build a synthetic head and reconstruct it"),
    "retrack": Operation("api.tracking", "track a case again with changed regions, or add a nerve"),
    "sigma": Operation("api.atrophy", "draw the tensor map and score each optic nerve"),
    "relocate": Operation("api.tumour", "look for a mass and a displaced chiasm in a case, or change its tumour"),
    "choose_chiasm": Operation("api.tumour"),
    "move_landmarks": Operation("api.tumour", "measure the bulbopontine height from your own landmarks", "landmarks"),
    "protocols": Operation("api.reduced", "repeat a case on each shell and on half of the directions, and compare"),
    "report": Operation("api.reporting", "write a case's report.html, as after a retrack"),
    "export_case": Operation("pipeline.exporting", "write a case for a navigation system or other programs", "export"),
    "list_series": Operation("pipeline.selection"),
    "batch": Operation("study.batch"),
    "compare": Operation("study.compare"),
}

_SHARED_PARAMETERS = {
    "case": "The case, or its folder.",
    "settings": "All that can change a result. See `Settings`.",
    "tools": "Where MRtrix3 and FSL are. See `Tools`.",
    "threads": "How many threads to use; by default one for each core. The result is the same.",
    "progress": "Called with the stage's title and the fraction done, from any thread.",
    "cancel": "Setting it stops the work, which then raises `Cancelled`.",
}


def function_of(name: str) -> Callable[..., Any]:
    """The operation of that name. Its module is imported only now, since most of them need NumPy."""
    function: Callable[..., Any] = getattr(import_module(f"{__package__}.{OPERATIONS[name].module}"), name)
    return function


def with_shared_parameters(function: Function) -> Function:
    """Add the parameters that all operations share to the end of a docstring's Parameters section."""
    shared = [name for name in inspect.signature(function).parameters if name in _SHARED_PARAMETERS]
    entries = "".join(f"\n{name}\n    {_SHARED_PARAMETERS[name]}" for name in shared)
    function.__doc__ = inspect.cleandoc(function.__doc__ or "") + entries
    return function


def described_parameters(documented: object) -> dict[str, str]:
    """The text of each entry under Parameters in a NumPy-style docstring."""
    section = (inspect.getdoc(documented) or "").partition("Parameters\n----------")[2].partition("\n\n")[0]
    texts: dict[str, str] = {}
    names: list[str] = []
    for line in section.splitlines():
        if line.startswith(" "):
            texts |= {name: f"{texts.get(name, '')} {line.strip()}".strip() for name in names}
        else:
            names = [name.strip() for name in line.partition(":")[0].split(",")]
    return texts

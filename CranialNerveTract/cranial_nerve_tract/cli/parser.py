"""The commands. Those of `operations.OPERATIONS` are made from their functions, and the rest are in `commands`."""

import argparse
import importlib
import inspect
import pkgutil
from functools import partial

from ..case.folder import Case
from ..errors import InputError
from ..operations import OPERATIONS, function_of
from ..version import __version__
from . import commands as families
from .flags import add_flags, arguments_for
from .supervision import supervised
from .terminal import SHOW, show_case

# The `sigma` command can first make its case from these.
_SIGMA_INPUTS = ("dwi", "bval", "bvec", "grad", "reverse_dwi", "t1")


def make_parser(only: str | None = None) -> argparse.ArgumentParser:
    """With `only`, the other commands get no flags, which spares importing their functions."""
    parser = argparse.ArgumentParser(
        prog="cranial-nerve-tract",
        description="Find the cranial nerves in a diffusion MRI scan. Research software, not a medical device.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later release adds a flag.
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    for name, operation in OPERATIONS.items():
        title = operation.command or name
        if operation.purpose and (own := command(title, operation.purpose)) and only in (None, title):
            add_flags(own, function_of(name))
            own.add_argument("--quiet", action="store_true", help="Show no progress.")
            own.set_defaults(handler=partial(_perform, name), threads=None)
            if name == "sigma":
                add_flags(own, function_of("run"), only=_SIGMA_INPUTS)
                own.set_defaults(handler=_run_then_sigma)
    for family in pkgutil.iter_modules(families.__path__):
        importlib.import_module(f"{families.__name__}.{family.name}").add_commands(command)
    return parser


def _perform(name: str, options: argparse.Namespace) -> int:
    function = function_of(name)
    arguments = arguments_for(function, options)
    with supervised(options) as common:
        result = function(**arguments | (common if "cancel" in inspect.signature(function).parameters else {}))
    SHOW.get(name, show_case)(result)
    return 0


def _run_then_sigma(options: argparse.Namespace) -> int:
    inputs, case = {name: getattr(options, name) for name in _SIGMA_INPUTS}, Case(options.case)
    arguments_for(function_of("sigma"), options)  # a wrong flag is refused before the long part
    if options.dwi:
        # Other settings would make the stages anew, and remove the tracts that the case holds.
        settings = case.settings if case.manifest_file.exists() else None
        with supervised(options) as common:
            function_of("run")(out=case.folder, nerves=(), settings=settings, **inputs, **common)
    elif any(inputs.values()):
        raise InputError("--t1, --reverse-dwi and gradient files make a new case, and need --dwi. Or leave them out.")
    return _perform("sigma", options)

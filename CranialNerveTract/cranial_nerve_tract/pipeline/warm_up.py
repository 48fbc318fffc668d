"""Loading and compiling ahead of the first run, while the user is still choosing its inputs."""

import importlib

from ..job import Job

_MODULES = (
    "api.reconstruction",
    "register.builtin",
    "preprocess.builtin",
    "tumour.relocation",
    "export.report.document",
)


def warm_up(job: Job) -> None:
    for module in _MODULES:
        job.check()
        importlib.import_module(f"..{module}", __package__)

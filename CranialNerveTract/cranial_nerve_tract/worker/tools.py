"""The versions of the external programs."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..backends.engine import make_engine
from ..doctor import Finding
from ..errors import ToolError
from ..settings import Tools


def find_mrtrix(tools: Tools) -> Finding:
    try:
        return Finding("MRtrix3", True, False, make_engine("mrtrix", tools).versions()["mrtrix"])
    except ToolError as error:
        return Finding("MRtrix3", False, False, str(error))


def find_fsl(folder: str | None, environment: Mapping[str, str] | None) -> Finding:
    folder = folder or (os.environ if environment is None else environment).get("FSLDIR")
    if not folder:
        return Finding("FSL", False, False, "FSLDIR is not set. Choose the folder that FSL is installed in.")
    path = Path(folder, "etc", "fslversion")
    try:
        return Finding("FSL", True, False, path.read_text(encoding="utf-8", errors="replace").strip().split(":")[0])
    except OSError:
        return Finding("FSL", False, False, f"{path} cannot be read. Choose the folder that FSL is installed in.")

"""What is installed, and what is missing."""

import importlib
import platform
import re
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata

from .errors import ToolError
from .settings import Tools
from .version import __version__

_MODULE_OF_PACKAGE = {
    "contourpy": "contourpy",
    "dcm2niix": "dcm2niix",
    "filelock": "filelock",
    "highdicom": "highdicom",
    "isal": "isal",
    "Jinja2": "jinja2",
    "matplotlib": "matplotlib",
    "nibabel": "nibabel",
    "numba": "numba",
    "numpy": "numpy",
    "pillow": "PIL",
    "psutil": "psutil",
    "pydicom": "pydicom",
    "pynrrd": "nrrd",
    "rich": "rich",
    "scipy": "scipy",
    "SimpleITK": "SimpleITK",
    "threadpoolctl": "threadpoolctl",
    "vtk": "vtkmodules.vtkIOXML",
}


@dataclass(frozen=True)
class Finding:
    """`detail` is the version if it was found, and otherwise the remedy."""

    name: str
    found: bool
    required: bool
    detail: str


def diagnose(tools: Tools | None = None) -> list[Finding]:
    """Report which packages and programs are installed, and what to do about those that are not.

    Parameters
    ----------
    tools
        Where to look for MRtrix3 and FSL.
    """
    findings = [
        Finding("cranial-nerve-tract", True, True, __version__),
        Finding("Python", True, True, f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        *(_package(package, module) for package, module in _MODULE_OF_PACKAGE.items()),
    ]
    return [*findings, _mrtrix(tools or Tools()), _fsl(tools or Tools())]


def _package(package: str, module: str) -> Finding:
    try:
        importlib.import_module(module)
        installed, needed = metadata.version(package), _least_version(package)
        if _numbers(installed) < _numbers(needed):
            return Finding(package, False, True, f'{installed} is too old. Run: pip install "{package}>={needed}"')
        return Finding(package, True, True, installed)
    except ImportError as error:
        return Finding(package, False, True, f"{error}. Run: pip install {package}")


def _least_version(package: str) -> str:
    """Empty where the product runs from its source folder, as in Slicer, and so states no requirements."""
    with suppress(metadata.PackageNotFoundError):
        for requirement in metadata.requires("cranial-nerve-tract") or ():
            if found := re.fullmatch(rf"{package}>=([\d.]+)", requirement, re.IGNORECASE):
                return found[1]
    return ""


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _mrtrix(tools: Tools) -> Finding:
    try:
        from .backends.mrtrix import MrtrixEngine

        return Finding("MRtrix3", True, False, MrtrixEngine(tools).versions()["mrtrix"])
    except (ToolError, ImportError) as error:
        return Finding("MRtrix3", False, False, str(error))


def _fsl(tools: Tools) -> Finding:
    try:
        from .backends.fsl.programs import PROGRAMS, Fsl

        fsl = Fsl(tools)
        fsl.require(PROGRAMS)
        return Finding("FSL", True, False, f"{fsl.version} in {fsl.folder}")
    except (ToolError, ImportError) as error:
        return Finding("FSL", False, False, str(error))

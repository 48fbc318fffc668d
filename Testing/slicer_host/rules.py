"""Which names desktop Slicer offers to Python, as ../shared/slicer-api.json lists them.

Without that list the host still runs. It then offers what its stand-ins define, and nothing checks those names.
"""

import json
from functools import cache
from pathlib import Path

API_FILE = Path(__file__).resolve().parents[3] / "shared" / "slicer-api.json"
LISTED = API_FILE.is_file()


@cache
def api():
    return json.loads(API_FILE.read_text(encoding="utf-8"))


def lineage(name, table="qtClasses"):
    """The entries of a class and of its bases."""
    entry = api()[table].get(name) if LISTED else None
    return [entry, *(one for base in entry["bases"] for one in lineage(base, table))] if entry else []


def slicer_properties(name):
    return {key: one for entry in reversed(lineage(name)) for key, one in entry["properties"].items()}


def slicer_members(name, *kinds):
    return {member for entry in lineage(name) for kind in kinds for member in entry[kind]}


def wrapped_methods(qt_class):
    """What PythonQt's wrappers add to a PySide class and its bases."""
    if not LISTED:
        return {name for name in dir(qt_class) if name[0].islower() and callable(getattr(qt_class, name))}
    wrappers = api()["pythonQtWrappers"]
    return {method for base in qt_class.__mro__ for method in wrappers.get(base.__name__, {}).get("methods", ())}


def is_wrapped(qt_class_name):
    return not LISTED or qt_class_name in api()["pythonQtWrappers"]


def dmri_methods(name):
    return {method for entry in lineage(name, "slicerDMRI") for method in entry["methods"]}

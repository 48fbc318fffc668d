"""Keeping only a case's results, and knowing later that it need not be run again."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path

from ..case.atomic import dump_json
from ..case.folder import Case
from ..case.stages import StageStore, file_hash, key_of
from ..version import __version__

_RECORD = "results-only.json"


def thin(case: Case, arguments: Mapping[str, object]) -> None:
    """Remove the stages, which only tracking again needs. `arguments` are those of the run that made the case."""
    dump_json(case.folder / _RECORD, {"key": _key(case, arguments)})
    shutil.rmtree(StageStore(case.folder).folder, ignore_errors=True)


def is_thinned_from(case: Case, arguments: Mapping[str, object]) -> bool:
    """Whether the same run, on the same files, made the case as it now is."""
    try:
        recorded = json.loads((case.folder / _RECORD).read_bytes())
        return bool(recorded == {"key": _key(case, arguments)} and set(case.nerves) >= set(case.manifest["nerves"]))
    except (OSError, ValueError):
        return False


def _key(case: Case, arguments: Mapping[str, object]) -> str:
    """The files are known by their sizes and dates, since reading a thousand scans again would take hours."""
    given = {name: value for name, value in arguments.items() if name not in ("threads", "out")}
    paths = [Path(source["path"]) for source in case.manifest["inputs"].values()]
    for value in given.values():
        members = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
        paths += [one for one in members if isinstance(one, Path)]
    files = sorted({one for path in paths for one in (path.rglob("*") if path.is_dir() else [path]) if one.is_file()})
    dates = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    return key_of(__version__, repr(sorted(given.items())), dates, file_hash(case.manifest_file))

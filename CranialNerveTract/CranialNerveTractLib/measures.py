"""The means of each segment in result.json, as a table."""

from typing import Any

import numpy as np

from .scene.folder import SceneFolder
from .scene.plots import fillTableNode
from .scene.reconstruction import Reconstruction

COLUMNS = ("segment", "supported", "evidence", "streamlines", "fa", "md")


def measureSegments(shown: Reconstruction) -> list[dict[str, Any]]:
    """`md` is in mm²/s. A segment that is not supported has no `fa` or `md`."""
    rows, lines, means = [], shown.lines, shown.result.get("measures", {}).get("segments", {})
    for index, (name, segment) in enumerate(shown.result["segments"].items()):
        count = len(np.unique(lines.line[lines.supported & (lines.values["segment"] == index)]))
        fa, md = (means.get(name, {}).get(metric) for metric in ("fa", "md"))
        row = (name, segment["supported"], segment.get("evidence"), count, fa, md)
        rows.append(dict(zip(COLUMNS, row, strict=True)))
    return rows


def measuresTable(folder: SceneFolder, rows: list[dict[str, Any]]) -> Any:
    columns = {name: [row[name] for row in rows] for name in COLUMNS}
    columns["supported"] = ["yes" if value else "no" for value in columns["supported"]]
    return fillTableNode(folder.one("table") or folder.add("vtkMRMLTableNode", "Segment measures", "table"), columns)

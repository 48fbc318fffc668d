"""Which volumes a shorter protocol would have had, and how its tract compares with the full one's."""

from typing import Any

import numpy as np

from ..atlas.nerve import Nerve
from ..diffusion import Gradients
from ..io.nifti import read_nifti
from ..measure.profiles import VOLUME_CUT
from ..volume import Array, Volume
from .folder import Case

METRICS = ("fa", "md", "ad", "rd")
COLUMNS = (
    *("volumes", "nerve", "segment", "supported", "evidence", "threshold", "dice", "position"),
    *METRICS,
    *(f"{metric}_change" for metric in METRICS),
    "reason",
)


def reduced_protocols(gradients: Gradients) -> dict[str, Array]:
    """Indices of volumes by the protocol's name. Each keeps every b0.

    `half` halves every shell but the lowest of three or more, and keeps the directions evenly spread.
    """
    shell_of, shells = gradients.shell_of, range(1, len(gradients.shells))
    names = {shell: f"b{50 * round(gradients.shells[shell] / 50)}" for shell in shells if len(shells) > 1}
    protocols = {name: np.flatnonzero(np.isin(shell_of, (0, shell))) for shell, name in names.items()}
    kept = np.ones(len(shell_of), bool)
    for shell in shells[1:] if len(shells) > 2 else shells:
        volumes = np.flatnonzero(shell_of == shell)
        kept[volumes] = _spread_half(gradients.directions[volumes])
    return protocols | {"half": np.flatnonzero(kept)}


def compared(case: Case, full: Case, nerve: Nerve) -> list[dict[str, Any]]:
    """A row of COLUMNS for each segment. A change is a share of the full protocol's value."""
    result, reference = case.result(nerve.name), full.result(nerve.name)
    first, second = (read_nifti(one.files(nerve.name).density) for one in (case, full))
    overlaps = _overlaps(first, second, reference["segments"])
    rows = []
    for name, segment in result["segments"].items():
        own, wanted = (one["measures"]["segments"][name] if "measures" in one else {} for one in (result, reference))
        row: dict[str, Any] = {
            "volumes": sum(case.manifest["protocol"]["volumes"]),
            "nerve": nerve.name,
            "segment": name,
        }
        row |= {key: value for key, value in segment.items() if key in COLUMNS}
        row["dice"] = overlaps[name] if reference["segments"][name]["supported"] else None
        row["position"] = result["capsule"][name]["position"] if name in result.get("capsule", ()) else None
        for metric in METRICS:
            value, before = own.get(metric), wanted.get(metric)
            row |= {metric: value, f"{metric}_change": round(value / before - 1, 3) + 0.0 if value and before else None}
        rows.append(row)
    return rows


def _spread_half(directions: Array) -> Array:
    """Each next direction is the one furthest from all that were taken."""
    closeness, taken = np.abs(directions @ directions.T), np.arange(len(directions)) == 0
    while taken.sum() < (len(directions) + 1) // 2:
        taken[np.where(taken, np.inf, closeness[taken].max(axis=0)).argmin()] = True
    return taken


def _overlaps(first: Volume, second: Volume, segments: dict[str, Any]) -> dict[str, float]:
    """Dice by segment, of the densities cut at VOLUME_CUT. A voxel belongs to the segment with the nearest centre."""
    voxels = np.argwhere((first.data > 0) | (second.data > 0))
    centres = np.array([segment["centre"] for segment in segments.values()])
    owner = np.linalg.norm(first.grid.to_world(voxels)[:, None] - centres, axis=-1).argmin(axis=1)
    overlaps = {}
    for index, name in enumerate(segments):
        values = [image.data[tuple(voxels[owner == index].T)] for image in (first, second)]
        one, other = (part >= max(VOLUME_CUT * part.max(initial=0), 1) for part in values)
        overlaps[name] = round(2 * int((one & other).sum()) / max(int(one.sum() + other.sum()), 1), 3)
    return overlaps

"""A nerve's place in a head with a tumour."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..atlas.nerve import Nerve, NervePath
from ..atlas.placement import with_edits
from ..atlas.regions import Region
from ..streamlines import resample_line
from ..volume import Array
from .findings import CHIASM, SellarFindings
from .mass import REGION_NAME, Mass

# A nerve on the capsule shares its voxels with the tumour, and a mask is seldom right to the millimetre.
# A detected mass needs no rim, since its outline already keeps clear of the pathway.
RIM_MM = 1.0
_CLEARANCE_MM = 1.0
_DRAPING_ROUNDS = 60


def adapted(placed: Nerve, findings: SellarFindings, edits: Mapping[str, Region], *, infiltrates: bool) -> Nerve:
    """Relocated, with the manual regions, and with the tumour as an exclusion."""
    manual = edits[CHIASM].centre if CHIASM in edits else None
    candidate = findings.candidate_for(manual) if placed.name == "optic" else None
    nerve = with_edits(candidate.applied_to(placed) if candidate else placed, edits)
    if not findings.mass or infiltrates:
        return nerve
    if manual is not None:
        nerve = _draped(nerve, findings.mass)
    core = findings.mass.core(RIM_MM if findings.mass.source == "given" else 0.0)
    return replace(nerve, exclusions=nerve.exclusions | {REGION_NAME: core}) if core else nerve


def _draped(nerve: Nerve, mass: Mass) -> Nerve:
    """Paths that run through the mass are eased out onto its surface. Those that met still meet."""
    points = np.concatenate([path.points for path in nerve.paths.values()])
    nearness = np.exp(-((points[:, None] - points) ** 2).sum(axis=-1) / (2 * 2.5**2))
    nearness /= nearness.sum(axis=1, keepdims=True)
    for _ in range(_DRAPING_ROUNDS):
        depth = np.clip(_CLEARANCE_MM - mass.distance(points), 0, 1)
        if depth.max() < 0.3:
            break
        points = points + nearness @ (depth[:, None] * _outwards(mass, points))
    pieces = np.split(points, np.cumsum([len(path.points) for path in nerve.paths.values()])[:-1])
    paths = {
        name: NervePath(path.segment, resample_line(piece, 1.0))
        for (name, path), piece in zip(nerve.paths.items(), pieces, strict=True)
    }
    return replace(nerve, paths=paths)


def _outwards(mass: Mass, points: Array) -> Array:
    steps = 1.5 * np.eye(3)
    slope = mass.distance(points[:, None] + steps) - mass.distance(points[:, None] - steps)
    return slope / np.maximum(np.linalg.norm(slope, axis=1, keepdims=True), 1e-6)

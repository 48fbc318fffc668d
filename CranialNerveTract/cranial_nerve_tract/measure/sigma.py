"""The tensor map of a scan, and the σ of each optic nerve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import KDTree

from ..atlas.images import EYES, template_image
from ..atlas.nerve import load_nerve
from ..atlas.placement import place
from ..atlas.regions import Region
from ..diffusion import DiffusionScan, Gradients
from ..findings import Cause, Finding
from ..model.tensor import as_matrices, tensor_volumes
from ..register.alignment import Alignment
from ..track.conditions import limiting_voxel_size
from ..volume import Array, Grid, Volume, rotation_of, transform_points, translation
from .dropout import fitted_tensors, steady_volumes
from .fibre_signal import fibre_signal
from .orbit import SIDES, TubeRegion, atlas_line, find_nerve
from .records import SigmaScore
from .tensor_map import ROBUST_PERCENTILE, TensorMap, anisotropy, divisors_of, radial_diffusivity
from .thresholds import (
    MIN_SHARE_OF_BRAIN,
    MIN_SHARE_OF_NERVE,
    PARTIAL_VOLUME_SD,
    SIGMA_BAND,
    SIGMA_MIN_COVERAGE,
    SIGMA_MIN_VOXELS,
    WIDEST_INTERVAL,
)

OrbitRegion = TubeRegion | Region

Z_95 = 1.96
_MISPLACINGS_MM = np.vstack([np.eye(3), -np.eye(3)])
# With too few directions to leave one out.
_UNKNOWN_ERROR = 0.08
_PATHWAY_MM = 4.0
_EYE_MM = 11.0


@dataclass(frozen=True, eq=False)
class SigmaMeasures:
    """`scores` and `regions` are by side. `used` marks the voxels that went into each score."""

    tensor_map: TensorMap
    scores: dict[str, SigmaScore]
    regions: dict[str, OrbitRegion]
    used: dict[str, Volume]
    negative_shares: Array
    literal_divisors: Array


def measure_sigma(
    scan: DiffusionScan, tensors: Volume, alignment: Alignment, edits: Mapping[str, OrbitRegion]
) -> SigmaMeasures:
    grid, b0 = scan.grid, scan.mean_b0()
    points = grid.points()
    weighted = b0.with_data(
        scan.image.data[..., tensor_volumes(scan.gradients) & (scan.gradients.bvalues > 0)].mean(-1)
    )
    regions = {
        side: edits.get(side) or find_nerve(atlas_line(side, alignment.from_template), b0, weighted) for side in SIDES
    }
    inside = {side: region.contains(points) for side, region in regions.items()}
    pathway = np.vstack([path.points for path in place(load_nerve("optic"), alignment.from_template).paths.values()])
    on_pathway = np.isfinite(KDTree(pathway).query(points, distance_upper_bound=_PATHWAY_MM)[0])
    on_pathway |= inside["left"] | inside["right"]
    brain = template_image("brain-mask").at(transform_points(np.linalg.inv(alignment.template_to_world), points)) > 0
    eyes = np.linalg.norm(points[..., None, :] - alignment.from_template(EYES), axis=-1).min(axis=-1) < _EYE_MM
    has_signal = b0.data > MIN_SHARE_OF_BRAIN * np.median(b0.data[brain])
    mask = (brain | eyes | on_pathway) & has_signal

    refitted, steady = tensors.data.copy(), dict.fromkeys(SIDES, tensor_volumes(scan.gradients))
    for side in (side for side in SIDES if inside[side].any()):
        steady[side] = steady_volumes(scan.image.data[inside[side]], scan.gradients)
        if (steady[side] != tensor_volumes(scan.gradients)).any():
            near = ndimage.binary_dilation(inside[side], np.ones((3, 3, 3)))
            refitted[near] = fitted_tensors(scan.image.data[near], scan.gradients, steady[side])

    fitted, vectors = np.linalg.eigh(as_matrices(refitted[mask]))
    fitted = fitted[:, ::-1]
    eigenvalues = np.maximum(fitted, 0)
    head = translation(pathway.mean(axis=0))
    head[:3, :3] = rotation_of(alignment.template_to_world)
    tensor_map = TensorMap(
        positions=points[mask].astype(np.float32),
        axes=vectors[:, :, 2].astype(np.float32),
        eigenvalues=eigenvalues,
        on_pathway=on_pathway[mask],
        divisors=divisors_of(eigenvalues, ROBUST_PERCENTILE),
        slab=slab_along(pathway, head),
        head=head,
        voxel_size=grid.mean_voxel_size,
    )
    literal_divisors = divisors_of(eigenvalues, 100)

    limit = min(load_nerve("optic").max_voxel_size.values())
    voxel_mm, scores, used = limiting_voxel_size(grid.voxel_size), {}, {}
    partial_volume = PARTIAL_VOLUME_SD * (voxel_mm / 2) ** 4
    for side, region in regions.items():
        usable = _usable(inside[side][mask], fitted, b0.data[mask])
        used[side] = b0.with_data(np.zeros(grid.shape, bool))
        if _coverage(region, grid) < SIGMA_MIN_COVERAGE:
            scores[side] = _not_measured("the orbit is not covered by the scan", Cause.COVERAGE)
            continue
        if usable.sum() < max(SIGMA_MIN_VOXELS, 0.25 * inside[side].sum()):
            scores[side] = _not_measured("too few voxels of the region have signal", Cause.SIGNAL_VOID)
            continue
        used[side].data[mask] = usable
        own = score(eigenvalues[usable], tensor_map.divisors)
        assert own["sigma"] is not None
        moved = [_usable(region.contains(points[mask] + shift), fitted, b0.data[mask]) for shift in _MISPLACINGS_MM]
        moved = [one for one in moved if one.any()]
        sigma_of = partial(_sigma_of, gradients=scan.gradients, divisors=tensor_map.divisors)
        errors = [
            own["uncertainty"] or 0.0,
            _placing_error(own["sigma"], [_near_top(contrast(eigenvalues[one], tensor_map.divisors)) for one in moved]),
            _volume_error(partial(sigma_of, scan.image.data[used[side].data]), scan.gradients, steady[side]),
            own["sigma"] * partial_volume,
        ]
        error = float(np.linalg.norm(errors))
        fibres, fibres_error = _fibre_signal_in(region, points, scan, steady[side], partial_volume)
        low, high = own["sigma"] - Z_95 * error, own["sigma"] + Z_95 * error
        cause = Cause.RESOLUTION if voxel_mm > limit else Cause.NOISE if high - low > WIDEST_INTERVAL else None
        scores[side] = own | {
            "uncertainty": round(error, 4),
            "interval": [round(max(low, 0), 4), round(high, 4)],
            "finding": Finding.NOT_ASSESSABLE.value if cause else "measured",
            "cause": cause.value if cause else None,
            "fibre_signal": round(fibres, 4),
            "fibre_signal_uncertainty": round(fibres_error, 4),
            "dropped_volumes": np.flatnonzero(tensor_volumes(scan.gradients) & ~steady[side]).tolist(),
            "literal_sigma": _rounded(contrast(eigenvalues[inside[side][mask]], literal_divisors).max()),
        }
    return SigmaMeasures(tensor_map, scores, regions, used, (fitted < 0).mean(axis=0), literal_divisors)


def _usable(inside: Array, eigenvalues: Array, b0: Array) -> Array:
    """Of the voxels `inside` a region, those that were fitted well and are neither fat nor muscle."""
    if not inside.any():
        return inside
    return inside & (eigenvalues[:, 2] > 0) & (b0 >= MIN_SHARE_OF_NERVE * np.quantile(b0[inside], 0.75))


def _sigma_of(signals: Array, volumes: Array, *, gradients: Gradients, divisors: Array) -> float:
    eigenvalues = np.linalg.eigvalsh(as_matrices(fitted_tensors(signals, gradients, volumes)))[:, ::-1]
    return float(_near_top(contrast(np.maximum(eigenvalues, 0), divisors)))


def _fibre_signal_in(
    region: OrbitRegion, points: Array, scan: DiffusionScan, volumes: Array, partial_volume: float
) -> tuple[float, float]:
    """With its standard error. No voxel is left out, since dark ones add next to nothing to a sum of signals."""
    signals, gradients = scan.image.data[region.contains(points)], scan.gradients
    value = fibre_signal(signals, gradients, volumes)
    moved = [scan.image.data[region.contains(points + shift)] for shift in _MISPLACINGS_MM]
    errors = [
        _placing_error(value, [fibre_signal(one, gradients, volumes) for one in moved if one.any()]),
        _volume_error(partial(fibre_signal, signals, gradients), gradients, volumes),
        value * partial_volume,
    ]
    return value, float(np.linalg.norm(errors))


def _placing_error(value: float, misplaced: ArrayLike) -> float:
    changes = np.subtract(misplaced, value)
    return float(np.sqrt(np.mean(changes**2))) if changes.size else 0.0


def _volume_error(measure: Callable[[Array], float], gradients: Gradients, volumes: Array) -> float:
    """By the jackknife over the weighted volumes. It holds what differs between them: noise, and the eye's movement."""
    weighted = np.flatnonzero(volumes & (gradients.bvalues > 0))
    if len(weighted) < 8:
        return _UNKNOWN_ERROR
    values = [measure(volumes & (np.arange(len(volumes)) != index)) for index in weighted]
    # With six unknowns among so few volumes, the plain jackknife overstates the variance, hence the 6.
    return float(np.sqrt((len(weighted) - 6) * np.var(values)))


def contrast(eigenvalues: Array, divisors: Array) -> Array:
    """L1N − RDN: the σ at which each voxel leaves the map."""
    return eigenvalues[:, 0] / divisors[0] - radial_diffusivity(eigenvalues) / divisors[1]


def score(eigenvalues: Array, divisors: Array) -> SigmaScore:
    """σ of a region's voxels, with its standard error from resampling them."""
    values = contrast(eigenvalues, divisors)
    resampled = np.random.default_rng(0).choice(values, (500, len(values)))
    return {
        "measured": True,
        "sigma": _rounded(_near_top(values)),
        "uncertainty": _rounded(_near_top(resampled).std()),
        "literal_sigma": None,
        "fa": _rounded(anisotropy(eigenvalues).mean()),
        "md": round(float(eigenvalues.mean()), 7),
        "voxels": len(values),
        "reason": None,
    }


def slab_along(pathway: Array, head: Array) -> Array:
    """The frame of the plane that fits the points best, with its axes as near to the head's as they can be."""
    centre = pathway.mean(axis=0)
    normal = np.linalg.svd(pathway - centre, full_matrices=False)[2][2]
    normal = normal * np.sign(normal @ head[:3, 2])
    forwards = np.cross(normal, head[:3, 0])
    forwards /= np.linalg.norm(forwards)
    frame = translation(centre)
    frame[:3, :3] = np.column_stack([np.cross(forwards, normal), forwards, normal])
    return frame


def _near_top(values: Array) -> Array:
    count = values.shape[-1]
    stop = max(1, min(round(SIGMA_BAND[1] * count), count - 1))
    return np.sort(values, axis=-1)[..., min(int(SIGMA_BAND[0] * count), stop - 1) : stop].mean(axis=-1)


def _coverage(region: OrbitRegion, grid: Grid) -> float:
    points = region.points if isinstance(region, TubeRegion) else region.random_points(200, np.random.default_rng(0))
    return float(grid.covers(points).mean())


def _not_measured(reason: str, cause: Cause) -> SigmaScore:
    return {
        "measured": False,
        "finding": Finding.NOT_ASSESSABLE.value,
        "cause": cause.value,
        "interval": None,
        "sigma": None,
        "uncertainty": None,
        "literal_sigma": None,
        "fa": None,
        "md": None,
        "voxels": 0,
        "reason": f"not measured: {reason}",
    }


def _rounded(value: Array) -> float:
    """A nerve that has vanished at σ = 0 reads 0, as in the paper."""
    return round(max(float(value), 0.0), 4)

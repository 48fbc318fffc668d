"""The content of sigma/result.json."""

import math
from dataclasses import asdict

from ..diffusion import Gradients
from ..measure.orbit import TubeRegion
from ..measure.records import PublishedSigma, SigmaRegion, SigmaResult
from ..measure.sigma import Z_95, OrbitRegion, SigmaMeasures
from ..measure.tensor_map import ROBUST_PERCENTILE
from ..measure.thresholds import HEALTHY_ASYMMETRY_SD
from ..model.tensor import tensor_volumes
from ..settings import MapStyle

PUBLISHED: PublishedSigma = {
    "mean": 0.33,
    "sd": 0.03,
    "range": [0.27, 0.39],
    "nerves": 21,
    "source": "Łabieniec et al. 2022, PLoS ONE 17(12): e0278987",
    "warning": "σ depends on the protocol, and the published range is of 1.3 mm voxels and of the literal σ. "
    "Compare with controls scanned the same way.",
}
USUAL_BVALUES = (700, 1300)


def summarise_sigma(measures: SigmaMeasures, gradients: Gradients, style: MapStyle) -> SigmaResult:
    bvalue = round(float(gradients.bvalues[tensor_volumes(gradients) & (gradients.bvalues > 0)].mean()))
    warnings = []
    if not USUAL_BVALUES[0] <= bvalue <= USUAL_BVALUES[1]:
        warnings.append(
            f"The scan has no shell near b = 1000, so b = {bvalue} was used. The published range does not apply."
        )
    scores = [measures.scores[side] for side in ("left", "right")]
    difference, interval = _left_minus_right([(one["sigma"], one["uncertainty"]) for one in scores])
    fibres = _left_minus_right(
        [(one.get("fibre_signal"), one.get("fibre_signal_uncertainty")) for one in scores], HEALTHY_ASYMMETRY_SD
    )
    return {
        "left": measures.scores["left"] | {"region": _describe(measures.regions["left"])},
        "right": measures.scores["right"] | {"region": _describe(measures.regions["right"])},
        "left_minus_right": difference,
        "left_minus_right_interval": interval,
        "fibre_signal_difference": fibres[0],
        "fibre_signal_difference_interval": fibres[1],
        "published": PUBLISHED,
        "bvalue": bvalue,
        "negative_eigenvalues": dict(zip(("l1", "l2", "l3"), measures.negative_shares.round(5).tolist(), strict=True)),
        "divisors": {
            "percentile": ROBUST_PERCENTILE,
            "robust": measures.tensor_map.divisors.round(7).tolist(),
            "literal": measures.literal_divisors.round(7).tolist(),
        },
        "style": asdict(style),
        "warnings": warnings,
    }


def _left_minus_right(
    sides: list[tuple[float | None, float | None]], asymmetry: float = 0.0
) -> tuple[float | None, list[float] | None]:
    """With its 95% interval, from each side's value and standard error. `asymmetry` adds that share of each value."""
    (left, left_error), (right, right_error) = sides
    if left is None or right is None:
        return None, None
    reach = Z_95 * math.hypot(left_error or 0, right_error or 0, asymmetry * left, asymmetry * right)
    return round(left - right, 4), [round(left - right - reach, 4), round(left - right + reach, 4)]


def _describe(region: OrbitRegion) -> SigmaRegion:
    radius, source = round(region.radius, 3), region.source
    if isinstance(region, TubeRegion):
        return {"shape": "tube", "points": region.points.round(3).tolist(), "radius": radius, "source": source}
    return {
        "shape": "mask" if region.mask else "sphere",
        "centre": region.centre.round(3).tolist(),
        "radius": radius,
        "source": source,
    }

"""The content of result.json."""

from dataclasses import asdict
from typing import cast

import numpy as np

from ..atlas.nerve import Nerve
from ..case.records import NerveResult, RegionResult, SegmentResult
from ..track.tract import Tract
from ..tumour.mass import REGION_NAME
from ..volume import Array


def summarise(nerve: Nerve, tract: Tract) -> NerveResult:
    segments: dict[str, SegmentResult] = {}
    for name, verdict in tract.verdicts.items():
        segments[name] = cast(SegmentResult, verdict.record() | {"centre": segment_centre(nerve, name)})
    return {
        "nerve": nerve.name,
        "title": nerve.title,
        "status": tract.status,
        "segments": segments,
        "rois": region_results(nerve),
        "bundles": {
            name: {
                "supported": bundle.supported,
                "streamlines": len(bundle.lines),
                "independent": bundle.independent,
                "probability": [float(f"{probability:.3g}") for probability in bundle.probabilities],
            }
            for name, bundle in tract.bundles.items()
        },
        "streamlines": len(tract.lines),
        "tracking": asdict(nerve.tracking),
    }


def region_results(nerve: Nerve) -> dict[str, RegionResult]:
    return {
        name: {
            "centre": _millimetres(region.centre),
            "radius": round(region.radius, 3),
            "source": region.source,
            "shape": "mask" if region.mask else "sphere",
            "role": "include" if name in nerve.regions else "exclude",
            "optional": name in nerve.optional_regions,
        }
        for name, region in (nerve.regions | nerve.exclusions).items()
        if name != REGION_NAME
    }


def segment_centre(nerve: Nerve, segment: str) -> list[float]:
    paths = [nerve.paths[name].points for name in nerve.paths_of(segment)]
    return _millimetres(np.mean([points[len(points) // 2] for points in paths], axis=0))


def _millimetres(point: Array) -> list[float]:
    return [round(float(value), 3) for value in point]

"""How good a scan is for each nerve, and what is missing from it."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import ndimage

from ..atlas.catalogue import nerve_names
from ..atlas.nerve import Nerve, load_nerve
from ..atlas.placement import place
from ..diffusion import DiffusionScan
from ..notices import Warn
from ..preprocess.denoise import noise_level
from ..preprocess.pyramid import head_mask, reduced
from ..preprocess.records import CorrectionFigures
from ..register.alignment import Alignment
from ..register.blanking import is_blank, what_was_removed
from ..track.conditions import limiting_voxel_size
from ..track.thresholds import MIN_COVERAGE
from ..volume import Array, Grid, Volume
from .records import Quality, Resolution, SegmentQuality, SignalToNoise, voxel_text
from .thresholds import BLANK_SHARE, DILUTING_VOXEL_MM, LOW_SNR, MANY_OUTLIERS, MUCH_MOTION_MM

_THICK_SLICE_RATIO = 1.3


def signal_to_noise(scan: DiffusionScan, b0: Volume) -> SignalToNoise:
    """The median signal of each shell inside the brain, over the noise there. None where there is no noise."""
    coarse = reduced(b0, 6.0)
    head = head_mask(coarse)
    inner = ndimage.binary_erosion(head, iterations=2, border_value=1) & head
    places = coarse.grid.to_world(np.argwhere(inner if inner.any() else head))
    voxels = np.rint(b0.grid.to_voxels(np.random.default_rng(0).permutation(places)[:2000])).astype(int)
    noise, signals = noise_level(scan.image.data, voxels[:100]), scan.image.data[tuple(voxels.T)]
    levels = [np.median(signals[:, scan.gradients.shell_of == shell]) for shell in range(len(scan.gradients.shells))]
    ratios = [round(float(level / noise), 1) if noise > 1e-4 * abs(levels[0]) else None for level in levels]
    return {"b0": ratios[0], "shells": ratios}


def assess_quality(
    corrections: str,
    snr: SignalToNoise,
    figures: CorrectionFigures,
    grid: Grid,
    raw_b0: Volume,
    t1: Volume | None,
    alignment: Alignment,
    nerves: Iterable[Nerve],
    names: Mapping[str, str],
    warn: Warn,
) -> Quality:
    """`corrections` is the setting that gave the `figures`. All images are in the case's space.

    Every nerve of the atlas gets its figures, and only `nerves` their warnings.
    """
    images = {"dwi": raw_b0} | ({"t1": t1} if t1 else {})
    wanted = {nerve.name: nerve for nerve in nerves}
    known = {name: load_nerve(name) for name in nerve_names()} | wanted
    quality: Quality = {
        "corrections": corrections,
        "snr": snr,
        "motion": figures.get("motion"),
        "outliers": figures.get("outliers"),
        "distortion": figures.get("distortion"),
        "phase_axis": figures.get("phase_axis"),
        "resolution": {
            "acquired_mm": grid.voxel_size.round(2).tolist(),
            "stored_mm": raw_b0.grid.voxel_size.round(2).tolist(),
            "dilutes": limiting_voxel_size(grid.voxel_size) > DILUTING_VOXEL_MM,
        },
        "registration": {name: round(score, 3) for name, score in alignment.matches.items()},
        "removed": {role: what_was_removed(one, alignment.template_to_world) for role, one in images.items()},
        "nerves": {name: _segments(nerve, grid, raw_b0, alignment) for name, nerve in known.items()},
    }
    for code, message in _complaints(quality, wanted, names):
        warn(code, message)
    return quality


def _segments(nerve: Nerve, grid: Grid, raw_b0: Volume, alignment: Alignment) -> dict[str, SegmentQuality]:
    placed = place(nerve, alignment.from_template)
    segments: dict[str, SegmentQuality] = {}
    for segment in placed.segments:
        points: Array = np.vstack([placed.paths[name].points for name in placed.paths_of(segment)])
        covered, blank = grid.covers(points), is_blank(raw_b0, points)
        limit = nerve.max_voxel_size.get(segment)
        segments[segment] = {
            "coverage": round(float((covered & ~blank).mean()), 2),
            "blanked": bool(blank.mean() > BLANK_SHARE),
            "cut_off": bool(covered.mean() < MIN_COVERAGE),
            "too_coarse": bool(limit and limiting_voxel_size(grid.voxel_size) > limit),
            "max_voxel_size": limit,
        }
    return segments


def _resolution_complaints(resolution: Resolution, dwi: str) -> Iterable[tuple[str, str]]:
    acquired, stored = (voxel_text(size) for size in (resolution["acquired_mm"], resolution["stored_mm"]))
    if acquired != stored:
        yield (
            "interpolated",
            f"{dwi} is stored with voxels of {stored}, but was zero-filled or interpolated from about {acquired}. "
            "It is analysed at that size.",
        )
    if resolution["dilutes"]:
        _, middle, longest = sorted(resolution["acquired_mm"])
        what = f"{longest:.1f} mm slices" if longest > _THICK_SLICE_RATIO * middle else f"voxels of {acquired}"
        yield (
            "coarse_voxels",
            f"{dwi} has {what}, as wide as the optic nerve or wider. Whatever is found will look thicker than it is, "
            "and FA and the other measures are diluted by the tissue beside it.",
        )


def _complaints(quality: Quality, nerves: Iterable[str], names: Mapping[str, str]) -> Iterable[tuple[str, str]]:
    dwi, removed = names["dwi"], quality["removed"]
    yield from _resolution_complaints(quality["resolution"], dwi)
    lost, size = [], voxel_text(quality["resolution"]["acquired_mm"])
    for nerve in nerves:
        segments = quality["nerves"][nerve]
        blanked = [name for name, one in segments.items() if one["blanked"]]
        cut_off = [name for name, one in segments.items() if one["cut_off"]]
        coarse = [name for name, one in segments.items() if one["too_coarse"]]
        lost += [f"{nerve} {', '.join(blanked)}"] if blanked else []
        if cut_off:
            yield "not_covered", f"{dwi} does not cover these segments of the {nerve} nerve: {', '.join(cut_off)}."
        if coarse:
            limit = min(segments[name]["max_voxel_size"] or np.inf for name in coarse)
            yield (
                "too_coarse",
                (
                    f"The {size} voxels of {dwi} are too coarse for these segments of the {nerve} nerve: "
                    f"{', '.join(coarse)}. They need {limit:g} mm or less."
                ),
            )
    if lost or removed["dwi"]:
        what = f"These segments are lost: {'; '.join(lost)}." if lost else "Nerves outside the brain may be lost."
        yield "dwi_masked", f"{dwi} looks {removed['dwi'] or 'masked'}. {what} Give the scan as it was before that."
    if removed.get("t1"):
        yield (
            "t1_masked",
            (
                f"{names['t1']} looks {removed['t1']}, so the regions outside the brain, above all in the orbits, are "
                "placed less surely. Review them, or give the T1 as it was before that."
            ),
        )
    if (snr := quality["snr"]["b0"]) is not None and snr < LOW_SNR:
        yield "low_snr", f"{dwi} has a signal-to-noise ratio of {snr:.1f} at b = 0. Thin nerves are unlikely to show."
    if quality["motion"] and (most := quality["motion"]["max_mm"]) > MUCH_MOTION_MM:
        yield (
            "much_motion",
            f"The head moved by up to {most:.1f} mm during {dwi}. That was corrected, but some blur will be left.",
        )
    if quality["outliers"] and (share := quality["outliers"]["share"]) > MANY_OUTLIERS:
        yield (
            "many_outliers",
            f"{share:.0%} of the slices of {dwi} had lost signal and were replaced. Consider scanning again.",
        )

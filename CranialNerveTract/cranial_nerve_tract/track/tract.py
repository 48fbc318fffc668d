"""From sampled bundles to one tract whose every point says whether the data support it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..streamlines import Streamlines
from ..volume import Array, Grid
from .conditions import is_covered
from .density import drop_truncated, mask_by_density
from .routes import Plan, Route, Sample
from .verdict import Verdict

Tracker = Callable[[Sequence[Route]], list[Sample]]

NO_BUNDLE = -1
# A supported segment that fewer of the wanted streamlines cross than this is tracked on its own.
_SPARSE_SHARE = 0.15
# benchmarks.repeatability. No other bundle evens out the scatter of a segment that is tracked alone, and it is short.
# With no whole bundle to keep in proportion to, more lines can be kept.
_ROUNDS_BESIDE_BUNDLE, _ROUNDS_ALONE = 2, 4


@dataclass(frozen=True, eq=False)
class BundleResult:
    """`lines` run whole from the first region to the last. `probabilities` are forwards and backwards."""

    lines: Streamlines
    supported: bool
    independent: int
    probabilities: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Tract:
    """`lines` carry the point values `bundle`, `segment`, `evidence` and `supported`."""

    lines: Streamlines
    bundles: dict[str, BundleResult]
    verdicts: dict[str, Verdict]

    @property
    def supported_lines(self) -> Streamlines:
        return self.lines.cut_to(self.lines.values["supported"] > 0)

    @property
    def status(self) -> str:
        if all(bundle.supported for bundle in self.bundles.values()):
            return "reconstructed"
        return (
            "partial"
            if any(verdict.supported or verdict.stretches for verdict in self.verdicts.values())
            else "not_reconstructed"
        )


def sample_bundles(plan: Plan, grid: Grid, track: Tracker) -> dict[str, list[Sample]]:
    """Each bundle, forwards and backwards. One that has no segment within the scan's `grid` is left empty."""
    nerve = plan.nerve
    in_scan = [
        name
        for name, bundle in nerve.bundles.items()
        if any(is_covered(nerve, nerve.paths[path].segment, grid) for path in bundle.paths)
    ]
    samples = iter(track([route for name in in_scan for route in plan.bundle_routes(name)]) if in_scan else [])
    return {
        name: [next(samples) if name in in_scan else Sample(Streamlines(), 0, 0.0) for _ in range(2)]
        for name in nerve.bundles
    }


def build_tract(
    plan: Plan, samples: dict[str, list[Sample]], verdicts: dict[str, Verdict], grid: Grid, track: Tracker
) -> Tract:
    """`samples` are from `sample_bundles`. `grid` is the scan's, on which the density filter works."""
    nerve = plan.nerve
    whole_paths, bundles = {path for verdict in verdicts.values() for path in verdict.whole_paths}, {}
    for index, (name, bundle) in enumerate(nerve.bundles.items()):
        both = samples[name]
        lines = _labelled_along(plan, name, merged(both), index, verdicts)
        supported = len(lines) > 0 and all(path in whole_paths for path in bundle.paths)
        independent = sum(sample.independent for sample in both)
        bundles[name] = BundleResult(lines, supported, independent, tuple(sample.probability for sample in both))

    # All that get through a lost segment are clones of a lucky few, so they say little about the segments beside it.
    everything = Streamlines.joined([bundle.lines for bundle in bundles.values()])
    if len(bundles) > 1 and sum(len(bundle.paths) for bundle in nerve.bundles.values()) == len(nerve.paths):
        # Bundles that share no path are separate nerves, and one's density and length say nothing of the other's.
        kept = [bundle.lines.selected(np.full(len(bundle.lines), bundle.supported)) for bundle in bundles.values()]
        whole = Streamlines.joined([_filtered(lines, grid, nerve.tracking.density_cut) for lines in kept])
    else:
        in_supported_bundle = np.array([one.supported for one in bundles.values()])[everything.values["bundle"]]
        whole = _filtered(everything.cut_to(in_supported_bundle), grid, nerve.tracking.density_cut)
    # The frayed end of a supported segment belongs to the gap beside it, and is left out.
    is_lost = np.array([not verdict.supported for verdict in verdicts.values()])[everything.values["segment"]]
    parts = [whole, everything.cut_to(is_lost & (everything.values["supported"] == 0))]
    drawn = {path for name, one in bundles.items() if one.supported for path in nerve.bundles[name].paths}
    rounds = _ROUNDS_BESIDE_BUNDLE if len(whole) else _ROUNDS_ALONE
    for index, (segment, verdict) in enumerate(verdicts.items()):
        if verdict.supported:
            through = np.count_nonzero(np.bincount(whole.line_of_point[whole.values["segment"] == index]))
            alone = nerve.paths_of(segment) if through < _SPARSE_SHARE * nerve.tracking.streamlines else []
        else:
            alone = [path for path in verdict.stretches if path not in drawn]
        if alone:
            parts += _tracked_alone(plan, alone, verdicts, grid, track, rounds)
    return Tract(Streamlines.joined(parts), bundles, verdicts)


def emptied_segments(tract: Tract) -> list[str]:
    """Those that are supported, wholly or in part, but in which the filters have left no streamline."""
    values = tract.lines.values
    points = np.bincount(values["segment"][values["supported"] > 0], minlength=len(tract.verdicts))
    return [
        name for index, (name, one) in enumerate(tract.verdicts.items()) if one.supported_share and not points[index]
    ]


def _tracked_alone(
    plan: Plan, paths: list[str], verdicts: dict[str, Verdict], grid: Grid, track: Tracker, rounds: int
) -> list[Streamlines]:
    """What holds of some paths of one segment. Each of the `rounds` tracks them once each way."""
    nerve = plan.nerve
    segment = nerve.paths[paths[0]].segment
    verdict = verdicts[segment]
    whole = [(path, plan.path_routes(path)) for path in paths if path in verdict.whole_paths]
    # Each stretch is filtered by itself, since a short one would count as a truncated piece of a long one.
    groups = [whole] * bool(whole) + [
        [(path, plan.stretch_routes(path, stretch.ends))]
        for path in paths
        if path not in verdict.whole_paths
        for stretch in verdict.stretches[path]
    ]
    samples = iter(track([route for group in groups for _, routes in group for route in routes * rounds]))
    parts = []
    for group in groups:
        pieces = [
            _labelled_along(
                plan, plan.bundle_of(path), merged([next(samples) for _ in routes * rounds]), NO_BUNDLE, verdicts
            )
            for path, routes in group
        ]
        lines = _filtered(Streamlines.joined(pieces), grid, nerve.tracking.density_cut)
        # In proportion to what a whole tract keeps there, so that one density threshold serves every segment.
        bundles = sum(any(path in one.paths for path, _ in group) for one in nerve.bundles.values())
        lines = _thinned(lines, nerve.tracking.streamlines * bundles / 2 * rounds / _ROUNDS_BESIDE_BUNDLE)
        own = lines.values["segment"] == nerve.segments.index(segment)
        parts.append(lines.cut_to(own & (lines.values["supported"] > 0)))
    return parts


def _thinned(lines: Streamlines, wanted: float) -> Streamlines:
    """Taken evenly from lines that are sorted by where their middles lie, so that the choice adds little scatter."""
    share, keep = min(1.0, wanted / max(len(lines), 1)), np.zeros(len(lines), bool)
    order = np.lexsort(np.rint(lines.points[lines.starts + lines.counts // 2]).T)
    keep[order] = np.diff(np.floor(share * np.arange(len(lines) + 1))) > 0
    return lines.selected(keep)


def _labelled_along(
    plan: Plan, bundle: str, lines: Streamlines, label: int, verdicts: dict[str, Verdict]
) -> Streamlines:
    """Lines in a bundle's corridor, with each point's segment and support. `label` is their value of `bundle`."""
    nerve, paths = plan.nerve, plan.nerve.bundles[bundle].paths
    path_of_point, along_mm = plan.places_of(bundle, lines.points)
    held = np.zeros(len(along_mm), np.uint8)
    for index, path in enumerate(paths):
        own = path_of_point == index
        held[own] = verdicts[nerve.paths[path].segment].holds(path, along_mm[own])
    return labelled(lines, label, plan.segments_of(bundle)[path_of_point], held, verdicts)


def merged(samples: Sequence[Sample]) -> Streamlines:
    """Samples come in pairs, forwards and backwards. All lines leave pointing forwards."""
    return Streamlines.joined([one.lines.reversed() if index % 2 else one.lines for index, one in enumerate(samples)])


def labelled(
    lines: Streamlines, bundle: int, segment_of_point: Array, supported: Array, verdicts: dict[str, Verdict]
) -> Streamlines:
    return lines.with_values(
        bundle=np.full(len(lines.points), bundle, np.int16),
        segment=segment_of_point,
        evidence=np.array([verdict.evidence for verdict in verdicts.values()], np.float32)[segment_of_point],
        supported=supported,
    )


def _filtered(lines: Streamlines, grid: Grid, cut: float) -> Streamlines:
    return drop_truncated(mask_by_density(lines, grid, cut), lines)

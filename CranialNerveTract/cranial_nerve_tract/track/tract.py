"""From sampled bundles to one tract whose every point says whether the data support it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..streamlines import Streamlines
from ..volume import Grid
from .density import drop_truncated, mask_by_density
from .routes import Plan, Route, Sample
from .verdict import Verdict

Tracker = Callable[[Sequence[Route]], list[Sample]]

NO_BUNDLE = -1
# A supported segment that fewer of the wanted streamlines cross than this is tracked on its own.
_SPARSE_SHARE = 0.15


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
        return "partial" if any(verdict.supported for verdict in self.verdicts.values()) else "not_reconstructed"


def build_tract(plan: Plan, verdicts: dict[str, Verdict], grid: Grid, track: Tracker) -> Tract:
    """`grid` is the scan's, on which the density filter works."""
    nerve = plan.nerve
    in_scan = [
        name
        for name, bundle in nerve.bundles.items()
        if any(verdicts[nerve.paths[path].segment].covered for path in bundle.paths)
    ]
    samples = iter(track([route for name in in_scan for route in plan.bundle_routes(name)]) if in_scan else [])
    bundles = {}
    for index, (name, bundle) in enumerate(nerve.bundles.items()):
        both = [next(samples) if name in in_scan else Sample(Streamlines(), 0, 0.0) for _ in range(2)]
        lines = merged(both)
        lines = labelled(lines, index, plan.segments_at(name, lines.points), verdicts)
        supported = len(lines) > 0 and all(verdicts[nerve.paths[path].segment].supported for path in bundle.paths)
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
    parts = [whole, everything.cut_to(everything.values["supported"] == 0)]
    for index, segment in enumerate(nerve.segments):
        crossing = np.count_nonzero(np.bincount(whole.line_of_point[whole.values["segment"] == index]))
        if verdicts[segment].supported and crossing < _SPARSE_SHARE * nerve.tracking.streamlines:
            parts.append(_tracked_alone(plan, segment, verdicts, grid, track))
    return Tract(Streamlines.joined(parts), bundles, verdicts)


def emptied_segments(tract: Tract) -> list[str]:
    """The supported segments in which the filters have left no streamline."""
    points = np.bincount(tract.lines.values["segment"], minlength=len(tract.verdicts))
    return [
        name for (name, one), count in zip(tract.verdicts.items(), points, strict=True) if one.supported and not count
    ]


def _tracked_alone(plan: Plan, segment: str, verdicts: dict[str, Verdict], grid: Grid, track: Tracker) -> Streamlines:
    nerve = plan.nerve
    paths, index = nerve.paths_of(segment), nerve.segments.index(segment)
    samples = track([route for path in paths for route in plan.path_routes(path)])
    pieces = []
    for number, path in enumerate(paths):
        lines = merged(samples[2 * number : 2 * number + 2])
        pieces.append(labelled(lines, NO_BUNDLE, plan.segments_at(plan.bundle_of(path), lines.points), verdicts))
    lines = _filtered(Streamlines.joined(pieces), grid, nerve.tracking.density_cut)
    # About as many as a whole tract keeps there, so that one density threshold serves every segment.
    wanted = nerve.tracking.streamlines * sum(bool(set(paths) & set(one.paths)) for one in nerve.bundles.values()) / 2
    share = min(1.0, wanted / max(len(lines), 1))
    lines = lines.selected(np.diff(np.floor(share * np.arange(len(lines) + 1))) > 0)
    return lines.cut_to(lines.values["segment"] == index)


def merged(samples: Sequence[Sample]) -> Streamlines:
    """Samples come in pairs, forwards and backwards. All lines leave pointing forwards."""
    return Streamlines.joined([one.lines.reversed() if index % 2 else one.lines for index, one in enumerate(samples)])


def labelled(
    lines: Streamlines, bundle: int, segment_of_point: np.ndarray, verdicts: dict[str, Verdict]
) -> Streamlines:
    return lines.with_values(
        bundle=np.full(len(lines.points), bundle, np.int16),
        segment=segment_of_point,
        evidence=np.array([verdict.evidence for verdict in verdicts.values()], np.float32)[segment_of_point],
        supported=np.array([verdict.supported for verdict in verdicts.values()], np.uint8)[segment_of_point],
    )


def _filtered(lines: Streamlines, grid: Grid, cut: float) -> Streamlines:
    return drop_truncated(mask_by_density(lines, grid, cut), lines)

"""Findings on the real scans, intact and with lesions put in: python -m benchmarks.lesions FOLDER [SCAN ...]

FOLDER keeps the cases and the FODs, so a second run is quick. Lesions go into the corrected, denoised signal.
FODs are fitted voxel by voxel, so each kind of lesion is fitted once in the whole corridor and then cut to shape.
"""

import itertools
import pickle
import sys
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

import cranial_nerve_tract as cnt
from benchmarks.stored import stored
from benchmarks.tables import print_table
from cranial_nerve_tract.atlas.catalogue import nerve_names
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.atlas.placement import place
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.findings import Finding, Reason
from cranial_nerve_tract.job import Job
from cranial_nerve_tract.model.csd import fit_fods
from cranial_nerve_tract.model.harmonics import rotation_matrices
from cranial_nerve_tract.notices import CHIASM_PILED_UP
from cranial_nerve_tract.streamlines import arc_lengths
from cranial_nerve_tract.track import thresholds
from cranial_nerve_tract.track.conditions import ScanConditions, limiting_voxel_size
from cranial_nerve_tract.track.judgement import judge_segments
from cranial_nerve_tract.track.routes import Plan, crossed_paths
from support import DATA

# The scan, its reverse series and its T1.
SCANS = {
    "philips-2mm": ("philips-2mm/dwi", None, "philips-2mm/T1w"),
    "siemens-2mm-no-t1": ("siemens-2mm-no-t1/dwi", None, None),
    "canon-3mm": ("canon-3mm-ap-pa/dwi_PA", "canon-3mm-ap-pa/dwi_AP", None),
    "siemens-3mm": ("siemens-3mm-ap-pa/dwi_AP", "siemens-3mm-ap-pa/dwi_PA", "siemens-3mm-ap-pa/T1w"),
    "philips-3mm": ("philips-3mm/dwi", None, None),
    "siemens-3mm-ortho": ("siemens-3mm-oblique/dwi_ortho", None, None),
    "siemens-3mm-pitch": ("siemens-3mm-oblique/dwi_pitch", None, None),
    "siemens-5mm": ("siemens-5mm/dwi", None, "siemens-5mm/T1w"),
}
KINDS = ("shuffled", "isotropic", "cut", "turned")
# The share of a segment's length, and the lesion's radius in mm.
SHAPES = ((1.0, 7.0), (1 / 3, 7.0), (1 / 3, 5.0))
MIDLINE_WIDTHS_MM = (4.0, 6.0)
SHORT_LESION_MM = 4.0
# A gap is found without sampling, so the sampled tests need few walkers.
EFFORT = 0.3
_FLUID_DIFFUSIVITY = 3e-3
_POOL = 120


def conditions_of(case):
    manifest = case.manifest
    size = limiting_voxel_size(manifest["protocol"]["voxel_size"])
    snr, volumes = manifest["quality"]["snr"]["b0"], manifest["protocol"]["volumes"]
    return ScanConditions(
        stored(case, stages.RESPONSES), size, snr, volumes, CHIASM_PILED_UP in manifest["warning_codes"]
    )


def turned(coefficients, random):
    turns = _turns()
    return np.einsum("ni,nij->nj", coefficients, turns[random.integers(len(turns), size=len(coefficients))])


@cache
def _turns():
    return rotation_matrices(Rotation.random(200, 1).as_matrix()).astype(np.float32)


@dataclass(frozen=True)
class Outcome:
    scan: str
    nerve: str
    segment: str
    kind: str
    shape: str
    was_supported: bool
    supported_at_lesion: bool
    finding: Finding
    cause: str | None
    score: float


class Subject:
    """One nerve of a case. `folder`, if given, keeps its FODs."""

    def __init__(self, case, nerve, folder=None):
        self.name, self._folder, self.job = case.folder.name, folder, Job(threads=1)
        self.nerve = place(load_nerve(nerve), stored(case, stages.REGISTRATION).from_template)
        self.plan, self.conditions = Plan(self.nerve), conditions_of(case)
        self._scan, self._fitted = stored(case, stages.SIGNAL), stored(case, stages.FODS)
        self.fods = self._kept("intact", lambda: self.fods_for(self.plan))
        self._points = self.fods.grid.to_world(np.transpose(np.unravel_index(self.fods.voxels, self.fods.grid.shape)))

    def judge(self, fods=None, seed=0, effort=1.0):
        return judge_segments(self.plan, fods or self.fods, self.conditions, seed, self.job, effort=effort)

    def judge_quickly(self, fods, segment):
        """Only that segment is sampled, unless its twin is needed as a control."""
        sampled = [segment] if len(self.nerve.segments) > 2 else None
        return judge_segments(self.plan, fods, self.conditions, 0, self.job, effort=EFFORT, sampled=sampled)[segment]

    @cached_property
    def intact(self):
        return self.judge()

    def lesioned(self, kind, mask, seed=0):
        random, coefficients, isotropic = (
            np.random.default_rng(seed),
            self.fods.coefficients.copy(),
            self.fods.isotropic.copy(),
        )
        if kind == "turned":
            coefficients[mask] = turned(coefficients[mask], random)
        else:
            spoilt = self._kept(kind, lambda: self._spoilt(kind, self.fods.voxels)) if self._folder else None
            spoilt = (
                spoilt.restricted_to(self.fods.voxels[mask]) if spoilt else self._spoilt(kind, self.fods.voxels[mask])
            )
            coefficients[mask], isotropic[mask] = spoilt.coefficients, spoilt.isotropic
            if seed:  # another draw of the same kind
                coefficients[mask] = turned(coefficients[mask], random)
        return replace(self.fods, coefficients=coefficients, isotropic=isotropic)

    def around(self, segment, share, radius):
        """The voxels of a lesion in the middle `share` of a segment."""
        paths = self.nerve.paths.values()
        distance, nearest = KDTree(np.vstack([path.points for path in paths])).query(self._points)
        inside = [(path.segment == segment) & (np.abs(np.linspace(-1, 1, len(path.points))) <= share) for path in paths]
        return (distance < radius) & np.concatenate(inside)[nearest]

    def midline(self, width):
        left, right = (self.nerve.paths[name].points.mean(axis=0) for name in ("chiasm_LL", "chiasm_RR"))
        offsets = self._points - self.nerve.regions["chiasm"].centre
        across = np.abs(offsets @ (right - left)) / np.linalg.norm(right - left)
        return (across < width / 2) & (np.linalg.norm(offsets, axis=1) < 10)

    def outcomes(self):
        """Segments that can never be supported in this scan are left out, since they would flatter the figures."""
        seeds = itertools.count()
        for segment, before in self.intact.items():
            lone = len(self.nerve.segments) <= 2
            if before.failed in (Reason.TOO_COARSE, Reason.NOT_COVERED) or (lone and not before.supported):
                continue
            labels = self.name, self.nerve.name, segment
            shapes = SHAPES[:2] if segment == "chiasm" else ((1.0, 5.0), (0.5, 5.0)) if lone else SHAPES
            for kind, (index, (share, radius)) in itertools.product(KINDS, enumerate(shapes)):
                fods = self.lesioned(kind, self.around(segment, share, radius), index and next(seeds) + 1)
                after = self.judge_quickly(fods, segment)
                wrong = after.supported or any(self._holds(after, path, share) for path in self.nerve.paths_of(segment))
                shape = f"{share:.0%}, {radius:g} mm"
                yield Outcome(
                    *labels, kind, shape, before.supported, wrong, after.finding, after.cause, after.alignment
                )
            for kind, width in itertools.product(KINDS, MIDLINE_WIDTHS_MM) if segment == "chiasm" else ():
                after = self.judge_quickly(self.lesioned(kind, self.midline(width)), segment)
                wrong = bool(after.whole_paths & set(crossed_paths(self.nerve)))
                found = after.finding, after.cause, after.crossing.alignment
                yield Outcome(*labels, kind, f"midline, {width:g} mm", before.supported, wrong, *found)

    def bridged(self, kind):
        """For each supported segment, whether it still is with a short lesion across its middle."""
        for segment in (name for name, verdict in self.intact.items() if verdict.supported):
            length = arc_lengths(self.nerve.paths[self.nerve.paths_of(segment)[0]].points)[-1]
            lesion = self.around(segment, SHORT_LESION_MM / length, 7.0)
            yield self.judge_quickly(self.lesioned(kind, lesion), segment).supported

    def _holds(self, verdict, path, share):
        """Anywhere in the lesion that is more than a voxel from its ends."""
        length = arc_lengths(self.nerve.paths[path].points)[-1]
        reach = max(share * length / 2 - self.conditions.voxel_mm, 0)
        return verdict.holds(path, length / 2 + np.linspace(-reach, reach, 30)).any()

    def fods_for(self, plan):
        voxels = plan.voxels(self._scan.grid)
        missing = np.setdiff1d(voxels, self._fitted.voxels)
        self._fitted = self._fitted.joined(fit_fods(self._scan, self.conditions.responses, missing, self.job))
        return self._fitted.restricted_to(voxels)

    def _spoilt(self, kind, voxels):
        """Isotropic tissue and fluid differ only in brightness and noise, so a pool of voxels is fitted and reused."""
        scan, responses, random = self._scan, self.conditions.responses, np.random.default_rng(0)
        index, bvalues = np.unravel_index(voxels, scan.grid.shape), scan.gradients.bvalues
        signals, weighted = scan.image.data[index], bvalues > 0
        b0 = signals[:, ~weighted].mean(axis=1, keepdims=True)
        if kind == "shuffled":
            signals[:, weighted] = random.permuted(signals[:, weighted], axis=1)
        else:
            fluid = b0 * np.exp(-_FLUID_DIFFUSIVITY * bvalues[weighted])
            clean = fluid if kind == "cut" else signals[:, weighted].mean(axis=1, keepdims=True)
            noise = random.normal(0, 0.25 * responses.wm[0, 0] / self.conditions.snr, (2, *fluid.shape))
            signals[:, weighted] = np.hypot(clean + noise[0], noise[1])
        data = scan.image.data.copy()
        data[index] = signals
        if kind == "shuffled" or len(voxels) <= _POOL:
            return fit_fods(scan.with_data(data), responses, voxels, self.job)
        level = signals[:, weighted].mean(axis=1)
        pool = np.sort(np.argsort(level)[np.linspace(0, len(voxels) - 1, _POOL).astype(int)])
        fitted = fit_fods(scan.with_data(data), responses, voxels[pool], self.job)
        alike = np.abs(level[:, None] - level[pool]).argsort(axis=1)[
            np.arange(len(voxels)), random.integers(3, size=len(voxels))
        ]
        coefficients, isotropic = turned(fitted.coefficients[alike], random), fitted.isotropic[alike]
        isotropic[:, 1] = np.maximum(b0[:, 0] - coefficients[:, 0] * responses.wm[0, 0], 0) / responses.csf[0, 0]
        return replace(fitted, voxels=voxels, coefficients=coefficients, isotropic=isotropic)

    def _kept(self, kind, make):
        if not self._folder:
            return make()
        path = self._folder / f"{self.name}-{self.nerve.name}-{kind}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(make()))
        return pickle.loads(path.read_bytes())


def case_of(name, folder):
    if (folder / name / "case.json").exists():
        return cnt.open_case(folder / name)
    dwi, reverse, t1 = (part and DATA / f"{part}.nii.gz" for part in SCANS[name])
    return cnt.run(dwi, folder / name, t1=t1, reverse_dwi=reverse, threads=1)


def cell(verdict):
    if verdict.supported:
        return "supported"
    share = f", {verdict.supported_share:.0%}" if verdict.supported_share else ""
    return (verdict.cause or "**not found**").replace("_", " ") + share


def count(some, of):
    return f"{some} of {of} ({some / max(of, 1):.1%})"


def print_tables(intact, outcomes):
    """`intact` holds the verdicts by scan and nerve."""
    print("| Scan | Left nerve | Right nerve | Chiasm | Left tract | Right tract | Other nerves supported |")
    print("|---" * 7 + "|")
    for scan, nerves in intact.items():
        others = [one.supported for name, own in nerves.items() if name != "optic" for one in own.values()]
        print(f"| {scan} | {' | '.join(map(cell, nerves['optic'].values()))} | {sum(others)} of {len(others)} |")

    every = [one for nerves in intact.values() for own in nerves.values() for one in own.values()]
    tracts = [nerves["optic"][f"{side}_tract"] for nerves in intact.values() for side in ("left", "right")]
    print("\n| Intact | Result |\n|---|---|")
    print(
        f"| Segments called not found | {count(sum(one.finding == Finding.NOT_FOUND for one in every), len(every))} |"
    )
    seen = sum(one.supported_share >= 0.6 for one in tracts)
    print(f"| Optic tracts supported over 60% or more | {count(seen, len(tracts))} |")

    groups = {kind: [one for one in outcomes if one.kind == kind and "midline" not in one.shape] for kind in KINDS}
    groups |= {"midline only": [one for one in outcomes if "midline" in one.shape], "all": outcomes}
    print("\n| Lesion | Supported at the lesion | Not found, of those in a supported segment |\n|---|---|---|")
    for name, own in groups.items():
        found = [one.finding == Finding.NOT_FOUND for one in own if one.was_supported]
        wrong = sum(one.supported_at_lesion for one in own)
        print(f"| {name} | {count(wrong, len(own))} | {count(sum(found), len(found))} |")

    print("\n| Left out | Threshold from the others: gap | Its lesions above that | Midline | Its lesions above that |")
    print("|---" * 5 + "|")
    for scan in intact if len(intact) > 1 else ():
        cells = []
        for midline in (False, True):
            alike = [one for one in outcomes if ("midline" in one.shape) == midline]
            threshold = np.quantile([one.score for one in alike if one.scan != scan], 0.99)
            own = [one.score >= threshold for one in alike if one.scan == scan]
            cells += [f"{threshold:.2f}", f"{sum(own)} of {len(own)}"]
        print(f"| {scan} | {' | '.join(cells)} |")
    print(f"| In use | {thresholds.MIN_ALIGNMENT} | | {thresholds.MIN_CROSSING_ALIGNMENT} | |")


def main(folder, names):
    folder.mkdir(parents=True, exist_ok=True)
    intact, outcomes, bridged = {}, [], {kind: [] for kind in KINDS}
    for name in names:
        case = case_of(name, folder)
        subjects = [Subject(case, nerve, folder) for nerve in nerve_names()]
        intact[name] = {subject.nerve.name: subject.intact for subject in subjects}
        outcomes += [outcome for subject in subjects for outcome in subject.outcomes()]
        for kind, subject in itertools.product(KINDS, subjects):
            bridged[kind] += subject.bridged(kind)
        print(name, len(outcomes), file=sys.stderr, flush=True)
    print_tables(intact, outcomes)
    print()
    print_table(
        [f"A lesion of only {SHORT_LESION_MM:g} mm", "Its segment is still supported"],
        [(kind, count(sum(own), len(own))) for kind, own in bridged.items()],
    )
    for one in outcomes:
        if one.supported_at_lesion or (one.was_supported and one.finding != Finding.NOT_FOUND):
            print(*vars(one).values(), file=sys.stderr)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]), sys.argv[2:] or SCANS)

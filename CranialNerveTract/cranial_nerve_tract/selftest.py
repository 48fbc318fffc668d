"""A check of this installation on a phantom whose distortion, motion and anatomy are known."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .atlas.nerve import load_nerve
from .case.folder import Case
from .diffusion import DiffusionScan
from .doctor import Finding
from .errors import InputError, ToolError
from .job import Job
from .model.tensor import as_matrices, fit_tensors, fractional_anisotropy
from .phantom.artefacts import Artefacts, SpoiltPhantom, spoilt
from .phantom.head import Phantom, make_phantom
from .phantom.spec import PhantomSpec
from .pipeline import registration, signal
from .pipeline.graph import Graph
from .pipeline.inputs import InputPaths, read_inputs
from .pipeline.programs import find_fsl
from .preprocess.pyramid import axis_vector
from .process import scratch_folder
from .settings import Settings, Tools
from .volume import Array, Grid, Volume

SPEC = PhantomSpec(seed=8, protocol={0: 3, 1000: 30})
MOST_SHIFT_MM = 1.0
MOST_ANGLE = 10.0
MOST_PLACEMENT_MM = 2.5
WITH_FSL = Settings(corrections="fsl", registration="fsl")


@dataclass(frozen=True)
class Errors:
    """What is left: mean shift along the nerves, median angle of the fibres, and mean distance of the regions."""

    shift_mm: float
    angle: float
    placement_mm: float

    @property
    def passed(self) -> bool:
        return self.shift_mm <= MOST_SHIFT_MM and self.angle <= MOST_ANGLE and self.placement_mm <= MOST_PLACEMENT_MM

    def __str__(self) -> str:
        return (
            f"nerves {self.shift_mm:.1f} mm off (at most {MOST_SHIFT_MM:g}), fibres {self.angle:.0f}° "
            f"({MOST_ANGLE:g}), regions {self.placement_mm:.1f} mm ({MOST_PLACEMENT_MM:g})"
        )


def self_test(tools: Tools, job: Job) -> list[Finding]:
    """The built-in corrections and registration, and FSL's if it is installed, which takes some tens of minutes."""
    trials = {"built-in self-test": Settings()}
    try:
        find_fsl(WITH_FSL, tools)
        trials["FSL self-test"] = WITH_FSL
    except ToolError:
        if tools.fsl:
            raise
    job.begin("Building the phantom")
    clean = make_phantom(replace(SPEC, snr=np.inf), job)
    scanned = spoilt(clean, Artefacts(), SPEC.snr, job)
    return [judged(name, clean, scanned, settings, tools, job) for name, settings in trials.items()]


def judged(name: str, clean: Phantom, scanned: SpoiltPhantom, settings: Settings, tools: Tools, job: Job) -> Finding:
    try:
        with scratch_folder() as folder:
            errors = errors_left(clean, scanned, folder, settings, tools, job)
    except (ToolError, InputError) as error:
        return Finding(name, False, True, str(error))
    return Finding(name, errors.passed, True, str(errors))


def errors_left(
    clean: Phantom, scanned: SpoiltPhantom, folder: Path, settings: Settings, tools: Tools, job: Job
) -> Errors:
    """Takes the scan from its files up to the tensors, and compares the images with the clean phantom's."""
    dwi, t1, reverse = scanned.save(folder)
    inputs = read_inputs(InputPaths(dwi=[dwi], t1=t1, reverse_dwi=reverse), settings.gradient_axes, job)
    graph = Graph(Case(folder / "case"), job, tools, settings, inputs=inputs)
    alignment, scan = graph[registration.alignment], graph[signal.scan]
    centres = np.array([region.centre for region in load_nerve("optic").regions.values()])
    placement = np.linalg.norm(alignment.from_template(centres) - clean.pose.to_world(centres), axis=1).mean()
    truth = clean.scan.cropped(clean.scan.grid.window(scan.grid.corners()))
    angle = _median_angle(graph[signal.tensors], fit_tensors(truth, job))
    return Errors(float(np.abs(shifts_along_nerves(scan, clean)).mean()), angle, float(placement))


def shifts_along_nerves(scan: DiffusionScan, clean: Phantom) -> Array:
    """At points of the pathway, the shift along the phase axis at which the scan looks most like the clean one."""
    offsets = Grid.around([0, 0, 0], 1.5, margin=4.5).points().reshape(-1, 3)
    patches = np.vstack([clean.bundles[name].points[::25] for name in ("LL", "RR")])[:, None] + offsets
    shifts, phase = np.arange(-12, 12.1, 0.2), axis_vector(clean.scan.grid, 1)

    def pattern(image: Volume, points: Array) -> Array:
        values = image.sample(points)
        values -= values.mean(axis=1, keepdims=True)
        return values / (np.linalg.norm(values, axis=1, keepdims=True) + 1e-9)

    found, wanted = _contrasts(scan), pattern(_contrasts(clean.scan), patches)
    likeness = [(pattern(found, patches + shift * phase) * wanted).sum(axis=(1, 2)) for shift in shifts]
    return shifts[np.argmax(likeness, axis=0)]


def _contrasts(scan: DiffusionScan) -> Volume:
    weighted = scan.gradients.bvalues > 0
    return scan.image.with_data(np.stack([scan.image.data[..., one].mean(-1) for one in (~weighted, weighted)], -1))


def _median_angle(found: Volume, truth: Volume) -> float:
    anisotropy = fractional_anisotropy(truth.data)
    points = truth.grid.to_world(np.argwhere((anisotropy > 0.5) & (anisotropy < 0.8))[::10])
    points = points[found.grid.covers(points)]
    first, second = (np.linalg.eigh(as_matrices(one.sample(points)))[1][:, :, 2] for one in (found, truth))
    return float(np.degrees(np.median(np.arccos(np.minimum(np.abs((first * second).sum(axis=1)), 1)))))

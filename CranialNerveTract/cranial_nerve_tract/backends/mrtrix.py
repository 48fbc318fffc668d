"""The engine that drives MRtrix3, as the published method does."""

import math
import os
import re
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..algorithms import ALGORITHMS
from ..atlas.nerve import TrackingParameters
from ..atlas.regions import Region
from ..diffusion import DiffusionScan
from ..errors import ToolError
from ..io.nifti import read_nifti, write_nifti
from ..io.tracts import read_tck, tck_header
from ..job import Job
from ..model.fods import Fods
from ..model.responses import Responses, estimate_responses
from ..process import run_program, scratch_folder
from ..settings import Tools
from ..track.corridor import OUTSIDE
from ..track.routes import POINT_SPACING_MM, Route, Sample
from ..volume import Array, Volume
from .tckgen_time import TckgenClock

PROGRAMS = ("dwidenoise", "dwi2response", "dwi2fod", "tckgen")
# Outputs keep the voxel order of our inputs, and a user's own configuration cannot change it.
_CONFIGURATION = ("-config", "RealignTransform", "false")
# A route that must wait for a core first gets a short trial, of at most this many seeds and this share of its work.
_TRIAL_SEEDS, _TRIAL_SHARE = 20_000, 0.02


class MrtrixEngine:
    """Every program runs in a scratch folder on plain relative names, so no user's path reaches it."""

    def __init__(self, tools: Tools) -> None:
        self._environment = dict(os.environ if tools.environment is None else tools.environment)
        self._search_path = self._environment.get("PATH", os.defpath)
        self._where = "on the PATH"
        if tools.mrtrix:
            folder = Path(tools.mrtrix).absolute()
            self._search_path, self._where = os.pathsep.join([str(folder), str(folder / "bin")]), f"in {folder}"
            self._environment["PATH"] = os.pathsep.join([self._search_path, self._environment.get("PATH", "")])

    def versions(self) -> dict[str, str]:
        for program in PROGRAMS:
            self._launcher(program)
        with scratch_folder() as folder:
            printed = run_program([*self._launcher("tckgen"), "-version"], folder, Job(), self._environment)
        found = re.search(r"== tckgen (\S+) ==", printed)
        return {"mrtrix": found[1] if found else "unknown"}

    def denoise(self, scan: DiffusionScan, job: Job) -> DiffusionScan:
        with scratch_folder() as folder:
            write_nifti(folder / "dwi.nii", scan.image)
            self.run(["dwidenoise", "dwi.nii", "denoised.nii"], folder, job, progress=job.report)
            return scan.with_data(np.ascontiguousarray(read_nifti(folder / "denoised.nii").data))

    def estimate_responses(self, scan: DiffusionScan, tensors: Volume, brain: Array, job: Job) -> Responses:
        with scratch_folder() as folder:
            write_scan(folder, scan, brain)
            command = "dwi2response dhollander dwi.nii wm.txt gm.txt csf.txt -grad grad.b -mask mask.nii -erode 0"
            try:
                self.run(command.split(), folder, job)
            except ToolError as error:
                job.warn("builtin_responses", f"The built-in responses were used, because {error}")
                return estimate_responses(scan, tensors, brain)
            wm, gm, csf = (np.loadtxt(folder / f"{tissue}.txt", ndmin=2) for tissue in ("wm", "gm", "csf"))
        return Responses(wm[:, :5], gm, csf)

    def fit_fods(self, scan: DiffusionScan, responses: Responses, voxels: Array, job: Job) -> Fods:
        mask = np.zeros(scan.grid.shape, bool)
        mask.ravel()[voxels] = True
        with scratch_folder() as folder:
            write_scan(folder, scan, mask)
            command = ["dwi2fod", "msmt_csd", "dwi.nii", "-grad", "grad.b", "-mask", "mask.nii"]
            for tissue, response in ({"wm": responses.wm} | responses.isotropic).items():
                np.savetxt(folder / f"{tissue}.txt", response)
                command += [f"{tissue}.txt", f"{tissue}.nii"]
            self.run(command, folder, job, progress=job.report)
            isotropic = np.full((len(voxels), 2), np.nan, np.float32)
            for column, tissue in enumerate(("gm", "csf")):
                if tissue in responses.isotropic:
                    isotropic[:, column] = read_nifti(folder / f"{tissue}.nii").data[mask]
            return Fods(scan.grid, voxels, read_nifti(folder / "wm.nii").data[mask], isotropic)

    def track(
        self, fods: Fods, routes: Sequence[Route], parameters: TrackingParameters, seed: int, job: Job
    ) -> list[Sample]:
        step = parameters.step_for(fods.grid.mean_voxel_size)
        parallel = max(1, min(job.threads, len(routes)))
        clock = TckgenClock(len(routes), parallel, parameters.streamlines, parameters.max_seeds)
        brief = replace(
            parameters,
            streamlines=math.ceil(_TRIAL_SHARE * parameters.streamlines),
            max_seeds=min(_TRIAL_SEEDS, math.ceil(_TRIAL_SHARE * parameters.max_seeds)),
        )

        def tckgen(index: int, *, trial: bool) -> Path:
            name = f"{'trial' if trial else 'route'}{index}"
            command = tckgen_command(folder, name, routes[index], brief if trial else parameters, step, seed_image)
            follow = clock.watcher(index, trial=trial)

            def watch(printed: str) -> None:
                follow(printed)
                job.report(*clock.progress())

            # tckgen repeats exactly only without threads, so the routes share the cores instead.
            own_seed = int(np.random.default_rng([seed, index]).integers(1, 2**31))
            follow(self.run(command, folder, job, seed=own_seed, watch=watch))
            return folder / f"{name}.tck"

        def sample(index: int) -> Sample:
            path = tckgen(index, trial=False)
            clock.finish(index)
            job.report(*clock.progress())
            lines = read_tck(path)
            return Sample(lines, len(lines), len(lines) / max(1, int(tck_header(path)["total_count"])))

        with scratch_folder() as folder:
            write_nifti(folder / "fod.nii", fods.as_image())
            if parameters.algorithm == "fact":
                self._find_peaks(fods, folder, job)
            seed_image = self._seed_image_option(folder, job)
            job.map(lambda index: tckgen(index, trial=True), range(parallel, len(routes)), report=False)
            return job.map(sample, range(len(routes)), report=False)

    def _seed_image_option(self, folder: Path, job: Job) -> str:
        """After MRtrix 3.0 it is -seed_voxels."""
        usage = run_program([*self._launcher("tckgen"), "__print_full_usage__"], folder, job, self._environment)
        return "-seed_voxels" if "OPTION seed_voxels " in usage else "-seed_image"

    def _find_peaks(self, fods: Fods, folder: Path, job: Job) -> None:
        fitted = np.zeros(fods.grid.shape, bool)
        fitted.ravel()[fods.voxels] = True
        write_nifti(folder / "fitted.nii", Volume(fitted, fods.grid.affine))
        self.run(["sh2peaks", "fod.nii", "peaks.nii", "-num", "3", "-mask", "fitted.nii"], folder, job)

    def run(
        self,
        command: Sequence[str],
        folder: Path,
        job: Job,
        *,
        seed: int | None = None,
        progress: Callable[[float], None] | None = None,
        watch: Callable[[str], None] | None = None,
    ) -> str:
        """Any MRtrix program. With a `seed` it runs without threads."""
        environment = self._environment | ({} if seed is None else {"MRTRIX_RNG_SEED": str(seed)})
        environment.pop("MRTRIX_QUIET", None)
        threads = ["-nthreads", str(job.threads if seed is None else 0)]
        arguments = [*self._launcher(command[0]), *command[1:], *threads, *_CONFIGURATION]
        return run_program(arguments, folder, job, environment, progress, watch=watch)

    def _launcher(self, program: str) -> list[str]:
        """The words that start a program. Windows can neither find nor start a script with no extension."""
        found = shutil.which(program, path=self._search_path)
        if found and (sys.platform != "win32" or Path(found).suffix):
            return [str(Path(found).absolute())]
        for folder in filter(None, self._search_path.split(os.pathsep)):
            if _is_python_script(script := Path(folder, program).absolute()):
                return [self._python_for(script), str(script)]
        raise ToolError(
            f"MRtrix's {program} was not found {self._where}. "
            "Install MRtrix3 and give its folder, or choose the built-in engine."
        )

    def _python_for(self, script: Path) -> str:
        """MRtrix's own if it came with one. The python in WindowsApps only opens Microsoft's store."""
        folders = [str(script.parent), *self._environment.get("PATH", "").split(os.pathsep)]
        pythons = (
            shutil.which(name, path=folder)
            for folder in folders
            if folder and "WindowsApps" not in folder
            for name in ("python3", "python")
        )
        return str(Path(next(filter(None, pythons), sys.executable)).absolute())


def _is_python_script(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(re.match(rb"#!.*python", file.readline(200)))
    except OSError:
        return False


def write_scan(folder: Path, scan: DiffusionScan, mask: Array) -> None:
    """dwi.nii, mask.nii and grad.b. Each volume gets its shell's b-value, so that MRtrix finds our shells."""
    write_nifti(folder / "dwi.nii", scan.image)
    write_nifti(folder / "mask.nii", scan.image.with_data(mask))
    gradients = scan.gradients
    np.savetxt(folder / "grad.b", np.column_stack([gradients.directions, gradients.shells[gradients.shell_of]]))


def tckgen_command(
    folder: Path, name: str, route: Route, parameters: TrackingParameters, step: float, seed_image: str = "-seed_image"
) -> list[str]:
    """Writes the route's images into `folder`. The command writes `name`.tck there.

    It reads fod.nii, or for FACT peaks.nii.
    """

    def argument(region: Region, label: str) -> str:
        if not region.mask:
            return ",".join(f"{value:.4f}" for value in (*region.centre, region.radius))
        write_nifti(folder / f"{name}-{label}.nii", region.mask)
        return f"{name}-{label}.nii"

    progress = route.corridor.progress
    write_nifti(folder / f"{name}-corridor.nii", progress.with_data(progress.data != OUTSIDE))
    options = {
        "-algorithm": ALGORITHMS[parameters.algorithm].title,
        "-angle": parameters.angle,
        "-cutoff": parameters.cutoff,
        "-seed_cutoff": parameters.cutoff,
        "-step": step,
        "-select": parameters.streamlines,
        "-seeds": parameters.max_seeds,
        "-minlength": 2 * step,
        "-maxlength": route.max_length,
        "-downsample": max(1, round(POINT_SPACING_MM / step)),
        "-mask": f"{name}-corridor.nii",
        seed_image if route.seed.mask else "-seed_sphere": argument(route.seed, "seed"),
    }
    if parameters.algorithm == "ifod2":
        del options["-downsample"]  # it counts the samples within a step, and by default leaves one point a step
    source = "peaks.nii" if parameters.algorithm == "fact" else "fod.nii"
    command = ["tckgen", source, f"{name}.tck", "-seed_unidirectional", "-stop"]
    command += [str(word) for option in options.items() for word in option]
    for flag, regions in (("include", route.includes), ("exclude", route.exclusions)):
        for index, region in enumerate(regions):
            command += [f"-{flag}", argument(region, f"{flag}{index}")]
    return command

"""Finding FSL's programs, and running them in a scratch folder on plain names."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError, ToolError
from ...io.nifti import read_nifti, write_nifti
from ...io.text import read_numbers
from ...job import Job
from ...process import run_program, scratch_folder
from ...settings import Tools
from ...volume import Array, Grid, Volume

PROGRAMS = {
    "corrections": ("bet", "topup", "eddy", "dtifit"),
    "registration": ("flirt", "fnirt", "invwarp", "applywarp"),
}
# A plain `eddy` is last: from 6.0.6 it is a script that may pick a GPU.
_NAMES = {"eddy": ("eddy_cpu", "eddy_openmp", "eddy")}
# What a program prints with --verbose as it goes, and about how often.
_NEXT_LEVEL = "Going to next resolution level"
_MILESTONES = {"topup": (_NEXT_LEVEL, 9), "fnirt": (_NEXT_LEVEL, 6), "eddy": ("Total mss", 15)}
_REMEDY = "Install FSL and set FSLDIR or name its folder, or use the built-in corrections and registration."


class Fsl:
    """An installation: the one in `tools`, or else the one that FSLDIR names."""

    def __init__(self, tools: Tools) -> None:
        environment = dict(os.environ if tools.environment is None else tools.environment)
        given = tools.fsl or environment.get("FSLDIR")
        if not given:
            raise ToolError(f"FSL was not found, since FSLDIR is not set. {_REMEDY}")
        self.folder = Path(given).absolute()
        for ending in (("share", "fsl", "bin"), ("bin",)):
            if self.folder.parts[-len(ending) :] == ending:
                self.folder = self.folder.parents[len(ending) - 1]
        self._search_path = os.pathsep.join(str(self.folder / part) for part in ("share/fsl/bin", "bin"))
        self.environment = environment | {
            "FSLDIR": str(self.folder),
            "FSLOUTPUTTYPE": "NIFTI",
            "PATH": os.pathsep.join([self._search_path, environment.get("PATH", os.defpath)]),
            "LC_ALL": "C",  # bet is a shell script, which a decimal comma would break
        }

    @property
    def version(self) -> str:
        try:
            found = re.match(r"[\w.]+", (self.folder / "etc/fslversion").read_text(errors="replace"))
        except OSError:
            found = None
        return found[0] if found else "unknown"

    def require(self, steps: Iterable[str]) -> None:
        for step in steps:
            for program in PROGRAMS[step]:
                self.locate(program)

    def locate(self, program: str) -> str:
        names = _NAMES.get(program, (program,))
        for name in names:
            if found := shutil.which(name, path=self._search_path):
                return found
        raise ToolError(f"FSL's {' or '.join(names)} was not found in {self.folder}. {_REMEDY}")

    @contextmanager
    def workspace(self, job: Job) -> Iterator["Workspace"]:
        with scratch_folder() as folder:
            yield Workspace(self, folder, job)


@dataclass(frozen=True)
class Workspace:
    """bet does not quote paths, so no user's path reaches a program."""

    fsl: Fsl
    folder: Path
    job: Job

    def run(self, command: str, *, title: str = "") -> str:
        """With a `title`, it is a stage of its own, with progress."""
        program, *arguments = command.split()
        if title:
            self.job.begin(title)
        return run_program(
            [self.fsl.locate(program), *arguments],
            self.folder,
            self.job,
            self.fsl.environment | {"OMP_NUM_THREADS": str(self.job.threads)},
            self.job.report if title else None,
            milestones=_MILESTONES.get(program),
        )

    def threaded(self, program: str) -> str:
        """The start of a command for topup or eddy, as this release's help spells it, with the thread count."""
        start = [program]
        # Newer releases of eddy serve fMRI too, and want to be told which it is.
        if program == "eddy" and re.search(r"\beddy\w* diffusion\b", self._help(start)):
            start.append("diffusion")
        return " ".join(start + [f"--nthr={self.job.threads}"] * ("--nthr" in self._help(start)))

    def _help(self, start: list[str]) -> str:
        command = [self.fsl.locate(start[0]), *start[1:], "--help"]
        return run_program(command, self.folder, self.job, self.fsl.environment, check=False)

    def write(self, name: str, image: Volume) -> None:
        assert np.linalg.det(image.affine) < 0, "FSL reverses x in a right-handed image"
        write_nifti(self.folder / f"{name}.nii", image)

    def write_table(self, name: str, table: Array) -> None:
        np.savetxt(self.folder / name, np.atleast_2d(table), fmt="%.10g")

    def read(self, name: str, grid: Grid) -> Volume:
        """An output that must lie on `grid`."""
        paths = [self.folder / f"{name}{ending}" for ending in (".nii", ".nii.gz")]
        try:
            data = read_nifti(next((path for path in paths if path.exists()), paths[0])).data
        except InputError as error:
            raise ToolError(f"FSL finished without a usable {name} image: {error}") from error
        if data.shape[:3] != tuple(grid.shape):
            raise ToolError(f"FSL's {name} image is {data.shape[:3]}, not {grid.shape}. Check its installation.")
        return Volume(data, grid.affine)

    def read_table(self, name: str, rows: int, *, title: bool = False) -> Array:
        path = self.folder / name
        try:
            if title and path.exists():
                path.write_bytes(b"#" + path.read_bytes())
            table = np.nan_to_num(read_numbers(path))
        except InputError as error:
            raise ToolError(f"FSL finished without a usable {name}: {error}") from error
        if len(table) != rows:
            raise ToolError(f"FSL's {name} has {len(table)} rows, not {rows}. Check its installation.")
        return table

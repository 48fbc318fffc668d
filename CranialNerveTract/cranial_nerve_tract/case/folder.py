"""Reading a case. Standard library only, so that the Slicer shell can import it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from ..errors import InputError
from ..measure.records import SigmaResult
from ..settings import PathLike, Settings, from_record
from .records import Manifest, NerveResult, RegionRecord

FORMAT_VERSION = 2


@dataclass(frozen=True)
class NerveFiles:
    folder: Path

    @property
    def result(self) -> Path:
        """Written last and removed first: the other files are whole and current only while it exists."""
        return self.folder / "result.json"

    @property
    def tck(self) -> Path:
        return self.folder / "tract.tck"

    @property
    def vtp(self) -> Path:
        return self.folder / "tract.vtp"

    @property
    def density(self) -> Path:
        return self.folder / "density.nii.gz"

    @property
    def profiles(self) -> Path:
        return self.folder / "profiles.csv"

    @property
    def thesis_profiles(self) -> Path:
        """The optic pathway's, in the 15-point scheme."""
        return self.folder / "profiles-15.csv"

    def bundle(self, name: str) -> Path:
        return self.folder / f"{name}.tck"


@dataclass(frozen=True)
class SigmaFiles:
    folder: Path

    @property
    def result(self) -> Path:
        """Written last and removed first, as a nerve's is."""
        return self.folder / "result.json"

    @property
    def lines(self) -> Path:
        return self.folder / "lines.vtp"

    @property
    def projection(self) -> Path:
        return self.folder / "projection.vtp"

    @property
    def tensor_map(self) -> Path:
        return self.folder / "map.npz"

    @property
    def regions(self) -> Path:
        return self.folder / "regions.nii.gz"

    @property
    def figures(self) -> list[Path]:
        return [self.folder / f"{name}.png" for name in ("steps", "overview", "thresholds")]

    @property
    def paths(self) -> list[Path]:
        return [self.result, self.lines, self.projection, self.tensor_map, self.regions, *self.figures]


@dataclass(frozen=True)
class Case:
    """A case. Every property reads the disk anew.

    Parameters
    ----------
    folder
        The case folder. `open_case` also checks that it holds a case.
    """

    folder: Path

    @property
    def manifest_file(self) -> Path:
        return self.folder / "case.json"

    @property
    def anatomy(self) -> Path:
        """The T1, or the mean b0 where there is none, in the space of the results."""
        return self.folder / "anatomy.nii.gz"

    @property
    def t2(self) -> Path:
        """The high-resolution T2 in the space of the results, if one was given. Its voxels are not resampled."""
        return self.folder / "t2.nii.gz"

    @property
    def tumour(self) -> Path:
        """The given or detected tumour on the anatomy's grid, if there is one."""
        return self.folder / "tumour" / "mass.nii.gz"

    @property
    def t1_outline(self) -> Path:
        """The stretches of the optic pathway that the T1 shows, labelled by segment from 1. It is not a tract."""
        return self.folder / "t1-outline.nii.gz"

    @property
    def report(self) -> Path:
        """Removed whenever a result that it shows changes."""
        return self.folder / "report.html"

    @property
    def protocols(self) -> Path:
        """The table of reduced protocols, beside their cases. Removed whenever a tract changes."""
        return self.folder / "protocols" / "protocols.csv"

    @property
    def phantom(self) -> Path:
        """Where the demo keeps its synthetic inputs."""
        return self.folder / "phantom"

    @property
    def manifest(self) -> Manifest:
        if not self.manifest_file.is_file():
            raise InputError(f"{self.folder} is not a case: it has no case.json. Choose a case folder.")
        manifest = _read_json(self.manifest_file, "Move it away and run the case again.")
        version = manifest.get("format_version")
        if not isinstance(version, int):
            raise InputError(f"{self.manifest_file} was not written by this program. Choose another folder.")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.manifest_file} has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade."
            )
        return cast(Manifest, manifest)

    @property
    def settings(self) -> Settings:
        """Those of the last run. Each nerve keeps its own seed and tracking parameters."""
        return from_record(Settings, self.manifest["parameters"])

    @property
    def nerves(self) -> list[str]:
        """Those that have a result."""
        return [name for name in self.manifest["nerves"] if self.files(name).result.is_file()]

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    def files(self, nerve: str = "optic") -> NerveFiles:
        """The paths of the files of the `nerve` of that name."""
        return NerveFiles(self.folder / nerve)

    def result(self, nerve: str = "optic") -> NerveResult:
        """The content of result.json for the `nerve` of that name."""
        path = self.files(nerve).result
        if not path.is_file():
            raise InputError(f"{self.folder} has no result for the {nerve} nerve. Track that nerve first.")
        return cast(NerveResult, _read_json(path, "Track the nerve again."))

    @property
    def sigma_files(self) -> SigmaFiles:
        return SigmaFiles(self.folder / "sigma")

    def sigma_result(self) -> SigmaResult:
        """The content of sigma/result.json."""
        if not self.sigma_files.result.is_file():
            raise InputError(f"{self.folder} has no σ result. Measure σ first.")
        return cast(SigmaResult, _read_json(self.sigma_files.result, "Measure σ again."))

    def edits(self, nerve: str = "optic") -> dict[str, RegionRecord]:
        """The `nerve`'s manual regions by name: `centre` and `radius`, or `mask`, a path inside the case."""
        return dict(self.manifest["nerves"].get(nerve, {}).get("edits", {}))


def open_case(folder: Case | PathLike) -> Case:
    """Open a case. Raises InputError unless this release can read it.

    Parameters
    ----------
    folder
        The case folder, or a `Case`.
    """
    case = Case(Path(folder.folder if isinstance(folder, Case) else folder).absolute())
    missing = {"parameters", "nerves", "stages", "warnings", "inputs"} - case.manifest.keys()
    if missing:
        raise InputError(
            f"{case.manifest_file} lacks {', '.join(sorted(missing))}. Move it away and run the case again."
        )
    return case


def _read_json(path: Path, remedy: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). {remedy}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} was not written by this program. {remedy}")
    return content

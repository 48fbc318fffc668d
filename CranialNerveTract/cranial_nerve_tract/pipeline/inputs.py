"""From the paths that a user gives to the images that the pipeline takes."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from ..case.stages import file_hash
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.dwi import Series, SeriesFiles, joined, read_reverse, read_series
from ..io.encoding import Encoding, ReverseSeries
from ..io.exam import Candidate, pick_diffusion, pick_reverse, pick_t1
from ..io.gradients import check_protocol
from ..io.images import ImageFile, is_nifti, only_3d, read_image
from ..job import Job
from ..preprocess.orientation import axes_matrix
from ..process import scratch_folder
from ..volume import Volume, rotation_of

COARSE_VOXEL_MM = 2.7


@dataclass(frozen=True, kw_only=True)
class InputPaths:
    """`dwi` is one or more runs, or one DICOM or BIDS folder, which also gives what else is not named."""

    dwi: Sequence[Path]
    bval: Path | None = None
    bvec: Path | None = None
    grad: Path | None = None
    t1: Path | None = None
    reverse_dwi: Path | None = None


@dataclass(eq=False)
class Inputs:
    """`sources` is what case.json records of each input.

    `scan` is dropped once its skull base is cut out, since it can be most of the memory in use.
    """

    sources: dict[str, dict[str, str]]
    names: dict[str, str]
    scan: DiffusionScan | None
    b0: Volume
    t1: Volume | None
    encoding: Encoding = field(default_factory=Encoding)
    reverse: ReverseSeries | None = None

    @property
    def anatomy(self) -> Volume:
        return self.t1 or self.b0

    @property
    def paths(self) -> list[Path]:
        return [Path(source["path"]) for source in self.sources.values()]


def read_inputs(paths: InputPaths, gradient_axes: str, job: Job, *, correcting: bool = True) -> Inputs:
    """A reverse series is read only when `correcting`."""
    job.begin("Reading")
    sources: dict[str, dict[str, dict[str, str]]] = {}

    def load(role: str) -> ImageFile:
        image = read_image(roles[role].image, job.warn)
        sources[role] = _sources(role, roles[role], image)
        return image

    with scratch_folder() as scratch:
        runs, t1_files, reverse_files = _resolve(paths, scratch, job, correcting=correcting)
        run_roles = {"dwi" if index == 0 else f"dwi_{index + 1}": files for index, files in enumerate(runs)}
        roles = run_roles | {role: one for role, one in (("t1", t1_files), ("reverse_dwi", reverse_files)) if one}
        t1 = only_3d(load("t1").volume, t1_files.image, "a T1") if t1_files else None
        dwi = joined([read_series(files, job.warn, load(role)) for role, files in run_roles.items()], job.warn)
        reverse = None
        if reverse_files:
            try:
                found = read_reverse(reverse_files, job.warn, load("reverse_dwi"))
                _check_reverse(found, dwi, [sources[role][role]["sha256"] for role in ("reverse_dwi", *run_roles)])
                reverse = found
            except InputError as error:
                if paths.reverse_dwi:
                    raise
                # Nobody asked for this one, so it must not stop the run.
                job.warn("reverse_unused", f"The reverse series in the folder was not used. {error}")
                del roles["reverse_dwi"]

    check_protocol(dwi.scan.gradients, dwi.name)
    names = {role: files.name for role, files in roles.items()} | {"dwi": dwi.name}
    scan, b0 = dwi.scan, dwi.scan.mean_b0()
    for role, image in (("dwi", b0), ("t1", t1)):
        if image and (min(image.data.shape) < 5 or image.data.min() == image.data.max()):
            raise InputError(f"{names[role]} is blank, or has fewer than five slices. Is it the right file?")
    if (size := scan.grid.mean_voxel_size) > COARSE_VOXEL_MM:
        job.warn(
            "coarse_voxels",
            f"{dwi.name} has voxels of {size:.1f} mm, about the width of the optic nerve. "
            "Whatever is found will look thicker than it is: check it against the anatomy.",
        )
    if not t1:
        job.warn(
            "no_t1", "There is no T1, so the regions are placed less surely, above all in the orbits. Review them."
        )
    if gradient_axes != "x,y,z":
        frame = rotation_of(scan.image.affine)
        scan = DiffusionScan(scan.image, scan.gradients.rotated(frame @ axes_matrix(gradient_axes) @ frame.T))
    recorded = {name: source for role in roles for name, source in sources[role].items()}
    return Inputs(recorded, names, scan, b0, t1, dwi.encoding, reverse)


def _check_reverse(reverse: ReverseSeries, dwi: Series, hashes: list[str]) -> None:
    """The first of `hashes` is the reverse series', and the others are the runs'."""
    remedy = "Give the series with the opposite phase encoding, or leave --reverse-dwi out."
    if min(reverse.b0s.grid.shape) < 5 or np.ptp(reverse.b0s.image.data) == 0:
        raise InputError(f"{reverse.name} is blank, or has fewer than five slices. Is it the right file?")
    if hashes[0] in hashes[1:]:
        raise InputError(f"{reverse.name} is the same image as the scan. {remedy}")
    if reverse.encoding.opposes(dwi.encoding) is False:
        how = "in the same direction" if reverse.encoding.shares_axis(dwi.encoding) else "along different axes"
        raise InputError(f"By their sidecars, {reverse.name} and {dwi.name} are phase-encoded {how}. {remedy}")
    if not reverse.b0s.grid.covers(dwi.scan.grid.corners().mean(axis=0)):
        raise InputError(f"{reverse.name} lies elsewhere in the scanner than {dwi.name}. Is it of the same session?")


def _resolve(
    paths: InputPaths, scratch: Path, job: Job, *, correcting: bool
) -> tuple[list[SeriesFiles], SeriesFiles | None, SeriesFiles | None]:
    """The runs, the T1 and the reverse series."""

    @cache
    def series_in(folder: Path) -> list[Candidate]:
        from ..io.bids import is_bids, list_bids
        from ..io.dicom import convert_dicom

        return list_bids(folder) if is_bids(folder) else convert_dicom(folder, scratch, job)

    if not paths.dwi:
        raise InputError("No diffusion scan was given. Name one with --dwi.")
    if (paths.bval or paths.bvec or paths.grad) and (len(paths.dwi) > 1 or paths.dwi[0].is_dir()):
        raise InputError("--bval, --bvec and --grad go with a single image. Put each run's files beside it instead.")
    runs: list[SeriesFiles] = []
    t1 = reverse = None
    for path in paths.dwi:
        if path.is_dir():
            runs += pick_diffusion(series_in(path), path)
            t1 = t1 or pick_t1(series_in(path))
        else:
            runs.append(SeriesFiles(path, paths.bval, paths.bvec, paths.grad).completed())
    listed = [one for path in paths.dwi if path.is_dir() for one in series_in(path)]
    lead = next((one for one in listed if one.files == runs[0]), None)
    if paths.reverse_dwi and not correcting:
        job.warn("reverse_unused", f"{paths.reverse_dwi.name} was not used, since the corrections are switched off.")
    elif paths.reverse_dwi and paths.reverse_dwi.is_dir():
        reverse = _reverse_in(series_in(paths.reverse_dwi), paths.reverse_dwi, runs, lead)
    elif paths.reverse_dwi:
        reverse = SeriesFiles(paths.reverse_dwi).completed(bare=False)
    elif lead and correcting:
        reverse = pick_reverse(listed, runs, lead)
    for path in filter(Path.is_dir, paths.dwi):
        if unused := [
            one.files.name for one in series_in(path) if one.kind == "dwi" and one.files not in (*runs, reverse)
        ]:
            job.warn("series_unused", f"These diffusion series of {path.name} were not used: {'; '.join(unused)}.")
    if paths.t1:
        t1 = pick_t1(series_in(paths.t1)) if paths.t1.is_dir() else SeriesFiles(paths.t1)
        if not t1:
            raise InputError(
                f"{paths.t1} holds no 3D T1-weighted series. Convert the one you mean, and give that file."
            )
    return runs, t1, reverse


def _reverse_in(series: list[Candidate], folder: Path, runs: list[SeriesFiles], lead: Candidate | None) -> SeriesFiles:
    others = [one for one in series if one.kind != "t1" and one.files not in runs]
    if len(others) == 1:
        return others[0].files
    lead = lead or (Candidate.of(runs[0], "dwi") if is_nifti(runs[0].image) else None)
    if picked := lead and pick_reverse(series, runs, lead):
        return picked
    raise InputError(
        f"No series in {folder} is known to have the opposite phase encoding of {runs[0].name}. "
        "Give the folder of that series alone, or its NIfTI file."
    )


def _sources(role: str, files: SeriesFiles, image: ImageFile) -> dict[str, dict[str, str]]:
    """The image under its role, and its small files under names made from it."""
    prefix = "" if role == "dwi" else f"{role}_"
    small = {"bval": files.bval, "bvec": files.bvec, "grad": files.grad}
    small |= {f"sidecar_{index + 1}": path for index, path in enumerate(files.sidecars)}
    sources = {role: {"path": str((files.origin or files.image).absolute()), "sha256": image_hash(files.image, image)}}
    if files.label:
        sources[role]["series"] = files.label
    for name, path in small.items():
        if path:
            sources[prefix + name] = {"path": str((files.origin or path).absolute()), "sha256": file_hash(path)}
    return sources


def image_hash(path: Path, image: ImageFile | None = None) -> str:
    if path.suffix.lower() not in (".nhdr", ".mih"):
        return file_hash(path)
    # A detached header stays the same when its voxels change.
    voxels = np.ascontiguousarray((image or read_image(path)).volume.data.T)
    return hashlib.sha256(file_hash(path).encode() + hashlib.sha256(voxels.data).digest()).hexdigest()

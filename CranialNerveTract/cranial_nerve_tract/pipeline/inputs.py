"""From the paths that a user gives to the images that the pipeline takes."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..case.records import Source
from ..case.stages import file_hash
from ..diffusion import DiffusionScan
from ..errors import InputError
from ..io.checks import FEWEST_SLICES, stem_of
from ..io.dwi import Series, SeriesFiles, joined, read_parts, read_reverse
from ..io.encoding import Encoding, ReverseSeries
from ..io.gradients import check_protocol
from ..io.image_file import ImageFile
from ..io.images import only_3d, read_image
from ..io.series_kinds import complex_part
from ..job import Beside, Job
from ..preprocess.orientation import with_axes
from ..process import scratch_folder
from ..volume import Volume
from .selection import InputPaths, Selection, SeriesInfo, list_series, select

__all__ = ["AnatomyInputs", "InputPaths", "Inputs", "SeriesInfo", "list_series", "read_anatomy", "read_inputs"]


# What case.json records of each file, by role: its path and sha256, and for a series of an exam its name.
Sources = dict[str, Source]


@dataclass(eq=False)
class Inputs:
    """`names` are those of the images in messages, by role.

    `scan` is dropped once its skull base is cut out, since it can be most of the memory in use.
    """

    sources: Sources
    names: dict[str, str]
    scan: DiffusionScan | None
    b0: Volume
    t1: Volume | None
    encoding: Encoding = field(default_factory=Encoding)
    reverse: ReverseSeries | None = None
    slab: Volume | None = None

    @property
    def anatomy(self) -> Volume:
        return self.t1 or self.b0

    @property
    def paths(self) -> list[Path]:
        return [Path(source["path"]) for source in self.sources.values()]


@dataclass(eq=False)
class AnatomyInputs:
    """The inputs of a run without a diffusion scan."""

    sources: Sources
    names: dict[str, str]
    t1: Volume
    slab: Volume | None = None

    @property
    def anatomy(self) -> Volume:
        return self.t1

    @property
    def paths(self) -> list[Path]:
        return [Path(source["path"]) for source in self.sources.values()]


def read_anatomy(paths: InputPaths, job: Job) -> AnatomyInputs:
    """The T1 and the slab. A slab that is given alone is the T1."""
    if paths.reverse_dwi or paths.reverse_series is not None or paths.bval or paths.bvec or paths.grad:
        raise InputError("Gradient files or a reverse series were given without a diffusion scan. Give that too.")
    job.begin("Reading")
    reader = _Reader(job)
    with scratch_folder() as scratch:
        t1, slab = reader.anatomy(select(replace(paths, dwi=()), scratch, job, correcting=False))
    if not t1:
        raise InputError("No scan was given. Give a diffusion scan, a T1, or both.")
    return AnatomyInputs(reader.sources(), reader.names, t1, slab)


def read_inputs(paths: InputPaths, gradient_axes: str, job: Job, *, correcting: bool = True) -> Inputs:
    """A reverse series is read only when `correcting`. `gradient_axes` is as in `Settings`."""
    if not paths.dwi:
        raise InputError("No diffusion scan was given. Name one.")
    job.begin("Reading")
    reader = _Reader(job)
    with scratch_folder() as scratch:
        selection = select(paths, scratch, job, correcting=correcting)
        roles = ["dwi", *(f"dwi_{number}" for number in range(2, len(selection.runs) + 1))]
        dwi, opposite = _by_direction(
            [
                read_parts(files, job.warn, reader.load(role, files))
                for role, files in zip(roles, selection.runs, strict=True)
            ],
            job,
        )
        t1, slab = reader.anatomy(selection)
        is_asked_for = bool(paths.reverse_dwi) or paths.reverse_series is not None
        reverse = None
        try:
            if selection.reverse and (is_asked_for or not opposite):
                image = reader.load("reverse_dwi", selection.reverse)
                found = read_reverse(selection.reverse, job.warn, image, dwi.encoding)
                _check_reverse(found, dwi, is_the_scan=reader.hash_of("reverse_dwi") in map(reader.hash_of, roles))
                reverse = found
            elif opposite and correcting:
                reverse, opposite = opposite.as_reverse(), None
                reader.names["reverse_dwi"] = reverse.name
        except InputError as error:
            if is_asked_for:
                raise
            # Nobody asked for this one, so it must not stop the run.
            cause = "It cannot be read, or does not fit its gradients." if os.sep in str(error) else error
            job.warn("reverse_unused", f"The reverse series that was found was not used. {cause}")
            reader.forget("reverse_dwi")
    if opposite:
        why = "" if correcting else " Only the corrections can combine the two, and they are switched off."
        job.warn("reverse_unused", f"{opposite.name} has the opposite phase encoding, and was not used.{why}")

    check_protocol(dwi.scan.gradients, dwi.name)
    b0 = dwi.scan.mean_b0()
    check_not_blank(b0, dwi.name)
    if not t1:
        job.warn(
            "no_t1", "There is no T1, so the regions are placed less surely, above all in the orbits. Review them."
        )
    if reverse and reverse.scan:
        reverse = replace(reverse, scan=with_axes(reverse.scan, gradient_axes))
    scan, names = with_axes(dwi.scan, gradient_axes), reader.names | {"dwi": dwi.name}
    return Inputs(reader.sources(), names, scan, b0, t1, dwi.encoding, reverse, slab)


def check_not_blank(image: Volume, name: object) -> None:
    if min(image.grid.shape) < FEWEST_SLICES or image.data.min() == image.data.max():
        raise InputError(f"{name} is blank, or has fewer than five slices. Is it the right file?")


class _Reader:
    """Reads images, and records where each came from."""

    def __init__(self, job: Job) -> None:
        self.names: dict[str, str] = {}
        self._job = job
        self._sources: dict[str, Sources] = {}

    def load(self, role: str, files: SeriesFiles) -> ImageFile:
        hashing = Beside(lambda _: file_hash(files.image), self._job).start()
        image = read_image(files.image, self._job.warn)
        sha256 = _with_detached_voxels(hashing.result(), files.image, image)
        self._sources[role], self.names[role] = _sources(role, files, sha256), files.name
        return image

    def anatomy(self, selection: Selection) -> tuple[Volume | None, Volume | None]:
        """The T1 and the slab."""
        given = [files for files in (selection.t1, selection.slab) if files]
        images: list[Volume | None] = [None, None]
        for index, (role, files) in enumerate(zip(("t1", "slab"), given, strict=False)):
            if part := complex_part({}, stem_of(files.image)):
                raise InputError(f"{files.name} is {part}. Give the magnitude image.")
            images[index] = image = only_3d(self.load(role, files).volume, files.label or files.image, "a T1")
            check_not_blank(image, files.name)
        return images[0], images[1]

    def hash_of(self, role: str) -> str:
        return self._sources[role][role]["sha256"]

    def forget(self, role: str) -> None:
        self._sources.pop(role, None)
        self.names.pop(role, None)

    def sources(self) -> Sources:
        return {name: source for of_role in self._sources.values() for name, source in of_role.items()}


def _by_direction(files: list[list[Series]], job: Job) -> tuple[Series, Series | None]:
    """The runs that are encoded as the first is, joined, and likewise those that are encoded the opposite way."""
    first = files[0][0]
    forward, opposite = [], []
    for parts in files:
        for part in parts:
            if part.encoding.opposes(first.encoding):
                opposite.append(part)
            elif part is parts[0] or part.encoding.shares_direction(first.encoding):
                forward.append(part)
            else:
                job.warn("series_unused", f"{part.name} is phase-encoded along another axis, and was not used.")
    return joined(forward, job.warn), joined(opposite, job.warn) if opposite else None


def _check_reverse(reverse: ReverseSeries, dwi: Series, *, is_the_scan: bool) -> None:
    remedy = "Give the series with the opposite phase encoding, or no reverse series."
    check_not_blank(reverse.b0s.image, reverse.name)
    if is_the_scan:
        raise InputError(f"{reverse.name} is the same image as the scan. {remedy}")
    if reverse.encoding.opposes(dwi.encoding) is False:
        how = "in the same direction" if reverse.encoding.shares_axis(dwi.encoding) else "along different axes"
        raise InputError(f"By their sidecars, {reverse.name} and {dwi.name} are phase-encoded {how}. {remedy}")
    if not reverse.b0s.grid.covers(dwi.scan.grid.corners().mean(axis=0)):
        raise InputError(f"{reverse.name} lies elsewhere in the scanner than {dwi.name}. Is it of the same session?")


def _sources(role: str, files: SeriesFiles, sha256: str) -> Sources:
    """The image under its role, and its small files under names made from it."""
    prefix = "" if role == "dwi" else f"{role}_"
    small = {"bval": files.bval, "bvec": files.bvec, "grad": files.grad}
    small |= {f"sidecar_{index + 1}": path for index, path in enumerate(files.sidecars)}
    sources = {role: Source(path=str((files.origin or files.image).absolute()), sha256=sha256)}
    if files.label:
        sources[role]["series"] = files.label
    for name, path in small.items():
        if path:
            sources[prefix + name] = {"path": str((files.origin or path).absolute()), "sha256": file_hash(path)}
    return sources


def image_hash(path: Path) -> str:
    return _with_detached_voxels(file_hash(path), path, None)


def _with_detached_voxels(sha256: str, path: Path, image: ImageFile | None) -> str:
    if path.suffix.lower() not in (".nhdr", ".mih"):
        return sha256
    # A detached header stays the same when its voxels change.
    voxels = np.ascontiguousarray((image or read_image(path)).volume.data.T)
    return hashlib.sha256(sha256.encode() + hashlib.sha256(voxels.data).digest()).hexdigest()

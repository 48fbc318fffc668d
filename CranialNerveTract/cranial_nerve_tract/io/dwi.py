"""A diffusion series in any format, with its gradients in world axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..diffusion import B0_LIMIT, DiffusionScan, Gradients
from ..errors import InputError
from ..notices import Warn, ignore
from ..volume import Array
from .checks import require_file, stem_of
from .encoding import Encoding, ReverseSeries
from .gradients import check_protocol, find_beside, fsl_to_world, normalised, read_bvalues, read_table, read_vectors
from .images import ImageFile, is_nifti, read_image
from .nifti import reoriented_to_ras, write_nifti
from .sidecar import number, read_sidecars, same_phase_direction


@dataclass(frozen=True)
class SeriesFiles:
    """`origin` is what the user gave, where `image` was converted from it, and `label` names it in messages."""

    image: Path
    bval: Path | None = None
    bvec: Path | None = None
    grad: Path | None = None
    sidecars: tuple[Path, ...] = ()
    origin: Path | None = None
    label: str = ""

    @property
    def name(self) -> str:
        return self.label or self.image.name

    def completed(self, *, bare: bool = True) -> "SeriesFiles":
        """With the files that lie beside the image. A header's own gradients come before those.

        With `bare`, files named only bvals and bvecs count too.
        """
        require_file(self.image)
        sidecar = find_beside(self.image, "json")
        found = replace(self, sidecars=self.sidecars or ((sidecar,) if sidecar else ()))
        if self.grad or not (is_nifti(self.image) or self.bval or self.bvec):
            return found
        bval, bvec = (getattr(self, kind) or find_beside(self.image, kind, bare=bare) for kind in ("bval", "bvec"))
        return replace(found, bval=bval, bvec=bvec, grad=None if bval or bvec else find_beside(self.image, "b"))


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    scan: DiffusionScan
    phase_direction: Array | None
    echo_seconds: float | None
    encoding: Encoding = field(default_factory=Encoding)


def read_series(files: SeriesFiles, warn: Warn = ignore, image: ImageFile | None = None) -> Series:
    """`image` is the content of `files.image`, if that has been read."""
    image, path = image or read_image(files.image, warn), files.image
    volume = image.volume
    if volume.data.ndim == 3:
        raise InputError(f"{files.label or path} has one volume, so it is not a diffusion scan. Is it the right file?")
    table = _table_of(files, image, volume.data.shape[3])
    gradients, is_trace = normalised(table, files.grad or files.bval or path, files.grad or files.bvec or path, warn)
    if is_trace.any():
        warn(
            "trace_dropped",
            f"{files.name}: dropped {is_trace.sum()} trace volume(s), which have a b-value but no direction.",
        )
        volume, gradients = volume.with_data(volume.data[..., ~is_trace]), gradients[~is_trace]
    keys = image.keys | read_sidecars(files.sidecars)
    scan = DiffusionScan(reoriented_to_ras(volume), gradients)
    encoding = Encoding.of(keys, volume.grid)
    return Series(files.name, scan, encoding.phase_direction, number(keys, "EchoTime"), encoding)


def read_reverse(files: SeriesFiles, warn: Warn = ignore, image: ImageFile | None = None) -> ReverseSeries:
    """The b0s of a series. One without b-values may be a single image, and of several the brightest are taken."""
    image = image or read_image(files.image, warn)
    data = image.volume.data.reshape(*image.volume.grid.shape, -1)
    own = read_table(files.grad) if files.grad else image.gradients
    bvalues = read_bvalues(files.bval) if files.bval else own.bvalues if own else None
    if bvalues is None:
        brightness = data.mean(axis=(0, 1, 2))
        unweighted = brightness >= 0.85 * brightness.max()
    elif len(bvalues) == data.shape[3]:
        unweighted = bvalues <= B0_LIMIT
    else:
        raise InputError(
            f"{files.bval or files.grad or files.image} has {len(bvalues)} b-values but {files.image} has "
            f"{data.shape[3]} volumes. Were they converted from the same series?"
        )
    if not unweighted.any():
        raise InputError(f"{files.name} has no b-value of {B0_LIMIT:.0f} or less, which a reverse series needs.")
    count = int(unweighted.sum())
    b0s = reoriented_to_ras(image.volume.with_data(data[..., unweighted]))
    encoding = Encoding.of(image.keys | read_sidecars(files.sidecars), image.volume.grid)
    return ReverseSeries(files.name, DiffusionScan(b0s, Gradients(np.zeros(count), np.zeros((count, 3)))), encoding)


def read_dwi(path: Path, bval: Path | None = None, bvec: Path | None = None, warn: Warn = ignore) -> DiffusionScan:
    """One series that is fit for tracking."""
    scan = read_series(SeriesFiles(path, bval, bvec).completed(), warn).scan
    check_protocol(scan.gradients, path)
    return scan


def joined(runs: Sequence[Series], warn: Warn) -> Series:
    """Runs on one grid as one series. Each is scaled to the first by its b0s, since the scanner's gain can change."""
    first = runs[0]
    if len(runs) == 1:
        return first
    counts = [len(run.scan.gradients.bvalues) for run in runs]
    data = np.empty((*first.scan.grid.shape, sum(counts)), np.float32, order="F")
    for run, stop, count in zip(runs, np.cumsum(counts), counts, strict=True):
        if not run.scan.grid.matches(first.scan.grid):
            raise InputError(f"{run.name} and {first.name} lie on different grids, so they cannot be joined. Give one.")
        same_direction = same_phase_direction(run.phase_direction, first.phase_direction)
        if same_direction is False or run.encoding.shares_axis(first.encoding) is False:
            raise InputError(
                f"{run.name} and {first.name} are phase-encoded in different directions, so they are distorted "
                "differently and cannot be joined. Give one with --dwi, and an opposite one with --reverse-dwi."
            )
        if same_direction is None and run is not first:
            warn(
                "runs_joined",
                f"{run.name} was joined to {first.name}. Check that both have the same phase-encoding direction: "
                "if they are opposite, give one with --reverse-dwi instead.",
            )
        if run.echo_seconds and first.echo_seconds and abs(run.echo_seconds - first.echo_seconds) > 1e-3:
            warn(
                "echo_times_differ",
                f"{run.name} and {first.name} differ in echo time. Joined, they give biased diffusivities.",
            )
        np.multiply(run.scan.image.data, _gain(first.scan, run.scan), out=data[..., stop - count : stop])
    tables = [run.scan.gradients for run in runs]
    gradients = Gradients(
        np.concatenate([one.bvalues for one in tables]), np.vstack([one.directions for one in tables])
    )
    scan = DiffusionScan(first.scan.image.with_data(data), gradients)
    return replace(first, name=" + ".join(run.name for run in runs), scan=scan)


def write_dwi(path: Path, scan: DiffusionScan) -> None:
    """NIfTI, with its .bval and .bvec beside it."""
    write_nifti(path, scan.image)
    vectors = scan.gradients.directions @ fsl_to_world(scan.image.affine)
    np.savetxt(path.with_name(f"{stem_of(path)}.bval"), scan.gradients.bvalues[None], fmt="%g")
    np.savetxt(path.with_name(f"{stem_of(path)}.bvec"), vectors.T, fmt="%.7f")


def _gain(reference: DiffusionScan, other: DiffusionScan) -> np.float32:
    if not all(np.any(scan.gradients.bvalues == 0) for scan in (reference, other)):
        return np.float32(1)
    wanted, found = reference.mean_b0().data, other.mean_b0().data
    head = wanted > wanted.mean()
    return np.float32(wanted[head].mean() / found[head].mean() if head.any() and found[head].mean() > 0 else 1)


def _table_of(files: SeriesFiles, image: ImageFile, volumes: int) -> Gradients:
    def checked(values: Array, file: Path, what: str) -> Array:
        if len(values) != volumes:
            raise InputError(
                f"{file} has {len(values)} {what} but {files.image} has {volumes} volumes. "
                "Were they converted from the same series?"
            )
        return values

    if files.bval and files.bvec and not files.grad:
        bvalues, vectors = read_bvalues(files.bval), read_vectors(files.bvec)
        table = Gradients(checked(bvalues, files.bval, "b-values"), checked(vectors, files.bvec, "directions"))
        return table.rotated(fsl_to_world(image.volume.affine))
    if own := (read_table(files.grad) if files.grad else image.gradients):
        checked(own.bvalues, files.grad or files.image, "gradients")
        return own
    kind = "bvec" if files.bval else "bval"
    raise InputError(
        f"{files.image} has no {stem_of(files.image)}.{kind} beside it. Name the file with --{kind}. If the "
        "conversion wrote none, the series may be a derived map or not a diffusion scan, or anonymising removed the "
        "gradient tags."
    )

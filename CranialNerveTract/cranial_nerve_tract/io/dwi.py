"""A diffusion series in any format, with its gradients in world axes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..diffusion import B0_LIMIT, SHELL_GAP, DiffusionScan, Gradients
from ..errors import InputError
from ..notices import Warn, ignore
from ..volume import Array, Volume
from .checks import require_file, stem_of
from .encoding import Encoding, ReverseSeries
from .gradients import (
    check_protocol,
    distinct_directions,
    find_beside,
    fsl_to_world,
    normalised,
    read_bvalues,
    read_table,
    read_vectors,
)
from .image_file import ImageFile
from .images import is_nifti, read_image
from .nifti import reoriented_to_ras, write_nifti
from .series_kinds import complex_part
from .sidecar import Keys, read_sidecars
from .thresholds import B0_BRIGHTNESS_TOLERANCE, LEAST_B0_DIFFUSIVITY, MONOEXPONENTIAL_UP_TO, MOST_NEGATIVE_SHARE

FEWEST_WEIGHTED_IN_REVERSE = 6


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
    from_dicom: bool = False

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
    encoding: Encoding = field(default_factory=Encoding)

    def as_reverse(self) -> ReverseSeries:
        unweighted = self.scan.gradients.bvalues == 0
        if not unweighted.any():
            raise InputError(f"{self.name} has no b-value of {B0_LIMIT:.0f} or less, which a reverse series needs.")
        whole = self.scan if (~unweighted).sum() >= FEWEST_WEIGHTED_IN_REVERSE else None
        return ReverseSeries(self.name, _volumes_of(self.scan, unweighted), self.encoding, whole)


def read_parts(files: SeriesFiles, warn: Warn = ignore, image: ImageFile | None = None) -> list[Series]:
    """One series for each phase-encoding direction in the file, the one with most directions first.

    `image` is the content of `files.image`, if that has been read.
    """
    image, path = image or read_image(files.image, warn), files.image
    volume = image.volume
    if volume.data.ndim == 3:
        raise InputError(f"{files.label or path} has one volume, so it is not a diffusion scan. Is it the right file?")
    keys = {**image.keys, **read_sidecars(files.sidecars)}
    check_magnitude(files, keys, volume)
    table = _table_of(files, image)
    gradients, undirected = normalised(table, files.grad or files.bval or path, files.grad or files.bvec or path, warn)
    is_b0 = _mislabelled_b0s(volume.data, table.bvalues, gradients, undirected)
    is_trace = undirected & ~is_b0
    if is_b0.any():
        warn(
            "b0_relabelled",
            f"{files.name}: {_numbered(is_b0)} had a b-value but no direction. Being as bright as an unweighted "
            "volume, it was taken as a b0.",
        )
    if is_trace.any():
        warn(
            "trace_dropped",
            f"{files.name}: dropped {_numbered(is_trace)}. With a b-value but no direction, it is a trace image.",
        )
    is_copy = _copies(volume.data, gradients) & ~is_trace if files.from_dicom else np.zeros_like(is_trace)
    if is_copy.any():
        warn("volume_repeated", f"{files.name}: dropped {_numbered(is_copy)}. It is an exact copy of an earlier one.")
    scan = DiffusionScan(reoriented_to_ras(volume), gradients)
    groups = _phase_groups(image.phase_table, ~is_trace & ~is_copy)
    parts = [
        Series(
            files.name if len(groups) == 1 else f"{files.name} ({own_keys['PhaseEncodingDirection']} volumes)",
            _volumes_of(scan, members),
            Encoding.of({**keys, **own_keys}, volume.grid),
        )
        for members, own_keys in groups
    ]
    return sorted(parts, key=lambda part: -distinct_directions(part.scan.gradients.directions))


def read_series(files: SeriesFiles, warn: Warn = ignore) -> Series:
    """The first of `read_parts`."""
    return read_parts(files, warn)[0]


def read_reverse(
    files: SeriesFiles, warn: Warn = ignore, image: ImageFile | None = None, forward: Encoding | None = None
) -> ReverseSeries:
    """The part that opposes `forward`. Without gradients it may be one image, and of several the brightest count."""
    image = image or read_image(files.image, warn)
    keys = {**image.keys, **read_sidecars(files.sidecars)}
    check_magnitude(files, keys, image.volume)
    with suppress(InputError):  # its b0s are of use even if its directions are not
        parts = read_parts(files, ignore, image)
        return max(parts, key=lambda part: bool(forward and part.encoding.opposes(forward))).as_reverse()

    data = image.volume.data.reshape(*image.volume.grid.shape, -1)
    own = read_table(files.grad) if files.grad else image.gradients
    bvalues = read_bvalues(files.bval) if files.bval else own.bvalues if own else None
    if bvalues is None:
        brightness = data.mean(axis=(0, 1, 2))
        unweighted = brightness >= (1 - B0_BRIGHTNESS_TOLERANCE) * brightness.max()
    else:
        _check_count(len(bvalues), files.bval or files.grad or files.image, "b-values", files.image, image)
        unweighted = bvalues <= B0_LIMIT
    if not unweighted.any():
        raise InputError(f"{files.name} has no b-value of {B0_LIMIT:.0f} or less, which a reverse series needs.")
    scan = DiffusionScan(
        reoriented_to_ras(image.volume.with_data(data)),
        Gradients(np.zeros(len(unweighted)), np.zeros((len(unweighted), 3))),
    )
    found = [
        ReverseSeries(files.name, _volumes_of(scan, members), Encoding.of({**keys, **own_keys}, image.volume.grid))
        for members, own_keys in _phase_groups(image.phase_table, unweighted)
    ]
    return max(found, key=lambda one: bool(forward and one.encoding.opposes(forward)))


def check_magnitude(files: SeriesFiles, keys: Keys, volume: Volume) -> None:
    """Refuse a real, imaginary or phase image, known by its labels or else by its negative values."""
    part = complex_part(keys, stem_of(files.image))
    sample = volume.data[::3, ::3, ::3]
    if not part and -sample[sample < 0].sum(dtype=float) > MOST_NEGATIVE_SHARE * np.abs(sample).sum(dtype=float):
        part = "negative in much of the image, as a real, imaginary or phase image is"
    if part:
        raise InputError(f"{files.label or files.image} is {part}. Give the magnitude image.")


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
        same_direction = run.encoding.shares_direction(first.encoding)
        if same_direction is False:
            raise InputError(
                f"{run.name} and {first.name} are phase-encoded in different directions, so they are distorted "
                "differently and cannot be joined. Give one as the scan, and an opposite one as the reverse series."
            )
        if same_direction is None and run is not first:
            warn(
                "runs_joined",
                f"{run.name} was joined to {first.name}. Check that both have the same phase-encoding direction: "
                "if they are opposite, give one as the reverse series instead.",
            )
        if run.encoding.differs_in_echo(first.encoding):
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


def _volumes_of(scan: DiffusionScan, chosen: Array) -> DiffusionScan:
    if chosen.all():
        return scan
    return DiffusionScan(scan.image.with_data(scan.image.data[..., chosen]), scan.gradients[chosen])


def _numbered(chosen: Array) -> str:
    numbers = np.flatnonzero(chosen) + 1
    return f"volume {numbers[0]}" if len(numbers) == 1 else f"each of volumes {', '.join(map(str, numbers))}"


def _mislabelled_b0s(data: Array, nominal: Array, gradients: Gradients, undirected: Array) -> Array:
    """GE lists a b0 under the series' b-value with a zero vector, which is how Philips lists a trace image."""
    weighted = gradients.bvalues > 0
    if not undirected.any() or not weighted.any():
        return np.zeros_like(undirected)
    sample = data[::2, ::2, ::2].reshape(-1, data.shape[3])
    lowest = gradients.bvalues[weighted].min()
    shell = sample[:, weighted & (gradients.bvalues <= lowest + SHELL_GAP)].mean(axis=1)
    head = shell >= shell.mean()
    brightness, least = sample[head].mean(axis=0), shell[head].mean()
    if (labelled := ~weighted & ~undirected).any():
        b0 = brightness[labelled].mean()
        is_bright = (np.abs(brightness - b0) <= B0_BRIGHTNESS_TOLERANCE * b0) & (brightness > (b0 + least) / 2)
    else:
        # The trace image of a lower shell is brighter too.
        is_bright = brightness > least * np.exp(LEAST_B0_DIFFUSIVITY * min(lowest, MONOEXPONENTIAL_UP_TO))
        is_bright &= nominal >= lowest - SHELL_GAP
    return np.asarray(undirected & is_bright)


def _copies(data: Array, gradients: Gradients) -> Array:
    """Which volumes have the gradient and the very voxels of an earlier one, as when files were sent twice."""
    rows = np.column_stack([gradients.bvalues, gradients.directions])
    same_gradient = np.tril((rows[:, None] == rows).all(axis=-1), k=-1)
    return np.array(
        [
            any(np.array_equal(data[..., volume], data[..., other]) for other in np.flatnonzero(earlier))
            for volume, earlier in enumerate(same_gradient)
        ]
    )


def _phase_groups(table: Array | None, kept: Array) -> list[tuple[Array, Keys]]:
    """The `kept` volumes of each phase-encoding direction, in order of appearance, with their sidecar keys."""
    if table is None or not kept.any():
        return [(kept, {})]
    groups: list[tuple[Array, Keys]] = []
    for first in np.sort(np.unique(table[kept, :3] + 0.0, axis=0, return_index=True)[1]):
        *direction, readout = table[kept][first]
        axis = int(np.abs(direction).argmax())
        code = "ijk"[axis] + "-" * bool(direction[axis] < 0)
        keys = {"PhaseEncodingDirection": code} | ({"TotalReadoutTime": readout} if readout else {})
        groups.append((kept & (table[:, :3] == direction).all(axis=1), keys))
    return groups


def _check_count(count: int, file: Path, what: str, path: Path, image: ImageFile) -> None:
    if count != image.volumes:
        raise InputError(
            f"{file} has {count} {what} but {path} has {image.volumes} volumes. "
            "Were they converted from the same series?"
        )


def _table_of(files: SeriesFiles, image: ImageFile) -> Gradients:
    if files.bval and files.bvec and not files.grad:
        bvalues, vectors = read_bvalues(files.bval), read_vectors(files.bvec)
        _check_count(len(bvalues), files.bval, "b-values", files.image, image)
        _check_count(len(vectors), files.bvec, "directions", files.image, image)
        affine = image.volume.affine if image.stored_affine is None else image.stored_affine
        with np.errstate(all="ignore"):
            return Gradients(bvalues, vectors).rotated(fsl_to_world(affine))
    if own := (read_table(files.grad) if files.grad else image.gradients):
        _check_count(len(own.bvalues), files.grad or files.image, "gradients", files.image, image)
        return own
    kind = "bvec" if files.bval else "bval"
    raise InputError(
        f"{files.image} has no {stem_of(files.image)}.{kind} beside it. Put it there, or name it as the {kind} file. "
        "If the conversion wrote none, the series may be a derived map or not a diffusion scan, or anonymising removed "
        "the gradient tags."
    )

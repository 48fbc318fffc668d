"""All the DICOM objects of an export, on a reference that has been shown to be the case's T1."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...io.archives import is_archive, unpack_under
from ...job import Job
from ...volume import Grid, Volume
from ..structures import OUTLINE, Structure, by_file
from .burned_in import axial_grid, write_burned_in
from .labels import write_label
from .matching import Reference, find_reference
from .segmentation import write_segmentation
from .surfaces import write_surfaces
from .tractography import write_tractography

# Added to 9000 to give a series' number. The structures of one form count on from there.
_SEGMENTATION, _OUTLINE, _SURFACES, _LABELS = 2, 4, 101, 201


def write_dicom(
    folder: Path,
    source: Path,
    t1: Volume,
    structures: Sequence[Structure],
    forms: Sequence[str],
    threshold: float,
    job: Job,
    *,
    axial: bool,
) -> Reference:
    """Write the `forms` that the structures have into `folder`. `source` holds the DICOM of `t1`."""
    tracts = [one for one in structures if one.nerve]
    # Burned in beside a tract, the T1's outline would look the same.
    burned = tracts or [one for one in structures if one.name == OUTLINE]
    possible = {"burned-in": burned, "tractography": tracts, "surfaces": tracts}
    if not any(possible.get(form, structures) for form in forms):
        raise InputError("This case has no tract, which the chosen forms need. Choose the segmentation or the labels.")
    with warnings.catch_warnings(), _unpacked(source, job) as dicom:
        # Scanners and anonymisers bend the standard in ways that the user can do nothing about.
        warnings.filterwarnings("ignore", module="pydicom|highdicom")
        job.begin("Checking the reference")
        marked = np.concatenate([one.image.grid.to_world(np.argwhere(one.mask.data)) for one in structures])
        reference = find_reference(dicom, t1, marked, job)
        series, own = reference.series, reference.image.grid
        plane = axial_grid(own) if axial else own
        square = plane if np.isclose(plane.voxel_size[0], plane.voxel_size[1], rtol=1e-4) else axial_grid(own)
        for form, grid in (("burned-in", plane), ("segmentation", own), ("labels", square)):
            if form in forms:
                _check_visible(possible.get(form, structures), grid, source)

        if burned and "burned-in" in forms:
            job.begin("Writing the burned-in series")
            name = "burned-in" if tracts else f"{OUTLINE}-burned-in"
            write_burned_in(folder / name, reference, plane if axial else None, burned, threshold, job)
        if tracts and "tractography" in forms:
            job.begin("Writing the tracks")
            write_tractography(folder / "tractography.dcm", series, tracts)
        if "segmentation" in forms:
            job.begin("Writing the segmentation")
            for name, members in by_file(structures).items():
                offset = _OUTLINE if name == OUTLINE else _SEGMENTATION
                write_segmentation(folder / f"{name}.dcm", series, members, threshold, offset)
        for offset, one in enumerate(tracts if "surfaces" in forms else (), start=_SURFACES):
            job.begin("Writing the fibre bundles")
            write_surfaces(folder / "surfaces" / f"{one.name}.dcm", series, one, offset)
        for offset, one in enumerate(structures if "labels" in forms else (), start=_LABELS):
            job.begin("Writing the objects")
            write_label(folder / "labels" / f"{one.name}.dcm", series, square, one, threshold, offset)
    return reference


@contextmanager
def _unpacked(source: Path, job: Job) -> Iterator[Path]:
    if not (is_archive(source) and source.is_file()):
        yield source
        return
    job.begin("Unpacking the reference")
    with tempfile.TemporaryDirectory(prefix="cranial-nerve-tract-", ignore_cleanup_errors=True) as scratch:
        yield unpack_under(source, Path(scratch), job)


def _check_visible(structures: Sequence[Structure], grid: Grid, source: Path) -> None:
    if lost := [one.label for one in structures if not one.mask_on(grid).any()]:
        raise InputError(f"The voxels of {source} are too coarse to show the {lost[0]}. Lower the threshold.")

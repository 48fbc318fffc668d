"""From a finished case to the files for a navigation system or another program."""

import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ..case.atomic import dump_json
from ..case.folder import Case, open_case
from ..case.nerves import case_nerve
from ..errors import InputError
from ..export.files import write_files
from ..export.findings import Findings, read_findings
from ..export.names import nerve_title, spoken
from ..export.staging import RECORD, check_destination, staged
from ..export.structures import DEFAULT_THRESHOLD, Structure, structures_of, warn_of_gaps
from ..job import Job, ProgressCallback, working
from ..options import Option
from ..settings import PathLike
from ..version import __version__


@dataclass(frozen=True)
class Exported:
    """`files` are the new entries of `folder`. `reference` names the DICOM series that was used, if one was."""

    folder: Path
    files: list[Path]
    warnings: list[str]
    reference: str | None = None


def export_case(
    case: Case | PathLike,
    out: PathLike,
    *,
    reference: PathLike | None = None,
    nerves: Annotated[Sequence[str] | None, Option(flags=("--nerve",), metavar="NAME")] = None,
    threshold: float = DEFAULT_THRESHOLD,
    include_unsupported: bool = False,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Exported:
    """Write the nerves of a case, by default all, and its tumour into the folder `out`.

    With `reference`, the DICOM of the case's T1, they are written as DICOM; any other series is refused. Without it,
    they are written as NIfTI, .seg.nrrd, .trk, .trx and STL. A voxel is marked where the track density reaches
    `threshold` of the nerve's peak. Nothing is overwritten, and a failure leaves nothing.
    """
    case = open_case(case)
    folder, source = Path(out).absolute(), None if reference is None else Path(reference).absolute()
    if not isinstance(threshold, int | float) or not 0 < threshold < 1:
        raise InputError(f"threshold cannot be {threshold!r}. Give a share of the peak between 0 and 1, as in 0.15.")
    wanted = ["all"] if nerves is None else [nerves] if isinstance(nerves, str) else nerves
    names = None if "all" in wanted else list(dict.fromkeys(case_nerve(case, name).name for name in wanted))
    check_destination(folder, source)

    with working(threads, progress, cancel) as job:
        job.begin("Reading the case")
        findings = read_findings(case, names)
        if source and not findings.has_t1:
            raise InputError(
                f"{case.folder} was made without a T1, so no series can be shown to be its own. "
                "Run it again with --t1, or leave out --reference to export without DICOM."
            )
        structures = structures_of(findings, threshold, include_unsupported=include_unsupported)
        if not structures:
            raise _nothing_to_export(case, findings)
        if names is None and (unfinished := [name for name in findings.manifest["nerves"] if name not in case.nerves]):
            job.warn(
                "nerve_unfinished",
                f"These nerves have no result, and are left out: {', '.join(unfinished)}. `retrack` makes one.",
            )
        _warn(findings, structures, job)
        with staged(folder) as staging:
            used = None
            if source:
                used = _write_dicom(staging, source, findings, structures, threshold, job)
            else:
                job.begin("Writing the files")
                write_files(staging, structures, findings.anatomy, job)
            dump_json(staging / RECORD, _record(findings, structures, threshold, used, job))
            files = [folder / path.name for path in sorted(staging.iterdir())]
            job.check()
    return Exported(folder, files, list(job.warnings), used["series"] if used else None)


def _write_dicom(
    folder: Path, source: Path, findings: Findings, structures: list[Structure], threshold: float, job: Job
) -> dict[str, Any]:
    from ..export.dicom.burned_in import write_burned_in
    from ..export.dicom.matching import find_reference
    from ..export.dicom.segmentation import write_segmentation
    from ..export.dicom.tractography import write_tractography

    with warnings.catch_warnings():
        # Scanners and anonymisers bend the standard in ways that the user can do nothing about.
        warnings.filterwarnings("ignore", module="pydicom|highdicom")
        job.begin("Checking the reference")
        marked = np.concatenate([one.image.grid.to_world(np.argwhere(one.mask.data)) for one in structures])
        reference = find_reference(source, findings.anatomy, marked, job)
        if lost := [one.label for one in structures if not one.mask_on(reference.image.grid).any()]:
            raise InputError(f"The voxels of {source} are too coarse to show the {lost[0]}. Lower the threshold.")
        if tracts := [structure for structure in structures if structure.nerve]:
            job.begin("Writing the burned-in series")
            write_burned_in(folder / "burned-in", reference, tracts, threshold, job)
            job.begin("Writing the tracks")
            write_tractography(folder / "tractography.dcm", reference.series, tracts)
        job.begin("Writing the segmentation")
        write_segmentation(folder / "segmentation.dcm", reference.series, structures, threshold)
    series = reference.series
    return {"series": series.label, "uid": series.first.SeriesInstanceUID, "agreement": round(reference.agreement, 4)}


def _nothing_to_export(case: Case, findings: Findings) -> InputError:
    """An image with nothing marked would pass for one in which no nerve lies in the way."""
    if not findings.nerves:
        return InputError(f"{case.folder} holds no tract, so there is nothing to export. Make one with `retrack`.")
    remedy = "See its report, and correct the regions"
    if any(len(nerve.unsupported) for nerve in findings.nerves):
        remedy += ", or pass --include-unsupported to export what the data do not support"
    return InputError(f"The data support no segment of {case.folder}, so there is nothing to export. {remedy}.")


def _warn(findings: Findings, structures: list[Structure], job: Job) -> None:
    for nerve in findings.nerves:
        included = any(one.nerve == nerve.name and not one.supported for one in structures)
        if included and not nerve.lost_segments:
            job.warn(
                "unsupported_included",
                f"Other, unsupported courses of the {nerve_title(nerve.name)} are included as asked.",
            )
        if nerve.lost_segments:
            job.warn(
                "unsupported_segments",
                f"The data do not support these segments of the {nerve_title(nerve.name)}: "
                f"{', '.join(map(spoken, nerve.lost_segments))}. "
                + ("They are included as asked, and may be noise." if included else "They are left out."),
            )
        for sentence in nerve.result.get("review", ()):
            job.warn("review", sentence)
    for structure in structures:
        if structure.nerve and structure.supported:
            warn_of_gaps(structure, job.warn)
    if findings.tumour_detected:
        job.warn(
            "tumour_outline_approximate",
            "The tumour was detected and not given, so its outline is approximate. Do not navigate by it.",
        )
    for warning in findings.manifest["warnings"]:
        job.warn("case_warning", warning)


def _record(
    findings: Findings, structures: list[Structure], threshold: float, reference: dict[str, Any] | None, job: Job
) -> dict[str, Any]:
    return {
        "notice": "Research software, not a medical device.",
        "version": __version__,
        "threshold": threshold,
        "reference": reference,
        "structures": [{"name": one.name, "label": one.label, "supported": one.supported} for one in structures],
        "nerves": {
            nerve.name: {"status": nerve.result["status"], "unsupported": nerve.lost_segments}
            for nerve in findings.nerves
        },
        "warnings": job.warnings,
    }

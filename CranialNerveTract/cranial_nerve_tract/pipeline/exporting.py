"""From a finished case to the files for a navigation system or another program."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypedDict

from ..case.atomic import dump_json
from ..case.folder import Case, open_case
from ..case.nerves import case_nerve
from ..case.records import judged_segments
from ..errors import InputError
from ..export.files import write_files
from ..export.findings import Findings, NerveFindings, read_findings
from ..export.forms import DEFAULT_THRESHOLD, FORMS, chosen_forms
from ..export.names import nerve_title, spoken
from ..export.staging import RECORD, check_destination, staged
from ..export.structures import OUTLINE, Structure, outline_of, structures_of, warn_of_gaps
from ..findings import advice, cause_of, explanation, finding_of, headline, supported_share
from ..job import Job, ProgressCallback, working
from ..notices import with_codes
from ..operations import with_shared_parameters
from ..options import Option
from ..settings import PathLike
from ..version import __version__


@dataclass(frozen=True)
class Exported:
    """What an export wrote.

    Parameters
    ----------
    folder
        The folder that was written into.
    files
        Its new entries.
    warnings
        What was left out, and what to check.
    reference
        The name of the DICOM series that was used, if one was.
    """

    folder: Path
    files: list[Path]
    warnings: list[str]
    reference: str | None = None


class _ReferenceRecord(TypedDict):
    series: str
    uid: str
    agreement: float


@with_shared_parameters
def export_case(
    case: Case | PathLike,
    out: PathLike,
    *,
    reference: Annotated[PathLike | None, Option(metavar="DICOM_FOLDER")] = None,
    nerves: Annotated[Sequence[str] | None, Option(flags=("--nerve",), metavar="NAME")] = None,
    threshold: Annotated[float, Option(metavar="SHARE")] = DEFAULT_THRESHOLD,
    include_unsupported: bool = False,
    forms: Annotated[Sequence[str] | None, Option(flags=("--form",), choices=(*FORMS, "all"))] = None,
    axial: bool = False,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Exported:
    """Write a case's nerves, its tumour and the T1's outline. Nothing is overwritten, and a failure leaves nothing.

    Parameters
    ----------
    out
        The folder to write into.
    reference
        The DICOM of the case's T1, on which DICOM is then written. Any other series is refused. Without it, NIfTI,
        .seg.nrrd, .trk, .trx and STL are written, in the case's world RAS mm.
    nerves
        The nerves to write; by default all.
    threshold
        The share of a nerve's peak track density, between 0 and 1, from which a voxel is marked.
    include_unsupported
        Also write the stretches that the data do not support.
    forms
        The DICOM forms to write; by default burned-in, segmentation and tractography. "surfaces" and "labels" are the
        forms that Karawun writes for Brainlab.
    axial
        Reslice the burned-in series and the labels to axial, square, contiguous slices.
    """
    case, chosen = open_case(case), chosen_forms(forms)
    folder, source = Path(out).absolute(), None if reference is None else Path(reference).absolute()
    if not isinstance(threshold, int | float) or not 0 < threshold < 1:
        raise InputError(f"threshold cannot be {threshold!r}. Give a share of the peak between 0 and 1, as in 0.15.")
    if not source and (forms is not None or axial):
        raise InputError("The DICOM forms and axial slices need a reference. Give the DICOM of the case's T1.")
    wanted = ["all"] if nerves is None else [nerves] if isinstance(nerves, str) else nerves
    names = None if "all" in wanted else list(dict.fromkeys(case_nerve(case, name).name for name in wanted))
    check_destination(folder, source)

    with working(threads, progress, cancel) as job:
        job.begin("Reading the case")
        findings = read_findings(case, names)
        if source and not findings.has_t1:
            raise InputError(
                f"{case.folder} was made without a T1, so no series can be shown to be its own. "
                "Reconstruct it again with a T1, or export without a reference, and so without DICOM."
            )
        structures = structures_of(findings, threshold, include_unsupported=include_unsupported)
        if (outline := outline_of(findings)) and outline.mask_on(findings.anatomy.grid).any():
            structures.append(outline)
        if not structures:
            raise _nothing_to_export(case, findings)
        if names is None and (unfinished := [name for name in findings.manifest["nerves"] if name not in case.nerves]):
            job.warn(
                "nerve_unfinished",
                f"These nerves have no result, and are left out: {', '.join(unfinished)}. Track them again.",
            )
        _warn(findings, structures, job)
        with staged(folder) as staging:
            used = None
            if source:
                from ..export.dicom.objects import write_dicom

                match = write_dicom(staging, source, findings.anatomy, structures, chosen, threshold, job, axial=axial)
                uid, agreement = match.series.first.SeriesInstanceUID, round(match.agreement, 4)
                used = _ReferenceRecord(series=match.series.label, uid=uid, agreement=agreement)
            else:
                job.begin("Writing the files")
                write_files(staging, structures, findings.anatomy, job)
            dump_json(staging / RECORD, _record(findings, structures, threshold, used, job))
            files = [folder / path.name for path in sorted(staging.iterdir())]
            job.check()
    return Exported(folder, files, [*job.warnings], used["series"] if used else None)


def _nothing_to_export(case: Case, findings: Findings) -> InputError:
    """An image with nothing marked would pass for one in which no nerve lies in the way."""
    if not findings.nerves:
        return InputError(f"{case.folder} holds no tract, so there is nothing to export. Track a nerve first.")
    if all(nerve.anatomy_only for nerve in findings.nerves):
        return InputError(
            f"The T1 of {case.folder} shows neither the optic pathway nor a mass, so there is nothing to export. "
            "See its report."
        )
    remedy = "See its report, and correct the regions"
    if any(len(nerve.unsupported) for nerve in findings.nerves):
        remedy += ", or choose to include what the data do not support"
    return InputError(f"The data support no segment of {case.folder}, so there is nothing to export. {remedy}.")


def _warn(findings: Findings, structures: list[Structure], job: Job) -> None:
    for nerve in findings.nerves:
        included = any(one.nerve == nerve.name and not one.supported for one in structures)
        _warn_of_segments(nerve, nerve_title(nerve.name, findings.manifest), job, included=included)
        for notice in with_codes(nerve.result.get("review", ()), nerve.result.get("review_codes", ())):
            job.warn(notice.code, notice)
    for structure in structures:
        if structure.nerve and structure.supported:
            warn_of_gaps(structure, job.warn)
    if structures[-1].name == OUTLINE and not any(one.nerve for one in structures):
        job.warn(
            "outline_is_no_tract",
            "There is no tract to export. The outline is what the T1 shows of the optic pathway, and says nothing of "
            "its fibres. A gap in it is no proof that the nerve is absent.",
        )
    if findings.tumour_detected:
        job.warn(
            "tumour_outline_approximate",
            "The tumour was detected and not given, so its outline is approximate. Do not navigate by it.",
        )
    for notice in with_codes(findings.manifest["warnings"], findings.manifest.get("warning_codes", ())):
        job.warn(notice.code, notice)


def _warn_of_segments(nerve: NerveFindings, title: str, job: Job, *, included: bool) -> None:
    lost = {name: nerve.result["segments"][name] for name in nerve.lost_segments}
    if not lost:
        if included:
            job.warn("unsupported_included", f"Other, unsupported courses of the {title} are included as asked.")
        return
    fate = "They are included as asked, and may be noise." if included else "They are left out."
    if not included and any(map(supported_share, lost.values())):
        fate = "Only the stretches that hold are exported."
    job.warn(
        "unsupported_segments",
        f"The data do not support these segments of the {title}: {', '.join(map(spoken, lost))}. {fate}",
    )
    for name, segment in lost.items():
        job.warn(finding_of(segment).value, f"The {title}, {spoken(name)}: {headline(segment)}. {explanation(segment)}")
    for sentence in advice(lost.values()):
        job.warn("next_scan", f"For the next scan: {sentence}")


def _record(
    findings: Findings, structures: list[Structure], threshold: float, reference: _ReferenceRecord | None, job: Job
) -> dict[str, object]:
    def of_nerve(nerve: NerveFindings) -> dict[str, object]:
        segments = {
            name: {"finding": finding_of(one), "cause": cause_of(one), "supported_share": supported_share(one)}
            for name, one in judged_segments(nerve.result).items()
        }
        return {"status": nerve.result["status"], "unsupported": nerve.lost_segments, "segments": segments}

    return {
        "notice": "Research software, not a medical device.",
        "version": __version__,
        "threshold": threshold,
        "reference": reference,
        "structures": [
            {"name": one.name, "label": one.label, "supported": one.supported and one.name != OUTLINE}
            for one in structures
        ],
        "nerves": {nerve.name: of_nerve(nerve) for nerve in findings.nerves},
        "warnings": job.warnings,
    }

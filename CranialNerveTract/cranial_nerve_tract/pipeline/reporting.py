"""Writing a case's report, and knowing whether the one that it holds is current."""

from contextlib import suppress
from dataclasses import replace

from ..case import stages, writer
from ..case.atomic import explained, replacing
from ..case.folder import Case
from ..case.manifest import REPORT_FAILED, with_warnings
from ..case.nerves import case_nerve
from ..case.records import Manifest
from ..case.stages import StageStore, key_of
from ..case.tumour import stored_alignment
from ..errors import Cancelled, CaseError
from ..io.nifti import read_nifti
from ..io.profiles import read_profiles
from ..job import Beside, Job
from ..notices import Notice
from ..version import __version__
from ..volume import Volume

_HEAD_BYTES = 400


def update_report(case: Case, job: Job) -> None:
    """For the end of other work, under its lock. The results are safe by then, so a fault here is only a warning."""
    try:
        if not _is_current(case):
            with explained(case.folder):
                case.report.unlink(missing_ok=True)
            write_report(case, job)
    except Cancelled:
        raise
    except Exception as error:
        message = f"The report could not be made ({type(error).__name__}: {error}). The results are saved. Try again."
        manifest = with_warnings(_without_fault(case), [Notice(REPORT_FAILED, message)])
        with suppress(CaseError):
            writer.write_manifest(case, manifest)


def write_report(case: Case, job: Job) -> None:
    job.begin("Drawing the report")
    manifest = _without_fault(case)
    b0 = Beside(lambda _: _b0_beside_t1(case, manifest), job).start()
    from ..export.findings import read_findings
    from ..export.report.document import Sources, report_page

    findings = replace(read_findings(case), manifest=manifest)
    profiles = {nerve.name: case.files(nerve.name).profiles for nerve in findings.nerves}
    sources = Sources(
        findings=findings,
        alignment=stored_alignment(case),
        b0=b0.result(),
        t2=read_nifti(case.t2) if case.t2.is_file() else None,
        templates={nerve.name: case_nerve(case, nerve.name) for nerve in findings.nerves},
        profiles={name: read_profiles(path) for name, path in profiles.items() if path.is_file()},
        sigma=case.sigma_result() if case.sigma_files.result.is_file() else None,
        key=_state(case),
    )
    page = report_page(sources, job)
    job.check()
    with replacing(case.report) as (partial,):
        partial.write_bytes(page)
    if manifest != case.manifest:
        writer.write_manifest(case, manifest)


def _b0_beside_t1(case: Case, manifest: Manifest) -> Volume | None:
    if manifest["space"]["of"] != "t1" or "signal" not in manifest["stages"]:
        return None
    return StageStore(case.folder).require(stages.SIGNAL, manifest["stages"]["signal"]).mean_b0()


def _without_fault(case: Case) -> Manifest:
    return with_warnings(case.manifest, without=REPORT_FAILED)


def _state(case: Case) -> str:
    """A hash of all that the report shows. The pictures follow from the stages' and the results' keys."""
    results = {nerve: case.result(nerve) for nerve in case.nerves}
    sigma = case.sigma_files.result.is_file() and case.sigma_result()
    return key_of(__version__, _without_fault(case) | {"timings": {}}, results, sigma)


def _is_current(case: Case) -> bool:
    if not case.report.is_file():
        return False
    with case.report.open("rb") as file:
        return _state(case).encode() in file.read(_HEAD_BYTES)

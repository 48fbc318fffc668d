"""From the paths that a user gives to the files of each role: the runs, the T1, the slab and the reverse series."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..io.candidates import Candidate, Exam
from ..io.dwi import SeriesFiles
from ..io.exam import is_exam, open_exam
from ..io.picking import by_number, checked, passed_over, pick_diffusion, pick_reverse, pick_t1, unnamed_t1
from ..job import Job, ProgressCallback, working
from ..operations import with_shared_parameters
from ..process import scratch_folder
from ..settings import PathLike


@dataclass(frozen=True, kw_only=True)
class InputPaths:
    """`dwi` is one or more runs, or an exam, which also gives what else is not named. It is empty for a T1 alone.

    An exam is a folder, an archive, a DICOMDIR or one DICOM file. The `_series` numbers choose within it.
    """

    dwi: Sequence[Path] = ()
    bval: Path | None = None
    bvec: Path | None = None
    grad: Path | None = None
    t1: Path | None = None
    slab: Path | None = None
    reverse_dwi: Path | None = None
    dwi_series: Sequence[int] = ()
    t1_series: int | None = None
    reverse_series: int | None = None


@dataclass(frozen=True)
class Selection:
    runs: list[SeriesFiles]
    t1: SeriesFiles | None
    slab: SeriesFiles | None
    reverse: SeriesFiles | None


@dataclass(frozen=True)
class SeriesInfo:
    """One series of an exam.

    Parameters
    ----------
    number
        The scanner's number, or else its place in the folder. `run` chooses by it.
    description
        The scanner's description, or the file's name.
    kind
        "dwi", "b0", "t1" or "other".
    shape
        Its voxels along each axis, then its volumes if there are several.
    voxel_size_mm
        Along each axis, as stored.
    directions
        How many distinct diffusion directions it has.
    contrast
        Whether it is a T1 with contrast agent.
    problem
        Why it cannot be used. Empty if it can.
    picked_as
        "dwi", "t1" or "reverse_dwi" if a run takes it unless told otherwise. Otherwise empty.
    """

    number: int
    description: str
    kind: str
    shape: tuple[int, ...]
    voxel_size_mm: tuple[float, ...]
    directions: int
    contrast: bool
    problem: str
    picked_as: str


@with_shared_parameters
def list_series(
    path: PathLike,
    *,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> list[SeriesInfo]:
    """List the series of an exam, with the numbers by which `run` can be told to use them.

    Parameters
    ----------
    path
        A DICOM, BIDS or NIfTI folder, a zip or tar of one, a DICOMDIR, or one DICOM file.
    """
    with working(threads, progress, cancel) as job, scratch_folder() as scratch:
        job.begin("Reading")
        exam = open_exam(Path(path), scratch, job)
    roles: dict[Candidate | None, str] = {}
    with suppress(InputError):
        runs = pick_diffusion(exam)
        roles = dict.fromkeys(runs, "dwi")
        roles[pick_reverse(exam.series, runs)] = "reverse_dwi"
    with suppress(InputError):
        roles[pick_t1(exam)] = "t1"
    return [
        SeriesInfo(
            one.number,
            one.name.removeprefix(f"series {one.number} (").removesuffix(")"),
            one.traits.kind,
            (*map(int, one.grid.shape), *[int(one.volumes)] * (one.volumes > 1)),
            tuple(one.grid.voxel_size.round(2).tolist()),
            one.directions,
            one.traits.contrast,
            one.problem or (one.traits.unfit and f"It is {one.traits.unfit}."),
            "" if one.problem else roles.get(one, ""),
        )
        for one in exam.series
    ]


def select(paths: InputPaths, scratch: Path, job: Job, *, correcting: bool) -> Selection:
    """What is unpacked or converted goes under `scratch`. A reverse series is looked for only when `correcting`."""
    if (paths.bval or paths.bvec or paths.grad) and (len(paths.dwi) != 1 or is_exam(paths.dwi[0])):
        raise InputError("Named gradient files go with a single image. Put each run's files beside it instead.")
    selector = _Selector(paths, scratch, job)
    runs = selector.runs()
    reverse = selector.reverse(runs) if correcting and runs else None
    if runs and not correcting and (paths.reverse_dwi or paths.reverse_series is not None):
        job.warn("reverse_unused", "The reverse series was not used, since the corrections are switched off.")
    selection = Selection(runs, selector.t1(), selector.slab(), reverse)
    selector.name_the_unused(correcting=correcting)
    return selection


class _Selector:
    """Opens each exam once, and remembers what was taken from it."""

    def __init__(self, paths: InputPaths, scratch: Path, job: Job) -> None:
        self._paths, self._scratch, self._job = paths, scratch, job
        self._opened: dict[Path, Exam] = {}
        self._used: list[Candidate] = []
        self._t1_exam: Exam | None = None
        self._scan_exams = [self._open(path) for path in paths.dwi if is_exam(path)]

    def runs(self) -> list[SeriesFiles]:
        paths, runs = self._paths, []
        if paths.dwi_series and len(self._scan_exams) != 1:
            raise _no_exam("The diffusion series")
        for path in paths.dwi:
            if is_exam(path):
                runs += [self._use(one) for one in pick_diffusion(self._open(path), paths.dwi_series)]
            else:
                runs.append(SeriesFiles(path, paths.bval, paths.bvec, paths.grad).completed())
        return runs

    def reverse(self, runs: list[SeriesFiles]) -> SeriesFiles | None:
        path, number = self._paths.reverse_dwi, self._paths.reverse_series
        exams = self._scan_exams if not path else [self._open(path)] if is_exam(path) else []
        if number is not None:
            if not exams:
                raise _no_exam("The reverse series")
            return self._use(checked(by_number(exams[0], number)))
        if not exams:
            return SeriesFiles(path).completed(bare=False) if path else None
        series = [one for exam in exams for one in exam.series]
        used = [one for one in self._used if one.files in runs]
        if not path:
            picked = pick_reverse(series, used) if used[0].files == runs[0] else None
            if picked and picked.problem:
                self._job.warn(
                    "reverse_unused", f"The reverse series, {picked.name}, is incomplete or damaged, and was not used."
                )
            return self._use(picked) if picked and not picked.problem else None
        series = [one for one in series if one.indicated] or series
        others = [one for one in series if one.traits.kind != "t1" and not one.traits.unfit and one not in used]
        picked = others[0] if len(others) == 1 else pick_reverse(series, used or [Candidate.of(runs[0])])
        if not picked:
            raise InputError(
                f"No series in {path} is known to have the opposite phase encoding of {runs[0].name}. "
                f"Choose one by its number. Its series are: {exams[0].listing()}."
            )
        return self._use(checked(picked))

    def t1(self) -> SeriesFiles | None:
        path, number = self._paths.t1, self._paths.t1_series
        if number is not None and not (is_exam(path) if path else self._scan_exams):
            raise _no_exam("The T1")
        if path:
            self._t1_exam = self._open(path) if is_exam(path) else None
            return self._given_t1(path, number, slab=False)
        for self._t1_exam in self._scan_exams:  # noqa: B020
            if picked := pick_t1(self._t1_exam, number):
                return self._use(picked)
        return None

    def slab(self) -> SeriesFiles | None:
        return self._given_t1(self._paths.slab, None, slab=True) if self._paths.slab else None

    def name_the_unused(self, *, correcting: bool) -> None:
        """Only where the choice was ours."""
        paths, lists = self._paths, []
        if not paths.dwi_series:
            has_choice = correcting and not paths.reverse_dwi and paths.reverse_series is None
            lists += [(exam, "diffusion", ("dwi", "b0")[: 1 + has_choice]) for exam in self._scan_exams]
        if self._t1_exam and paths.t1_series is None:
            lists.append((self._t1_exam, "T1", ("t1",)))
        for exam, title, kinds in lists:
            if unused := passed_over(exam, self._used, kinds):
                self._job.warn("series_unused", f"These {title} series of the exam were not used: {'; '.join(unused)}.")

    def _given_t1(self, path: Path, number: int | None, *, slab: bool) -> SeriesFiles:
        if not is_exam(path):
            return SeriesFiles(path)
        exam = self._open(path)
        indicated = any(one.indicated and one.traits.kind != "t1" for one in exam.series) and number is None
        picked = (indicated and unnamed_t1(exam)) or pick_t1(exam, number, slab=slab) or unnamed_t1(exam)
        if not picked:
            raise InputError(
                f"{path} holds no T1-weighted magnitude series. If one is there under another name, choose it by its "
                f"number. Its series are: {exam.listing()}."
            )
        return self._use(picked)

    def _open(self, path: Path) -> Exam:
        if path not in self._opened:
            self._opened[path] = open_exam(path, self._scratch, self._job)
        return self._opened[path]

    def _use(self, one: Candidate) -> SeriesFiles:
        self._used.append(one)
        if one.caution:
            self._job.warn("series_may_be_short", one.caution)
        return one.files


def _no_exam(what: str) -> InputError:
    return InputError(f"{what} was chosen by its number, which needs one exam to choose from: a folder or an archive.")

"""From a scan's files to a case."""

import threading
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from ..case import writer
from ..case.atomic import explained
from ..case.edits import Edits, check_region_name
from ..case.folder import Case
from ..case.manifest import carried_over, same_images
from ..case.nerves import check_given_anew, chosen_nerves
from ..case.tumour import GivenTumour
from ..errors import CaseTakenError, InputError
from ..job import ProgressCallback, working
from ..operations import with_shared_parameters
from ..options import Option
from ..pipeline.commit import commit, work_on
from ..pipeline.highres import HighResolution
from ..pipeline.inputs import AnatomyInputs, InputPaths, Inputs, read_anatomy, read_inputs
from ..pipeline.prepare import check_tools, prepare
from ..pipeline.reporting import update_report
from ..pipeline.warm_up import compiling_beside
from ..settings import PathLike, Settings, Tools
from .parameters import NERVE, Regions, Tumour, given_tumour, listed, path_or_none


@with_shared_parameters
def run(
    dwi: PathLike | Sequence[PathLike] | None = None,
    out: Annotated[PathLike | None, Option(metavar="CASE", required=True)] = None,
    *,
    t1: PathLike | None = None,
    slab: PathLike | None = None,
    bval: PathLike | None = None,
    bvec: PathLike | None = None,
    grad: PathLike | None = None,
    reverse_dwi: PathLike | None = None,
    dwi_series: Sequence[int] = (),
    t1_series: int | None = None,
    reverse_series: int | None = None,
    allow_other_t1: bool = False,
    t2: PathLike | None = None,
    tumour: Tumour = None,
    tumour_segment: str | None = None,
    nerves: Annotated[Sequence[PathLike], NERVE] = ("optic",),
    rois: Regions = None,
    replace: bool = True,
    settings: Settings | None = None,
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Reconstruct the nerves of one scan, reusing the stages that the case already holds.

    The regions and the tumour that are saved in the case are kept while its images stay the same. If it holds
    other images and `replace` is false, `CaseTakenError` is raised.

    Parameters
    ----------
    dwi
        The diffusion scan: NIfTI, NRRD, MRtrix, or an exam as a folder or an archive. Several runs are joined. In an
        exam, the T1 and the reverse series are looked for too. Without a scan, the chiasm and a tumour are found
        on the T1 alone, and nothing is tracked.
    out
        The case folder.
    t1
        A T1-weighted scan of the same head (recommended). Its world space becomes the case's.
    slab
        A T1 slab through the sella, beside a whole-head T1.
    bval
        The b-values in s/mm²; by default the file beside the scan.
    bvec
        The gradient directions as FSL writes them; by default the file beside the scan.
    grad
        An MRtrix gradient table, in place of those two.
    reverse_dwi
        A series with the opposite phase encoding, to correct distortion.
    dwi_series
        The number of the exam's series to take as the scan; by default the best. `series` lists the numbers.
    t1_series
        The number of the series to take as the T1.
    reverse_series
        The number of the series to take as the reverse series.
    allow_other_t1
        Go on although the T1 seems to be of another person.
    t2
        A high-resolution T2 or CISS, on which the tumour may be drawn.
    tumour
        A point inside the tumour in world RAS mm, or its mask as NIfTI or .seg.nrrd, in the T1's space.
    tumour_segment
        The mask's segment or label, if it has several.
    nerves
        Any of optic, olfactory, oculomotor, trigeminal and facial; all; or .toml files that define your own.
    rois
        Replace a region, by its name, with a sphere in world RAS mm or a mask file. The names exclude, exclude_2 and
        so on add exclusions.
    replace
        Replace a case of another scan in the folder.
    """
    if out is None:
        raise InputError("No case folder was given. Name one as `out`.")
    case, settings, tools, rois = Case(Path(out).absolute()), settings or Settings(), tools or Tools(), rois or {}
    atlas = chosen_nerves(case, listed(nerves))
    for name in rois:
        check_region_name(name, atlas.values())
    edits = {name: Edits({}).updated(rois, nerve) for name, nerve in atlas.items()}
    check_tools(settings, tools)

    with working(threads, progress, cancel) as job, compiling_beside(job) if dwi else nullcontext():
        files = {"bval": bval, "bvec": bvec, "grad": grad, "t1": t1, "slab": slab, "reverse_dwi": reverse_dwi}
        paths = InputPaths(
            dwi=[Path(one) for one in listed(dwi or ())],
            dwi_series=dwi_series,
            t1_series=t1_series,
            reverse_series=reverse_series,
            **{role: path_or_none(path) for role, path in files.items()},
        )
        if paths.dwi:
            correcting = settings.corrections != "none"
            inputs: Inputs | AnatomyInputs = read_inputs(paths, settings.gradient_axes, job, correcting=correcting)
        elif t2 or atlas.keys() - {"optic"}:
            raise InputError(
                "A T2, and any nerve but the optic pathway, need a diffusion scan. Give one, or leave those out."
            )
        else:
            inputs = read_anatomy(paths, job)
        fine = HighResolution.read(Path(t2), case, job) if t2 else None
        given = given_tumour(case, tumour, tumour_segment, inputs.anatomy, fine)
        writer.check_destination(case, inputs.paths)
        with writer.locked(case):
            before = case.manifest if case.manifest_file.exists() else None
            if before and same_images(before["inputs"], inputs.sources):
                given = given or GivenTumour.saved_in(case)
                edits = {name: Edits.saved_in(case, nerve).updated(rois, nerve) for name, nerve in atlas.items()}
            elif before and not replace:
                raise CaseTakenError(f"{case.folder} holds the case of another scan. Choose another folder.")
            elif before:
                check_given_anew(listed(nerves), atlas)
            graph, manifest = prepare(
                case, inputs, settings, tools, job, list(atlas.values()), given, fine, allow_other_t1=allow_other_t1
            )
            manifest = carried_over(before, manifest) if before else manifest
            commit(graph, manifest, [work_on(graph, atlas[name], edits[name], settings) for name in atlas])
            update_report(case, job)
    return case


@with_shared_parameters
def demo(
    out: Annotated[PathLike, Option(metavar="CASE")],
    *,
    settings: Settings | None = None,
    tools: Tools | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Case:
    """Build a synthetic head, and run the whole pipeline on it.

    Parameters
    ----------
    out
        The case folder. The head is kept in its folder `phantom`.
    """
    from ..phantom.head import make_phantom
    from ..phantom.spec import PhantomSpec

    case = Case(Path(out).absolute())
    writer.check_destination(case, [])
    if case.manifest_file.exists() and any(
        Path(source["path"]).parent.name != case.phantom.name for source in case.manifest["inputs"].values()
    ):
        raise InputError(f"{case.folder} holds the case of another scan. Choose another folder for the demo.")
    with working(threads, progress, cancel) as job, writer.locked(case):
        job.begin("Building the phantom")
        with explained(case.phantom):
            dwi, t1 = make_phantom(PhantomSpec(), job).save(case.phantom)
    return run(dwi, out, t1=t1, settings=settings, tools=tools, threads=threads, progress=progress, cancel=cancel)

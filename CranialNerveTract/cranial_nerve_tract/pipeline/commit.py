"""The one way in which stages and tracts become a case's own."""

from collections.abc import Iterable, Sequence

from ..atlas.nerve import Nerve
from ..case import stages, writer
from ..case.edits import Edits
from ..case.folder import FORMAT_VERSION
from ..case.records import Manifest
from ..settings import Settings
from . import fods, registration, signal, t1_pathway, tumour
from .anatomy import NerveOnT1
from .graph import Graph
from .tracking import NerveTracking, Save


def work_on(graph: Graph, nerve: Nerve, edits: Edits, settings: Settings) -> NerveTracking | NerveOnT1:
    """What `commit` takes for one nerve. Making it checks the regions, and changes nothing."""
    return (NerveTracking if graph[signal.tensors] else NerveOnT1)(graph, nerve, edits, settings)


def commit(graph: Graph, manifest: Manifest, trackings: Sequence[NerveTracking | NerveOnT1]) -> None:
    """Track the nerves and save them with `manifest`, under the case's lock.

    If that removes earlier tracts, all tracking comes first, so that a cancel or a failure leaves the case as it was.
    Otherwise each nerve is saved as soon as it is tracked.
    """
    case = graph.case
    before = case.manifest if case.manifest_file.exists() else None
    manifest["format_version"] = FORMAT_VERSION
    if "dwi" in manifest["inputs"]:
        manifest["stages"][stages.FODS.name] = graph.key(fods.fods)
    saves: Iterable[Save] = (tracking.tracked(manifest) for tracking in trackings)
    if before and case.nerves and writer.outdates_tracts(before, manifest):
        saves = list(saves)
    if manifest != before or graph.given["inputs"]:
        _adopt(graph, before, manifest)
    for save in saves:
        save()


def _adopt(graph: Graph, before: Manifest | None, manifest: Manifest) -> None:
    case, t2 = graph.case, graph.given["t2"]
    if t2:
        t2.save(case)
    if given := graph[tumour.tumour]:
        given.save(case)
    writer.adopt(case, before, manifest)
    if graph.given["inputs"] and not case.anatomy.exists():
        graph.job.begin("Saving the anatomy")
        writer.write_image(case.anatomy, registration.anatomy_of(graph), compact=True)
    if (mass := graph[tumour.mass]) and not case.tumour.exists():
        writer.write_image(case.tumour, mass.on(writer.anatomy_grid(manifest)))
    if (pathway := graph[t1_pathway.t1_pathway]) and not case.t1_outline.exists():
        writer.write_image(case.t1_outline, pathway.outline)

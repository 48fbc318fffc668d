"""The one way in which stages and tracts become a case's own."""

from collections.abc import Iterable, Sequence

from ..case import stages, writer
from ..case.records import Manifest
from . import fods, registration, tumour
from .graph import Graph
from .tracking import NerveTracking, Save


def commit(graph: Graph, manifest: Manifest, trackings: Sequence[NerveTracking]) -> None:
    """Track the nerves and save them with `manifest`, under the case's lock.

    If that removes earlier tracts, all tracking comes first, so that a cancel or a failure leaves the case as it was.
    Otherwise each nerve is saved as soon as it is tracked.
    """
    case = graph.case
    before = case.manifest if case.manifest_file.exists() else None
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
        writer.write_image(case.anatomy, registration.anatomy_of(graph))
    if (mass := graph[tumour.mass]) and not case.tumour.exists():
        writer.write_image(case.tumour, mass.on(writer.anatomy_grid(manifest)))

"""report.html, from what a case holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from ...atlas.catalogue import NerveStyle
from ...atlas.nerve import Nerve
from ...case.quality import quality_rows
from ...case.records import NerveResult
from ...facial.wording import capsule_sentence
from ...io.profiles import ProfilePoint
from ...job import Job
from ...measure.records import SigmaResult
from ...register.alignment import Alignment
from ...register.thresholds import GOOD_T1_MATCH, GOOD_TEMPLATE_MATCH
from ...t1_pathway.records import in_words
from ...volume import Volume, rotation_of
from ..findings import Findings, NerveFindings
from ..names import algorithm_of, style_of
from ..structures import DEFAULT_THRESHOLD, outline_of, structures_of
from . import charts
from .courses import courses_of
from .overview import SEED_SCATTER, Overview
from .pages import render
from .picture import Picture
from .registration import registration_pictures
from .scene import three_d_view
from .slices import NerveSlices

_VIEWS = (("3D, from the front and above", 0, 50), ("3D, from the left front", 55, 28))


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    """There is a `b0` only beside a T1. `key` is written into the page, to tell later whether it is current."""

    findings: Findings
    alignment: Alignment
    b0: Volume | None
    t2: Volume | None
    templates: Mapping[str, Nerve]
    profiles: Mapping[str, Sequence[ProfilePoint]]
    sigma: SigmaResult | None
    key: str


@dataclass(frozen=True, eq=False)
class _NerveSection:
    name: str
    style: NerveStyle
    result: NerveResult
    anatomy_only: bool
    ends: tuple[str, str]
    curved: Picture
    planes: list[Picture]
    on_t2: list[Picture]
    strips: list[Picture]
    views: list[Picture]
    charts: list[charts.Chart]
    on_t1: Sequence[Picture] = ()


def report_page(sources: Sources, job: Job) -> bytes:
    findings, sections = sources.findings, []
    structures = structures_of(findings, DEFAULT_THRESHOLD)
    head = rotation_of(sources.alignment.template_to_world)
    for index, nerve in enumerate(findings.nerves):
        job.report((index + 1) / (len(findings.nerves) + 2))
        shown = [structure for structure in structures if structure.nerve in (nerve.name, None)]
        profile = sources.profiles.get(nerve.name, ())
        courses = courses_of(nerve, sources.templates[nerve.name], sources.alignment, profile)
        slices, outline = NerveSlices(findings.anatomy, head, courses, shown), outline_of(findings)
        on_t1 = replace(slices, structures=[one for one in (outline, *shown) if one and not one.nerve])
        section = _section(
            nerve, style_of(nerve.name, findings.manifest), on_t1 if nerve.anatomy_only else slices, profile, sources.t2
        )
        # In pictures of their own, so that it cannot be taken for the tract.
        outlined = outline and nerve.name == "optic" and not nerve.anatomy_only
        sections.append(replace(section, on_t1=on_t1.planes()) if outlined else section)
    return render(
        "report.html",
        key=sources.key,
        today=date.today().isoformat(),
        manifest=findings.manifest,
        findings=findings,
        overview=Overview(findings.manifest, {nerve.name: nerve.result for nerve in findings.nerves}),
        nerves=sections,
        registration=registration_pictures(findings.anatomy, sources.b0, sources.alignment, has_t1=findings.has_t1),
        sigma=sources.sigma,
        threshold=DEFAULT_THRESHOLD,
        scatter=SEED_SCATTER,
        good_match={"template": GOOD_TEMPLATE_MATCH, "dwi_to_t1": GOOD_T1_MATCH},
        quality=quality_rows(findings.manifest.get("quality")),
        plot=charts,
        outline=outline_of(findings),
        in_words=in_words,
        capsule_sentence=capsule_sentence,
        algorithm_of=algorithm_of,
    )


def _section(
    nerve: NerveFindings, style: NerveStyle, slices: NerveSlices, profile: Sequence[ProfilePoint], t2: Volume | None
) -> _NerveSection:
    first, last = (name.rpartition(f"{slices.courses[0].side}_")[2] for name in slices.courses[0].ends)
    on_t2 = []
    if t2 and any(t2.grid.covers(course.points).mean() > 0.5 for course in slices.courses):
        fine = replace(slices, anatomy=t2)
        on_t2 = [fine.curved(), *fine.planes()[:2]]
    return _NerveSection(
        nerve.name,
        style,
        nerve.result,
        nerve.anatomy_only,
        (first, last),
        slices.curved(f"the {style.label}"),
        slices.planes(),
        on_t2,
        [slices.straightened(course) for course in sorted(slices.courses, key=lambda one: one.letter != "R")],
        [
            three_d_view(slices, caption, turn=turn, lift=lift)
            for caption, turn, lift in _VIEWS
            if not nerve.anatomy_only
        ],
        charts.profile_charts(nerve.name, profile),
    )

import html
import re
import shutil
from urllib.parse import unquote

import numpy as np
import pytest

import cranial_nerve_tract as cnt
from benchmarks.stored import stored
from cranial_nerve_tract.api.reporting import report
from cranial_nerve_tract.atlas.nerve import load_nerve
from cranial_nerve_tract.case import stages
from cranial_nerve_tract.export.findings import read_findings
from cranial_nerve_tract.export.report import charts
from cranial_nerve_tract.export.report.courses import courses_of
from cranial_nerve_tract.export.report.index import write_index
from cranial_nerve_tract.export.report.scene import three_d_view
from cranial_nerve_tract.export.report.slices import NerveSlices
from cranial_nerve_tract.export.structures import structures_of
from cranial_nerve_tract.io.profiles import METRICS, ProfilePoint
from cranial_nerve_tract.volume import rotation_of
from support.browser import Browser, needs_chromium
from support.edited_cases import add_tumour, edit_json, lose_segments

MARKUP = '<img src=x onerror="console.error(1)">&{{ 7 * 7 }}'
SIDES_OF_PICTURES = """[...document.querySelectorAll("svg.picture")].map(
    one => [one.ariaLabel, [...one.querySelectorAll("text")].map(text => text.textContent).join(" ")])"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


def text_of(path):
    page = re.sub(r"<style>.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page)).split())


def corners_of(picture, style):
    paths = " ".join(one.path for one in picture.outlines if one.style == style)
    return np.array(re.findall(r"([-\d.]+),([-\d.]+)", paths), float) / [picture.width, picture.height]


@needs_chromium
def test_the_report_of_a_real_scan_opens_offline_answers_on_its_first_screen_and_prints(
    philips_case, browser, tmp_path
):
    case = cnt.open_case(shutil.copytree(philips_case.folder, tmp_path / "case"))
    assert browser.open(report(case)) == ([], [])
    answers = browser.evaluate(
        """["found", "sure", "moved", "review"].map(name => document.getElementById(name))
           .map(one => [one.innerText, one.getBoundingClientRect().bottom])"""
    )
    assert max(bottom for _, bottom in answers) < 720
    assert "reconstructed, 5 of 5 segments" in answers[0][0]
    assert "Distance from the tract" in text_of(case.report)
    assert f"{case.result()['segments']['chiasm']['evidence']:.2f}" in answers[1][0]

    pictures = browser.evaluate(SIDES_OF_PICTURES)
    kinds = {caption.split()[0].strip(",") for caption, _ in pictures}
    assert kinds >= {"Axial", "Coronal", "Sagittal", "Curved", "Left", "Right", "3D"}
    for caption, labels in pictures:
        assert {"L", "R"} & set(labels.split()) == ({caption[0]} if "straightened" in caption else {"L", "R"}), caption
    decoded = """Promise.all([...document.querySelectorAll("image")].map(one => {
        const image = new Image(); image.src = one.href.baseVal; return image.decode().then(() => image.width)}))"""
    assert min(browser.evaluate(decoded)) > 100
    assert browser.evaluate("document.documentElement.scrollWidth") <= 1280
    assert 2 <= len(re.findall(rb"/Type /Page\b", browser.printed())) <= 4


@needs_chromium
def test_the_browser_notices_an_error_and_a_request(browser, tmp_path):
    (tmp_path / "faulty.html").write_text("<img src='absent.png'><script>console.error('fault')</script>")
    console, requests = browser.open(tmp_path / "faulty.html")
    assert "fault" in str(console)
    assert requests == [(tmp_path / "absent.png").as_uri()]


@needs_chromium
def test_names_stay_text_and_no_folder_is_shown(small_case, browser):
    inputs = small_case.manifest["inputs"]
    inputs["dwi"]["path"] = f"C:\\scans\\Doe Jane\\{MARKUP}.nii"
    inputs["t1"] |= {"path": "/scans/Doe_Jane", "series": f"series 4 ({MARKUP})"}
    warnings = [
        "Some of Doe_Jane could not be converted.",
        "Doe Jane was not used, since the corrections are off.",
        f"{inputs['dwi']['path']} is odd. Look at it.",
    ]
    edit_json(small_case.manifest_file, inputs=inputs, warnings=warnings)
    regions = small_case.result()["rois"]
    edit_json(small_case.files().result, rois=regions | {MARKUP: regions["chiasm"] | {"source": "manual"}})

    assert browser.open(report(small_case)) == ([], [])
    assert browser.evaluate("document.images.length") == 0
    assert browser.evaluate("document.body.innerText").count(MARKUP) == 5
    assert not re.search(r"Doe[ _]Jane|Müller|petit cas", small_case.report.read_text(encoding="utf-8"))


def test_a_lost_left_nerve_and_a_tumour_on_the_right_are_drawn_under_their_letters(phantom, small_case):
    lose_segments(small_case, "left_nerve")
    add_tumour(small_case, phantom.centreline("right_tract").mean(axis=0))
    findings, alignment = read_findings(small_case), stored(small_case, stages.REGISTRATION)
    courses = courses_of(findings.nerves[0], load_nerve("optic"), alignment)
    for course, bundle in zip(courses, ("LL", "RR"), strict=True):
        truth = phantom.bundles[bundle].points
        assert np.median(np.linalg.norm(course.points[:, None] - truth, axis=2).min(axis=1)) < 1

    head = rotation_of(alignment.template_to_world)
    slices = NerveSlices(findings.anatomy, head, courses, structures_of(findings, 0.15))
    curved, view = slices.curved(), three_d_view(slices, "", turn=0, lift=50)
    for picture in (curved, view):
        places = {label.text: label.x for label in picture.labels}
        assert places["R"] < places["L"]
        assert corners_of(picture, "sought")[:, 0].min() > 0.5
    across, down = corners_of(curved, "tract").T
    assert across[down < 0.35].max() < 0.5
    assert (corners_of(curved, "tumour").mean(axis=0) * [-1, 1] > [-0.4, 0.6]).all()
    red, green, _ = np.moveaxis(view.pixels.astype(int), -1, 0)
    assert np.argwhere(green > red + 30)[:, 1].mean() < 0.4 * view.width
    assert np.argwhere(red[int(0.66 * view.height) :] > 100)[:, 1].max() < 0.5 * view.width
    along = [corners_of(slices.straightened(course), "tract")[:, 0].min() for course in courses]
    assert along[1] < 0.15 < 0.3 < along[0]


def test_a_profile_has_a_gap_where_it_is_missing_and_meets_the_published_mean_where_it_equals_it():
    values = [0.33, 0.33, None, 0.47]
    segments = ["left_nerve", "left_nerve", "chiasm", "left_tract"]
    points = [
        ProfilePoint("left", index + 1, segment, dict.fromkeys(METRICS) | {"fa": value}, (0, 0, 0))
        for index, (segment, value) in enumerate(zip(segments, values, strict=True))
    ]
    (chart,) = charts.profile_charts("optic", points)
    nerve, chiasm, tract = (span.healthy for span in chart.spans)
    assert [[y for _, y in run] for run in chart.runs["left"]] == [[nerve, nerve], [tract]]
    heights, ticks = np.array(chart.ticks[::-1], float).T
    assert np.interp(chiasm, heights, ticks) == pytest.approx(0.25, abs=0.002)


def test_a_case_with_nothing_supported_or_nothing_tracked_and_no_t1_says_so(small_case):
    lose_segments(small_case, *small_case.result()["segments"])
    small_case.files().profiles.unlink()
    text = text_of(report(small_case))
    assert "not reconstructed, 0 of 5" in text
    assert "not found: left nerve, right nerve, chiasm" in text
    assert 'class="tract"' not in small_case.report.read_text(encoding="utf-8")

    small_case.files().result.unlink()
    edit_json(small_case.manifest_file, space=small_case.manifest["space"] | {"of": "dwi"})
    text = text_of(report(small_case))
    assert "No nerve has been tracked" in text
    assert "its tracking did not finish" in text
    assert "eyes on the b0" in text


def test_a_tumour_a_relocation_and_a_t2_are_reported_also_without_profiles(phantom, small_case):
    add_tumour(small_case, phantom.centreline("chiasm").mean(axis=0), given=False)
    shutil.copy(small_case.anatomy, small_case.t2)
    small_case.files().profiles.unlink()
    edit_json(small_case.manifest_file, t2={"path": "/scans/Doe_Jane", "match": 0.71})
    regions = small_case.result()["rois"]
    regions["chiasm"]["source"] = "relocated"
    tumour = {"source": "detected", "volume_ml": 2.1, "excluded": True}
    tumour["segments"] = {"chiasm": {"distance": 0.4, "contact_length": 11.5}}
    tumour["displacement"] = {"mm": 8.2, "direction": "superior"}
    capsule = {"position": "inferior_pole", "shares": {"inferior_pole": 0.9}, "ambiguous": False, "size_group": 1}
    edit_json(
        small_case.files().result,
        **{"rois": regions, "tumour": tumour, "measures": None, "review": ["Look at the mass."]},
        relocation={"status": "relocated", "shift": 8.3, "confidence": 0.78},
        capsule={"right": capsule | {"diameters": {"largest": 16}}},
    )
    first_screen, _, rest = text_of(report(small_case)).partition("On the T1.")
    for words in ("chiasm, by 8.3 mm, with confidence 0.78", "approximate", "Look at the mass.", "inferior pole"):
        assert words in first_screen
    for words in ("Chiasm0.411.5", "8.2 mm from its expected", "high-resolution T2", "0.71", "without profiles"):
        assert words in rest
    assert "Doe_Jane" not in first_screen + rest


def test_the_index_puts_the_worst_cases_first_and_links_to_their_reports(small_original, tmp_path):
    def variant(name, **changes):
        case = cnt.Case(tmp_path / "out" / name)
        case.files().folder.mkdir(parents=True)
        shutil.copy(small_original.manifest_file, case.manifest_file)
        shutil.copy(small_original.files().result, case.files().result)
        edit_json(case.manifest_file, warnings=[])
        segments = {"chiasm": {"supported": True, "evidence": changes.pop("evidence", 2.0), "threshold": 0.7}}
        edit_json(case.files().result, **{"segments": segments, "review": []} | changes)
        case.report.touch()
        return case

    cases = {
        "a clean": variant("a #1 é%"),
        "b thinner": variant("b", evidence=1.1),
        "c doubtful": variant("c", review=[MARKUP]),
        "d partial": variant("d", status="partial"),
        "e nothing": variant("e", status="not_reconstructed"),
        "f damaged": variant("f", segments=None),
        "g gone": cnt.Case(tmp_path / "gone"),
    }
    write_index(page := tmp_path / "out/index.html", cases, {f"h {MARKUP}": "It failed."})
    text, source = text_of(page), page.read_text(encoding="utf-8")
    order = [f"h {MARKUP}", "f damaged", "g gone", "e nothing", "d partial", "c doubtful", "b thinner", "a clean"]
    assert sorted(order, key=text.index) == order
    assert "<img" not in source
    links = re.findall(r'<a href="([^"#]+)"', source)
    assert [(page.parent / unquote(link)).is_file() for link in links] == [True] * 5

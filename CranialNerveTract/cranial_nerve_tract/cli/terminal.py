"""Results in the terminal."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case.folder import Case
from ..case.quality import quality_rows
from ..case.records import NerveResult, judged_segments
from ..facial.wording import capsule_sentence
from ..findings import FINDING_MEANINGS, FINDING_TITLES, advice, finding_of, headline, sigma_difference, sigma_headline
from ..t1_pathway.records import in_words

if TYPE_CHECKING:
    from ..api.reduced import Protocols
    from ..pipeline.exporting import Exported


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _show_inputs(case: Case, warnings: list[str]) -> None:
    for role, source in case.manifest["inputs"].items():
        if "series" in source:
            print(f"Picked as {role}: {source['series']}")
    for label, text in quality_rows(case.manifest.get("quality")):
        print(f"{label}: {text}")
    show_warnings(warnings)


def show_case(case: Case) -> None:
    _show_inputs(case, case.warnings)
    for nerve in case.nerves:
        result = case.result(nerve)
        print(f"{nerve}: {result['status'].replace('_', ' ')}")
        for name, segment in judged_segments(result).items():
            verdict = "supported" if segment["supported"] else f"UNSUPPORTED, {headline(segment)}: {segment['reason']}"
            print(f"  {name:12} evidence {segment['evidence']:5.2f} (needs {segment['threshold']:.2f})  {verdict}")
        for name, seen in (result["t1_pathway"]["segments"] if "t1_pathway" in result else {}).items():
            size = f", {seen['size_mm']} mm thick" if seen["size_mm"] else ""
            apart = (
                "" if seen["distance_to_tract_mm"] is None else f", {seen['distance_to_tract_mm']} mm from the tract"
            )
            print(f"  {name:12} {in_words(seen)}{size}{apart}")
        for name, bundle in result["bundles"].items():
            note = "" if bundle["supported"] else f"; unsupported, so {name}.tck is empty"
            print(f"  {name:12} {bundle['streamlines']} streamlines, {bundle['independent']} independent{note}")
        for name, found in result.get("capsule", {}).items():
            print(f"  {name:12} {capsule_sentence(found)}")
        if manual := [name for name, region in result["rois"].items() if region["source"] == "manual"]:
            print(f"  manual regions: {', '.join(manual)}")
        _show_tumour(result)
        for sentence in result.get("review", []):
            print(f"  REVIEW: {sentence}")
    segments = [segment for nerve in case.nerves for segment in judged_segments(case.result(nerve)).values()]
    for finding in dict.fromkeys(finding_of(segment) for segment in segments if not segment["supported"]):
        print(f"{FINDING_TITLES[finding].capitalize()}: {FINDING_MEANINGS[finding]}")
    for sentence in advice(segments):
        print(f"For the next scan: {sentence}")
    if case.report.exists():
        print(f"Report: {case.report}")
    print(f"Saved in {case.folder}")


def _show_tumour(result: NerveResult) -> None:
    relocation = result.get("relocation") or {"status": "off"}
    for number, one in enumerate(relocation.get("candidates", []), 1):
        role = f"chiasm found {relocation['shift']} mm from its usual place" if number == 1 else f"candidate {number}"
        print(f"  {role}: at {','.join(map(str, one['centre']))}, confidence {one['confidence']:.2f}")
    if not (tumour := result.get("tumour")):
        return
    print(f"  tumour: {tumour['source']}, {tumour['volume_ml']} ml, {'' if tumour['excluded'] else 'not '}excluded")
    if moved := tumour.get("displacement"):
        print(f"  displacement of the chiasm: {moved['mm']} mm, direction: {moved['direction']}")
    if "bulbopontine" in result and (height := result["bulbopontine"]["height"]) is not None:
        print(f"  bulbopontine height: {height} mm")
    for name, gap in tumour["segments"].items():
        if gap["distance"] is not None:
            print(f"  {name:12} {gap['distance']} mm from the tumour, in contact over {gap['contact_length']} mm")


def show_sigma(case: Case) -> None:
    result = case.sigma_result()
    _show_inputs(case, case.warnings + result["warnings"])
    for side, score in (("left", result["left"]), ("right", result["right"])):
        figures = sigma_headline(result, side)
        if score["md"] is not None:
            figures = (
                f"σ {figures}, literal {score['literal_sigma']:.2f}, "
                f"FA {score['fa']:.2f}, MD {1000 * score['md']:.2f} × 10⁻³ mm²/s, {score['voxels']} voxels"
            )
        print(f"{side:6}{figures}{' (manual region)' if score['region']['source'] == 'manual' else ''}")
    if difference := sigma_difference(result):
        print(difference)
    low, high = result["published"]["range"]
    print(f"Published for healthy nerves: {low} to {high}. {result['published']['warning']}")
    print(f"Voxels with a negative eigenvalue: {result['negative_eigenvalues']['l3']:.2%}")
    print(f"Saved in {case.sigma_files.folder}")


def _show_landmarks(case: Case) -> None:
    measure = case.result()["bulbopontine"]
    for name, one in measure["landmarks"].items():
        print(f"{name:28}{','.join(map(str, one['centre']))} ({one['source']})")
    print("Bulbopontine height:", "not measured" if measure["height"] is None else f"{measure['height']} mm")


def _show_protocols(found: "Protocols") -> None:
    show_warnings(f"{name} was not run. {reason}" for name, reason in found.skipped.items())
    print(f"{'nerve':12}{'segment':13}{'protocol':9}{'volumes':>8}{'evidence':>9}{'Dice':>7}{'FA':>7}{'MD':>7}")
    for row in sorted(found.rows, key=lambda row: (row["nerve"], row["segment"])):
        figures = (row["dice"], row["fa"], row["md"] and 1000 * row["md"])
        print(
            f"{row['nerve']:12}{row['segment']:13}{row['protocol']:9}{row['volumes']:8}{row['evidence']:9.2f}"
            + "".join(f"{'-':>7}" if figure is None else f"{figure:7.2f}" for figure in figures)
            + ("" if row["supported"] else "  UNSUPPORTED")
        )
    print(f"MD is in 10⁻³ mm²/s. Saved in {found.table}")


def _show_exported(exported: "Exported") -> None:
    show_warnings(exported.warnings)
    if exported.reference:
        print(f"The case's T1 is {exported.reference}.")
    print(f"Saved in {exported.folder}: {', '.join(path.name for path in exported.files)}")


def _show_path(path: Path) -> None:
    print(f"Saved in {path}")


# By operation. Any other returns a case, which `show_case` prints.
SHOW: dict[str, Callable[[Any], None]] = {
    "sigma": show_sigma,
    "move_landmarks": _show_landmarks,
    "protocols": _show_protocols,
    "report": _show_path,
    "export_case": _show_exported,
}

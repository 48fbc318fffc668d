"""Changes to the content of case.json. Standard library only."""

from collections.abc import Iterable, Mapping

from ..notices import UNCODED, Notice, codes_of, with_codes
from .records import Manifest, Source

REPORT_FAILED, TUMOUR_BEYOND_CROP = "report_failed", "tumour_beyond_crop"
# The first release saved no codes. These are its two warnings that later work must be able to withdraw.
_RELEASED_OPENINGS = {REPORT_FAILED: "The report could not be made", TUMOUR_BEYOND_CROP: "The tumour reaches beyond"}


def warnings_of(manifest: Manifest) -> list[Notice]:
    """The case's warnings, each with its code."""
    notices = with_codes(manifest["warnings"], manifest.get("warning_codes", ()))
    for code, opening in _RELEASED_OPENINGS.items():
        notices = [Notice(code, one) if one.code == UNCODED and one.startswith(opening) else one for one in notices]
    return notices


def with_warnings(manifest: Manifest, added: Iterable[Notice] = (), *, without: str = "") -> Manifest:
    """`without` is the code of earlier warnings that no longer hold."""
    notices = list(dict.fromkeys([*(one for one in warnings_of(manifest) if one.code != without), *added]))
    if notices == manifest["warnings"]:
        return manifest
    return manifest | {"warnings": list(notices), "warning_codes": codes_of(notices)}


def same_images(before: Mapping[str, Source], now: Mapping[str, Source]) -> bool:
    """Also if a diffusion scan has joined a T1 that was alone."""
    roles = ("dwi", "t1") if "dwi" in before else ("t1",)

    def hashes(sources: Mapping[str, Source]) -> list[str | None]:
        return [sources[role]["sha256"] if role in sources else None for role in roles]

    return hashes(before) == hashes(now)


def carried_over(before: Manifest, manifest: Manifest) -> Manifest:
    """A new run's manifest with the manual work of the one before. With other images that work is only kept on file."""
    if same_images(before["inputs"], manifest["inputs"]):
        for key in ("nerves", "sigma", "landmarks", "timings", "earlier_edits"):
            if key in before:
                manifest[key] = before[key]
        return manifest | {"t2": manifest.get("t2") or before.get("t2")}
    records: dict[str, Mapping[str, object]] = {
        "sigma": before.get("sigma", {}),
        "tumour": {"edits": before.get("tumour")},
    }
    edited = {
        name: one for name, one in {**records, **before["nerves"]}.items() if one.get("edits") or "definition" in one
    }
    if not edited:
        return manifest
    message = (
        "The images have changed, so the manual regions no longer apply. "
        "They are kept under earlier_edits in case.json."
    )
    return with_warnings(manifest | {"earlier_edits": edited}, [Notice("edits_set_aside", message)])

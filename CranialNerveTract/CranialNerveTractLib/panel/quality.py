"""What was read, and how good the scan is for the shown nerve, in words."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from cranial_nerve_tract.case.quality import quality_rows

from ..scene.reconstruction import Reconstruction
from ..wording import readable
from .section import Section, fillTable

_IMAGES = {"dwi": "Diffusion scan", "reverse_dwi": "Reverse series", "t1": "T1", "slab": "Sellar slab"}
_FAULTS = {"cut_off": "cut off", "blanked": "blanked", "too_coarse": "voxels too coarse"}


class QualitySection(Section):
    uiName, place = "Quality", "reviewParts"

    def refresh(self) -> None:
        ui, view = self.ui, self.session.view
        self.widget.visible = view is not None
        if not view:
            return
        shown = view.shown
        ui.qualityLabel.text, ui.evidenceTable.visible = _qualityText(shown), shown.tracked
        rows = [
            (
                readable(name),
                f"{one['evidence']:.2f} (needs {one['threshold']:.2f})",
                f"{one['amplitude']:.2f}" if "amplitude" in one else "",
            )
            for name, one in (self.session.editor.preview or shown.result)["segments"].items()
            if shown.tracked
        ]
        fillTable(ui.evidenceTable, rows)


def _qualityText(shown: Reconstruction) -> str:
    manifest = shown.manifest
    sources, quality = manifest["inputs"], manifest.get("quality")
    rows = [
        (label, sources[role].get("series") or PurePath(sources[role]["path"]).name)
        for role, label in _IMAGES.items()
        if role in sources
    ]
    if t2 := manifest.get("t2"):
        rows.append(("T2", f"{PurePath(t2['path']).name}, match {t2['match']:.2f}"))
    if shown.tracked:
        rows += quality_rows(quality) or [("Quality", "not measured. Reconstruct the case again to get its figures")]
    if segments := quality["nerves"].get(shown.nerve) if quality and "nerves" in quality else None:
        rows.append(("Coverage", ", ".join(_coverage(name, one) for name, one in segments.items())))
    return "\n".join(f"{label}: {text}" for label, text in rows)


def _coverage(segment: str, figures: Mapping[str, Any]) -> str:
    faults = ", ".join(words for fault, words in _FAULTS.items() if figures[fault])
    return f"{readable(segment).lower()} {figures['coverage']:.0%}" + (f" ({faults})" if faults else "")

"""A case at a glance: what was found, what was moved and what needs review. Standard library only."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PureWindowsPath

from ...case.manifest import warnings_of
from ...case.records import Manifest, NerveResult, Source, judged_segments
from ...findings import FINDING_MEANINGS, FINDING_TITLES, Finding, advice, finding_of
from ...notices import UNCODED
from ..names import nerve_title, spoken

# About how much a segment's evidence varies between seeds.
SEED_SCATTER = 0.15
_IMAGE_ROLE = r"(reverse_)?dwi(_\d+)?|t1|t2|slab"
# Warnings of the first release could name a folder. They have no code.
_FOLDER_IN_WARNING = re.compile(
    r"(?<=^Some of ).*(?= could not be converted)|(?<=^These diffusion series of ).*(?= were not used: )"
    r"|^.*(?= was not used, since the corrections)"
)


@dataclass(frozen=True)
class Overview:
    manifest: Manifest
    results: Mapping[str, NerveResult]

    @property
    def inputs(self) -> dict[str, str]:
        """The images by role. A folder is often named after its patient, so none is shown."""
        return {
            role: one.get("series") or ("a DICOM folder" if _is_folder(one["path"]) else _last_part(one["path"]))
            for role, one in self._images.items()
        }

    @property
    def warnings(self) -> list[str]:
        return [self._without_folders(warning) for warning in warnings_of(self.manifest)]

    @property
    def margin(self) -> float | None:
        """The least by which a supported segment's evidence passes its threshold."""
        segments = [one for result in self.results.values() for one in result["segments"].values()]
        return min((one["evidence"] - one["threshold"] for one in segments if one["supported"]), default=None)

    @property
    def moved(self) -> list[str]:
        sentences = []
        for nerve, result in self.results.items():
            regions, relocation = result["rois"], result.get("relocation")
            if names := [name for name, region in regions.items() if region["source"] == "relocated"]:
                figures = ""
                if relocation and "shift" in relocation:
                    figures = f", by {relocation['shift']:.1f} mm, with confidence {relocation['confidence']:.2f}"
                sentences.append(
                    f"{self._titled(nerve)}, relocated automatically: {', '.join(map(spoken, names))}{figures}."
                )
            for role, deed in (("include", "placed by hand"), ("exclude", "excluded by hand")):
                names = [name for name, one in regions.items() if (one["source"], one["role"]) == ("manual", role)]
                if names:
                    sentences.append(f"{self._titled(nerve)}, {deed}: {', '.join(map(spoken, names))}.")
        if landmarks := self.manifest.get("landmarks"):
            sentences.append(f"Landmarks placed by hand: {', '.join(map(spoken, landmarks))}.")
        if sides := list(self.manifest.get("sigma", {}).get("edits", ())):
            sentences.append(f"Regions for σ, placed by hand: {', '.join(sides)}.")
        if (axes := self.manifest["parameters"].get("gradient_axes", "x,y,z")) != "x,y,z":
            sentences.append(f"The gradients' axes were changed to {axes}.")
        return sentences

    @property
    def review(self) -> list[str]:
        """The warnings appear by their first sentence."""
        sentences = [re.split(r"(?<=\.) (?=[A-Z])", warning)[0] for warning in self.warnings]
        for nerve in self.manifest["nerves"].keys() - self.results.keys():
            sentences.append(f"{self._titled(nerve)}: its tracking did not finish.")
        for nerve, result in self.results.items():
            sentences += map(self._without_folders, result.get("review") or ())
            segments = judged_segments(result)
            narrow = [
                name
                for name, one in segments.items()
                if one["supported"] and one["evidence"] - one["threshold"] < SEED_SCATTER
            ]
            for finding in (Finding.NOT_FOUND, Finding.NOT_ASSESSABLE, Finding.UNSUPPORTED):
                if names := ", ".join(spoken(name) for name, one in segments.items() if finding_of(one) == finding):
                    meaning = FINDING_MEANINGS[finding]
                    sentences.append(f"{self._titled(nerve)}, {FINDING_TITLES[finding]}: {names}. {meaning}")
            if narrow:
                sentences.append(f"{self._titled(nerve)}, only just supported: {', '.join(map(spoken, narrow))}.")
        return list(dict.fromkeys(sentences))

    @property
    def advice(self) -> list[str]:
        return advice(one for result in self.results.values() for one in judged_segments(result).values())

    @property
    def _images(self) -> dict[str, Source]:
        sources = {**self.manifest["inputs"], "t2": self.manifest.get("t2")}
        return {role: source for role, source in sources.items() if source and re.fullmatch(_IMAGE_ROLE, role)}

    def _titled(self, nerve: str) -> str:
        title = nerve_title(nerve, self.manifest)
        return title[:1].upper() + title[1:]

    def _without_folders(self, text: str) -> str:
        if getattr(text, "code", None) == UNCODED:
            text = _FOLDER_IN_WARNING.sub(lambda name: "the DICOM folder" if _is_folder(name[0]) else name[0], text)
        for source in (source for source in self._images.values() if _is_folder(source["path"])):
            text = text.replace(source["path"], "the DICOM folder")
        for source in self._images.values():
            if len(parent := source["path"].removesuffix(_last_part(source["path"]))) > 1:
                text = re.sub(rf"(?<!\S){re.escape(parent)}", "", text)
        return text


def _is_folder(path: str) -> bool:
    """By its name, since the input may be gone."""
    return not re.search(r"\.(nii|nrrd|nhdr|mif|mih)(\.gz)?$", path, re.IGNORECASE)


def _last_part(path: str) -> str:
    """A case may have been made on another system, and this kind of path splits at either slash."""
    return PureWindowsPath(path).name

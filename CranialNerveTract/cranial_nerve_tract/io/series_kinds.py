"""What a series is, by one set of rules for DICOM, BIDS and loose NIfTI files."""

import re
from dataclasses import dataclass
from typing import Literal

from .sidecar import Keys, number, texts
from .thresholds import T1_LONGEST_ECHO_S, T1_LONGEST_REPETITION_S

Kind = Literal["dwi", "b0", "t1", "other"]

_PARTS = {
    "a phase image": {"P", "PHASE", "PH"},
    "a real image": {"R", "REAL"},
    "an imaginary image": {"I", "IMAGINARY", "IMAG"},
}
_DERIVED_MAPS = {"ADC", "EADC", "FA", "TRACEW", "TRACE", "TENSOR", "TENSOR_B0", "COLFA", "EXP", "CALC_BVALUE"}
_NOT_ANATOMY = {"PROJECTION IMAGE", "MIP", "MAX_IP", "SUB", "SUBTRACTION", "T1 MAP", "T1_MAP", "LOCALIZER"}
_BIDS_KINDS: dict[str, Kind] = {"dwi": "dwi", "epi": "b0", "T1w": "t1", "UNIT1": "t1", "MP2RAGE": "t1"}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


# Not the end of "patient1", "subject1", "test1" or "visit1".
_T1_NAME = re.compile(r"(?<!ien)(?<!jec)(?<!tes)(?<!isi)t1(?!\d)|mp2?-?rage|bravo|spgr|tfl3d", re.IGNORECASE)
_OTHER_WEIGHTING = re.compile(r"(?<!ien)(?<!jec)(?<!tes)(?<!isi)t2(?!\d)|ciss|fiesta", re.IGNORECASE)
_NOT_A_SCAN = _words(
    r"locali[sz]er|(aahead_?)?scout|survey|(t1|b1)[ _]?map|t1_images|mip|tof|subtraction|"
    r"(brain)?mask|seg(mentation)?|labels?|outline|sbref|[ctl]?spine|cervical"
)
_MAP_NAME = _words(r"e?adc|fa(?![ _=-]?\d)|colfa|tracew?|tensor")
_DIFFUSION_NAME = re.compile(r"dwi|dti|dmri|diff|hardi|(?<![a-z])b0", re.IGNORECASE)
_FUNCTIONAL_NAME = _words(r"bold|(rs)?fmri|func(tional)?|rest(ing)?|task|p?c?asl")
_INVERSION = _words(r"inv-?[12]")
_UNIFORM = _words(r"uni|unit1|uniform|uniden")
_CONTRAST_NAME = re.compile(
    r"(?<![a-z])(?:post|gd|gad[a-z]*|km|ce|t1ce?|t1c|t1gd|(?:post)?contrast|postgad)(?![a-z])|"
    r"\+ ?c(?![a-z])|(?<![a-z])c\+",
    re.IGNORECASE,
)
_NO_CONTRAST = _words(r"pre|no|non|none|without|wo|native?|plain|false|n/?a")


@dataclass(frozen=True)
class Traits:
    """`unfit` says why a series that looks like its `kind` must not be used as one, such as "a phase image".

    `reformatted` is a T1 that was computed from another series, which is better.
    """

    kind: Kind
    unfit: str = ""
    contrast: bool = False
    reformatted: bool = False
    denoised_uniform: bool = False


def bids_entities(stem: str) -> dict[str, str]:
    """The key-value pairs of a BIDS file name, with its last word under "suffix". Empty for any other name."""
    *pairs, suffix = stem.split("_")
    if not stem.startswith("sub-") or not pairs or not all("-" in pair for pair in pairs):
        return {}
    return dict(pair.split("-", 1) for pair in pairs) | {"suffix": suffix}


def complex_part(keys: Keys, stem: str) -> str:
    """Which part of a complex image this is, in words, by its sidecar or its BIDS name. Empty for a magnitude image."""
    marks = {*texts(keys, "ImageType"), *texts(keys, "ComplexImageComponent")}
    marks |= {found.upper() for found in re.findall(r"_part-([a-z]+)", stem)}
    return next((part for part, names in _PARTS.items() if marks & names), "")


def traits_of(keys: Keys, stem: str, *, has_gradients: bool) -> Traits:
    """Judge a series by its sidecar's or header's `keys`, and by its file's name without the ending."""
    entities, image_type = bids_entities(stem), {*texts(keys, "ImageType"), *texts(keys, "ImageTypeText")}
    own_name = " ".join(entities.get(key, "") for key in ("acq", "rec", "suffix")) if entities else stem
    name = " ".join([own_name, *(texts(keys, "SeriesDescription") or texts(keys, "ProtocolName"))])
    is_uniform = bool(image_type & {"UNI", "UNIFORM"} or _UNIFORM.search(name))
    if entities.get("suffix") in _BIDS_KINDS:
        kind = _BIDS_KINDS[entities["suffix"]]
    else:
        kind = _guess_kind(keys, name, image_type, has_gradients=has_gradients, is_uniform=is_uniform)

    # dcm2niix's endings count only among other series: a file that was named by hand may mean something else.
    unfit = complex_part(keys, re.sub(r"_(ph|real|imaginary)$", r"_part-\1", stem))
    is_inversion = "inv" in entities or _INVERSION.search(" ".join([name, *texts(keys, "BidsGuess")]))
    if kind == "t1" and is_inversion and not is_uniform:
        unfit = "one inversion of an MP2RAGE, not its uniform image"
    if texts(keys, "ManufacturerModelName") == ["CranialNerveTract"]:
        unfit = "an earlier export, with a tract burned into it"
    return Traits(
        kind,
        unfit,
        contrast=kind == "t1" and _has_contrast(keys, entities, name),
        reformatted=bool(image_type & {"MPR", "REFORMATTED"}),
        denoised_uniform=is_uniform and "den" in name.lower(),
    )


def is_named_functional(name: str) -> bool:
    return bool(_FUNCTIONAL_NAME.search(name)) and not re.search(r"dwi|dti|diff", name, re.IGNORECASE)


def is_named_diffusion(name: str) -> bool:
    return bool(_DIFFUSION_NAME.search(name))


def is_named_other_than_t1(name: str) -> bool:
    return bool(_OTHER_WEIGHTING.search(name) or _NOT_A_SCAN.search(name) or "flair" in name.lower())


def _guess_kind(keys: Keys, name: str, image_type: set[str], *, has_gradients: bool, is_uniform: bool) -> Kind:
    guess = " ".join(texts(keys, "BidsGuess"))
    if image_type & (_DERIVED_MAPS | _NOT_ANATOMY) or "sbref" in f"{guess} {name}".lower():
        return "other"
    if has_gradients:
        return "other" if guess.startswith("discard") else "dwi"
    if _NOT_A_SCAN.search(" ".join([name, *texts(keys, "BodyPart"), *texts(keys, "BodyPartExamined")])):
        return "other"
    if guess.startswith("dwi") or name.endswith("_epi") or "DIFFUSION" in image_type or _DIFFUSION_NAME.search(name):
        return "other" if guess.startswith("discard") or _MAP_NAME.search(name) else "b0"
    if _OTHER_WEIGHTING.search(name):
        return "other"
    repetition, echo = number(keys, "RepetitionTime"), number(keys, "EchoTime")
    is_short_spin_echo = (
        texts(keys, "ScanningSequence") == ["SE"]
        and (repetition or 1) <= T1_LONGEST_REPETITION_S
        and (echo or 1) <= T1_LONGEST_ECHO_S
    )
    is_named = _T1_NAME.search(" ".join([name, *texts(keys, "SequenceName")]))
    return "t1" if is_named or is_uniform or is_short_spin_echo or guess.endswith("_T1w") else "other"


def _has_contrast(keys: Keys, entities: dict[str, str], name: str) -> bool:
    agents = [*texts(keys, "ContrastBolusAgent"), *texts(keys, "ContrastBolusIngredient"), entities.get("ce", "")]
    if any(agent.strip("0 .-") and not _NO_CONTRAST.match(agent) for agent in agents):
        return True
    return bool(number(keys, "ContrastBolusVolume") or (_CONTRAST_NAME.search(name) and not _NO_CONTRAST.search(name)))

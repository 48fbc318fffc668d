"""The DICOM forms in which a case can be exported. Standard library only."""

from collections.abc import Sequence

from ..errors import InputError

# A voxel is marked where the track density reaches this share of the nerve's peak.
DEFAULT_THRESHOLD = 0.15

FORMS = {
    "burned-in": "Burned-in MR series",
    "segmentation": "Segmentation (binary)",
    "tractography": "Tractography Results",
    "surfaces": "Fibre bundles (Surface Segmentation, as for Brainlab)",
    "labels": "Objects (fractional Segmentation, as for Brainlab)",
}
DEFAULT_FORMS = ("burned-in", "segmentation", "tractography")


def chosen_forms(forms: Sequence[str] | None) -> list[str]:
    """The names of `FORMS` that are meant, in its order. None means the default ones, and "all" means all."""
    wanted = DEFAULT_FORMS if forms is None else [forms] if isinstance(forms, str) else forms
    if not wanted or (set(wanted) - {*FORMS, "all"}):
        raise InputError(f"forms cannot be {forms!r}. Choose from: {', '.join(FORMS)}, all.")
    return [name for name in FORMS if name in wanted or "all" in wanted]

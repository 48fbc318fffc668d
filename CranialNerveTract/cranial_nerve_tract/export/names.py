"""What the nerves are called, and their colours, in all that leaves a case. Standard library only."""

from ..algorithms import ALGORITHMS
from ..atlas.catalogue import NerveStyle, nerve_style
from ..case.records import Manifest, NerveResult

Colour = tuple[int, int, int]

TUMOUR_COLOUR = (80, 200, 120)
UNSUPPORTED_COLOUR = (255, 80, 80)


def style_of(nerve: str, manifest: Manifest | None = None) -> NerveStyle:
    """The manifest holds the definition of a user's own nerve."""
    record = manifest["nerves"].get(nerve) if manifest else None
    return nerve_style(nerve, record.get("definition", "") if record else "")


def nerve_title(nerve: str, manifest: Manifest | None = None) -> str:
    return style_of(nerve, manifest).label


def spoken(name: str) -> str:
    """A segment's, a region's or a status's name, as words."""
    return name.replace("_", " ").replace("lgn", "LGN")


def algorithm_of(result: NerveResult) -> str:
    """A result that names none is from a release that had only iFOD1."""
    return ALGORITHMS[result["tracking"].get("algorithm", "ifod1")].title

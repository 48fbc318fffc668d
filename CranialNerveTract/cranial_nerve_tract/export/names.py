"""What the nerves are called, and their colours, in all that leaves a case. Standard library only."""

from typing import Any

from ..algorithms import ALGORITHMS

Colour = tuple[int, int, int]

TUMOUR_COLOUR = (80, 200, 120)
UNSUPPORTED_COLOUR = (255, 80, 80)
_COLOURS = {
    "optic": (255, 200, 40),
    "olfactory": (200, 150, 255),
    "oculomotor": (80, 190, 255),
    "trigeminal": (255, 150, 200),
    "facial": (255, 150, 50),
}
_TITLES = {"optic": "optic pathway", "olfactory": "olfactory tract"}


def nerve_title(nerve: str) -> str:
    return _TITLES.get(nerve, f"{nerve} nerve")


def nerve_colour(nerve: str) -> Colour:
    return _COLOURS.get(nerve, _COLOURS["optic"])


def spoken(name: str) -> str:
    """A segment's, a region's or a status's name, as words."""
    return name.replace("_", " ").replace("lgn", "LGN")


def algorithm_of(result: dict[str, Any]) -> str:
    """A result that names none is from a release that had only iFOD1."""
    return ALGORITHMS[result["tracking"].get("algorithm", "ifod1")].title

"""The core's names, as the user reads them."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from cranial_nerve_tract import nerve_titles
from cranial_nerve_tract.case.records import ANATOMY_ONLY

STATUS = {
    ANATOMY_ONLY: "Anatomy only: there is no diffusion scan, so nothing here is a tract.",
    "reconstructed": "Reconstructed: the scan supports every segment.",
    "partial": "Partly reconstructed: the scan does not support all of the nerve.",
    "not_reconstructed": "Not reconstructed: the scan supports no segment.",
}


@cache
def atlasTitles() -> dict[str, str]:
    return nerve_titles()


def nerveTitle(result: Mapping[str, Any]) -> str:
    """A result of the first release has none of its own."""
    return result.get("title") or atlasTitles().get(result["nerve"], result["nerve"])


def camelCase(name: str) -> str:
    return re.sub(r"[_-](.)", lambda found: found[1].upper(), name)


def snakeCase(name: str) -> str:
    return re.sub(r"[A-Z]", lambda found: f"_{found[0].lower()}", name)


def readable(name: str) -> str:
    words = ["LGN" if word == "lgn" else word for word in name.split("_")]
    return " ".join([words[0][:1].upper() + words[0][1:], *words[1:]])

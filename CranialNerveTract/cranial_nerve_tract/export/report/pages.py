"""The templates. Every value that goes into one is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ... import findings
from ...version import __version__
from ..names import spoken

TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, **values: Any) -> bytes:
    # A file's name need not be valid Unicode.
    return _environment().get_template(template).render(values).encode("utf-8", "replace")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "spoken": spoken, "opening": _opening}
    environment.globals |= {"version": __version__, "words": findings}
    return environment


def _number(value: float | None, digits: int = 2, scale: float = 1.0) -> str:
    return "–" if value is None else f"{value * scale:.{digits}f}".replace("-", "−")


def _opening(text: str) -> str:
    return text[:1].upper() + text[1:]

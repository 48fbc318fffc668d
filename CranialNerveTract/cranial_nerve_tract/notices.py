"""Sentences for people that carry a code for programs. Standard library only."""

import itertools
from collections.abc import Callable, Iterable

# Takes a code in snake_case and a message.
Warn = Callable[[str, str], None]
CHIASM_PILED_UP = "chiasm_piled_up"
UNCODED = "uncoded"


class Notice(str):
    """A warning, a reason or a request for review. Programs decide by its `code`, since its words may change."""

    code: str

    def __new__(cls, code: str, message: str) -> "Notice":
        notice = super().__new__(cls, message)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[type["Notice"], tuple[str, str]]:
        return Notice, (self.code, str(self))


def codes_of(messages: Iterable[str]) -> list[str]:
    return [message.code if isinstance(message, Notice) else UNCODED for message in messages]


def with_codes(messages: Iterable[str], codes: Iterable[str] = ()) -> list[Notice]:
    """Join the two lists that a file holds. Earlier releases saved no codes."""
    return list(map(Notice, itertools.chain(codes, itertools.repeat(UNCODED)), messages))


def ignore(code: str, message: str) -> None:
    """A `Warn` for callers who want no warnings."""

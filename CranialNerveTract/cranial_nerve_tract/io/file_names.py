"""Names that the locale cannot spell. A cluster's jobs often run under ASCII, while its disks hold UTF-8."""

import os


def on_disk(text: str) -> str:
    """The name as this process must spell it to reach the file. What the locale lacks is written as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    return text


def as_text(name: str) -> str:
    """The inverse of `on_disk`, for a name that was read from a disk."""
    try:
        return name.encode("utf-8", "surrogateescape").decode("utf-8")
    except UnicodeError:
        return name

"""The `series` command."""

import argparse
from pathlib import Path

from ..arguments import MakeCommand, add_supervision
from ..supervision import supervised

_USES = {"dwi": "used as the diffusion scan", "t1": "used as the T1", "reverse_dwi": "used as the reverse series"}


def add_commands(command: MakeCommand) -> None:
    series = command("series", "list the series of an exam, with their numbers and which a run would use")
    series.add_argument("path", type=Path, metavar="EXAM", help="a DICOM, BIDS or NIfTI folder, or an archive of one")
    add_supervision(series)
    series.set_defaults(handler=_series)


def _series(options: argparse.Namespace) -> int:
    from ...pipeline.selection import list_series

    with supervised(options) as common:
        listed = list_series(options.path, **common)
    for one in listed:
        facts = (
            f"{' x '.join(map(str, one.shape))} voxels of {' x '.join(f'{size:g}' for size in one.voxel_size_mm)} mm",
            f"{one.directions} directions" * bool(one.directions),
            "with contrast agent" * one.contrast,
            _USES.get(one.picked_as, ""),
        )
        title = "".join(letter if letter.isprintable() else "?" for letter in one.description)
        print(f"{one.number:5}  {title}: {', '.join(filter(None, facts))}. {one.problem}".rstrip())
    return 0

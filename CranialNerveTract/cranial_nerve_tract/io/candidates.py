"""The series of an exam, each known by its header and small files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..volume import Grid
from .checks import stem_of
from .dwi import SeriesFiles
from .encoding import Encoding
from .gradients import MAX_VOLUMES, distinct_directions, read_table, read_vectors
from .images import is_nifti, read_image
from .nifti import read_nifti_grid
from .series_kinds import Traits, traits_of
from .sidecar import Keys, number, read_sidecars

NO_GRID = Grid((0, 0, 0), np.eye(4))


@dataclass(frozen=True, eq=False)
class Candidate:
    """One series. `number` is the scanner's, or else its place in the folder.

    `problem` is a sentence that says why it cannot be read, and `caution` one to pass on if it is used.
    `indicated` means that the user named one of its files, or its own folder, and not the whole exam.
    """

    files: SeriesFiles
    traits: Traits
    keys: Keys
    grid: Grid = NO_GRID
    volumes: int = 0
    directions: int = 0
    number: int = 0
    problem: str = ""
    caution: str = ""
    indicated: bool = False

    @classmethod
    def of(cls, files: SeriesFiles, header_keys: Keys | None = None) -> "Candidate":
        """`header_keys` are DICOM attributes that the sidecar lacks. A file that cannot be read gets a `problem`."""
        keys, has_gradients = dict(header_keys or {}), bool(files.bvec or files.grad)
        grid, volumes, directions, problem = NO_GRID, 0, 0, ""
        try:
            vectors = None
            if is_nifti(files.image):
                grid, volumes = read_nifti_grid(files.image)
            else:
                image = read_image(files.image)
                grid, volumes, keys = image.volume.grid, image.volumes, {**image.keys, **keys}
                if image.gradients:
                    vectors, has_gradients = image.gradients.directions, True
            keys |= read_sidecars(files.sidecars)
            if files.grad:
                vectors = read_table(files.grad).directions
            elif files.bvec:
                vectors = read_vectors(files.bvec)
            directions = 0 if vectors is None else distinct_directions(vectors)
        except InputError as error:
            # It still competes, so that a worse series is not used in its place unnoticed.
            problem, directions = str(error), has_gradients * (volumes - 1 if volumes else MAX_VOLUMES)
        traits = traits_of(keys, stem_of(files.image), has_gradients=has_gradients)
        return cls(files, traits, keys, grid, volumes, directions, int(number(keys, "SeriesNumber") or 0), problem)

    @property
    def name(self) -> str:
        return self.files.name

    @cached_property
    def encoding(self) -> Encoding:
        return Encoding.of(self.keys, self.grid)


@dataclass(frozen=True, eq=False)
class Exam:
    """`path` is what the user gave."""

    path: Path
    series: list[Candidate]

    def listing(self) -> str:
        return "; ".join(map(self.titled, self.series)) or "none"

    @staticmethod
    def titled(one: Candidate) -> str:
        """The name, with the number by which it can be chosen."""
        return one.name if one.name.startswith(f"series {one.number} ") else f"series {one.number} ({one.name})"

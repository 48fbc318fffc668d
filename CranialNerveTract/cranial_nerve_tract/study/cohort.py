"""The cases of a study, each joined to its row of the participants table."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..case.folder import Case
from ..errors import InputError
from ..io.file_names import as_text
from ..io.tables import Row, Table
from ..notices import Warn
from .identity import Identity, id_key, identified_rows, some, without_zeros

_FIRST_VISITS = ("baseline", "base", "bl", "pre", "preop", "pre-op", "before", "test")


@dataclass(frozen=True, eq=False)
class Scan:
    """`row` is None if the table does not list the case."""

    identity: Identity
    case: Case
    row: Row | None = None


def find_cases(paths: Iterable[Path]) -> list[Scan]:
    """Each path is a case, or a folder with cases one or two levels down."""
    found: dict[str, Scan] = {}
    for path in paths:
        if not path.is_dir():
            raise InputError(f"{path} is not a folder. Give the folder of a batch, or case folders.")
        manifests = (sorted(path.glob(depth + Case(path).manifest_file.name)) for depth in ("", "*/", "*/*/"))
        own = Case(path).manifest_file.is_file()
        folders = [path] if own else [one.parent for level in manifests for one in level]
        if not folders:
            raise InputError(f"{path} holds no case. Make them with `batch` or `run`.")
        for folder in folders:
            name = f"{folder.parent.name}_{folder.name}" if folder.name.startswith("ses-") else folder.name
            earlier = found.setdefault(id_key(as_text(name)), Scan(Identity.from_name(name), Case(folder))).case.folder
            if not earlier.samefile(folder):
                raise InputError(f"{earlier} and {folder} have one name, so a row cannot tell them apart. Rename one.")
    return list(found.values())


def joined(scans: list[Scan], table: Table, id_column: str, warn: Warn) -> list[Scan]:
    """A row stands for the case of its name or, if it names no visit, for every visit of its subject."""
    rows = identified_rows(table, id_column, warn)
    exact = {id_key(identity.name): (identity, row) for identity, row in rows}
    # A column named case may hold a hospital's numbers, and the folders be named after the subjects.
    by_subject = {id_key(Identity.of(who.subject, who.visit).name): (who, row) for who, row in rows}
    exact = by_subject | exact if len(by_subject) == len(rows) else exact
    loose, spellings = defaultdict(list), defaultdict(set)
    for identity, row in rows:
        loose[without_zeros(identity.name)].append((identity, row))
    for scan in scans:
        spellings[without_zeros(scan.identity.subject)].add(id_key(scan.identity.subject))

    result, by_number = [], []
    for scan in scans:
        names = scan.identity.name, scan.identity.subject
        match = next((exact[key] for key in map(id_key, names) if key in exact), None)
        if not match and len(spellings[without_zeros(scan.identity.subject)]) == 1:
            match = next((loose[key][0] for key in map(without_zeros, names) if len(loose[key]) == 1), None)
            by_number += [f"{match[0].name} as {scan.identity.name}"] if match else []
        if match:
            identity = Identity(match[0].subject, match[0].visit or scan.identity.visit, scan.identity.name)
        result.append(Scan(identity, scan.case, match[1]) if match else scan)

    used = {scan.row.line for scan in result if scan.row}
    if not used:
        raise InputError(
            f"No case is named in the column {table.titles[id_column]} of {table.path}. The cases are "
            f"{some([scan.identity.name for scan in scans], 3)}; the table has "
            f"{some([identity.name for identity, _ in rows], 3) or 'none'}. Mend it, or choose one with --id-column."
        )
    if by_number:
        warn(
            "ids_matched_by_number",
            f"Some IDs match a case only without their leading zeros, and were taken so: {some(by_number)}.",
        )
    if unused := [identity.name for identity, row in rows if row.line not in used]:
        warn("participant_without_case", f"These participants have no case: {some(unused)}.")
    return result


def visit_order(label: str) -> tuple[int, list[int], str]:
    """Baselines first, and then by the numbers in the label: 2 before 10."""
    key = without_zeros(label)
    return int(key not in ("", *_FIRST_VISITS)), [int(number) for number in re.findall(r"\d+", key)], key

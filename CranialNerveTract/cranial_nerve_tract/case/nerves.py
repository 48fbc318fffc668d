"""Which nerve a name means in a case, and how it was tracked. case.json keeps that, and a user's own definition."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict

from ..atlas.catalogue import is_nerve_file, nerve_names
from ..atlas.nerve import Nerve, load_nerve, parse_nerve
from ..errors import InputError
from ..settings import TRACKING, PathLike, Settings, from_record
from .folder import Case
from .records import NerveRecord, RegionRecord


def case_nerve(case: Case, nerve: PathLike) -> Nerve:
    """A nerve of the atlas, a .toml file, or by its name a user's nerve that the case holds."""
    if is_nerve_file(nerve) or nerve in nerve_names():
        return load_nerve(nerve)
    saved = saved_definitions(case)
    if nerve not in saved:
        choices = ", ".join([*nerve_names(), *saved])
        raise InputError(f"There is no nerve named {nerve!r}. Choose from: {choices}, or give a .toml file.")
    return parse_nerve(saved[str(nerve)], f"The nerve {nerve} in {case.manifest_file}")


def chosen_nerves(case: Case, nerves: Iterable[PathLike]) -> dict[str, Nerve]:
    """By name. "all" stands for those of the atlas."""
    chosen: dict[str, Nerve] = {}
    for given in nerves:
        for nerve in map(load_nerve, nerve_names()) if given == "all" else [case_nerve(case, given)]:
            if chosen.setdefault(nerve.name, nerve).definition != nerve.definition:
                raise InputError(f"{given} has the name {nerve.name!r}, as another nerve of this run has. Rename one.")
    return chosen


def check_given_anew(nerves: Iterable[PathLike], chosen: Mapping[str, Nerve]) -> None:
    """With other images, a saved nerve in the old ones' space would lie anywhere."""
    for name in nerves:
        if isinstance(name, str) and name in chosen and chosen[name].space == "case":
            raise InputError(f"The nerve {name} was placed on other images. Place it on these, and give its file.")


def saved_definitions(case: Case) -> dict[str, str]:
    records = case.manifest["nerves"] if case.manifest_file.exists() else {}
    return {name: record["definition"] for name, record in records.items() if "definition" in record}


def nerve_record(nerve: Nerve, edits: dict[str, RegionRecord], settings: Settings) -> NerveRecord:
    own = {name: getattr(settings, name) for name in ("seed", *TRACKING)}
    record: NerveRecord = {"edits": edits, "settings": own}
    return record if nerve.name in nerve_names() else record | {"definition": nerve.definition}


def nerve_settings(case: Case, nerve: Nerve) -> Settings:
    """The case's settings, with the seed and the tracking parameters that this nerve was last tracked with.

    A new nerve takes only the counts from the others, since their algorithm, step and thresholds do not suit it.
    """
    manifest = case.manifest
    own = manifest["nerves"][nerve.name].get("settings") if nerve.name in manifest["nerves"] else None
    if own is None and nerve.name in case.nerves and not is_redefined(case, nerve):
        # The first release kept no settings by nerve, but its result says what was used.
        result = case.result(nerve.name)
        used = result["tracking"]
        defaults = asdict(nerve.tracking.using(used.get("algorithm")))
        own = {name: None if used.get(name) == defaults[name] else used.get(name) for name in TRACKING}
        own |= {"seed": result["seed"], "algorithm": used.get("algorithm")}
    elif own is None:
        own = {name: None for name in TRACKING if manifest["nerves"] and name not in ("streamlines", "max_seeds")}
    return from_record(Settings, {**manifest["parameters"], **own})


def is_redefined(case: Case, nerve: Nerve) -> bool:
    return saved_definitions(case).get(nerve.name, nerve.definition) != nerve.definition

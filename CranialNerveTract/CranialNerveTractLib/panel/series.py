"""The series of an exam: which will be used, and choosing others by their numbers."""

from collections.abc import Callable, Mapping
from typing import Any

from ..background.task import Task
from .fields import Choice

# By the arguments of the logic's `run`: the widget's stem, the core's name for the role, and the kinds that can serve.
_ROLES = {
    "dwi": ("dwi", "dwi", ("dwi",)),
    "t1": ("t1", "t1", ("t1", "other")),
    "reverseDwi": ("reverse", "reverse_dwi", ("dwi", "b0")),
}
_T1_ALONE = "none"


class SeriesChoices:
    """`listed` is None until the exam has been read. The numbers belong to one exam, and are dropped with it."""

    def __init__(self, ui: Any, changed: Callable[[], None]) -> None:
        self._changed = changed
        self.boxes = {role: Choice(getattr(ui, f"{stem}SeriesBox"), {None: ""}) for role, (stem, *_) in _ROLES.items()}
        self.listed: list[Mapping[str, Any]] | None = None
        self.problem = ""
        self._task: Task | None = None

    @property
    def reading(self) -> bool:
        return self._task is not None

    @property
    def t1Alone(self) -> bool:
        return bool(self.boxes["dwi"].read() == _T1_ALONE)

    def forget(self) -> None:
        task, self._task, self.listed, self.problem = self._task, None, None, ""
        if task:
            task.cancel()
        for box in self.boxes.values():
            box.offer({None: ""})

    def follow(self, task: Task) -> None:
        """`task` lists the series."""
        self.forget()
        self._task = task
        task.whenDone(self._offer)

    def arguments(self, images: Mapping[str, Any]) -> dict[str, Any]:
        """For the logic's `run`. An image that was given apart is not looked for in the exam."""
        dwi, t1, reverse = (self._number(role, images) for role in _ROLES)
        chosen = {"dwiSeries": None if dwi is None else [dwi], "t1Series": t1, "reverseSeries": reverse}
        return {name: value for name, value in chosen.items() if value is not None}

    def describe(self, images: Mapping[str, Any]) -> dict[str, str]:
        described = {}
        for role, (_, pickedAs, _) in _ROLES.items():
            if self.listed is None or self._givenApart(role, images) or (self.t1Alone and role != "t1"):
                continue
            number = self._number(role, images)
            automatic = [one for one in self.listed if one["picked_as"] == pickedAs]
            used = automatic if number is None else [one for one in self.listed if one["number"] == number]
            if role == "reverseDwi" and number is None and self._number("dwi", images) is not None:
                described[role] = "the one that matches, if there is one"
            elif used:
                described[role] = "; ".join(f"series {_title(one)}" for one in used)
        return described

    def _number(self, role: str, images: Mapping[str, Any]) -> int | None:
        unused = self._givenApart(role, images) or (self.t1Alone and role != "t1")
        return None if unused else self.boxes[role].read()

    def _givenApart(self, role: str, images: Mapping[str, Any]) -> bool:
        return role != "dwi" and role in images

    def _offer(self, task: Task) -> None:
        if task is not self._task:
            return
        self._task, self.listed, self.problem = None, task.result, str(task.error or "")
        for role, (_, _, kinds) in _ROLES.items() if task.result is not None else ():
            labels: dict[Any, str] = {None: "Automatic"}
            labels |= {one["number"]: _title(one) for one in task.result if one["kind"] in kinds}
            if role == "dwi":
                labels = (labels if len(labels) > 1 else {}) | {_T1_ALONE: "None: the T1 alone"}
            self.boxes[role].offer(labels)
        self._changed()


def _title(series: Mapping[str, Any]) -> str:
    facts = ["×".join(f"{size:.2g}" for size in series["voxel_size_mm"]) + " mm"]
    facts += [f"{series['directions']} directions"] * bool(series["directions"]) + ["contrast"] * series["contrast"]
    return f"{series['number']}, {series['description']} ({', '.join(facts)})" + " UNUSABLE" * bool(series["problem"])

"""Stages that are made only if the case does not hold them yet."""

from collections.abc import Callable
from typing import TypeVar

from ..case.folder import Case
from ..case.stages import Stage, StageStore
from ..job import Job

Value = TypeVar("Value")


class StageCache:
    """`keys` are by the stage's name, and must be set before the stage is asked for."""

    def __init__(self, case: Case, keys: dict[str, str], job: Job) -> None:
        self.keys, self._store, self._job = keys, StageStore(case.folder), job

    def get(self, stage: Stage[Value], title: str, compute: Callable[[], Value]) -> Value:
        job, key = self._job, self.keys[stage.name]
        if stored := self._store.load(stage, key):
            for warning in stored[1]:
                job.warn(warning.code, warning)
            return stored[0]
        job.begin(title)
        earlier = len(job.warnings)
        value = compute()
        self._store.save(stage, key, value, job.warnings[earlier:])
        return value

    def require(self, stage: Stage[Value]) -> Value:
        return self._store.require(stage, self.keys[stage.name])

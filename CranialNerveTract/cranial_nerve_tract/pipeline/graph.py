"""Steps that say what they need. Their order and their cache keys follow from that.

A step is a function. Each positional parameter names another step, or something `Given`. Each keyword-only
parameter names a field of `Settings`. A step's value is None if a step that it needs is None, and that parameter's
type does not allow it.

Steps import SciPy and the like only when they run, since every command imports
them all, and imports are a quarter of a retrack.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypedDict, TypeVar, Unpack, cast

from ..case.folder import Case
from ..case.stages import Stage, StageStore, key_of
from ..job import Job
from ..settings import Settings, Tools

if TYPE_CHECKING:
    from ..atlas.nerve import Nerve
    from ..case.tumour import GivenTumour
    from .highres import HighResolution
    from .inputs import AnatomyInputs, Inputs

Value = TypeVar("Value")


class Given(TypedDict, total=False):
    """What a caller hands to the steps. A finished case's graph has no `inputs`."""

    inputs: "Inputs | AnatomyInputs | None"
    nerves: "Sequence[Nerve]"
    t2: "HighResolution | None"
    given_tumour: "GivenTumour | None"


@dataclass(frozen=True)
class Step(Generic[Value]):
    """See `stage` and `derived`."""

    compute: Callable[..., Value]
    stored: Stage[Any] | None = None
    title: str = ""
    revision: int = 0
    when: Callable[..., object] | None = None
    on_demand: bool = False
    identity: Callable[[Any], object] | None = None

    def __post_init__(self) -> None:
        STEPS[self.name] = self

    @property
    def name(self) -> str:
        return self.compute.__name__

    def parameters(self, *, of_settings: bool) -> list[str]:
        return [name for one in (self.compute, self.when) if one for name in _parameters(one, of_settings)]

    def required(self) -> list[str]:
        """The steps that must have a value."""
        parameters = inspect.signature(self.compute).parameters
        needs = [name for name in _parameters(self.compute, False) if name in STEPS]
        return [name for name in needs if not str(parameters[name].annotation).endswith("None")]

    def follows(self, other: "Step[Any]") -> bool:
        needs = (STEPS[name] for name in self.parameters(of_settings=False) if name in STEPS)
        return self is other or any(step.follows(other) for step in needs)


STEPS: dict[str, Step[Any]] = {}


def stage(
    stored: Stage[Any], title: str, *, revision: int, when: Callable[..., object] | None = None, on_demand: bool = False
) -> Callable[[Callable[..., Value]], Step[Value]]:
    """Declare a step whose value the case keeps, under a key made of all that it takes.

    Raise `revision` whenever the same inputs give another value. Unless `when` is true, the value is None; it takes
    its parameters as a step does. A stage that is `on_demand` is filled by its user, and never taken from the manifest.
    """
    return lambda compute: Step(compute, stored, title, revision, when, on_demand)


def derived(identity: Callable[[Any], object] | None = None) -> Callable[[Callable[..., Value]], Step[Value]]:
    """Declare a cheap step, which is not kept. `identity` gives JSON that stands for its value in other steps' keys."""
    return lambda compute: Step(compute, identity=identity)


class Graph:
    """The steps of one case, each made or loaded once.

    A step may also take `case`, `job`, `tools` and what is `given`. Those enter a key only through a step's `identity`.
    """

    def __init__(self, case: Case, job: Job, tools: Tools, settings: Settings, **given: Unpack[Given]) -> None:
        self.case, self.job, self.settings, self.store = case, job, settings, StageStore(case.folder)
        self.given: Given = {"inputs": None, "t2": None, "given_tumour": None, **given}
        self._tools = tools
        self._values: dict[str, object] = {}
        self._keys: dict[str, str] = {}
        self._pinned: dict[str, str | None] = {}

    @classmethod
    def of_case(
        cls,
        case: Case,
        job: Job,
        tools: Tools | None = None,
        settings: Settings | None = None,
        *,
        remake: Step[Any] | None = None,
    ) -> "Graph":
        """A finished case's stages as it holds them, whichever release made them, but for `remake` and what follows."""
        graph, keys = cls(case, job, tools or Tools(), settings or case.settings), case.manifest["stages"]
        for step, stored in _stages():
            if not (step.on_demand or (remake and step.follows(remake))):
                graph._pinned[step.name] = keys.get(stored.name)
        return graph

    def leave_out(self, step: Step[Any]) -> None:
        """Make its value None, and with it that of every step which needs one."""
        self._pinned[step.name] = None

    def __getitem__(self, step: Step[Value]) -> Value:
        if step.name not in self._values:
            self._values[step.name] = self._make(step)
        return cast(Value, self._values[step.name])

    def key(self, step: Step[Any]) -> str:
        if step.name in self._pinned:
            return self._pinned[step.name] or ""
        if step.name not in self._keys:
            settings = {name: getattr(self.settings, name) for name in step.parameters(of_settings=True)}
            if step.identity:
                self._keys[step.name] = key_of(step.identity(self[step]))
            else:
                needs = {name: self.key(STEPS[name]) for name in step.parameters(of_settings=False) if name in STEPS}
                self._keys[step.name] = key_of(step.revision, needs, settings)
        return self._keys[step.name]

    def holds(self, step: Step[Any]) -> bool:
        """Whether the stage need not be made."""
        return bool(step.stored and self.store.has(step.stored, self.key(step)))

    def make_all(self) -> dict[str, str]:
        """Make or load every stage, and return the keys of those that the case has, by their stored names."""
        keys = {}
        for step, stored in _stages():
            if step.name in self._pinned:
                wanted = bool(self.key(step))
            else:
                wanted = self._wanted(step) if step.on_demand else self[step] is not None
            if wanted:
                keys[stored.name] = self.key(step)
        return keys

    def call(self, function: Callable[..., Value], **more: object) -> Value:
        """Call a function with what its parameters name."""
        given = {"case": self.case, "job": self.job, "tools": self._tools, **self.given, **more}
        needs = [self[STEPS[name]] if name in STEPS else given[name] for name in _parameters(function, False)]
        return function(*needs, **{name: getattr(self.settings, name) for name in _parameters(function, True)})

    def _wanted(self, step: Step[Any]) -> bool:
        return all(self[STEPS[name]] is not None for name in step.required()) and (
            not step.when or bool(self.call(step.when))
        )

    def _make(self, step: Step[Any]) -> Any:
        if step.name in self._pinned:
            return self.store.require(step.stored, self.key(step)) if step.stored and self.key(step) else None
        if not self._wanted(step):
            return None
        if not step.stored:
            return self.call(step.compute)
        # First, so that the stages before it give their warnings, and none of those is saved as this one's.
        for name in step.parameters(of_settings=False):
            if name in STEPS:
                self[STEPS[name]]
        job, key = self.job, self.key(step)
        if loaded := self.store.load(step.stored, key):
            for warning in loaded[1]:
                job.warn(warning.code, warning)
            return loaded[0]
        job.begin(step.title)
        earlier = len(job.warnings)
        value = self.call(step.compute)
        return self.store.save(step.stored, key, value, job.warnings[earlier:])


def _stages() -> Iterator[tuple[Step[Any], Stage[Any]]]:
    return ((step, step.stored) for step in STEPS.values() if step.stored)


def _parameters(function: Callable[..., object], keyword_only: bool) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [one.name for one in parameters if (one.kind == one.KEYWORD_ONLY) == keyword_only]

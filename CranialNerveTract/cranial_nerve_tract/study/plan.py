"""What a comparison is asked to do. Standard library only."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..io.profiles import METRICS

TESTS = ("welch", "student", "mann-whitney")
SCHEMES = ("standard", "thesis")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`group`, `variables` and `time` name columns of the participants table, and `control` is a value of `group`.

    `metrics` left empty means all. `scheme` "thesis" takes the 15-point profiles. `visit` picks the visit that is
    compared between subjects, in place of each one's first. `retest` treats the first two visits as repeats.
    `patients` are scored one by one against the controls. `alpha` is the false discovery rate.
    """

    nerve: str = "optic"
    scheme: str = "standard"
    metrics: Sequence[str] = ()
    group: str | None = None
    control: str | None = None
    test: str = "welch"
    alpha: float = 0.05
    variables: Sequence[str] = ()
    time: str | None = None
    visit: str | None = None
    retest: bool = False
    patients: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("metrics", "variables", "patients"):
            given = getattr(self, name)
            object.__setattr__(self, name, tuple(dict.fromkeys([given] if isinstance(given, str) else given)))
        choices = [("test", self.test, TESTS), ("scheme", self.scheme, SCHEMES)]
        for name, value, allowed in [*choices, *(("metric", metric, METRICS) for metric in self.metrics)]:
            if value not in allowed:
                raise InputError(f"{name} cannot be {value!r}. Choose from: {', '.join(allowed)}.")
        if not 0 < self.alpha < 1:
            raise InputError(f"alpha cannot be {self.alpha}. Give a share between 0 and 1, such as 0.05.")
        if self.thesis and self.nerve != "optic":
            raise InputError("Only the optic pathway has the thesis's scheme. Leave out --scheme.")

    @property
    def thesis(self) -> bool:
        return self.scheme == "thesis"

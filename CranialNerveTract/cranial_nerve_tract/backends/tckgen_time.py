"""How long tckgen will take, from the counts that it prints."""

import math
import re
import threading
import time
from collections.abc import Callable

_COUNTS = re.compile(r"(\d+) seeds,\s*\d+ streamlines,\s*(\d+) selected")
# Before this, most of the time has gone into starting up.
_SETTLING_S = 1.5
# A shorter wait needs no announcement.
_LEAST_ANNOUNCED_S = 30


class TckgenClock:
    """Follows one tckgen run a route, `parallel` at a time. Each ends at `streamlines` or at `max_seeds`.

    Into a file, tckgen prints its counts at doubling intervals, so the time between them is extrapolated.
    """

    def __init__(
        self, routes: int, parallel: int, streamlines: int, max_seeds: int, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._parallel, self._streamlines, self._max_seeds, self._now = parallel, streamlines, max_seeds, now
        self._expected_s: list[float | None] = [None] * routes
        self._spent_s = [0.0] * routes
        self._seeds_seen = [0] * routes
        self._fraction = 0.0
        self._lock = threading.Lock()

    def watcher(self, route: int, *, trial: bool = False) -> Callable[[str], None]:
        """Call it with all that a run, which starts now, has printed. A `trial` run only sets the pace."""
        start = self._now()

        def watch(printed: str) -> None:
            elapsed = self._now() - start
            seeds, selected = map(int, (_COUNTS.findall(printed[-400:]) or [(0, 0)])[-1])
            if seeds > self._seeds_seen[route]:
                self._seeds_seen[route] = seeds
                if elapsed >= _SETTLING_S or "[100%]" in printed:
                    self._expected_s[route] = elapsed / max(selected / self._streamlines, seeds / self._max_seeds)
            if not trial:
                self._spent_s[route] = elapsed

        return watch

    def finish(self, route: int) -> None:
        self._expected_s[route] = self._spent_s[route]

    def seconds_left(self) -> float | None:
        """None until every route has shown its pace."""
        lanes = [0.0] * self._parallel
        for expected, spent in zip(self._expected_s, self._spent_s, strict=True):
            if expected is None:
                return None
            if expected > spent:
                lanes[lanes.index(min(lanes))] += expected - spent
        return max(lanes)

    def progress(self) -> tuple[float, str]:
        """The share that is done, which never falls, and a remark such as "about 35 minutes left"."""
        with self._lock:
            left = self.seconds_left()
            if left is None:
                return self._fraction, ""
            spent = sum(self._spent_s) / self._parallel
            self._fraction = max(self._fraction, spent / (spent + left) if spent else 0.0)
            return self._fraction, _in_words(left)


def _in_words(seconds: float) -> str:
    if seconds < _LEAST_ANNOUNCED_S:
        return ""
    minutes = math.ceil(seconds / 60)
    if minutes >= 120:
        return f"about {round(minutes / 60)} hours left"
    if minutes >= 20:
        minutes = 5 * round(minutes / 5)
    return "about a minute left" if minutes == 1 else f"about {minutes} minutes left"

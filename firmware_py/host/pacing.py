"""Keeps a loop on absolute deadlines, and counts how well it does."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from math import ceil, log
from typing import Any

_FIRST_BIN_S = 10e-6
_BIN_RATIO = 1.02
_BINS = 700  # lateness past 10 s shares the last


@contextmanager
def real_time_priority(priority: int) -> Iterator[bool]:
    """Run this thread under SCHED_FIFO; yields False where that is not allowed."""
    try:
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except (AttributeError, OSError):
        before = None
    try:
        yield before is not None
    finally:
        if before:
            # Only root may clear that flag again.
            os.sched_setscheduler(0, before[0] | os.SCHED_RESET_ON_FORK, before[1])


class Metronome:
    """Lateness is from a deadline to the start of its period. An overrun is a period whose work outlasts
    it, or that starts a whole period late. Missed periods are dropped, never run in a burst.
    """

    def __init__(
        self,
        period_s: float,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.period_s = period_s
        self._clock = clock
        self._sleep = sleep
        self._due_s: float | None = None
        self._bins = [0] * _BINS
        self._periods = 0
        self._overruns = 0
        self._worst_s = 0.0

    def restart(self) -> None:
        """The next period begins when it is asked for, and is not counted."""
        self._due_s = None

    def stretch(self, seconds: float) -> None:
        """Lengthen this period on purpose."""
        if self._due_s is not None:
            self._due_s += seconds

    def wait(self) -> None:
        now_s = self._clock()
        if self._due_s is None:
            self._due_s = now_s + self.period_s
            return
        outlasted = now_s > self._due_s
        while now_s < self._due_s:
            self._sleep(self._due_s - now_s)
            now_s = self._clock()
        late_s = now_s - self._due_s
        missed = int(late_s / self.period_s)
        self._periods += 1
        if missed or outlasted:
            self._overruns += max(missed, 1)
        index = ceil(log(max(late_s / _FIRST_BIN_S, 1.0), _BIN_RATIO))
        self._bins[min(index, _BINS - 1)] += 1
        self._worst_s = max(self._worst_s, late_s)
        self._due_s += (missed + 1) * self.period_s

    def _lateness_s(self, share: float) -> float:
        """The upper edge of its bin, so it is never too low."""
        totals = enumerate(accumulate(self._bins))
        edge = next(edge for edge, total in totals if total >= share * self._periods)
        if edge == _BINS - 1:
            return self._worst_s
        return min(_FIRST_BIN_S * _BIN_RATIO**edge, self._worst_s)

    def figures(self) -> dict[str, Any]:
        return {
            "period_ms": round(1000 * self.period_s, 3),
            "periods": self._periods,
            "overruns": self._overruns,
            "late_p99_ms": round(1000 * self._lateness_s(0.99), 3),
            "late_max_ms": round(1000 * self._worst_s, 3),
        }

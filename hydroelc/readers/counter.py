"""Follows an energy counter's readings through misreadings, wraps and resets. The cost is linear."""

from array import array
from collections.abc import Sequence

from firmware_py.host.counter_rise import plausible_rise

SKIPPED = "skipped, because it does not fit the readings around it"
WRAPPED = "the counter rolled over to zero, and the energy is kept"
RESTARTED = "the counter was reset, changed or misread, so the time since the reading before has no data"
_LOOK_AHEAD = 6  # different values, within which a counter that glitched comes back


class CounterHistory:
    """The readings that are believed, and what the counter gained from each to the next."""

    def __init__(
        self, times_s: Sequence[float], values: Sequence[float], most_a_second: float, slack_s: float
    ) -> None:
        """The readings are in order of time, and each time may be out by `slack_s`."""
        self._times_s = times_s
        self._values = values
        self._most_a_second = most_a_second
        self._slack_s = slack_s
        self._digit = 10.0 ** -max(len(f"{value:.3f}".rstrip("0").partition(".")[2]) for value in values)
        self.kept = array("l", [0])  # places among the readings
        self.gains = array("d")  # NaN where the counter started afresh
        self.remarks: dict[int, str] = {}
        at = 1
        while at < len(values):
            good = self.kept[-1]
            if self._rise(good, at) is not None:
                self.gains.append(values[at] - values[good])
            elif back := self._comeback(good, at):
                self.remarks |= dict.fromkeys(range(at, back), SKIPPED)
                at = back
                continue
            else:
                self._wrap_or_restart(good, at)
            self.kept.append(at)
            at += 1

    def _rise(self, before: int, after: int, top: float | None = None) -> float | None:
        elapsed_s = self._times_s[after] - self._times_s[before] + self._slack_s
        values = self._values[before], self._values[after]
        return plausible_rise(*values, elapsed_s, self._most_a_second, 1.001 * self._digit, top)

    def _wrap_or_restart(self, before: int, after: int) -> None:
        """Dials run over at a power of ten, and registers at 16 or 32 bits of their last digit."""
        tops = (10.0 ** len(str(int(self._values[before]))), 2**16 * self._digit, 2**32 * self._digit)
        gains = [gain for top in tops if (gain := self._rise(before, after, top)) is not None]
        self.gains.append(gains[0] if gains else float("nan"))
        self.remarks[after] = WRAPPED if gains else RESTARTED

    def _comeback(self, good: int, odd: int) -> int | None:
        """Where the counter takes up its old course after the odd reading, if it does."""
        values = self._values
        changes = (at for at in range(odd + 1, len(values)) if values[at] != values[at - 1])
        for tried, at in zip(range(_LOOK_AHEAD), changes, strict=False):
            if self._rise(good, at) is not None:
                # A new meter that counts steadily on may pass the old one's figure in the end.
                dipped_once = not tried and values[odd] < values[good]
                return at if dipped_once or self._rise(at - 1, at) is None else None
        return None

"""Turns the controller's cumulative counters into one record an interval. It does no I/O."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

from firmware_py.host.counter_rise import plausible_rise
from firmware_py.host.telemetry.snapshot import COUNTER_WRAP, ENERGIES, TIMES, TOTALS, WATER, Snapshot
from firmware_py.host.telemetry.topics import EXTREMES, MOST_WATER, READING_LIMITS

_MOST_OVERLOAD = 4  # times design output; a counter that rises faster has jumped
_SLACK_S = 5  # a snapshot may be this stale
_CLOCK_TOLERANCE = 1.02  # between the board's crystal and ours
LONGEST_RECORD_S = 86_400
_ROUNDING_WH = 2
LINK_GRACE_S = 10
METERS_MARK = "generated_wh gaps"  # a counter that only meters give

Counters = dict[str, int]


@dataclass(frozen=True)
class Interval:
    """One energy record, with its start time and the counters behind it."""

    start_s: int
    """Uptime."""
    fields: dict[str, Any]
    counters: Counters
    """As they stood at its end."""


def take_share(counts: Counters, part_s: int, whole_s: int) -> Counters:
    """Remove and return a share of the counts, so that the shares add up exactly."""
    share = {name: count * part_s // whole_s for name, count in counts.items()}
    for name, count in share.items():
        counts[name] -= count
    return share


class Recorder:
    """Sums counters, and averages readings, over intervals of uptime."""

    totals: tuple[str, ...] = TOTALS
    """The energies that it can know."""

    def __init__(self, interval_s: int, design_power_w: float) -> None:
        self._interval_s = interval_s
        self._design_power_w = design_power_w
        self._step_wh: float = _ROUNDING_WH
        self._counters: Counters | None = None
        self._has_waited = False
        self._start_s = 0
        self._now_s = 0
        self._sums: Counter[str] = Counter()
        self._means: dict[tuple[str, bool], tuple[float, int]] = {}
        self._extremes: dict[str, tuple[float, float]] = {}
        self._meters_wh: dict[str, int] = {}
        self._meters_before_wh: dict[str, int] = {}

    def rise(self, before: Mapping[str, int], after: Mapping[str, int], elapsed_s: int) -> Counters | None:
        """What the counters gained, or None if they jumped: back, or further than the plant can go."""
        if (METERS_MARK in before) != (METERS_MARK in after):  # a meter's count and a board's do not compare
            return None
        most_s = elapsed_s * _CLOCK_TOLERANCE + _SLACK_S
        gains = {}
        most_wh_a_s = _MOST_OVERLOAD * self._design_power_w / 3600
        for name in ENERGIES + TIMES:
            if name in before and name in after:
                rate, step = (most_wh_a_s, self._step_wh) if name in ENERGIES else (1, 0)
                gain = plausible_rise(before[name], after[name], most_s, rate, step, COUNTER_WRAP)
                if gain is None:
                    return None
                gains[name] = int(gain)
        return gains

    def follows_on(self, counters: Mapping[str, int], missed_s: int) -> bool:
        """Whether these counters belong to the open interval, after `missed_s` without any."""
        return missed_s <= LINK_GRACE_S and not self._has_waited

    def wait(self, now_s: int, snapshot: Snapshot) -> None:
        """Take a snapshot that has no counters. Its time is in no record."""
        self._has_waited = True

    def bridge(
        self, before: Mapping[str, int], after: Mapping[str, int], gap_s: int, is_timed: bool
    ) -> list[tuple[int, dict[str, Any]]] | None:
        """Records, each with its seconds into the gap, for what was metered while nobody read it.

        None if the counters jumped. Unless the gap `is_timed`, it lasted `gap_s` at most.
        """
        gains = self.rise(before, after, gap_s)
        return None if gains is None else list(self._proven_records(gains, gap_s))

    def _proven_records(self, gains: Counters, gap_s: int) -> Iterator[tuple[int, dict[str, Any]]]:
        """Only the time that the counters prove.

        In the rest of the gap the plant may have stood still or the meter may have been off, so that stays
        without data.
        """
        at_design_s = ceil(gains.get("generated_wh", 0) * 3600 / self._design_power_w)
        left_s = min(max(gains.get("running_s", 0), at_design_s), max(gap_s, 1))
        gains = dict(gains)
        into_s = 0
        while left_s:
            part_s = min(left_s, LONGEST_RECORD_S)
            share = take_share(gains, part_s, left_s)
            share.update({name: min(share[name], part_s) for name in TIMES if name in share})
            yield into_s, {"seconds": part_s, **share}
            into_s = into_s + part_s
            left_s = left_s - part_s

    def begin(self, now_s: int, counters: Mapping[str, int]) -> None:
        self._counters = dict(counters)
        self._has_waited = False
        self._start_s = now_s
        self._now_s = now_s
        self._sums.clear()

    @property
    def last(self) -> tuple[int, Counters] | None:
        """The uptime and counters of the last snapshot."""
        return None if self._counters is None else (self._now_s, self._counters)

    @property
    def open_sums(self) -> Mapping[str, int]:
        """What the interval in progress holds so far."""
        return self._sums

    def read_meters(self, counted_wh: Mapping[str, int]) -> None:
        self._meters_wh |= counted_wh
        self._meters_before_wh = {**counted_wh, **self._meters_before_wh}

    def advance(self, now_s: int, offset_s: int, gains: Counters, snapshot: Snapshot) -> list[Interval]:
        """Book the gains since the last snapshot. Intervals end on the round times of uptime + offset."""
        closed: list[Interval] = []
        gains = dict(gains)
        while True:
            edge_s = self._now_s + self._interval_s - (self._now_s + offset_s) % self._interval_s
            part_s = min(now_s, edge_s) - self._now_s
            whole_s = now_s - self._now_s
            self._sums.update(take_share(gains, part_s, whole_s) if whole_s else gains)
            self._weigh(snapshot, part_s)
            self._now_s += part_s
            left = gains if whole_s else {}
            unbooked = {
                name: (snapshot.counters[name] - count) % COUNTER_WRAP for name, count in left.items()
            }
            self._counters = {**snapshot.counters, **unbooked}
            if self._now_s == edge_s:
                closed += self._close()
            if self._now_s == now_s:
                return closed

    @staticmethod
    def _water(snapshot: Snapshot) -> dict[str, float]:
        measured = snapshot.measured(WATER)
        return {name: max(value, 0.0) for name, value in measured.items() if value <= MOST_WATER[name]}

    def _weigh(self, snapshot: Snapshot, seconds: int) -> None:
        running = snapshot.state == "running"
        values = self._water(snapshot)
        for name, value in snapshot.measured(tuple(READING_LIMITS)).items():
            least, most = READING_LIMITS[name]
            # Frequency and voltage are those that consumers got. A start or a stop would hide them.
            if least <= value <= most and (running or name not in EXTREMES):
                values[name] = value
        if not seconds:
            return
        for name, value in values.items():
            total, weight = self._means.get((name, running), (0.0, 0))
            self._means[name, running] = total + value * seconds, weight + seconds
            if name in EXTREMES:
                lowest, highest = self._extremes.get(name, (value, value))
                self._extremes[name] = min(lowest, value), max(highest, value)

    def _take_readings(self) -> dict[str, Any]:
        readings = {}
        for name in (*WATER, *READING_LIMITS):
            # The account sets the water against the energy made while running.
            if mean := self._means.get((name, True)) or self._means.get((name, False)):
                readings[name] = mean[0] / mean[1]
        for name, extremes in self._extremes.items():
            readings.update(zip(EXTREMES[name], extremes, strict=True))
        fields: dict[str, Any] = {name: float(f"{value:.5g}") for name, value in readings.items()}
        if self._meters_wh:
            before_wh = self._meters_before_wh
            fields["meters_wh"] = {name: max(wh - before_wh[name], 0) for name, wh in self._meters_wh.items()}
        self._means = {}
        self._extremes = {}
        self._meters_before_wh = dict(self._meters_wh)
        return fields

    def cut(self) -> list[Interval]:
        """Close the open interval at the last snapshot, if it holds anything."""
        return self._close()

    def _close(self) -> list[Interval]:
        seconds = self._now_s - self._start_s
        if self._counters is None or not (seconds or self._sums["generated_wh"]):
            return []
        seconds = max(seconds, 1)
        fields: dict[str, Any] = {"seconds": seconds}
        for name, count in self._sums.items():
            fields[name] = min(count, seconds) if name in TIMES else count
            # Two clocks tick out of step, so 61 s in one minute makes up for 59 s in another.
            self._sums[name] = min(count - fields[name], _SLACK_S)
        interval = Interval(self._start_s, fields | self._take_readings(), self._counters)
        self._start_s = self._now_s
        return [interval]

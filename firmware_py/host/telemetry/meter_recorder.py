"""Makes energy records from meters alone. What they cannot tell is None in the record.

A snapshot's counters hold `generated_wh`, and `consumer_wh` or `ballast_wh` while a second meter gives it.
Each comes with three more, such as `generated_wh gaps`: see GAPS, LOSSES and USUAL_W.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import Any

from firmware_py.host.telemetry.recorder import LONGEST_RECORD_S, Counters, Interval, Recorder, take_share
from firmware_py.host.telemetry.snapshot import COUNTER_WRAP, TIMES, TOTALS, Snapshot

GAPS = "gaps"  # how often the counting was interrupted
LOSSES = "losses"  # how often energy went uncounted in a gap
USUAL_W = "usual_w"  # the recent power while consumers were supplied
GENERATED, CONSUMER, BALLAST = TOTALS
# The supply that a gap may hold at its two ends and still be a blackout: a meter and a Pi must boot.
_EDGES_S = 300
_LONGEST_WAIT_S = 6 * 3600  # for a silent second meter, whose counter will tell what its silence meant
_MOST_STEPS = 12  # that a count may gain at once
_LEAST_STEP_WH = 10  # a profile's step can be too fine
_MOST_DISAGREEMENT = 1.1  # two sound meters differ by less


class MeterRecorder(Recorder):
    """`steps_wh` has the step of each counter, by name: the generator's, and that of any second meter."""

    def __init__(self, interval_s: int, design_power_w: float, steps_wh: Mapping[str, float]) -> None:
        super().__init__(interval_s, design_power_w)
        self._steps_wh = steps_wh
        self._step_wh = _MOST_STEPS * max(*steps_wh.values(), _LEAST_STEP_WH)
        self._second = next((name for name in (CONSUMER, BALLAST) if name in steps_wh), None)
        self.totals = TOTALS if self._second else (GENERATED,)
        self._carried_wh = 0
        self._unseen_s = 0
        self._before_silence: Counters | None = None
        self._waiting: list[Interval] = []
        self._waited_s: int | None = None
        self._gap_water: dict[str, float] = defaultdict(float)
        self._gap_water_s: Counter[str] = Counter()

    def follows_on(self, counters: Mapping[str, int], missed_s: int) -> bool:
        return self._counters is not None and _same(self._counters, counters, GENERATED, GAPS)

    def begin(self, now_s: int, counters: Mapping[str, int]) -> None:
        super().begin(now_s, counters)
        self._waited_s = None
        self._gap_water.clear()
        self._gap_water_s.clear()

    @property
    def open_sums(self) -> Mapping[str, int]:
        sums = {name: count or 0 for name, count in self._split(self._sums)[0].items()}
        sums[GENERATED] = self._sums[GENERATED] + sum(each.fields[GENERATED] for each in self._waiting)
        return sums

    def advance(self, now_s: int, offset_s: int, gains: Counters, snapshot: Snapshot) -> list[Interval]:
        before = self._counters or {}
        after = snapshot.counters
        second = self._second
        closed: list[Interval] = []
        if second and (second in before) != (second in after):
            # So that the second meter has counted either all of a record or none of it.
            closed = self._close()
            self._sums.pop(second, None)
            if second in after:
                closed += self._end_silence(second, after)
            else:
                self._before_silence = dict(before)
        return closed + super().advance(now_s, offset_s, gains, snapshot)

    def cut(self) -> list[Interval]:
        return self._close() + self._give_up_waiting()

    def _weigh(self, snapshot: Snapshot, seconds: int) -> None:
        super()._weigh(snapshot, seconds)
        supplied_s = seconds if snapshot.state == "running" else 0
        self._sums["running_s"] += supplied_s
        for name, is_so in snapshot.in_limits.items():
            self._sums[name] += supplied_s if is_so else 0
        if snapshot.state == "unknown":
            self._unseen_s += seconds

    def _close(self) -> list[Interval]:
        closed = [self._completed(interval) for interval in super()._close()]
        self._unseen_s = 0
        if self._before_silence is None:
            return closed
        self._waiting += closed
        waited_s = sum(each.fields["seconds"] for each in self._waiting)
        return self._give_up_waiting() if waited_s >= _LONGEST_WAIT_S else []

    def _completed(self, interval: Interval) -> Interval:
        split, self._carried_wh = self._split(interval.fields)
        fields = {GENERATED: 0, "running_s": 0} | interval.fields | split
        if self._unseen_s:
            fields = {name: value for name, value in fields.items() if name not in TIMES}
            fields["running_s"] = None
        return replace(interval, fields=fields)

    def _split(self, sums: Mapping[str, Any]) -> tuple[dict[str, int | None], int]:
        """Delivered and dumped energy, and what is carried on: two counters do not step together."""
        second = self._second
        if not second or sums.get(second) is None:
            return {CONSUMER: None, BALLAST: None}, self._carried_wh
        generated_wh = sums.get(GENERATED, 0)
        counted_wh = sums[second] + self._carried_wh
        second_wh = min(counted_wh, generated_wh)
        split: dict[str, int | None] = dict.fromkeys((CONSUMER, BALLAST), generated_wh - second_wh)
        split[second] = second_wh
        return split, min(counted_wh - second_wh, ceil(sum(self._steps_wh.values())))

    def _give_up_waiting(self) -> list[Interval]:
        waiting = self._waiting
        self._waiting = []
        self._before_silence = None
        return waiting

    def _end_silence(self, second: str, after: Mapping[str, int]) -> list[Interval]:
        """The records that waited, with what the second meter's counter now tells of their time."""
        before = self._before_silence
        waiting = self._give_up_waiting()
        if not (before and waiting and _same(before, after, second, LOSSES)):
            return waiting
        left = {second: (after[second] - before[second]) % COUNTER_WRAP}
        left_wh = sum(each.fields[GENERATED] for each in waiting)
        if not self._agree(left[second], left_wh):
            return waiting
        silent_s = sum(each.fields["seconds"] for each in waiting)
        was_dark = second == CONSUMER and self._supplied_s(before, second, left[second], silent_s) is not None
        told = []
        for interval in waiting:
            fields = dict(interval.fields)
            fields |= take_share(left, fields[GENERATED], max(left_wh, 1))
            left_wh -= fields[GENERATED]
            split, self._carried_wh = self._split(fields)
            if was_dark and fields["running_s"] is None:
                fields["running_s"] = 0
            told.append(replace(interval, fields=fields | split))
        return told

    def _agree(self, second_wh: int, generated_wh: int) -> bool:
        return second_wh <= _MOST_DISAGREEMENT * generated_wh + sum(self._steps_wh.values())

    def _supplied_s(self, before: Mapping[str, int], name: str, gain_wh: int, gap_s: int) -> int | None:
        """If a counter rose so little that its silence was a blackout, the seconds of supply at the ends."""
        usual_w = before.get(f"{name} {USUAL_W}", 0)
        if not usual_w:
            return 0 if name == GENERATED and not gain_wh else None
        supplied_s = ceil(3600 * gain_wh / usual_w)
        most_s = 3600 * (gain_wh + self._steps_wh[name]) / usual_w
        was_dark = supplied_s <= _EDGES_S + self._interval_s and 2 * most_s < gap_s
        return supplied_s if was_dark else None

    def wait(self, now_s: int, snapshot: Snapshot) -> None:
        """A level sensor on the Pi's own supply can still tell a dry river from a breakdown."""
        seconds = 0 if self._waited_s is None else now_s - self._waited_s
        self._waited_s = now_s
        for name, value in self._water(snapshot).items():
            self._gap_water[name] += value * seconds
            self._gap_water_s[name] += seconds

    def bridge(
        self, before: Mapping[str, int], after: Mapping[str, int], gap_s: int, is_timed: bool
    ) -> list[tuple[int, dict[str, Any]]] | None:
        """A meter counts whenever the plant runs, so its counter covers the whole gap."""
        generator = {name: count for name, count in before.items() if name not in (CONSUMER, BALLAST)}
        gains = self.rise(generator, after, gap_s)
        if gains is None:
            return None
        is_whole = _same(before, after, GENERATED, LOSSES)
        if is_whole and self._second and _same(before, after, self._second, LOSSES):
            second_wh = (after[self._second] - before[self._second]) % COUNTER_WRAP
            if self._agree(second_wh, gains[GENERATED]):
                gains[self._second] = second_wh
        if is_whole and is_timed:
            supplied_s = self._supplied_s(before, GENERATED, gains[GENERATED], gap_s)
            if supplied_s is None:
                return self._spread(gains, 0, max(gap_s, 1))
            # Which end had the supply is not known. It is booked at the last.
            dark_s = gap_s - supplied_s
            dark = self._spread(dict.fromkeys((*gains, "running_s"), 0), 0, dark_s)
            return dark + self._spread(gains | {"running_s": supplied_s}, dark_s, supplied_s)
        if not gains[GENERATED]:
            return [] if is_whole else None
        # Only the time that this energy needed has data. After a reset that is the end of the gap.
        usual_w = before.get(f"{GENERATED} {USUAL_W}") or self._design_power_w
        seconds = min(ceil(3600 * gains[GENERATED] / usual_w), max(gap_s, 1))
        return self._spread(gains, max(gap_s - seconds, 0) if is_timed else 0, seconds)

    def _spread(self, gains: Counters, into_s: int, left_s: int) -> list[tuple[int, dict[str, Any]]]:
        water = {
            name: float(f"{total / self._gap_water_s[name]:.5g}")
            for name, total in self._gap_water.items()
            if self._gap_water_s[name] > left_s / 2
        }
        records = []
        while left_s:
            part_s = min(left_s, LONGEST_RECORD_S)
            share = take_share(gains, part_s, left_s)
            split, self._carried_wh = self._split(share)
            records.append((into_s, {"seconds": part_s, "running_s": None, **share, **split, **water}))
            into_s = into_s + part_s
            left_s = left_s - part_s
        return records


def _same(before: Mapping[str, int], after: Mapping[str, int], name: str, what: str) -> bool:
    key = f"{name} {what}"
    return key in before and before[key] == after.get(key)

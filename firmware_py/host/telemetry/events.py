"""Turns changes of state, trip and alarms into events: each once, and no more than a data plan allows."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from firmware_py.host.telemetry.fault_rows import pack_rows
from firmware_py.host.telemetry.snapshot import Snapshot
from firmware_py.host.telemetry.topics import encode

EVENTS_A_DAY = 480  # so that a chattering alarm can fill neither the spool nor the data plan
FAULT_RECORDS_A_DAY = 24  # of at most 7 kB each
_EVENT_BURST, _FAULT_RECORD_BURST = 40, 8

Fact = tuple[str, str]


class _RateLimit:
    """A token bucket."""

    def __init__(self, a_day: int, burst: int) -> None:
        self._a_day = a_day
        self._burst = burst
        self._credit = float(burst)

    def earn(self, seconds: float) -> None:
        self._credit = min(self._credit + seconds * self._a_day / 86_400, self._burst)

    def spend(self, needed: float = 1) -> bool:
        if self._credit < needed:
            return False
        self._credit -= 1
        return True


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class EventLog:
    """What it has told stands in `notes`, which the spool keeps, so a restart tells nothing again."""

    def __init__(self, notes: dict[str, Any], queue: Callable[[dict[str, Any]], None]) -> None:
        self._notes = notes
        self._queue = queue
        self._told: set[Fact] = {(kind, what) for kind, what in notes.get("told", ())}
        self._told_before = set(self._told)
        self._events = _RateLimit(EVENTS_A_DAY, _EVENT_BURST)
        self._fault_records = _RateLimit(FAULT_RECORDS_A_DAY, _FAULT_RECORD_BURST)

    def earn(self, seconds: float) -> None:
        self._events.earn(seconds)
        self._fault_records.earn(seconds)

    def tell(self, kind: str, what: str) -> bool:
        # The last of the credit is kept for trips.
        needed = 1 if kind == "trip" else _EVENT_BURST / 4
        allowed = self._events.spend(needed)
        if allowed:
            self._queue({"kind": kind, "what": what})
        return allowed

    def end_trip(self, unless: Iterable[Fact] = ()) -> bool:
        """The end of a trip that was told needs no credit: without it the trip would stand for ever."""
        ended = {fact for fact in self._told.difference(unless) if fact[0] == "trip"}
        for _, cause in ended:
            self._queue({"kind": "cleared", "what": cause})
        self._told -= ended
        return bool(ended)

    def tell_changes(self, snapshot: Snapshot | None, own_alarms: Mapping[str, bool]) -> bool:
        """True if anything was told. A change that finds no credit is told later, if it still holds."""
        if snapshot:
            facts = {("alarm", word) for word in snapshot.alarms} | {("state", snapshot.state)}
            if snapshot.trip:
                facts.add(("trip", snapshot.trip))
        else:  # the controller has not answered since the start, so its last word stands
            facts = self._told_before - {("alarm", word) for word in own_alarms}
        facts |= {("alarm", word) for word, is_raised in own_alarms.items() if is_raised}
        trip_ended = self.end_trip(unless=facts)
        new, over = set(), set()
        for kind, word in sorted(facts - self._told, reverse=True):
            if self.tell(kind, word):
                new.add((kind, word))
        for kind, word in sorted(self._told - facts):
            if kind != "alarm" or self.tell("cleared", word):
                over.add((kind, word))
        self._told = (self._told | new) - over
        self._notes["told"] = sorted(map(list, self._told))
        return trip_ended or bool(new) or any(kind == "alarm" for kind, _ in over)

    def tell_design(self, design: Mapping[str, Any]) -> None:
        """As an event it keeps its date through any outage, which the retained topic does not."""
        digest = _digest(encode(design))
        if digest != self._notes.get("design"):
            self._notes["design"] = digest
            self._queue({"kind": "notice", "what": "new_design", "design": dict(design)})

    def tell_fault_record(self, cause: str, words: Sequence[int]) -> None:
        """The board offers its last record to every new control loop."""
        rows = pack_rows(words)
        if _digest(rows) != self._notes.get("fault_record") and self._fault_records.spend():
            self._notes["fault_record"] = _digest(rows)
            self._queue({"kind": "record", "what": cause, "rows": rows})

"""The one object that the service on site talks to: hand it snapshots, and it does the rest.

with open_telemetry(site, state_folder, broker) as telemetry:  # in hydroelc.service.uplink
    while True:
        telemetry.update(snapshot or None)  # about once a second
        show(telemetry.alarms)
"""

import itertools
import secrets
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

from firmware_py.host.telemetry import refusals
from firmware_py.host.telemetry.access import Access
from firmware_py.host.telemetry.clock import Calendar, Clock
from firmware_py.host.telemetry.discovery import discovery
from firmware_py.host.telemetry.events import EVENTS_A_DAY, EventLog
from firmware_py.host.telemetry.gap import Gap
from firmware_py.host.telemetry.publisher import Greeting, Publisher, Sender, SendRates
from firmware_py.host.telemetry.recorder import LINK_GRACE_S, Interval, Recorder
from firmware_py.host.telemetry.snapshot import ELECTRICAL, TOTALS, WATER, Snapshot
from firmware_py.host.telemetry.source import source_of
from firmware_py.host.telemetry.spool import Message, Spool
from firmware_py.host.telemetry.today import Today
from firmware_py.host.telemetry.topics import SOURCE_MARK, encode, timestamp

SPOOL_FILE = "spool.sqlite"
_BROKER_GRACE_S = 10
_DAMAGE_ALARM_S = 86_400
_OVERFLOW_ALARM_SHARE = 0.25  # of the spool, dropped; after that the collector is taken to be gone for good


@dataclass(frozen=True)
class Options:
    """What the site file says of telemetry."""

    site: str
    design_power_w: float
    design: Mapping[str, Any] | None = None
    """Published as it is, for the collector's page."""
    interval_s: int = 60
    live_s: float = 10.0
    spool_days: int = 120
    home_assistant: bool = True
    pace: SendRates = field(default_factory=SendRates)
    durable: bool = True
    """False for a simulation, whose spool need not outlive a power cut."""


class Telemetry:
    """Meters intervals, spools them in `folder`, and publishes them if `access` names a broker.

    Nothing here raises for disk or network trouble, or waits for the network. `update` does wait for the
    disk once an interval, so keep it out of the control loop. Call it from one thread.
    """

    def __init__(
        self,
        options: Options,
        folder: Path,
        access: Access | None,
        clock: Clock | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        self._options = options
        self._clock = clock or Clock()
        self._capacity = options.spool_days * (86_400 // options.interval_s + EVENTS_A_DAY)
        self._spool = Spool(folder / SPOOL_FILE, self._capacity, durable=options.durable)
        self._recorder = recorder or Recorder(options.interval_s, options.design_power_w)
        mark = self._spool.kept("mark")
        self._mark = mark
        self._totals_wh: dict[str, int] = mark["totals_wh"] if mark else dict.fromkeys(TOTALS, 0)
        self._saved_notes = self._spool.kept("notes")
        self._notes: dict[str, Any] = deepcopy(self._saved_notes or {"told": []})
        if mark and access and not self._saved_notes:  # the first release did not note its receipts
            self._notes["dropped_since_receipt"] = 0
        zone = ZoneInfo(options.design["timezone"]) if options.design else UTC
        self._today = Today(zone, self._clock.boot, mark.get("today") if mark else None)
        self._calendar = self._resume_calendar()
        self._now_s = self._calendar.read()
        self._heard_s = self._now_s
        self._connected_s = self._now_s
        self._spool.date(self._clock.boot, self._offset_s)
        self._source = source_of(folder)
        # Random, because neither the clock nor a count on the disk is sure to be new after a power cut.
        self._run = secrets.token_urlsafe(6)
        self._numbers = itertools.count(1)
        self._new: list[Message] = []
        self._events = EventLog(self._notes, lambda fields: self._queue("event", fields, self._now_s))
        if options.design:
            self._events.tell_design(options.design)
        self._fault_records: list[tuple[str, Sequence[int]]] = []
        self._missed = False
        self._snapshot: Snapshot | None = None
        self._live_at_s = float("-inf")
        self._damaged_at_s = float("-inf")
        self._damages = 0
        self._dropped = 0
        self._confirmed = 0
        announced = discovery(options.site, options.live_s) if options.home_assistant else None
        greeting = Greeting(options.site, self._source, options.design, announced)
        self._sender = Sender(greeting, access, self._spool, options.pace) if access else None
        self._publisher = Publisher(self._sender) if self._sender else None

    def _resume_calendar(self) -> Calendar:
        mark = self._mark
        if not mark or mark["offset_s"] is None:
            return Calendar(self._clock, 0)
        same_boot = mark["boot"] == self._clock.boot
        return Calendar(
            self._clock, mark["uptime_s"] + mark["offset_s"], mark["offset_s"] if same_boot else None
        )

    @property
    def _offset_s(self) -> int | None:
        return self._calendar.offset_s if self._calendar.is_set else None

    def _raised(self) -> dict[str, bool]:
        spool, sender = self._spool, self._sender
        # A site that never had a collector keeps the newest records in case one comes, which is no fault.
        dropped = self._notes.get("dropped_since_receipt", self._capacity)
        expects_collector = sender is not None and dropped < _OVERFLOW_ALARM_SHARE * self._capacity
        lately_damaged = self._now_s - self._damaged_at_s < _DAMAGE_ALARM_S
        return {
            "disk_full": spool.trouble == "disk_full",
            "disk_failed": spool.trouble == "disk_failed" or lately_damaged,
            "spool_overflow": spool.overflowed and expects_collector,
            "clock_unset": not self._calendar.is_set,
            "broker_down": self._now_s - self._connected_s > _BROKER_GRACE_S and not self.connected,
            **{word: bool(sender and sender.refusal == word) for word in refusals.WORDS},
            "name_shared": bool(sender and sender.name_shared),
            "no_controller": self._missed and self._now_s - self._heard_s > LINK_GRACE_S,
        }

    @property
    def alarms(self) -> tuple[str, ...]:
        return tuple(word for word, is_raised in self._raised().items() if is_raised)

    @property
    def connected(self) -> bool:
        return bool(self._sender and self._sender.connected)

    @property
    def error(self) -> str:
        """Why the last connection to the broker failed, while there is none."""
        return self._sender.error if self._sender else ""

    @property
    def today(self) -> dict[str, Any]:
        """The local day's energy so far. Unless it is `dated`, it is that since the computer started."""
        dated, open_wh = self._calendar.is_set, self._recorder.open_sums
        closed_wh = self._today.energy_wh(dated)
        today: dict[str, Any] = {"dated": dated}
        for name, wh in closed_wh.items():
            is_known = name in self._recorder.totals
            today[name.replace("_wh", "_kwh")] = (wh + open_wh.get(name, 0)) / 1000 if is_known else None
        return today

    @property
    def kept_counters(self) -> Mapping[str, int]:
        """As they stood at the end of the last record."""
        return self._mark["counters"] if self._mark else {}

    @property
    def waiting(self) -> int:
        """Messages that no collector has confirmed yet."""
        return len(self._spool)

    def update(self, snapshot: Snapshot | None) -> None:
        """Take the controller's latest snapshot, or None while the link to it is down."""
        before_s, offset_before_s = self._now_s, self._offset_s
        self._now_s = max(self._calendar.read(), before_s)
        if self._spool.salvage() or self._offset_s not in (None, offset_before_s):
            self._spool.date(self._clock.boot, self._offset_s)
            self._wake()
        if (offset_s := self._offset_s) is not None:
            self._today.follow(self._now_s + offset_s)
            self._bridge_deferred(offset_s)
        self._watch_spool()
        if self.connected or not self._publisher:
            self._connected_s = self._now_s
        if snapshot and snapshot.counters:
            self._meter(snapshot)
        elif snapshot:
            self._keep(self._recorder.cut())
            self._recorder.wait(self._now_s, snapshot)
        if snapshot:
            self._snapshot = snapshot
            self._heard_s = self._now_s
        self._missed = snapshot is None
        if "no_controller" in self.alarms:
            self._keep(self._recorder.cut())
        self._events.earn(self._now_s - before_s)
        changed = self._events.tell_changes(self._snapshot, self._raised())
        while self._fault_records:  # after their trips
            self._events.tell_fault_record(*self._fault_records.pop(0))
        self._commit()
        if changed or self._now_s - self._live_at_s >= self._options.live_s:
            self._live_at_s = self._now_s
            self._wake(self._live_values())

    def add_fault_record(self, cause: str, words: Sequence[int]) -> None:
        """It is sent from the next update, unless it is the last one again."""
        self._fault_records.append((cause, words))

    def note_repeated_trip(self) -> None:
        """The trip in the next snapshot is a new one, though it may have the same cause as the last."""
        self._events.end_trip()

    def flush(self) -> None:
        """Close the open interval now."""
        self._keep(self._recorder.cut())
        self._commit()

    def close(self, wait_s: float = 3.0) -> None:
        """Spool the open interval, and give the publisher `wait_s` to send it."""
        self.flush()
        if self._publisher:
            self._publisher.close(wait_s)
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _watch_spool(self) -> None:
        spool, notes = self._spool, self._notes
        if spool.damages > self._damages:
            self._damages = spool.damages
            self._damaged_at_s = self._now_s
            self._saved_notes = None
            self._events.tell("notice", "spool_damaged")
        if self._sender and self._sender.confirmed > self._confirmed:
            self._confirmed = self._sender.confirmed
            notes["dropped_since_receipt"] = 0
        elif "dropped_since_receipt" in notes:
            notes["dropped_since_receipt"] += spool.dropped - self._dropped
        self._dropped = spool.dropped

    def _meter(self, snapshot: Snapshot) -> None:
        recorder, now_s = self._recorder, self._now_s
        recorder.read_meters(snapshot.meters_wh)
        last = recorder.last
        if last and recorder.follows_on(snapshot.counters, now_s - last[0] if self._missed else 0):
            gains = recorder.rise(last[1], snapshot.counters, now_s - last[0])
            if gains is not None:
                self._keep(recorder.advance(now_s, self._calendar.offset_s, gains, snapshot))
                return
        if last:
            self._keep(recorder.cut())
            self._set_mark(*last)
        if self._mark:
            self._bridge(self._mark, snapshot.counters)
        recorder.begin(now_s, snapshot.counters)
        self._set_mark(now_s, snapshot.counters)
        self._commit(always=True)

    def _bridge(self, mark: Mapping[str, Any], counters: Mapping[str, int]) -> None:
        """Recover what the board metered since the mark, across a lost link or a restart."""
        if mark["boot"] == self._clock.boot:
            gap = Gap(mark, counters, self._now_s - mark["uptime_s"])
            self._recover(gap, None, restarted=self._recorder.last is None)
        elif mark["offset_s"] is None:
            self._recover(Gap(mark, counters, None), None)
        else:  # its length shows once the date is known, which on a Pi is a while after the start
            end = {"counters": dict(counters), "boot": self._clock.boot, "uptime_s": self._now_s}
            self._notes["deferred_gap"] = deepcopy([mark, end])
            if self._offset_s is not None:
                self._bridge_deferred(self._offset_s)

    def _bridge_deferred(self, offset_s: int) -> None:
        if "deferred_gap" in self._notes:
            mark, end = self._notes.pop("deferred_gap")
            is_exact = end["boot"] == self._clock.boot
            end_s = offset_s + (end["uptime_s"] if is_exact else 0)
            gap_s = end_s - mark["uptime_s"] - mark["offset_s"]
            self._recover(Gap.between_dates(mark, end["counters"], gap_s, is_exact), mark["offset_s"])

    def _recover(self, gap: Gap, offset_s: int | None, restarted: bool = True) -> None:
        records = gap.records(self._recorder, restarted)
        if records is None:
            self._events.tell("notice", "counter_jump")
        for name, into_s, fields in records or ():
            if fields.get("unplaced"):
                self._queue("energy", fields, self._now_s, self._calendar.offset_s, name)
            else:
                self._queue("energy", fields, gap.mark["uptime_s"] + into_s, offset_s, name)

    def _set_mark(self, uptime_s: int, counters: Mapping[str, int]) -> None:
        self._mark = {"boot": self._clock.boot, "uptime_s": uptime_s, "offset_s": self._offset_s}
        self._mark |= {"counters": dict(counters), "totals_wh": self._totals_wh, "today": self._today.kept}

    def _keep(self, intervals: list[Interval]) -> None:
        for interval in intervals:
            self._queue("energy", interval.fields, interval.start_s)
            self._set_mark(interval.start_s + interval.fields["seconds"], interval.counters)

    def _queue(
        self, kind: str, fields: dict[str, Any], uptime_s: int, offset_s: int | None = None, name: str = ""
    ) -> None:
        undated = (self._clock.boot, uptime_s) if offset_s is None and not self._calendar.is_set else None
        at_s = uptime_s + (self._calendar.offset_s if offset_s is None else offset_s)
        name = self._source + SOURCE_MARK + (name or f"{self._run}.{next(self._numbers)}")
        self._new.append(Message(name, kind, fields, at_s, undated))
        if kind == "energy":
            for key in TOTALS:
                self._totals_wh[key] += fields.get(key) or 0
            if not fields.get("unplaced"):
                self._today.add(fields, None if undated else at_s)

    def _commit(self, always: bool = False) -> None:
        if self._new or always:
            notes = self._notes if self._notes != self._saved_notes else None
            self._spool.add(self._new, self._mark, notes)
            self._new = []
            self._saved_notes = deepcopy(self._notes)
            self._wake()

    def _wake(self, live: str | None = None) -> None:
        if self._publisher:
            self._publisher.wake(live)

    def _live_values(self) -> str:
        snapshot = None if "no_controller" in self.alarms else self._snapshot
        live: dict[str, Any] = {"time": timestamp(self._clock.wall_s())} if self._calendar.is_set else {}
        live |= {"state": "unknown", "trip": None, "alarms": list(self.alarms)}
        live |= {"source": self._source, "every_s": self._options.live_s}
        if snapshot:
            live |= {
                "state": snapshot.state,
                "trip": snapshot.trip,
                "alarms": [*snapshot.alarms, *self.alarms],
            }
            measured = snapshot.measured((*ELECTRICAL, *WATER, "tank_c"))
            live |= {name: round(value, 4) for name, value in measured.items()}
        # Totals held only in memory could fall back after a restart, which reads as a meter reset.
        if any(self._totals_wh.values()) and not self._spool.trouble:
            live |= {
                name.replace("_wh", "_kwh"): self._totals_wh[name] / 1000 for name in self._recorder.totals
            }
        return encode(live)

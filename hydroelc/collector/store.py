"""What goes into the collector's tables, and what the account and the page ask of them."""

import json
import time
from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any, NamedTuple, Self

from firmware_py.host.telemetry.topics import encode
from hydroelc.collector import batch as batches
from hydroelc.collector import gaps
from hydroelc.collector.batch import Batch, Latest
from hydroelc.collector.database import Database
from hydroelc.collector.tables import (
    DATED_ORIGINS,
    LOGBOOK,
    LONG_RECORD_S,
    PACKED,
    RECORD,
    SEEN,
    TELEMETRY,
    Row,
)

_ROWS_AT_ONCE = 20_000
_OF_ORIGIN = "FROM records WHERE site = ? AND origin = ?"
_EVENTS = "SELECT time_s, id, kind, what, unplaced FROM events WHERE site = ?"


class Event(NamedTuple):
    """As it is stored."""

    time_s: float
    id: str
    kind: str
    what: str
    unplaced: bool


class Store:
    """`target` is a SQLite file or a postgresql:// URL. Methods raise `StoreError`."""

    def __init__(self, target: str | Path, *, write: bool = False, create: bool = True) -> None:
        self.db = Database(str(target), write=write, create=create)
        self.name = self.db.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.db.close()

    def add(self, batch: Batch, keeps_news: bool = False) -> int:
        """Commit the batch, and return how many records were new."""
        with self.db.transaction():
            return batches.write(self.db, batch, time.time(), keeps_news)

    def replace_logbook(self, rows: Sequence[Row]) -> None:
        """Store one site's logbook records in place of earlier ones that they overlap."""
        site = rows[0].site
        start_s = rows[0].start_s
        end_s = rows[-1].start_s + rows[-1].seconds
        with self.db.transaction():
            overlap = "start_s < ? AND start_s + seconds > ?"
            self.db.run(f"DELETE {_OF_ORIGIN} AND {overlap}", site, LOGBOOK, end_s, start_s)
            self.db.insert("records", rows)
            batches.write(self.db, Batch(latest={(site, LOGBOOK): Latest()}), time.time(), False)

    def set_design(self, site: str, design: Mapping[str, Any], from_s: float | None = None) -> None:
        """As if the site had published it. With `from_s`, it replaces every design since then."""
        with self.db.transaction():
            latest = Latest(encode(design))
            batches.write(self.db, Batch(latest={(site, "design"): latest}), time.time(), False)
            if from_s is not None:
                first = self.db.run(
                    "SELECT payload FROM designs WHERE site = ? ORDER BY from_s", site
                ).fetchone()
                self.db.run(
                    "DELETE FROM designs WHERE site = ? AND (from_s >= ? OR from_s = 0)", site, from_s
                )
                self.db.insert(
                    "designs", [(site, 0.0, "", first[0]), (site, from_s, "", batches.design_text(design))]
                )

    def _all(self, query: str, *parameters: object, needs: str = "records") -> list[Any]:
        """`needs` names a table that an older database may lack."""
        if needs not in self.db.tables:
            return []
        with self.db.transaction(reading=True):
            return list(self.db.run(query, *parameters).fetchall())

    def notes(self, prefix: str) -> dict[str, dict[str, Any]]:
        """What collectors keep about themselves, by name."""
        rows = self._all("SELECT name, fields FROM notes", needs="notes")
        return {name: json.loads(fields) for name, fields in rows if name.startswith(prefix)}

    def note(self, name: str) -> dict[str, Any] | None:
        return self.notes(name).get(name)

    def set_note(self, name: str, fields: Mapping[str, Any], replace: bool = True) -> dict[str, Any]:
        """Returns the note that now stands."""
        action = "UPDATE SET fields = excluded.fields" if replace else "NOTHING"
        with self.db.transaction():
            self.db.run(
                f"INSERT INTO notes VALUES (?, ?) ON CONFLICT (name) DO {action}", name, json.dumps(fields)
            )
            return dict(
                json.loads(self.db.run("SELECT fields FROM notes WHERE name = ?", name).fetchone()[0])
            )

    def delete_note(self, name: str) -> None:
        with self.db.transaction():
            self.db.run("DELETE FROM notes WHERE name = ?", name)

    def sites(self) -> list[str]:
        return sorted(site for (site,) in self._all("SELECT DISTINCT site FROM latest"))

    def retired(self) -> set[str]:
        """A site that sends readings again is no longer retired."""
        heard = "latest.site = retired.site AND kind IN ('telemetry', 'energy') AND received_s > retired_s"
        query = f"SELECT site FROM retired WHERE NOT EXISTS (SELECT 1 FROM latest WHERE {heard})"
        return {site for (site,) in self._all(query, needs="retired")}

    def other_names(self) -> dict[tuple[str, str], str]:
        """By name in the topic and source: the name under which such messages are stored instead."""
        rows = self._all(
            "SELECT site, source, stored_as FROM sources WHERE stored_as <> site", needs="sources"
        )
        return {(site, source): name for site, source, name in rows}

    def latest(self, site: str) -> dict[str, tuple[dict[str, Any], float]]:
        """The last payload of each kind, and when it came."""
        rows = self._all("SELECT kind, payload, received_s FROM latest WHERE site = ?", site)
        return {kind: (json.loads(payload), received_s) for kind, payload, received_s in rows}

    def last_received_s(self, before_s: float) -> float:
        query = "SELECT max(received_s) FROM latest WHERE kind IN ('telemetry', 'energy') AND received_s < ?"
        return float(self._all(query, before_s)[0][0] or 0.0)

    def designs(self, site: str) -> list[tuple[float, dict[str, Any]]]:
        """Each with the time from which it holds, oldest first."""
        rows = self._all(
            "SELECT from_s, payload FROM designs WHERE site = ? ORDER BY 1", site, needs="designs"
        )
        rows = rows or self._all("SELECT 0.0, payload FROM latest WHERE site = ? AND kind = 'design'", site)
        return [(float(from_s), json.loads(batches.design_text(json.loads(text)))) for from_s, text in rows]

    def span(self, site: str, from_s: float = -inf, to_s: float = inf) -> tuple[float, float] | None:
        """The start of the first dated record, and the end of the last, of those that start in this time."""
        times_s: list[float] = []
        these = f"{_OF_ORIGIN} AND start_s >= ? AND start_s < ?"
        # Adding zero steers the planner to the index of long records.
        long = f"{_OF_ORIGIN} AND start_s + 0 >= ? AND start_s + 0 < ? AND seconds > {LONG_RECORD_S}"
        for origin in DATED_ORIGINS:
            for query in (
                f"SELECT start_s {these} ORDER BY start_s",
                f"SELECT start_s + seconds {these} ORDER BY start_s DESC",
                f"SELECT start_s + seconds {long} ORDER BY 1 DESC",
            ):
                times_s += [row[0] for row in self._all(f"{query} LIMIT 1", site, origin, from_s, to_s)]
        return (min(times_s), max(times_s)) if times_s else None

    def packed(self, site: str, origin: str, start_s: float, end_s: float) -> bytearray:
        """The records that reach into this time, by start, as rows of PACKED."""
        reaching = f"SELECT packed {_OF_ORIGIN} AND start_s + seconds > ?"
        near_s = start_s - LONG_RECORD_S
        data = bytearray()
        with self.db.transaction(reading=True):
            for query, *bounds_s in (
                (
                    f"{reaching} AND seconds > {LONG_RECORD_S} AND start_s + 0 < ? ORDER BY start_s + 0",
                    near_s,
                ),
                (f"{reaching} AND start_s >= ? AND start_s < ? ORDER BY start_s", near_s, end_s),
            ):
                cursor = self.db.run(query, site, origin, start_s, *bounds_s)
                while rows := cursor.fetchmany(_ROWS_AT_ONCE):
                    data += b"".join([row[0] for row in rows])
        return data

    def packed_recovered(self, site: str, start_s: float, end_s: float) -> bytearray:
        """Like `packed`, less what other records of the same gap already hold."""
        with self.db.transaction(reading=True):
            records = gaps.recovered(self.db, site, start_s, end_s)
        return bytearray(b"".join(RECORD.pack(*(record[name] for name in PACKED)) for record in records))

    def readings(self, site: str, start_s: float, end_s: float) -> list[tuple[float, bytes]]:
        """Each record's start, and its READINGS."""
        query = (
            "SELECT start_s, packed FROM readings WHERE site = ? AND start_s >= ? AND start_s < ? ORDER BY 1"
        )
        return self._all(query, site, start_s, end_s, needs="readings")

    def meters_wh(self, site: str, start_s: float, end_s: float) -> dict[str, float]:
        """What each separate meter counted, in the records that start in this time."""
        query = "SELECT meter, sum(wh) FROM meter_energy WHERE site = ? AND start_s >= ? AND start_s < ?"
        return dict(
            self._all(f"{query} GROUP BY meter ORDER BY 1", site, start_s, end_s, needs="meter_energy")
        )

    def totals(
        self, site: str, origin: str, from_s: float = -inf, to_s: float = inf
    ) -> tuple[int, float, float]:
        """The number of records that start in this time, their generated Wh, and their seconds."""
        sums = "count(*), coalesce(sum(generated_wh), 0), coalesce(sum(seconds), 0)"
        query = f"SELECT {sums} {_OF_ORIGIN} AND start_s >= ? AND start_s < ?"
        return tuple(self._all(query, site, origin, from_s, to_s)[0])

    def _events(self, query: str, *parameters: object) -> list[Event]:
        return [Event._make((*row[:4], bool(row[4]))) for row in self._all(query, *parameters)]

    def events(self, site: str, limit: int) -> list[Event]:
        """Newest first."""
        query = f"{_EVENTS} AND kind NOT IN ('record', '{SEEN}') ORDER BY time_s DESC, id DESC LIMIT ?"
        return self._events(query, site, limit)

    def dark_since_s(self, site: str, before_s: float) -> float | None:
        """When the state last changed from running to another, if it has not changed back."""
        states = f"{_EVENTS} AND kind IN ('state', '{SEEN}') AND unplaced = 0 AND time_s < ?"
        lit = self._events(f"{states} AND what = 'running' ORDER BY time_s DESC LIMIT 1", site, before_s)
        query = f"{states} AND what <> 'running' AND time_s >= ? ORDER BY time_s LIMIT 1"
        dark = self._events(query, site, before_s, lit[0].time_s if lit else -inf)
        return dark[0].time_s if dark else None

    def last_running_s(self, site: str, from_s: float, to_s: float) -> float | None:
        """The time with supply in the last record that starts in this time, if it has one."""
        query = f"SELECT running_s {_OF_ORIGIN} AND start_s BETWEEN ? AND ? ORDER BY start_s DESC LIMIT 1"
        return next((row[0] for row in self._all(query, site, TELEMETRY, from_s, to_s)), None)

    def least_load_w(self, site: str, from_s: float, to_s: float) -> float | None:
        """The consumers' lowest mean power, of the records in this time that had supply throughout."""
        query = f"SELECT min(3600 * consumer_wh / seconds) {_OF_ORIGIN} AND start_s BETWEEN ? AND ?"
        query += " AND seconds > 0 AND running_s >= 0.99 * seconds"
        return self._all(query, site, TELEMETRY, from_s, to_s)[0][0]

    def has_change(self, site: str, from_s: float, to_s: float) -> bool:
        """Whether a trip or a new state has a date in this time."""
        query = f"{_EVENTS} AND kind IN ('trip', 'state') AND unplaced = 0 AND time_s > ? AND time_s < ?"
        return bool(self._all(f"{query} LIMIT 1", site, from_s, to_s))

    def trip_events(self, site: str, states: tuple[str, str], to_s: float, limit: int) -> list[Event]:
        """The last trips before `to_s` with their fault records, and what may have ended them."""
        query = f"{_EVENTS} AND kind IN ('trip', 'record') AND time_s < ? ORDER BY time_s DESC LIMIT ?"
        if not (trips := self._events(query, site, to_s, limit)):
            return []
        causes = sorted({trip.what for trip in trips})[:100]
        cleared = f"kind = 'cleared' AND what IN (?{', ?' * (len(causes) - 1)})"
        no_trip = f"kind = '{SEEN}' OR (kind = 'state' AND what IN (?, ?))"
        query = f"{_EVENTS} AND time_s >= ? AND (({cleared}) OR {no_trip})"
        return trips + self._events(query, site, trips[-1].time_s, *causes, *states)

    def fault_record(self, site: str, name: str) -> str | None:
        query = "SELECT packed_rows FROM fault_records WHERE site = ? AND id = ?"
        return next((row[0] for row in self._all(query, site, name, needs="fault_records")), None)

    def set_aside(self, site: str) -> dict[str, int]:
        """The commonest reasons for setting this site's messages aside, with their counts."""
        query = "SELECT reason, count(*) FROM set_aside WHERE site = ? GROUP BY reason"
        return dict(self._all(f"{query} ORDER BY 2 DESC, 1 LIMIT 20", site))

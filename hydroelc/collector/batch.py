"""What one commit stores, and the storing of it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hydroelc.collector import twins
from hydroelc.collector.database import Database
from hydroelc.collector.payloads import DURABLE_KINDS, MAX_PAYLOAD_BYTES
from hydroelc.collector.tables import MISDATED, SEEN, TELEMETRY, Row

MOST_SET_ASIDE = 10_000  # a site, of records and events, and as many of the other kinds
_ORDER_S = 1e-6  # from one message to the next, so that times keep their order within a batch
_CLOCKS_AGREE_S = 600
_AHEAD_S = 86_400
_SAME_SECOND_S = 0.5  # sites give whole seconds, so a trip with the time of the live values may be the later
_MOST_MISDATED_S = 7 * 86_400


class Refusal(NamedTuple):
    """A message to set aside."""

    site: str
    kind: str
    reason: str
    payload: bytes
    id: str | None = None


class Latest(NamedTuple):
    """The last message of one kind from one site."""

    payload: str = "{}"
    place: int = 0
    """In the batch."""
    retained: bool = False
    """The broker had kept it, so it may be of any age."""
    sent_s: float | None = None
    """By the site's clock."""


@dataclass
class Batch:
    """Messages that are stored together."""

    records: list[tuple[Row, bytes]] = field(default_factory=list)
    """Each with the payload that it came in."""
    events: list[tuple[str, float, str, str, str, int]] = field(default_factory=list)
    latest: dict[tuple[str, str], Latest] = field(default_factory=dict)
    """By site and kind."""
    extras: dict[str, list[tuple[Any, ...]]] = field(default_factory=lambda: defaultdict(list))
    """Rows that belong to the records and events, by table."""
    refusals: list[Refusal] = field(default_factory=list)
    unkept: set[str | None] = field(default_factory=set)
    """After the commit: ids of refusals for which there was no room. They must get no receipt."""


def write(db: Database, batch: Batch, now_s: float, keeps_news: bool) -> int:
    """Inside a transaction. Returns how many records were new. A reused id joins the batch's refusals."""
    # In one order, so that two collectors with the same records do not deadlock.
    rows = sorted((row for row, _ in batch.records), key=lambda row: (row.site, row.id))
    new = db.insert("records", rows)
    if new < len(rows):
        _refuse_reused_ids(db, batch)
    if keeps_news:
        unseen = "WHERE NOT EXISTS (SELECT 1 FROM events WHERE site = ? AND id = ?) ON CONFLICT DO NOTHING"
        trips = sorted((e[0], e[2], e[1], e[0], e[2]) for e in batch.events if e[3] == "trip")
        db.run_many(f"INSERT INTO news SELECT ?, ?, ? {unseen}", trips)
    db.insert("events", sorted(batch.events))
    for table, extras in sorted(batch.extras.items()):
        db.insert(table, sorted(extras))
    heard = {(row.site, "energy"): Latest() for row in rows}
    for (site, kind), latest in sorted((heard | batch.latest).items()):
        _set_latest(db, site, kind, latest, now_s + _ORDER_S * latest.place)
    if new:
        twins.part(db, rows)
    _set_aside(db, batch, now_s)
    return new


def _refuse_reused_ids(db: Database, batch: Batch) -> None:
    for row, payload in batch.records:
        kept = db.run("SELECT packed FROM records WHERE site = ? AND id = ?", row.site, row.id).fetchone()
        if kept[0] != row.packed:
            reason = "id: already stored with other values"
            batch.refusals.append(Refusal(row.site, "energy", reason, payload, row.id))
            for table, extras in batch.extras.items():
                at = 1 if table == "gaps" else 2
                extras[:] = [each for each in extras if (each[0], each[at]) != (row.site, row.id)]


def _set_latest(db: Database, site: str, kind: str, latest: Latest, now_s: float) -> None:
    if kind == "design":
        _add_design(db, site, json.loads(latest.payload), now_s)
    if latest.retained:
        query = "SELECT payload, received_s FROM latest WHERE site = ? AND kind = ?"
        before = db.run(query, site, kind).fetchone()
        believed_until_s = now_s + _CLOCKS_AGREE_S  # a later time is from a clock that has been put back
        if kind not in ("status", "design"):
            now_s = min(latest.sent_s or 0.0, now_s)
        if before and (before[0] == latest.payload or now_s <= before[1] < believed_until_s):
            return
    elif kind == "telemetry" and latest.sent_s and abs(latest.sent_s - now_s) < _CLOCKS_AGREE_S:
        _take_out_misdated(db, site, now_s)
    if kind == "telemetry" and latest.sent_s:
        _end_stale_trip(db, site, json.loads(latest.payload), latest.sent_s)
    db.run(
        "INSERT INTO latest VALUES (?, ?, ?, ?) ON CONFLICT (site, kind) "
        "DO UPDATE SET payload = excluded.payload, received_s = excluded.received_s",
        *(site, kind, latest.payload, now_s),
    )


def _has_no_trip(live: Mapping[str, Any]) -> bool:
    return not live.get("trip") and live.get("state") in ("running", "stopped")


def _end_stale_trip(db: Database, site: str, live: Mapping[str, Any], sent_s: float) -> None:
    """Live values without a trip end one whose last events are lost, as after a backup is restored."""
    before = db.run("SELECT payload FROM latest WHERE site = ? AND kind = 'telemetry'", site).fetchone()
    if not _has_no_trip(live) or (before and _has_no_trip(json.loads(before[0]))):
        return
    before_s = sent_s - _SAME_SECOND_S
    kinds = f"kind IN ('trip', '{SEEN}') OR (kind = 'state' AND what IN ('running', 'stopped'))"
    query = f"SELECT kind FROM events WHERE site = ? AND time_s <= ? AND ({kinds})"
    last = db.run(f"{query} ORDER BY time_s DESC LIMIT 1", site, before_s).fetchone()
    if last and last[0] == "trip":
        name = f"\t{SEEN} {sent_s}"  # no site sends a tab
        db.insert("events", [(site, before_s, name, SEEN, live["state"], 0)])


def _take_out_misdated(db: Database, site: str, now_s: float) -> None:
    """Two clocks agree, so a few records far ahead are wrong. Left there, they would count on that day."""
    ahead = "site = ? AND origin = ? AND start_s > ?"
    bounds = (site, TELEMETRY, now_s + _CLOCKS_AGREE_S)
    first_s, seconds = db.run(
        f"SELECT min(start_s), sum(seconds) FROM records WHERE {ahead}", *bounds
    ).fetchone()
    if seconds and first_s > now_s + _AHEAD_S and seconds <= _MOST_MISDATED_S:
        db.run(f"UPDATE records SET origin = ? WHERE {ahead}", MISDATED, *bounds)


def design_text(design: Mapping[str, Any]) -> str:
    known = {key: value for key, value in design.items() if key not in ("v", "source") and value is not None}
    return json.dumps(known, sort_keys=True)


def _add_design(db: Database, site: str, design: Mapping[str, Any], now_s: float) -> None:
    """From now on, unless it is the one in force. Our clock may be behind, or may have been ahead."""
    query = "SELECT start_s FROM records WHERE site = ? AND origin = ? ORDER BY start_s DESC LIMIT 1"
    now_s = max([now_s, *(db.run(query, site, TELEMETRY).fetchone() or ())])
    ahead = "FROM designs WHERE site = ? AND id = '' AND from_s > ?"
    if early := db.run(f"SELECT payload {ahead} ORDER BY from_s", site, now_s + _AHEAD_S).fetchall():
        db.run(f"DELETE {ahead}", site, now_s + _AHEAD_S)
        db.insert("designs", [(site, now_s + at, "", text) for at, (text,) in enumerate(early)])
    query = "SELECT from_s, payload FROM designs WHERE site = ? ORDER BY from_s DESC LIMIT 1"
    last = db.run(query, site).fetchone()
    if not last:  # a collector of the first release kept only the latest
        last = db.run("SELECT 0.0, payload FROM latest WHERE site = ? AND kind = 'design'", site).fetchone()
        db.insert("designs", [(site, 0.0, "", design_text(json.loads(last[1])))] if last else [])
    if not last or design_text(json.loads(last[1])) != design_text(design):
        db.insert("designs", [(site, max(now_s, last[0] + 1 if last else 0), "", design_text(design))])


def _set_aside(db: Database, batch: Batch, now_s: float) -> None:
    """A site deletes what is confirmed, so a record or an event is never dropped to make room."""
    groups: dict[tuple[str, bool], list[Refusal]] = defaultdict(list)
    for refusal in batch.refusals:
        groups[refusal.site, refusal.kind in DURABLE_KINDS].append(refusal)
    for (site, durable), refusals in sorted(groups.items()):
        these = f"FROM set_aside WHERE site = ? AND kind {'IN' if durable else 'NOT IN'} {DURABLE_KINDS}"
        room = MOST_SET_ASIDE - db.run(f"SELECT count(*) {these}", site).fetchone()[0]
        for _, kind, reason, data, name in sorted(refusals, key=lambda refusal: refusal.payload):
            digest = hashlib.sha256(kind.encode() + data).hexdigest()
            if room > 0 or not durable:
                room -= db.insert(
                    "set_aside", [(site, digest, kind, reason, data[:MAX_PAYLOAD_BYTES], now_s)]
                )
            elif not db.run(f"SELECT 1 {these} AND digest = ?", site, digest).fetchone():
                batch.unkept.add(name)
        if room < 0 and not durable:
            oldest = f"SELECT digest {these} ORDER BY received_s LIMIT ?"
            db.run(f"DELETE FROM set_aside WHERE site = ? AND digest IN ({oldest})", site, site, -room)

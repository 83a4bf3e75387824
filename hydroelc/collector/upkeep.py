"""Keeping a database: copies, names, old data, and messages that were set aside. A collector may run on."""

import os
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from math import isnan
from pathlib import Path

from firmware_py.host.telemetry.topics import topic
from hydroelc.collector import batch as batches
from hydroelc.collector import gaps
from hydroelc.collector.database import Database
from hydroelc.collector.intake import LONGEST_NAME, Received, sort_messages, stored_name
from hydroelc.collector.payloads import CLOCK_NOT_SET, DURABLE_KINDS
from hydroelc.collector.store import Store
from hydroelc.collector.tables import (
    DATED_ORIGINS,
    LOGBOOK,
    LONG_RECORD_S,
    MISDATED,
    RECOVERED,
    TABLES,
    TELEMETRY,
    row_of,
)
from plant_model.errors import InputError

Counts = dict[str, int]
_ROWS_AT_ONCE = 5000
_SITES_NAMED = 20
_MOVED_WITH_A_NAME = [
    table for table in TABLES if table not in ("hydroelc_format", "notes", "sources", "retired")
]


def _copy(source: Database, target: Database) -> Counts:
    """As the source stood at one moment, and all or nothing."""
    counts: Counts = {}
    with source.transaction(reading=True), target.transaction():
        for table in (name for name in TABLES if name in source.tables and name != "hydroelc_format"):
            target.run(f"DELETE FROM {table}")
            pieces = source.stream(f"SELECT * FROM {table}", _ROWS_AT_ONCE)
            counts[table] = sum(target.insert(table, rows) for rows in pieces)
    return {name: counts[name] for name in ("records", "events")}


def backup(store: Store, path: Path) -> Counts:
    """Write one SQLite file that is a whole database. Only a finished backup replaces an earlier one."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file in it, such as backup.sqlite")
    if not path.parent.is_dir():  # a slip, or a disk that is not mounted: nobody would find the backup
        raise InputError(f"{path.parent}: no such folder; check the name, or make the folder first")
    if path.exists():
        _check_is_a_backup(path, store)
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with closing(Database(str(draft), write=True)) as target:
            target.become_one_file()
            counts = _copy(store.db, target)
        draft.replace(path)
    finally:
        for ending in ("", "-journal", "-wal", "-shm"):
            with suppress(OSError):
                Path(f"{draft}{ending}").unlink()
    return counts


def _check_is_a_backup(path: Path, of: Store) -> None:
    """A collector that has lost its database starts a new one, which must not replace the last backup."""
    is_backup = not path.stat().st_size
    sites = []
    note = None
    with suppress(InputError), Store(path) as earlier:
        # A database that a collector has written is in WAL mode, and a backup is not.
        is_backup = earlier.db.is_one_file()
        sites = earlier.sites()
        note = earlier.note("database")
    if not is_backup:
        raise InputError(f"{path}: exists and is not an earlier backup; choose another file")
    is_same = not note or note["database"] == (of.note("database") or {}).get("database")
    if sites and not (is_same and of.sites()):
        raise InputError(f"{path}: is the backup of another database; keep it, and choose another file")


def restore(store: Store, backup: Store) -> Counts:
    if store.sites():
        raise InputError(f"{store.name}: already holds sites; restore into a new file or an empty database")
    return _copy(backup.db, store.db)


def known_site(store: Store, name: str) -> str:
    sites = store.sites()
    if stored_name(name) not in sites:
        known = ", ".join(map(repr, sites[:_SITES_NAMED])) or "none"
        raise InputError(f"{store.name}: has no site named {name[:LONGEST_NAME]!r}; it has {known}")
    return stored_name(name)


def _retire(db: Database, site: str) -> None:
    db.run("DELETE FROM retired WHERE site = ?", site)
    db.insert("retired", [(site, time.time())])


def retire(store: Store, site: str) -> None:
    site = known_site(store, site)
    with store.db.transaction():
        _retire(store.db, site)


def rename(store: Store, old: str, new: str, merge: bool) -> Counts:
    db = store.db
    old = known_site(store, old)
    new = stored_name(new)
    if not 0 < len(new) <= LONGEST_NAME or not new.isprintable() or new == old:
        raise InputError(f"the new name should be another one, of 1 to {LONGEST_NAME} letters")
    if new in store.sites() and not merge:
        raise InputError(f"{new!r} exists already. If both are one plant, add --merge; that cannot be undone")
    designs = store.designs(old)
    with db.transaction():
        pairs = "FROM records a, records b WHERE a.site = ? AND b.site = ? AND a.id = b.id AND a.origin <> ?"
        query = f"SELECT count(*) {pairs} AND a.packed <> b.packed"
        if clashes := db.run(query, old, new, LOGBOOK).fetchone()[0]:
            raise InputError(f"{clashes} records have one id and different values, so these are two plants")
        db.insert("designs", [(old, from_s, "", batches.design_text(each)) for from_s, each in designs[:1]])
        # As when a logbook is imported again, the later one replaces what it overlaps.
        rival = "b.site = ? AND b.origin = records.origin AND b.start_s < records.start_s + records.seconds"
        reach = f"SELECT b.start_s + b.seconds FROM records b WHERE {rival} ORDER BY b.start_s DESC LIMIT 1"
        db.run(
            f"DELETE FROM records WHERE site = ? AND origin = ? AND start_s < ({reach})", old, LOGBOOK, new
        )
        counts = {}
        for table in _MOVED_WITH_A_NAME:
            columns = ", ".join(db.columns(table)[1:])
            moved = (
                f"INSERT INTO {table} SELECT ?, {columns} FROM {table} WHERE site = ? ON CONFLICT DO NOTHING"
            )
            counts[table] = db.run(moved, new, old).rowcount
            db.run(f"DELETE FROM {table} WHERE site = ?", old)
        # A source that was parted from its namesake follows the new name. If merged back, it stays merged.
        db.run(
            "UPDATE sources SET stored_as = ?, settled = 1 WHERE stored_as = ? AND site <> ?", new, old, old
        )
        db.run("DELETE FROM sources WHERE stored_as = ?", old)
        db.run("DELETE FROM retired WHERE site = ?", new)
        _retire(db, old)  # the broker still holds its retained messages
    return {name: counts[name] for name in ("records", "events")}


def _fix_gaps_across(db: Database, site: str, cut_s: float) -> None:
    """A gap's rest is worked out from records that are about to go, so store the result in its place."""
    for (start_s, end_s), records in gaps.settle(db, site, cut_s - 1, cut_s + 1):
        its = "FROM gaps WHERE site = ? AND start_s = ? AND end_s = ?"
        db.run(f"DELETE FROM records WHERE site = ? AND id IN (SELECT id {its})", site, site, start_s, end_s)
        for record in records:
            values = {name: None if isnan(value) else value for name, value in record.items()}
            name = f"\tgap {start_s} {end_s} {record['start_s']}"  # no site sends a tab
            db.insert("records", [row_of(site, RECOVERED, record["start_s"], name, values)])


def _safe_cut_s(db: Database, site: str, cut_s: float) -> float:
    """A logbook's interval adds what the telemetry of its time lacks, so that telemetry must stay with it."""
    across = "site = ? AND origin = ? AND start_s < ? AND start_s + seconds > ?"
    query = f"SELECT min(start_s) FROM records WHERE {across}"
    return float(db.run(query, site, LOGBOOK, cut_s, cut_s).fetchone()[0] or cut_s)


def prune(store: Store, cuts_s: Mapping[str, float], delete: bool) -> Counts:
    """Count, and perhaps delete, what each site has from before its cut."""
    db = store.db
    counts = dict.fromkeys(("records", "events", "set_aside"), 0)
    events = "SELECT id FROM events WHERE events.site = fault_records.site AND time_s < ?"
    old = {
        "records": f"origin IN {DATED_ORIGINS} AND start_s + seconds <= ?",
        "readings": "start_s < ?",
        "meter_energy": "start_s < ?",
        "gaps": "end_s <= ?",
        "fault_records": f"id IN ({events})",
        "events": "time_s < ?",
        "set_aside": "received_s < ?",
    }
    for site, asked_s in cuts_s.items():
        if delete:  # a clock that was behind gave them an old time of arrival
            retry(store, site, CLOCK_NOT_SET)
        with db.transaction(reading=not delete):
            cut_s = _safe_cut_s(db, site, asked_s)
            if delete:
                _fix_gaps_across(db, site, cut_s)
                last = f"SELECT max(start_s + seconds) FROM records WHERE site = ? AND {old['records']}"
                if until_s := db.run(f"{last} AND origin <> ?", site, cut_s, LOGBOOK).fetchone()[0]:
                    db.insert("pruned", [(site, until_s)])
            for table, condition in old.items():
                these = f"FROM {table} WHERE site = ? AND {condition}"
                if table in counts:
                    counts[table] += db.run(f"SELECT count(*) {these}", site, cut_s).fetchone()[0]
                if delete:
                    db.run(f"DELETE {these}", site, cut_s)
    return counts


def retry(store: Store, site: str | None = None, reason: str | None = None) -> Counts:
    """Check again the records and events that were set aside, and store those that pass now."""
    db = store.db
    counts = dict.fromkeys(("records", "events", "set_aside"), 0)
    query = f"SELECT digest, kind, payload FROM set_aside WHERE site = ? AND kind IN {DURABLE_KINDS}"
    other_names = store.other_names()
    with db.transaction(reading=True):
        sites = (
            [site] if site else [row[0] for row in db.run("SELECT DISTINCT site FROM set_aside").fetchall()]
        )
    for name in sites:
        with db.transaction():
            rows = db.run(f"{query} AND reason = coalesce(?, reason)", name, reason).fetchall()
            for digest, kind, payload in rows:
                batch = sort_messages([Received(topic(name, kind), bytes(payload), True)], other_names)[0]
                if not batch.refusals:
                    counts["records"] += batches.write(db, batch, time.time(), False)
                    counts["events"] += len(batch.events)
                if batch.refusals:
                    counts["set_aside"] += 1
                else:
                    db.run("DELETE FROM set_aside WHERE site = ? AND digest = ?", name, digest)
    return counts


def retry_misdated(store: Store, site: str | None = None) -> int:
    """Put back the records that seemed to be from the future, if their time has come and has no others."""
    rival = (
        "SELECT 1 FROM records b WHERE b.site = records.site AND b.origin = ? "
        "AND b.start_s > records.start_s - ? AND b.start_s < records.start_s + records.seconds "
        "AND b.start_s + b.seconds > records.start_s"
    )
    these = f"site = ? AND origin = ? AND start_s < ? AND NOT EXISTS ({rival})"
    names = [site] if site else store.sites()
    db = store.db
    with db.transaction():
        return sum(
            db.run(
                f"UPDATE records SET origin = ? WHERE {these}",
                *(TELEMETRY, name, MISDATED, time.time(), TELEMETRY, LONG_RECORD_S),
            ).rowcount
            for name in names
        )

"""Messages wait here, in SQLite, until a collector says that it has stored them.

New messages cost one synced commit. Notes of what was sent or confirmed are not synced, since losing
one only repeats a message. While the disk fails the spool lives in memory, and moves back when it can.
A damaged file is set aside, and `salvage` moves what it still holds into a new one.
"""

import errno
import json
import logging
import sqlite3
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from firmware_py.host.telemetry.salvage import DamagedFile, Value
from firmware_py.host.telemetry.topics import encode, timestamp

FORMAT = 1
_TIME_KEYS = {"energy": "start", "event": "time"}
_COLUMNS = "id, kind, fields, at_s, boot, uptime_s, stage"
_INSERT = f"INSERT OR IGNORE INTO messages ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)"
_UNDATED, _READY, _SENT = range(3)
# A damaged header or schema gives the plain error, such as "no such column".
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_ERRORS = (sqlite3.Error, UnicodeError)  # SQLite's message may quote the damaged bytes
_HEADER_BYTES = 100
_BAD_BLOCK = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
_UNREAD = ".unread"  # an empty file with this ending stands beside a damaged one until that is salvaged
_PAGES_AT_ONCE = 256  # so that salvage never keeps the service from its watchdog
# Tables of one row, each with the keys that its JSON must have.
_KEPT_KEYS = {"mark": {"boot", "uptime_s", "offset_s", "counters", "totals_wh"}, "notes": {"told"}}
_TAKEN_TO_MEMORY = 10_000  # the rest of a long backlog waits on the disk until that works again
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS messages (seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
    fields TEXT NOT NULL, at_s INTEGER NOT NULL, boot TEXT, uptime_s INTEGER, stage INTEGER NOT NULL);
CREATE INDEX IF NOT EXISTS by_stage ON messages (stage);
CREATE TABLE IF NOT EXISTS mark (only INTEGER PRIMARY KEY, fields TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS notes (only INTEGER PRIMARY KEY, fields TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Message(NamedTuple):
    """An energy record or an event, on its way in."""

    id: str
    kind: str
    fields: dict[str, Any]
    at_s: int
    """Its date, or a guess if `undated` is given."""
    undated: tuple[str, int] | None = None
    """The boot and uptime from which to date it later."""


class Outgoing(NamedTuple):
    """A message as it is published."""

    seq: int
    id: str
    kind: str
    payload: str


class NewerSpoolError(OSError):
    """The file has a format that this release does not know."""


def _connect(path: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False, timeout=0.5)
    try:
        # One service owns a spool; a second would meter the same energy again.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
            raise NewerSpoolError("it was written by a newer hydroelc; upgrade to send what it holds")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA temp_store = MEMORY")  # under systemd there may be no folder for temporary files
        db.executescript(_SCHEMA)
    except BaseException:
        db.close()
        raise
    return db


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", None)
    if code is None:  # our own finding, or Python's about text that is not UTF-8
        return isinstance(error, sqlite3.OperationalError | UnicodeError)
    return code & 0xFF in _DAMAGED or code in _BAD_BLOCK


def _copy(source: sqlite3.Connection, target: sqlite3.Connection, newest: int | None = None) -> None:
    """Copy as much as can be read, or only the newest rows."""
    for table, columns in (*((name, "only, fields") for name in _KEPT_KEYS), ("messages", _COLUMNS)):
        insert = f"INSERT OR REPLACE INTO {table} ({columns}) VALUES (?{', ?' * columns.count(',')})"
        where = f"WHERE rowid > (SELECT max(rowid) FROM {table}) - {newest}" if newest else ""
        target.executemany(insert, source.execute(f"SELECT {columns} FROM {table} {where} ORDER BY rowid"))


def _check_index(db: sqlite3.Connection) -> None:
    """SQLite does not notice a message that its index has lost. Never sent, it ends up as the oldest."""
    if oldest := db.execute("SELECT seq, stage FROM messages NOT INDEXED ORDER BY seq LIMIT 1").fetchone():
        query = "SELECT seq FROM messages WHERE stage = ? AND seq > 0 ORDER BY seq LIMIT 1"
        if db.execute(query, oldest[1:]).fetchone() != oldest[:1]:
            raise sqlite3.OperationalError("an index has lost messages")


def _crc(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields).encode())


def _as_kept(table: str, text: object) -> dict[str, Any] | None:
    """None if it is damaged. The first release wrote no checksum."""
    with suppress(ValueError, TypeError, AttributeError):
        fields = json.loads(str(text))
        if fields.pop("crc", None) in (None, _crc(fields)) and fields.keys() >= _KEPT_KEYS[table]:
            return dict(fields)
    return None


def _as_row(message: Message) -> tuple[Value, ...]:
    """In the order of `_COLUMNS`."""
    fields = json.dumps(message.fields, separators=(",", ":"))
    boot, uptime_s = message.undated or (None, None)
    stage = _UNDATED if message.undated else _READY
    return message.id, message.kind, fields, message.at_s, boot, uptime_s, stage


def _is_message(row: list[Value]) -> bool:
    shaped = len(row) == 8 and row[2] in _TIME_KEYS and row[7] in (_UNDATED, _READY, _SENT)
    return shaped and isinstance(row[1], str) and isinstance(row[3], str) and isinstance(row[4], int)


class Spool:
    """Safe to use from several threads. No method raises for disk trouble: see `trouble`."""

    def __init__(self, path: Path, capacity: int, *, durable: bool = True) -> None:
        self._path = path
        self._capacity = capacity
        self._durable = durable
        self._lock = threading.Lock()
        self._db = _connect(":memory:")
        self._on_disk = False
        self.trouble: str | None = None
        """`disk_full` or `disk_failed` while the spool is in memory."""
        self.overflowed = False
        self.dropped = 0
        """Messages that had to make room."""
        self.damages = 0
        """Damaged files and rows that this process has found."""
        self._salvaging: list[tuple[DamagedFile, int]] = []  # each with its next page
        with suppress(OSError):
            for marker in sorted(path.parent.glob(f"{path.name}.damaged-*{_UNREAD}")):
                self._salvaging.append((DamagedFile(marker.with_suffix("")), 1))
            if path.stat().st_size < _HEADER_BYTES:  # SQLite would take it for new, and delete its log
                self._set_aside()
        self._move_to_disk()

    def _note(self, error: Exception) -> None:
        sqlite_is_full = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL
        no_space = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if self.trouble is None:
            _log.error("%s: %s; records are kept in memory until it can be written", self._path, error)
        self.trouble = "disk_full" if sqlite_is_full or no_space else "disk_failed"
        if _is_damage(error):
            with suppress(OSError):
                self._set_aside()

    def _set_aside(self) -> None:
        kept = Path(f"{self._path}.damaged-{time.time_ns()}")
        Path(f"{kept}{_UNREAD}").touch()
        with suppress(FileNotFoundError):
            Path(f"{self._path}-wal").rename(f"{kept}-wal")
        self._path.rename(kept)
        self._salvaging.append((DamagedFile(kept), 1))
        self.damages += 1
        _log.error("%s is damaged; it is kept as %s, and what can be read is sent", self._path, kept.name)

    def salvage(self) -> bool:
        """Move a part of a damaged file's messages into the spool. False if there is nothing to do."""
        if not self._salvaging:
            return False
        file, first = self._salvaging[0]
        rows = [
            (*row[1:7], _UNDATED if row[7] == _UNDATED else _READY)
            for row in file.rows(first, first + _PAGES_AT_ONCE - 1)
            if _is_message(row)
        ]
        self._do(lambda db: db.executemany(_INSERT, rows), synced=True)
        if first + _PAGES_AT_ONCE <= file.pages:
            self._salvaging[0] = file, first + _PAGES_AT_ONCE
        else:
            del self._salvaging[0]
            if self._on_disk:  # else a power cut would lose them, so the next start reads the file again
                with suppress(OSError):
                    Path(f"{file.path}{_UNREAD}").unlink()
        return True

    def _move_to_disk(self) -> None:
        disk = None
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            disk = _connect(self._path)
            with disk:
                _copy(self._db, disk)
        except (OSError, *_ERRORS) as error:
            if disk:
                disk.close()
            self._note(error)
            return
        self._db.close()
        self._db = disk
        self._on_disk = True
        self.trouble = None

    def _do(self, work: Callable[[sqlite3.Connection], Result], *, synced: bool = False) -> Result:
        with self._lock:
            if synced and not self._on_disk:
                self._move_to_disk()
            if self._on_disk:
                try:
                    level = "FULL" if synced else "NORMAL"
                    self._db.execute(f"PRAGMA synchronous = {level if self._durable else 'OFF'}")
                    with self._db:
                        return work(self._db)
                except _ERRORS as error:
                    disk = self._db
                    self._db = _connect(":memory:")
                    self._on_disk = False
                    with self._db, suppress(*_ERRORS):
                        _copy(disk, self._db, _TAKEN_TO_MEMORY)
                    disk.close()
                    self._note(error)
            with self._db:
                return work(self._db)

    def add(
        self, messages: Sequence[Message], mark: dict[str, Any] | None, notes: dict[str, Any] | None = None
    ) -> None:
        """Store messages and, in the same commit, the counters that they reach up to and any notes."""
        rows = list(map(_as_row, messages))

        def work(db: sqlite3.Connection) -> None:
            _check_index(db)
            db.executemany(_INSERT, rows)
            for table, fields in (("mark", mark), ("notes", notes)):
                if fields:
                    text = json.dumps(fields | {"crc": _crc(fields)})
                    db.execute(f"INSERT OR REPLACE INTO {table} VALUES (1, ?)", (text,))
            if rows:
                oldest = "DELETE FROM messages WHERE seq <= (SELECT max(seq) FROM messages) - ?"
                dropped = db.execute(oldest, (self._capacity,)).rowcount
                self.overflowed = dropped > 0
                self.dropped = self.dropped + dropped

        self._do(work, synced=True)

    def kept(self, table: str) -> dict[str, Any] | None:
        """The last `mark` or `notes` that was added."""
        row = self._do(lambda db: db.execute(f"SELECT fields FROM {table}").fetchone())
        if row:
            fields = _as_kept(table, row[0])
            if fields is None:
                self.damages += 1
            return fields
        key = f'"{max(_KEPT_KEYS[table])}"'.encode()
        for file, _ in reversed(self._salvaging):
            for values in file.rows(1, file.pages, holding=key):
                if len(values) == 2 and (fields := _as_kept(table, values[1])):
                    return fields
        return None

    def date(self, boot: str, offset_s: int | None) -> None:
        """Release this boot's messages if the offset is known, and those of earlier boots as unplaced."""

        def work(db: sqlite3.Connection) -> None:
            release = f"UPDATE messages SET stage = {_READY}, {{}} WHERE stage = {_UNDATED} AND boot {{}} ?"
            db.execute(release.format("uptime_s = NULL", "!="), (boot,))
            if offset_s is not None:
                db.execute(release.format("at_s = uptime_s + ?, boot = NULL", "="), (offset_s, boot))

        self._do(work, synced=True)

    def _select(self, stage: int, after: int, limit: int) -> list[Outgoing]:
        query = (
            "SELECT seq, id, kind, fields, at_s, boot FROM messages WHERE stage = ? AND seq > ? ORDER BY seq"
        )
        rows = self._do(lambda db: db.execute(f"{query} LIMIT ?", (stage, after, limit)).fetchall())
        found = []
        for seq, name, kind, fields, at_s, boot in rows:
            try:
                whole = {"id": name, _TIME_KEYS[kind]: timestamp(at_s), **json.loads(fields)}
                if boot:
                    whole["unplaced"] = True
                found.append(Outgoing(seq, name, kind, encode(whole)))
            except (ValueError, KeyError, TypeError, OverflowError):
                _log.error("%s: dropped a damaged message: %r", self._path, fields)
                self._drop(seq)
        return found

    def _drop(self, seq: int) -> None:
        self.damages += 1
        self._do(lambda db: db.execute("DELETE FROM messages WHERE seq = ?", (seq,)))

    def unsent(self, limit: int) -> list[Outgoing]:
        return self._select(_READY, 0, limit)

    def unconfirmed(self, limit: int, after: int = 0) -> list[Outgoing]:
        """Messages that a broker took and no collector has confirmed, oldest first."""
        return self._select(_SENT, after, limit)

    def note_sent(self, ids: Iterable[str]) -> None:
        rows = [(name,) for name in ids]
        self._do(lambda db: db.executemany(f"UPDATE messages SET stage = {_SENT} WHERE id = ?", rows))

    def confirm(self, ids: Iterable[str]) -> int:
        """Forget these messages. Returns how many were waiting."""
        rows = [(name,) for name in ids]
        return self._do(lambda db: db.executemany("DELETE FROM messages WHERE id = ?", rows).rowcount)

    def __len__(self) -> int:
        return int(self._do(lambda db: db.execute("SELECT count(*) FROM messages").fetchone()[0]))

    def close(self) -> None:
        with self._lock:
            if not self._on_disk:
                self._move_to_disk()
            self._db.close()

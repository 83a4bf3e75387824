"""Opens the collector's database, SQLite or PostgreSQL, behind one small interface."""

import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hydroelc.collector.tables import FORMAT, LONG_RECORDS, TABLES
from plant_model.errors import InputError

_BUSY_S = 30
_SCHEMA_LOCK = 0x68796472  # PostgreSQL advisory lock, for collectors that start together
# What libpq says of a server that may yet come up. A wrong password or name will stay wrong.
_SERVER_AWAY = re.compile(
    "refused|timeout|timed out|starting up|shutting down|not yet accepting|recovery|unreachable|no route"
    "|resolve|translate host|No such file|closed the connection",
    re.IGNORECASE,
)
_SQLITE_ADVICE = {
    sqlite3.SQLITE_BUSY: "; another program is writing to it, so try again when that has ended",
    sqlite3.SQLITE_CORRUPT: "; keep the file, and restore a backup with `hydroelc db restore`",
}


class StoreError(InputError):
    """The database cannot be used just now. The message holds no password."""


class ServerAwayError(StoreError):
    """The PostgreSQL server does not answer yet."""


def is_url(target: str) -> bool:
    return target.startswith(("postgresql://", "postgres://"))


def shown(target: str) -> str:
    """The database's name, fit for a log."""
    if "://" not in target:
        return target
    return re.sub(r"(?<=://)([^:/@]*):.*@", r"\1@", re.sub(r"(?i)(password=)[^&]*", r"\1...", target))


class Database:
    """Queries use `?` for parameters, and run inside `transaction`."""

    def __init__(self, target: str, *, write: bool, create: bool = True) -> None:
        self._create = write and create
        self.tables: set[str] = set()
        self.name = shown(target)
        self._target = target
        self._write = write
        self._postgres = is_url(target)
        self._errors: tuple[type[Exception], ...] = (sqlite3.Error,)
        self._file: tuple[Path, os.stat_result] | None = None
        self._connection: Any = self._open_postgres() if self._postgres else self._open_sqlite()
        try:
            with self.transaction():
                self._check_format()
            if write and not self._postgres:
                with self._plain_errors():
                    self._connection.execute("PRAGMA journal_mode = WAL")
                    self._connection.execute("PRAGMA synchronous = FULL")
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            # A driver that cannot parse a URL quotes parts of it.
            unparsed = self._postgres and self.name != self._target and not hasattr(self, "_connection")
            cause = " ".join(str(error).split())
            cause += _SQLITE_ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "")
            away = self._postgres and _SERVER_AWAY.search(cause)
            if unparsed and not cause.startswith("connection "):
                cause = "cannot connect; check the URL, and give the password in PGPASSWORD instead"
            raise (ServerAwayError if away else StoreError)(f"{self.name}: {cause}") from None

    def _open_postgres(self) -> Any:
        try:
            import psycopg
        except ImportError:
            raise InputError(
                f"{self.name}: PostgreSQL needs hydroelc's `postgres` extra; install it"
            ) from None
        self._errors = (psycopg.Error, UnicodeError)
        with self._plain_errors():
            return psycopg.connect(self._target, autocommit=True, connect_timeout=10, client_encoding="utf8")

    def _open_sqlite(self) -> Any:
        if "://" in self._target and not self._target.startswith("sqlite:///"):
            raise InputError(f"{self.name}: should be a file's path, or a URL that starts postgresql://")
        path = Path(self._target.removeprefix("sqlite:///")).absolute()
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it, such as hydroelc.sqlite")
        if self._create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise InputError(f"{self.name}: no such database; give the --db that `hydroelc collect` writes")
        with self._plain_errors():
            uri = f"{path.as_uri()}?mode={'rwc' if self._create else 'rw'}"
            connection = sqlite3.connect(
                uri, uri=True, timeout=_BUSY_S, isolation_level=None, check_same_thread=False
            )
        self._file = path, path.stat()
        return connection

    def _check_in_place(self) -> None:
        """SQLite goes on writing to a file that was deleted or replaced, where nobody will read it."""
        if not self._file:
            return
        with suppress(OSError):
            if os.path.samestat(self._file[0].stat(), self._file[1]):
                return
        self.run("PRAGMA wal_checkpoint(TRUNCATE)")  # the log keeps its name, and must spoil no other file
        raise StoreError(f"{self.name}: was deleted, moved or replaced while in use")

    def _check_format(self) -> None:
        if self._postgres:
            if self._write:
                self.run(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")
            tables = self.run(
                "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
            ).fetchall()
        else:
            tables = self.run("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        self.tables = {name for (name,) in tables}
        if "hydroelc_format" in self.tables:
            version = self.run("SELECT max(version) FROM hydroelc_format").fetchone()[0]
            if version != FORMAT:
                raise InputError(
                    f"{self.name}: has format {version} and this release reads {FORMAT}; upgrade"
                )
        elif not self._create or (tables and not self._postgres):
            raise InputError(f"{self.name}: is not a hydroelc database; check --db")
        if self._write:
            self._add_missing_tables()

    def _add_missing_tables(self) -> None:
        blob, clustered = ("BYTEA", "") if self._postgres else ("BLOB", "WITHOUT ROWID")
        is_new = "hydroelc_format" not in self.tables
        for name, columns in TABLES.items():
            if is_new or name not in self.tables:
                self.run(f"CREATE TABLE {name} {columns.format(bytes=blob, clustered=clustered)}")
        if is_new:
            self.run(f"CREATE INDEX {LONG_RECORDS}")
            self.run("INSERT INTO hydroelc_format VALUES (?)", FORMAT)
        self.tables |= TABLES.keys()

    @contextmanager
    def transaction(self, reading: bool = False) -> Iterator[None]:
        """All or nothing. One that is `reading` sees a single moment, and holds up no writer."""
        if self._postgres:
            begin = "BEGIN ISOLATION LEVEL REPEATABLE READ" if reading else "BEGIN"
        else:
            begin = "BEGIN IMMEDIATE" if self._write and not reading else "BEGIN"
        with self._plain_errors():
            if self._write and not reading:
                self._check_in_place()
            self._connection.execute(begin)
            try:
                yield
                self._connection.execute("COMMIT")
            except BaseException:
                with suppress(*self._errors):
                    self._connection.execute("ROLLBACK")
                raise

    def run(self, query: str, *parameters: object) -> Any:
        """Returns the cursor."""
        if self._postgres:
            return self._connection.execute(query.replace("?", "%s"), parameters, binary=True)
        return self._connection.execute(query, parameters)

    def run_many(self, query: str, rows: Sequence[Sequence[object]]) -> int:
        """Returns the number of rows changed."""
        if not rows:
            return 0
        with self._plain_errors():
            cursor = self._connection.cursor()
            cursor.executemany(query.replace("?", "%s") if self._postgres else query, rows)
        return int(cursor.rowcount)

    def insert(self, table: str, rows: Sequence[Sequence[object]]) -> int:
        """Skips the rows whose key is there already. Returns the number of the others."""
        places = ", ".join("?" * len(rows[0])) if rows else ""
        return self.run_many(f"INSERT INTO {table} VALUES ({places}) ON CONFLICT DO NOTHING", rows)

    def stream(self, query: str, rows_at_once: int) -> Iterator[list[Any]]:
        """A result of any size, in pieces."""
        with self._plain_errors():
            # PostgreSQL keeps the rows of a named cursor on the server.
            cursor = self._connection.cursor("stream") if self._postgres else self._connection.cursor()
            cursor.execute(query)
            while rows := cursor.fetchmany(rows_at_once):
                yield rows
            cursor.close()

    def columns(self, table: str) -> list[str]:
        return [column[0] for column in self.run(f"SELECT * FROM {table} LIMIT 0").description]

    def checkpoint(self) -> None:
        """Move SQLite's write-ahead log into the file, so that the file alone holds the records."""
        if not self._postgres:
            with self._plain_errors():
                self.run("PRAGMA wal_checkpoint(PASSIVE)")

    def become_one_file(self) -> None:
        with self._plain_errors():
            self.run("PRAGMA journal_mode = DELETE")

    def is_one_file(self) -> bool:
        with self._plain_errors():
            return bool(self.run("PRAGMA journal_mode").fetchone()[0] != "wal")

    def close(self) -> None:
        self._connection.close()

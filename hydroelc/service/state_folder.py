"""What the service keeps in its state folder: the trips, their fault records, and a bare stage's latch."""

import logging
import os
import re
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError, field_validator

from firmware_py.core import fault_record
from firmware_py.core.protection import TABLE
from firmware_py.core.signals import STATES
from plant_model.errors import InputError

FORMAT = 1
STATE_FILE, RECORDS_FOLDER = "service.json", "faults"
MOST_TRIPS, MOST_RECORDS = 100, 200
_MOST_BYTES = 1 << 20
_COUNT_WRAP = 1 << 16
_COUNT_LAG_S = 2.0  # the count of trips is read less often than their cause
_RECORD_NAME = re.compile(r"(\d{6,})_\w+\.csv")
_log = logging.getLogger(__name__)


class Trip(BaseModel):
    """One line of the list of trips."""

    time: str | None  # UTC; None if the clock had not been set
    cause: str
    latched: bool
    record: str | None = None


class Held(BaseModel):
    """What a power stage without a controller cannot keep for itself."""

    trip: str | None = None
    stopped: bool = False

    @field_validator("trip")
    @classmethod
    def _known(cls, cause: str | None) -> str | None:
        if cause is not None and cause not in [rule.cause for rule in TABLE]:
            raise ValueError("unknown cause")
        return cause


class Kept(BaseModel):
    """The content of service.json."""

    format: Literal[1]
    held: Held
    trips: list[Trip] = Field(max_length=MOST_TRIPS)  # oldest first
    trip_stands: bool  # the last one is not over, so finding it again after a restart is no new trip
    trip_count: int | None = None  # the power stage's own, as far as the list has followed it


class _Versioned(BaseModel):
    format: int


def _blank(stopped: bool = False) -> Kept:
    return Kept(format=1, held=Held(stopped=stopped), trips=[], trip_stands=False)


def read_kept(folder: Path) -> Kept | None:
    """None if the file is damaged or unreadable. Raises `InputError` for a later release's."""
    path = folder / STATE_FILE
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES).removeprefix(b"\xef\xbb\xbf")
        if (found := _Versioned.model_validate_json(data).format) > FORMAT:
            raise InputError(f"{path}: has format {found}, and this release reads {FORMAT}; upgrade hydroelc")
        return Kept.model_validate_json(data)
    except (FileNotFoundError, NotADirectoryError):
        return _blank()
    except (OSError, ValidationError):
        return None


def read_record(folder: Path, name: str) -> list[int] | None:
    """The words of a saved fault record, by its name in the list of trips. None if it cannot be read."""
    try:
        with (folder / RECORDS_FOLDER / Path(name).name).open(encoding="utf-8") as file:
            rows = [
                line.split(",") for line in file.read(_MOST_BYTES).splitlines()[1 : fault_record.ROWS + 1]
            ]
        words = [
            word
            for time_ms, *values, state in rows
            for word in (
                int(time_ms),
                *(round(float(v) * fault_record.SCALE) for v in values),
                STATES.index(state),
            )
        ]
    except (OSError, ValueError, OverflowError):
        return None
    return words if len(words) == len(rows) * len(fault_record.COLUMNS) else None


def _write(path: Path, text: str) -> None:
    """Whole or not at all, through a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name("draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class StateFolder:
    """Writes only what has changed. A failing disk raises nothing: `unsaved` is set, and `save` retries."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        kept = read_kept(folder)
        self.damaged = kept is None
        # A lost file may have held a trip, so a bare stage stays stopped until somebody starts it.
        self.kept = kept or _blank(stopped=True)
        self._changed = self.damaged
        self._records: list[tuple[str, str]] = []  # cause and text, not yet on disk
        self._last_count: int | None = None
        self._counted_by_s = float("-inf")  # until then, one rise is that of a trip already listed
        self.unsaved = False
        if self.damaged:
            _log.warning("%s is damaged; it is kept as %s.damaged", folder / STATE_FILE, STATE_FILE)
            with suppress(OSError):
                (folder / STATE_FILE).replace(folder / f"{STATE_FILE}.damaged")
            self.save()

    @property
    def held(self) -> dict[str, Any]:
        """As the control loop takes it."""
        held = self.kept.held
        code = [rule.cause for rule in TABLE].index(held.trip) + 1 if held.trip else 0
        return {"trip": code, "stopped": held.stopped}

    def hold(self, held: dict[str, Any]) -> None:
        if held != self.held:
            cause = TABLE[held["trip"] - 1].cause if held["trip"] else None
            self.kept.held = Held(trip=cause, stopped=held["stopped"])
            self._changed = True

    def note(self, cause: str | None, latched: bool, time: str | None, count: int | None = None) -> bool:
        """Take the trip that stands now, if any, and the power stage's count of trips.

        True if the trip is a new one with the cause of the last, as when a reset does not hold.
        """
        kept = self.kept
        rise = self._rise(count)
        last = kept.trips[-1] if kept.trip_stands and kept.trips else None
        same = last is not None and last.cause == cause
        if cause and not same:
            self._counted_by_s = monotonic() + _COUNT_LAG_S
        if rise and monotonic() < self._counted_by_s:
            rise -= 1
            self._counted_by_s = float("-inf")
        if last and same and not rise:
            self._changed |= last.latched != latched
            last.latched = latched
        elif cause or last:
            if cause:
                kept.trips = [*kept.trips[1 - MOST_TRIPS :], Trip(time=time, cause=cause, latched=latched)]
            kept.trip_stands = bool(cause)
            self._changed = True
        return same and bool(rise)

    def _rise(self, count: int | None) -> int:
        """Of the count before this one, so that a new cause is always seen first. A restart makes it fall."""
        count, self._last_count = self._last_count, count
        before = self.kept.trip_count
        if count is None or count == before:
            return 0
        self.kept.trip_count = count
        self._changed = True
        rise = 0 if before is None else (count - before) % _COUNT_WRAP
        return rise if rise < _COUNT_WRAP // 2 else 0

    def add_record(self, cause: str, words: list[int]) -> None:
        self._records = [*self._records[-3:], (cause, fault_record.as_csv(words))]

    def save(self, retry: bool = False) -> None:
        if self.unsaved and not retry:
            return
        try:
            self._save_kept()
            while self._records:
                self._save_record(*self._records[0])
                del self._records[0]
            self._save_kept()
            self.unsaved = False
        except OSError as error:
            if not self.unsaved:
                _log.warning("cannot write in %s: %s", self._folder, error.strerror)
            self.unsaved = True

    def _save_kept(self) -> None:
        if self._changed:
            _write(self._folder / STATE_FILE, self.kept.model_dump_json(indent=1) + "\n")
            self._changed = False

    def _save_record(self, cause: str, text: str) -> None:
        folder = self._folder / RECORDS_FOLDER
        named = ((_RECORD_NAME.fullmatch(path.name), path) for path in folder.glob("*.csv"))
        earlier = sorted((int(match[1]), path) for match, path in named if match)
        # The board offers its last record to every new loop.
        if earlier and earlier[-1][1].read_bytes() == text.encode():
            return
        name = f"{earlier[-1][0] + 1 if earlier else 1:06}_{cause}.csv"
        _write(folder / name, text)
        for _, path in earlier[: 1 - MOST_RECORDS]:
            path.unlink()
        for trip in reversed(self.kept.trips):
            if trip.record:
                break
            if trip.cause == cause:
                trip.record = f"{RECORDS_FOLDER}/{name}"
                self._changed = True
                break

"""The slow registers of a power stage, read one short request at a time between periods of regulation."""

from typing import Any

from firmware_py.core.modbus import ILLEGAL_ADDRESS
from firmware_py.core.protection import TABLE
from firmware_py.core.registers import (
    BOARD,
    MORE_STATUS,
    RATINGS,
    RECORD_ADDRESS,
    RECORD_WORDS,
    STATUS,
    TOTALS,
    Block,
)
from firmware_py.host.modbus.master import RefusedError
from firmware_py.host.remote import Bus, read_block

_BLOCKS = {  # and how often
    "ratings": (RATINGS, 10.0),
    "status": (STATUS, 0.5),
    "totals": (TOTALS, 1.0),
    "board": (BOARD, 5.0),
}
_ALARM_BITS = 32  # in STATUS; later codes are in MORE_STATUS
_RECORD_PART = 80  # words
# While the line also carries the regulation:
_BUSY_RECORD_PART = 40
_BUSY_GAP_S = 0.05
_RETRY_S = 0.5


class SlowRegisters:
    """A copy of the power stage's status, counters, ratings and fault record, refreshed in turn."""

    def __init__(self, bus: Bus, unit: int) -> None:
        self._bus = bus
        self._unit = unit
        self._wanted = dict(_BLOCKS)
        if len(TABLE) > _ALARM_BITS:
            self._wanted["more_status"] = (MORE_STATUS, 0.5)
        self.blocks: dict[str, dict[str, Any]] = {}  # by the names in _BLOCKS
        self.records: list[dict[str, Any]] = []  # finished ones, for the caller to take
        self._due_s: dict[str, float] = {}
        self._read_at_s = float("-inf")
        self._record_key: tuple[int, int] | None = None
        self._words: list[int] | None = None

    def forget(self) -> None:
        """After an outage it may be another board, or one that has restarted."""
        self.blocks = {}
        self._due_s = {}
        self._record_key = None
        self._words = None

    def refresh(self, name: str) -> None:
        self._due_s.pop(name, None)

    def step(self, now_s: float, line_is_busy: bool) -> bool:
        """At most one request; True if there was one. Raises `LinkError`."""
        if line_is_busy and now_s - self._read_at_s < _BUSY_GAP_S:
            return False
        name = min(self._wanted, key=lambda each: self._due_s.get(each, float("-inf")))
        if self._due_s.get(name, now_s) <= now_s:
            block, every_s = self._wanted[name]
            self._read_at_s = now_s
            self._due_s[name] = now_s + _RETRY_S
            self.blocks[name] = self._read(block)
            # A block that the stage does not have is not asked for again, since each refusal is a failure.
            self._due_s[name] = now_s + every_s if self.blocks[name] else float("inf")
            if block is STATUS:
                self._follow_record(self.blocks[name])
        elif self._words is not None and len(self._words) < RECORD_WORDS:
            self._read_at_s = now_s
            have = len(self._words)
            count = min(_BUSY_RECORD_PART if line_is_busy else _RECORD_PART, RECORD_WORDS - have)
            self._words += self._bus.read_input(self._unit, RECORD_ADDRESS + have, count)
        else:
            return False
        return True

    @property
    def alarms(self) -> int:
        """The mask of every code, once the status has been read."""
        more = self.blocks.get("more_status", {}).get("more_alarms", 0)
        return int(self.blocks["status"]["alarms"] | more << _ALARM_BITS)

    def _read(self, block: Block) -> dict[str, Any]:
        try:
            return read_block(self._bus, self._unit, block)
        except RefusedError as error:
            # An older power stage has neither. Any other refusal may pass, as a gateway's for a lost frame.
            if block in (MORE_STATUS, BOARD) and error.code == ILLEGAL_ADDRESS:
                return {}
            raise

    def _follow_record(self, status: dict[str, Any]) -> None:
        """A record counts only if no other has replaced it while it was being read."""
        key = status["records"], status["record_cause"]
        if key != self._record_key:
            self._record_key = key
            self._words = [] if status["record_cause"] else None
        elif self._words is not None and len(self._words) == RECORD_WORDS:
            signed = [word - 0x10000 if word > 0x7FFF else word for word in self._words]
            self.records.append({"cause": status["record_cause"], "words": signed})
            self._words = None

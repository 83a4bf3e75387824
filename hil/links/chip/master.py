"""The bench's Modbus master on the chip's UART. It polls ten times a second, as a supervising Pi does.

All that the bench knows of the controller's state comes this way, so it learns of a trip up to 0.2 s late.
"""

import struct
from array import array
from collections import deque
from collections.abc import Generator
from typing import Any

from pymodbus.framer import FramerRTU

from firmware_py.core.modbus import EXCEPTION_FLAG, MAX_READ, READ_INPUT, WRITE_ONE
from firmware_py.core.registers import COMMAND, LIVE, MORE_STATUS, RECORD_ADDRESS, RECORD_WORDS, STATUS, Block
from firmware_py.core.signals import STOPPED

_POLL_S = 0.1
_STATUS_EVERY = 5  # polls, and whenever the state or its cause changes
_TIMEOUT_S = 0.5
_EXCEPTION_BYTES = 5

Exchange = Generator[bytes, None, list[int] | None]  # yields what to send after each slice


def _framed(body: bytes) -> bytes:
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


class Master:
    """`exchange` is called after each slice of time."""

    def __init__(self, unit: int, byte_s: float) -> None:
        self._unit, self._byte_s = unit, byte_s
        self.live: dict[str, Any] = {"state": STOPPED, "cause": 0}
        self.report = (0, 0, 0, 0)  # as `Firmware.report` gives it
        self.record: tuple[int, list[int]] = (0, [])
        self.commands: deque[int] = deque()  # each is sent until it is answered
        self.slowest_reply_s = 0.0  # from a request's last byte to its reply's first
        self.lost = 0  # requests without a reply, once the board has given its first
        self._now_s, self._heard = 0.0, b""
        self._polls = self._poll_for_ever()

    def exchange(self, seconds: float, heard: bytes) -> bytes:
        """Takes the bytes that the board has sent, and returns those for the board."""
        self._now_s += seconds
        self._heard += heard
        return next(self._polls)

    def _ask(self, function: int, address: int, value: int) -> Exchange:
        """The reply's words; none for a write or a refusal, and None if there was no sound reply."""
        request, self._heard = _framed(struct.pack(">BBHH", self._unit, function, address, value)), b""
        size = len(request) if function == WRITE_ONE else 5 + 2 * value
        sent_s = self._now_s + len(request) * self._byte_s
        yield request
        while len(self._heard) < size and self._now_s < sent_s + size * self._byte_s + _TIMEOUT_S:
            if self._heard[1:2] == bytes([function | EXCEPTION_FLAG]) and size != _EXCEPTION_BYTES:
                size = _EXCEPTION_BYTES
            else:
                yield b""
        reply = self._heard
        if len(reply) != size or reply != _framed(reply[:-2]):
            self.lost += "sample" in self.live
            return None
        if "sample" in self.live:  # the first request may have waited for the board to start
            self.slowest_reply_s = max(self.slowest_reply_s, self._now_s - size * self._byte_s - sent_s)
        return list(struct.unpack(f">{value}H", reply[3:-2])) if reply[1] == READ_INPUT else []

    def _read(self, block: Block) -> Generator[bytes, None, dict[str, Any] | None]:
        words = yield from self._ask(READ_INPUT, block.address, block.words)
        return block.decode(words) if words else None

    def _poll_for_ever(self) -> Generator[bytes, None, None]:
        due_s, until_status, record = 0.0, 0, array("H")
        records = wanted_records = 0
        while True:
            if self.commands:
                if (yield from self._ask(WRITE_ONE, COMMAND.address, self.commands[0])) is not None:
                    self.commands.popleft()
            elif self._now_s >= due_s:
                due_s = max(due_s + _POLL_S, self._now_s)
                if live := (yield from self._read(LIVE)):
                    changed = any(live[name] != self.live[name] for name in ("state", "cause"))
                    self.live, until_status = live, 0 if changed else until_status - 1
                if live and until_status <= 0 and (status := (yield from self._read(STATUS))):
                    more = yield from self._read(MORE_STATUS)
                    alarms = status["alarms"] | (more["more_alarms"] << 32 if more else 0)
                    self.report = (status["trips"], live["cause"], alarms, records)
                    until_status = _STATUS_EVERY
                    wanted_records = status["records"]
                    cause = status["record_cause"]
                if wanted_records > records:  # a busy board's slow replies must leave the record its turn
                    due_s = self._now_s + _POLL_S
            elif wanted_records > records:
                count = min(MAX_READ, RECORD_WORDS - len(record))
                record.extend((yield from self._ask(READ_INPUT, RECORD_ADDRESS + len(record), count)) or [])
                if len(record) == RECORD_WORDS:
                    self.record, records = (cause, list(array("h", record.tobytes()))), wanted_records
                    self.report, record = (*self.report[:3], records), array("H")
            else:
                yield b""

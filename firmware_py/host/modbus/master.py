"""What the serial and TCP masters share: the requests, their errors and the health counters."""

import struct
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any, NamedTuple, Self

from firmware_py.core.modbus import EXCEPTION_FLAG, READ_HOLDING, READ_INPUT, WRITE_MANY, WRITE_ONE

READ_COILS, WRITE_COIL, WRITE_COILS = 1, 5, 15
COIL_ON = 0xFF00
MIRRORED = (WRITE_COIL, WRITE_ONE)  # the reply to these is the request itself
WRITES = (*MIRRORED, WRITE_COILS, WRITE_MANY)
_EXCEPTION_NAMES = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to it",
    11: "the gateway had no reply from it",
}


class LinkError(Exception):
    """A transaction gave no value. The next one reconnects if it has to."""


class RefusedError(LinkError):
    """The device answered with a Modbus exception."""

    def __init__(self, unit: int, code: int) -> None:
        name = _EXCEPTION_NAMES.get(code, "not a standard code")
        super().__init__(f"unit {unit} refused the request with exception {code} ({name})")
        self.code = code


@dataclass
class Health:
    """Counts since the master was made."""

    transactions: int = 0
    failures: int = 0
    failures_in_a_row: int = 0
    timeouts: int = 0
    refusals: int = 0
    late_replies: int = 0
    discarded_bytes: int = 0
    connections: int = 0
    last_error: str = ""

    @classmethod
    def total(cls, buses: Sequence["Health"]) -> "Health":
        """The counts of several buses together, with the last error of the one that is failing most."""
        counts: list[Any] = [sum(each) for each in zip(*(astuple(bus)[:-1] for bus in buses), strict=True)]
        worst = max(buses, key=lambda bus: (bus.failures_in_a_row, bus.failures))
        return replace(cls(*counts), last_error=worst.last_error)


class Query(NamedTuple):
    """One request. It is packed here, since the library's function 5 cannot carry a timed relay's time."""

    unit: int
    function: int
    address: int
    number: int  # how many registers or coils; for functions 5 and 6, the word to write
    data: bytes = b""

    @property
    def pdu(self) -> bytes:
        head = struct.pack(">BHH", self.function, self.address, self.number)
        return head + bytes((len(self.data),)) + self.data if self.data else head


def reply_head(request: Query) -> bytes:
    """How the reply's PDU must begin. This also fixes its length."""
    if request.function in WRITES:
        return request.pdu[:5]
    size = (request.number + 7) // 8 if request.function == READ_COILS else 2 * request.number
    return bytes((request.function, size))


def reply_size(head: bytes) -> int:
    """The length of the PDU that begins with `head`."""
    if head[0] & EXCEPTION_FLAG:
        return 2
    return 5 if head[0] in WRITES else 2 + head[1]


class Master(ABC):
    """One bus, used from one thread. Each call returns or raises `LinkError` within `timeout_s`.

    Nothing is opened before the first call, and no request is repeated: the caller knows better
    whether there is time for that. Nor is one sent after its timeout or after `expires_s`, on
    `time.monotonic()`, so a process that wakes from a freeze does not write what it decided before.
    """

    def __init__(self, name: str, timeout_s: float, gap_s: float) -> None:
        self.name = name
        self.timeout_s = timeout_s
        self.gap_s = gap_s
        self.expires_s = float("inf")
        self.health = Health()
        self._quiet_at_s = 0.0

    def read_input(self, unit: int, address: int, count: int) -> list[int]:
        """Function 4."""
        return self._read(Query(unit, READ_INPUT, address, count))

    def read_holding(self, unit: int, address: int, count: int) -> list[int]:
        """Function 3."""
        return self._read(Query(unit, READ_HOLDING, address, count))

    def read_coils(self, unit: int, address: int, count: int) -> list[int]:
        """Function 1; each value is 0 or 1."""
        reply = self._transact(Query(unit, READ_COILS, address, count))
        bits = int.from_bytes(reply[2:], "little")
        return [bits >> index & 1 for index in range(count)]

    def write(self, unit: int, address: int, values: Sequence[int]) -> None:
        """Function 16. After a `LinkError` the device may or may not have taken the values."""
        data = struct.pack(f">{len(values)}H", *values)
        self._transact(Query(unit, WRITE_MANY, address, len(values), data))

    def write_one(self, unit: int, address: int, value: int) -> None:
        """Function 6."""
        self._transact(Query(unit, WRITE_ONE, address, value))

    def write_coils(self, unit: int, address: int, values: Sequence[int]) -> None:
        """Function 15."""
        bits = sum(bool(value) << index for index, value in enumerate(values))
        data = bits.to_bytes((len(values) + 7) // 8, "little")
        self._transact(Query(unit, WRITE_COILS, address, len(values), data))

    def write_coil(self, unit: int, address: int, word: int) -> None:
        """Function 5, with `COIL_ON`, 0, or a word of the device's own."""
        self._transact(Query(unit, WRITE_COIL, address, word))

    def open(self) -> None:  # noqa: B027
        """Optional: raise `OSError` now if this machine's end of the link cannot be used."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the port or socket. A later call opens it again."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _exchange(self, request: Query, deadline_s: float) -> bytes:
        """The PDU that answers `request`: one that begins with its `reply_head`, or an exception."""

    def _read(self, request: Query) -> list[int]:
        return list(struct.unpack_from(f">{request.number}H", self._transact(request), 2))

    def _transact(self, request: Query) -> bytes:
        self.health.transactions += 1
        try:
            reply = self._exchange(request, min(time.monotonic() + self.timeout_s, self.expires_s))
            if reply[0] & EXCEPTION_FLAG:
                self.health.refusals += 1
                raise RefusedError(request.unit, reply[1])
        except LinkError as error:
            self._count_failure(error)
            raise
        except OSError as error:
            self.close()
            failure = LinkError(f"{self.name}: {error.strerror or error}")
            self._count_failure(failure)
            raise failure from error
        self.health.failures_in_a_row = 0
        return reply

    def _count_failure(self, error: LinkError) -> None:
        self.health.failures += 1
        self.health.failures_in_a_row += 1
        self.health.last_error = str(error)

    def _timed_out(self, unit: int, detail: str = "") -> LinkError:
        self.health.timeouts += 1
        return LinkError(f"{self.name}: no valid reply from unit {unit} within {self.timeout_s:g} s{detail}")

    def _check_in_time(self, deadline_s: float) -> None:
        if time.monotonic() > deadline_s:
            raise LinkError(f"{self.name}: the request was out of date before it could be sent")

    def _start_gap(self) -> None:
        self._quiet_at_s = time.monotonic() + self.gap_s

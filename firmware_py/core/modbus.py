"""The Modbus slave: requests in, replies out. It runs unchanged on MicroPython.

A bank holds the registers. It has `read_input(address, count)` and `read_holding(address, count)`,
which return lists of integers from 0 to 65535, and `write_holding(address, values)`. Each may raise
`ModbusError`.
"""

import struct
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3

READ_HOLDING = 3
READ_INPUT = 4
WRITE_ONE = 6
WRITE_MANY = 16
EXCEPTION_FLAG = 0x80
MAX_READ = 125
MAX_WRITE = 123

_BROADCAST = 0
_MAX_FRAME = 256
_SHORT_REQUEST = 8


class ModbusError(Exception):
    """Raised by a bank to refuse a request with the exception `code`."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = array("H", [_crc_of_byte(byte) for byte in range(256)])


def _crc(data: bytes) -> int:
    """CRC-16/MODBUS. Over a whole frame, its own CRC included, it is zero."""
    crc = 0xFFFF
    table = _CRC_TABLE
    for byte in data:
        crc = (crc >> 8) ^ table[(crc ^ byte) & 0xFF]
    return crc


def _check_span(address: int, count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise ModbusError(ILLEGAL_VALUE)
    if address + count > 0x10000:
        raise ModbusError(ILLEGAL_ADDRESS)


def _serve(bank: "Any", pdu: bytes) -> bytes:
    function = pdu[0]
    if function not in (READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY):
        raise ModbusError(ILLEGAL_FUNCTION)
    if len(pdu) < 5 or (function != WRITE_MANY and len(pdu) > 5):
        raise ModbusError(ILLEGAL_VALUE)
    address, number = struct.unpack_from(">HH", pdu, 1)
    if function == WRITE_ONE:
        bank.write_holding(address, [number])
        return bytes(pdu)
    if function == WRITE_MANY:
        if len(pdu) != 6 + 2 * number or pdu[5] != 2 * number:
            raise ModbusError(ILLEGAL_VALUE)
        _check_span(address, number, MAX_WRITE)
        bank.write_holding(address, list(struct.unpack_from(f">{number}H", pdu, 6)))
        return bytes(pdu[:5])
    _check_span(address, number, MAX_READ)
    read = bank.read_input if function == READ_INPUT else bank.read_holding
    return struct.pack(f">BB{number}H", function, 2 * number, *read(address, number))


def answer(bank: "Any", pdu: bytes) -> bytes:
    """The reply to one request of function 3, 4, 6 or 16, or the exception that refuses it."""
    pdu = pdu or b"\0"
    try:
        return _serve(bank, pdu)
    except ModbusError as error:
        return bytes((pdu[0] | EXCEPTION_FLAG, error.code))


class RtuSlave:
    """Finds one unit's requests in the bytes from a serial line.

    A request of a known function is answered on its last byte, whatever came before it. Any other
    has no known length, so it is refused when the line goes idle. An unfinished request outlives a
    silence, because USB adapters pause inside frames.
    """

    def __init__(self, unit: int, bank: "Any") -> None:
        self.unit = unit
        self.bank = bank
        self._data = b""  # from the first byte that may yet begin a request
        self._burst = b""  # since the last silence or request
        self._echo = b""  # the last reply, while it may yet come back
        self._line_echoes = False

    def feed(self, data: bytes) -> bytes:
        """Take received bytes; returns the reply to send, or b""."""
        self._data += data
        self._burst = (self._burst + data)[-_MAX_FRAME:]
        return self._scan(False)

    def silence(self) -> bytes:
        """The line has been idle for 3.5 characters; returns the reply to send, or b""."""
        reply = self._scan(True) if self._data else b""
        burst = self._burst.lstrip(b"\0")
        self._burst = b""
        if self._is_other_request(burst):
            self._data = b""
            return self._respond(burst)
        # The reply to function 6 is its own request, so on a line without echo it would hide a repeat.
        if not (reply or self._data or self._line_echoes) and self._echo[1:2] == b"\x06":
            self._echo = b""
        return reply

    def _is_other_request(self, frame: bytes) -> bool:
        if len(frame) < 4 or frame[0] != self.unit or not 0 < frame[1] < EXCEPTION_FLAG:
            return False
        if frame[1] in (READ_HOLDING, READ_INPUT, WRITE_ONE):
            return False
        # Of function 16, only a request whose counts disagree is left, and its reply is shorter.
        if frame[1] == WRITE_MANY and (len(frame) <= _SHORT_REQUEST or self._data.endswith(frame)):
            return False
        return _crc(frame) == 0

    def _scan(self, idle: bool) -> bytes:
        """Serve each whole request. Only the last is answered: the master has given the others up."""
        data = self._data
        reply = b""
        echo = self._echo
        start = 0
        keep = -1
        while start < len(data):
            mine = data[start] == self.unit or data[start] == _BROADCAST
            size = _request_size(data, start) if mine else _foreign_size(data, start)
            if not mine and not size:
                start += 1
                continue
            if echo and data[start : start + len(echo)] == echo:
                size = len(echo)
                self._line_echoes = self._line_echoes or echo[1] != WRITE_ONE
                echo = b""
                self._echo = b""
            elif start + size > len(data) or (echo and echo.startswith(data[start:])):
                keep = start if keep < 0 else keep
                # The values in an unfinished frame could look like a request, so look no further
                # until a silence shows that it was cut short.
                if not idle:
                    break
                start += 1
                continue
            elif size and _crc(data[start : start + size]) == 0:
                if mine:
                    reply = self._respond(data[start : start + size])
                    echo = b""
            else:
                start += 1
                continue
            start = start + size
            keep = -1
            self._burst = data[start:][-_MAX_FRAME:]
        self._data = data[keep:] if keep >= 0 else b""
        return reply

    def _respond(self, frame: bytes) -> bytes:
        self._echo = b""
        if frame[0] == _BROADCAST:
            if frame[1] in (WRITE_ONE, WRITE_MANY):
                answer(self.bank, frame[1:-2])
            return b""
        reply = bytes((self.unit,)) + answer(self.bank, frame[1:-2])
        reply += struct.pack("<H", _crc(reply))
        # The reply to function 16 cannot pass for a request, but may by chance be the start of one.
        if reply[1] != WRITE_MANY:
            self._echo = reply
        return reply


def _request_size(data: bytes, start: int) -> int:
    """The length of the request at `start`: 0 if none begins there, and a least length while unsure."""
    have = len(data) - start
    if have < 2 or data[start + 1] in (READ_HOLDING, READ_INPUT, WRITE_ONE):
        return _SHORT_REQUEST
    if data[start + 1] != WRITE_MANY:
        return 0
    if have < 7:
        return 9
    size = data[start + 6]
    return 9 + size if data[start + 4] == 0 and size == 2 * data[start + 5] else 0


def _foreign_size(data: bytes, start: int) -> int:
    """The same for another unit's request or reply, which is passed over whole with its values."""
    size = _request_size(data, start)
    if size != _SHORT_REQUEST or start + size > len(data) or data[start + 1] == WRITE_ONE:
        return size
    return size if _crc(data[start : start + size]) == 0 else 5 + data[start + 2]

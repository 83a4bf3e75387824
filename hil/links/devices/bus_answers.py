"""The emulated devices of one bus, as a listener serves them to a real master."""

from collections.abc import Mapping

from pymodbus.framer import FramerRTU

from firmware_py.core.modbus import WRITE_MANY
from firmware_py.host.modbus.line import Line
from firmware_py.host.modbus.master import WRITE_COILS
from hil.links.devices.module import Module

_SHORT_REQUEST = 8
_LONGEST_FRAME = 256
RTU_BYTES = 3  # the unit and the CRC, around a PDU


def _crc(body: bytes) -> bytes:
    return FramerRTU.compute_CRC(body).to_bytes(2)


class BusAnswers:
    """Each device answers at its own unit, after its own time. It is its own RTU slave."""

    def __init__(self, line: Line, modules: Mapping[int, Module]) -> None:
        self._line = line
        self._modules = modules
        self._data = b""
        self.reply_s = 0.0
        self.gateway_s = 0.0

    def answer(self, unit: int, pdu: bytes) -> bytes:
        module = self._modules.get(unit)
        reply = module.answer(pdu) if module else b""
        self.reply_s = module.device.usual_reply_s if module else 0.0
        self.gateway_s = sum(len(each) + RTU_BYTES for each in (pdu, reply)) * self._line.byte_s
        return reply

    def feed(self, data: bytes) -> bytes:
        """Take received bytes; returns the reply to send, or nothing. Only the last request is answered."""
        data = (self._data + data)[-_LONGEST_FRAME:]
        start = 0
        reply = b""
        while len(data) - start >= _SHORT_REQUEST:
            many = data[start + 1] in (WRITE_COILS, WRITE_MANY)
            end = start + (9 + data[start + 6] if many else _SHORT_REQUEST)
            if end <= len(data) and _crc(data[start : end - 2]) == data[end - 2 : end]:
                pdu = self.answer(data[start], data[start + 1 : end - 2])
                body = data[start : start + 1] + pdu
                data = data[end:]
                start = 0
                reply = body + _crc(body) if pdu else b""
            else:
                start += 1
        self._data = data
        return reply

    def silence(self) -> bytes:
        return b""

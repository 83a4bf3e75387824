"""A Modbus device made from its profile: the register map, the converters' steps and the timed relays."""

import struct
from collections.abc import Callable, Mapping

from firmware_py.core.modbus import (
    EXCEPTION_FLAG,
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    READ_HOLDING,
    WRITE_MANY,
    WRITE_ONE,
    ModbusError,
)
from firmware_py.host.devices import Device, Value
from firmware_py.host.modbus.master import COIL_ON, READ_COILS, WRITE_COIL, WRITE_COILS


def _in_steps(value: Value, number: float) -> float:
    return round(number / value.resolution) * value.resolution if value.resolution else number


class Module:
    """A device with inputs or outputs. `outputs` hold what was last written."""

    def __init__(self, device: Device, clock: Callable[[], float]) -> None:
        self.device = device
        self._clock = clock
        self.cut = False  # from its bus
        self.outputs = {name: 0.0 for name, value in device.values.items() if value.writable}
        self._tables: dict[int, dict[int, int]] = {}
        for value in device.values.values():
            table = self._tables.setdefault(value.function, {})
            table.update((first + at, 0) for first, count in value.spans() for at in range(count))
            if value.unit_address is not None:
                table[value.unit_address] = next(iter(value.unit_scales))
        self._timers = {each.timer_address: name for name, each in device.values.items()}
        self._pulse_ends_s: dict[str, float] = {}

    @property
    def answers(self) -> bool:
        return not self.cut

    def show(self, values: Mapping[str, float]) -> None:
        """Put values in its registers. One that is outside the device's range reads zero."""
        for name, number in values.items():
            if value := self.device.values.get(name):
                least, most = value.valid_range or (number, number)
                shown = _in_steps(value, number) if least <= number <= most else 0.0
                scale = value.scale * next(iter(value.unit_scales.values()), 1.0)
                self._tables[value.function].update(enumerate(value.encode(shown, scale), value.address))
                if value.writable:
                    self.outputs[name] = shown

    def pulse(self, name: str, seconds: float) -> None:
        self.show({name: 1.0})
        self._pulse_ends_s[name] = self._clock() + seconds

    def end_pulses(self) -> None:
        for name, end_s in list(self._pulse_ends_s.items()):
            if self._clock() >= end_s:
                del self._pulse_ends_s[name]
                self.show({name: 0.0})

    def refresh(self) -> None:
        """Bring the registers up to date, before a read."""

    def answer(self, pdu: bytes) -> bytes:
        """The reply to a request, or nothing if the device is silent."""
        if not self.answers:
            return b""
        self.end_pulses()
        try:
            return self._serve(pdu)
        except ModbusError as error:
            return bytes((pdu[0] | EXCEPTION_FLAG, error.code))

    def _serve(self, pdu: bytes) -> bytes:
        function = pdu[0]
        table = {
            WRITE_COIL: READ_COILS,
            WRITE_COILS: READ_COILS,
            WRITE_ONE: READ_HOLDING,
            WRITE_MANY: READ_HOLDING,
        }
        many = function in (WRITE_COILS, WRITE_MANY)
        if table.get(function, function) not in self._tables or (many and self.device.write_singly):
            raise ModbusError(ILLEGAL_FUNCTION)
        if len(pdu) < 5:
            raise ModbusError(ILLEGAL_VALUE)
        address, number = struct.unpack_from(">HH", pdu, 1)
        if function not in table:
            return self._read(function, address, number)
        if function == WRITE_COIL and address in self._timers:
            self.pulse(self._timers[address], number * self.device.timer_step_s)
        else:
            self._write(table[function], address, self._words(function, number, pdu[6:]))
        return pdu[:5]

    @staticmethod
    def _words(function: int, number: int, data: bytes) -> list[int]:
        if function == WRITE_ONE:
            return [number]
        if function == WRITE_COIL and number in (0, COIL_ON):
            return [int(number == COIL_ON)]
        if function == WRITE_COILS and len(data) == (number + 7) // 8:
            return [int.from_bytes(data, "little") >> bit & 1 for bit in range(number)]
        if function == WRITE_MANY and len(data) == 2 * number:
            return list(struct.unpack(f">{number}H", data))
        raise ModbusError(ILLEGAL_VALUE)

    def _read(self, function: int, address: int, count: int) -> bytes:
        table = self._tables[function]
        places = range(address, address + count)
        if not 1 <= count <= self.device.max_registers:
            raise ModbusError(ILLEGAL_VALUE)
        within = self.device.read_across_gaps and min(table) <= address and places[-1] <= max(table)
        if not within and not all(place in table for place in places):
            raise ModbusError(ILLEGAL_ADDRESS)
        self.refresh()
        words = [table.get(place, 0) for place in places]
        if function != READ_COILS:
            return struct.pack(f">BB{count}H", function, 2 * count, *words)
        size = (count + 7) // 8
        return bytes((function, size)) + sum(bit << at for at, bit in enumerate(words)).to_bytes(
            size, "little"
        )

    def _write(self, function: int, address: int, words: list[int]) -> None:
        places = range(address, address + len(words))
        values = {name: self.device.values[name] for name in self.outputs}
        values = {
            name: each
            for name, each in values.items()
            if each.function == function and each.address in places
        }
        if sum(value.spans()[0][1] for value in values.values()) != len(words):
            raise ModbusError(ILLEGAL_ADDRESS)
        registers = self._tables[function] | dict(zip(places, words, strict=True))
        numbers = {name: value.decode(registers) for name, value in values.items()}
        if None in numbers.values():
            raise ModbusError(ILLEGAL_VALUE)
        # A relay that is in a pulse ignores plain writes.
        self.show({name: each or 0.0 for name, each in numbers.items() if name not in self._pulse_ends_s})


class InputModule(Module):
    """Shows what `source` gives, taken anew once in each of the device's refresh times."""

    def __init__(self, device: Device, clock: Callable[[], float], source: Callable[[], dict[str, float]]):
        super().__init__(device, clock)
        self._source = source
        self._due_s = float("-inf")
        self._taken: dict[str, float] = {}

    def convert(self, now_s: float) -> None:
        if now_s >= self._due_s:
            self._due_s = now_s + self.device.refresh_s
            self._taken = self._source()

    def refresh(self) -> None:
        self.show(self._taken)
        self._taken = {}

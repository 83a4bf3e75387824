"""Reads and writes any Modbus device from a description of its registers."""

import math
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from firmware_py.core.modbus import MAX_WRITE, READ_HOLDING, READ_INPUT
from firmware_py.host.modbus.line import Line, Place
from firmware_py.host.modbus.master import COIL_ON, READ_COILS, Master
from firmware_py.host.modbus.opening import master_for

_LONGEST_PULSE = 0x7FFF  # steps of a relay's timer
_LAYOUTS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_MOST_DECIMALS = 9
_BITS_PER_BYTE = 11
_FRAMING_BYTES = 13  # a read request, and its reply without the data

Reading = dict[str, float | None]
"""Values by name; None where the device marks one as invalid."""


def registers_in(type: str) -> int:
    return struct.calcsize(_LAYOUTS[type]) // 2


def _integer_range(type: str) -> tuple[int, int]:
    """The least and the most that the type holds."""
    bits = 16 * registers_in(type)
    least = -(2 ** (bits - 1)) if type.startswith("int") else 0
    return least, least + 2**bits - 1


@dataclass(frozen=True)
class Value:
    """Where one quantity is and how it is coded. The fields are those of a profile file."""

    function: int
    address: int
    type: str = "uint16"
    word_order: str = "high_first"
    scale: float = 1.0
    invalid: tuple[float, ...] = ()
    invalid_top: int = 0
    valid_range: tuple[float, float] | None = None
    wraps_at: float | None = None
    decimals_address: int | None = None
    unit_address: int | None = None
    unit_scales: Mapping[int, float] = field(default_factory=dict)
    unit_warnings: Mapping[int, str] = field(default_factory=dict)
    resolution: float | None = None
    writable: bool = False
    timer_address: int | None = None

    def spans(self) -> list[tuple[int, int]]:
        """The address and count of each piece that is needed to decode it."""
        helpers = (self.decimals_address, self.unit_address)
        return [(self.address, registers_in(self.type)), *((at, 1) for at in helpers if at is not None)]

    def decode(self, registers: Mapping[int, int]) -> float | None:
        raw = self._raw(registers)
        scale = self._scale(registers)
        if raw is None or scale is None:
            return None
        # Twelve digits hold any 32-bit count, and drop the rounding error of a decimal scale.
        value = float(f"{raw * scale:.12g}")
        low, high = self.valid_range or (-math.inf, math.inf)
        return value if math.isfinite(value) and low <= value <= high else None

    def warning(self, registers: Mapping[int, int]) -> str | None:
        """Where the device's code of unit has two meanings."""
        return None if self.unit_address is None else self.unit_warnings.get(registers[self.unit_address])

    def encode(self, value: float, scale: float | None = None) -> list[int]:
        """Its registers, saturated to what the type holds. `scale` replaces its own."""
        raw: float = value / (scale or self.scale)
        if self.type != "float32":
            least, most = _integer_range(self.type)
            raw = max(min(round(raw), most), least)
        data = struct.pack(_LAYOUTS[self.type], raw)
        words = list(struct.unpack(f">{registers_in(self.type)}H", data))
        return words[::-1] if self.word_order == "low_first" else words

    def _raw(self, registers: Mapping[int, int]) -> float | None:
        words = [registers[self.address + index] for index in range(registers_in(self.type))]
        if self.word_order == "low_first":
            words.reverse()
        data = struct.pack(f">{len(words)}H", *words)
        (raw,) = struct.unpack(_LAYOUTS[self.type], data)
        if self.type == "float32":
            raw = _shortest(raw, data)
        elif raw > _integer_range(self.type)[1] - self.invalid_top:
            return None
        # Manuals give a marker either as the number or as its bits, such as 0x8000 for -32768.
        return None if raw in self.invalid or int.from_bytes(data) in self.invalid else raw

    def _scale(self, registers: Mapping[int, int]) -> float | None:
        decimals = 0 if self.decimals_address is None else registers[self.decimals_address]
        unit = 1.0 if self.unit_address is None else self.unit_scales.get(registers[self.unit_address])
        if unit is None or decimals > _MOST_DECIMALS:
            return None
        return self.scale * unit / 10**decimals


def _shortest(number: float, data: bytes) -> float:
    """The 32-bit float as the device meant it: 230.1, not 230.10000610351562."""
    if abs(number) < 1e38:
        for digits in (6, 7, 8):
            short = float(f"{number:.{digits}g}")
            if struct.pack(">f", short) == data:
                return short
    return number


class Request(NamedTuple):
    """Registers or coils in a row, in the table that `function` reads."""

    function: int
    address: int
    registers: int

    @property
    def _data_bytes(self) -> int:
        return (self.registers + 7) // 8 if self.function == READ_COILS else 2 * self.registers

    @property
    def reply_bytes(self) -> int:
        """Of the RTU frame that answers a read of them."""
        return 5 + self._data_bytes

    @property
    def write_bytes(self) -> int:
        """Of the RTU frame that writes them."""
        return 9 + self._data_bytes


def _joined(pieces: Iterable[Request], most_registers: int, across_gaps: bool) -> list[Request]:
    """The fewest requests that cover the pieces. No piece is split between two."""
    plan: list[Request] = []
    for piece in sorted(set(pieces)):
        if plan and plan[-1].function == piece.function:
            _, start, count = plan[-1]
            joined = max(count, piece.address + piece.registers - start)
            if joined <= most_registers and (across_gaps or piece.address <= start + count):
                plan[-1] = Request(piece.function, start, joined)
                continue
        plan.append(piece)
    return plan


@dataclass(frozen=True)
class Device:
    """A kind of device. The fields are those of a profile file."""

    values: Mapping[str, Value]
    sums: Mapping[str, tuple[str, ...]]
    baud: int
    parity: str
    stop_bits: int
    refresh_s: float
    gap_s: float
    response_s: float
    max_registers: int
    read_across_gaps: bool
    reply_s: float | None = None
    write_singly: bool = False
    timer_step_s: float = 0.1
    powered_above_v: float = 0.0
    boot_s: float = 0.0

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Device":
        """The inverse of `dataclasses.asdict` and a trip through JSON."""

        def value(invalid: list[float], valid_range: Any, **rest: Any) -> Value:
            for name in ("unit_scales", "unit_warnings"):
                rest[name] = {int(code): each for code, each in rest[name].items()}
            return Value(invalid=tuple(invalid), valid_range=valid_range and tuple(valid_range), **rest)

        parts: dict[str, Any] = {
            "values": {name: value(**each) for name, each in data["values"].items()},
            "sums": {name: tuple(each) for name, each in data["sums"].items()},
        }
        return cls(**{**data, **parts})

    @property
    def names(self) -> set[str]:
        """Of all that a reading holds."""
        return {*self.values, *self.sums}

    @property
    def possible_warnings(self) -> list[str]:
        """All that `read_with_warnings` may give."""
        return [
            f"{name}: {text}" for name, value in self.values.items() for text in value.unit_warnings.values()
        ]

    @property
    def usual_reply_s(self) -> float:
        return self.response_s if self.reply_s is None else self.reply_s

    def only(self, names: Iterable[str]) -> "Device":
        """The same device, with those of these values that it has."""
        wanted = set(names)
        sums = {name: parts for name, parts in self.sums.items() if name in wanted}
        wanted.update(*sums.values())
        values = {name: value for name, value in self.values.items() if name in wanted}
        return replace(self, values=values, sums=sums)

    @cached_property
    def requests(self) -> list[Request]:
        """The fewest reads that the device allows."""
        pieces = (Request(value.function, *span) for value in self.values.values() for span in value.spans())
        return _joined(pieces, self.max_registers, self.read_across_gaps)

    def write_requests(self, names: Iterable[str]) -> list[Request]:
        """The fewest writes that set these values and touch no other."""
        values = (self.values[name] for name in names)
        pieces = (Request(value.function, value.address, registers_in(value.type)) for value in values)
        most_registers = 1 if self.write_singly else min(self.max_registers, MAX_WRITE)
        return _joined(pieces, most_registers, across_gaps=False)

    @property
    def timeout_s(self) -> float:
        """What its longest request may take: the gap, the response and the time on the wire."""
        size = _FRAMING_BYTES + 2 * max(request.registers for request in self.requests)
        return round(self.gap_s + self.response_s + size * _BITS_PER_BYTE / self.baud, 3)

    @property
    def line(self) -> Line:
        return Line(self.baud, self.parity, self.stop_bits)

    def master(self, link: Place) -> Master:
        """A master with this device's timing."""
        return master_for(link, self.line, self.timeout_s, self.gap_s)

    def write(self, master: Master, unit: int, values: Mapping[str, float]) -> None:
        """Set writable values; a relay takes 0 or 1. After a `LinkError` any of them may have been set."""
        tables: dict[int, dict[int, int]] = {READ_COILS: {}, READ_HOLDING: {}}
        for name, number in values.items():
            value = self.values[name]
            tables[value.function].update(enumerate(value.encode(number), value.address))
        for function, address, count in self.write_requests(values):
            words = [tables[function][at] for at in range(address, address + count)]
            singly = self.write_singly and count == 1
            if function == READ_COILS and singly:
                master.write_coil(unit, address, COIL_ON if words[0] else 0)
            elif function == READ_COILS:
                master.write_coils(unit, address, words)
            elif singly:
                master.write_one(unit, address, words[0])
            else:
                master.write(unit, address, words)

    def pulse(self, master: Master, unit: int, name: str, seconds: float) -> None:
        """Close a timed relay. The device opens it by itself, unless another pulse comes first."""
        address = self.values[name].timer_address
        assert address is not None
        steps = max(round(seconds / self.timer_step_s), 1)
        master.write_coil(unit, address, min(steps, _LONGEST_PULSE))

    def read(self, master: Master, unit: int) -> Reading:
        """One whole reading, or `LinkError`."""
        return self.read_with_warnings(master, unit)[0]

    def read_with_warnings(self, master: Master, unit: int) -> tuple[Reading, list[str]]:
        """A warning names a value whose answer has two meanings."""
        readers = {
            READ_COILS: master.read_coils,
            READ_HOLDING: master.read_holding,
            READ_INPUT: master.read_input,
        }
        tables: dict[int, dict[int, int]] = {function: {} for function in readers}
        for function, address, count in self.requests:
            words = readers[function](unit, address, count)
            tables[function].update(enumerate(words, address))
        reading = {name: value.decode(tables[value.function]) for name, value in self.values.items()}
        for name, parts in self.sums.items():
            terms = [term for part in parts if (term := reading[part]) is not None]
            reading[name] = round(sum(terms), 9) if len(terms) == len(parts) else None
        warnings = {name: value.warning(tables[value.function]) for name, value in self.values.items()}
        return reading, [f"{name}: {text}" for name, text in warnings.items() if text]

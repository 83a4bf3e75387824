"""Runs under MicroPython: starts a board's own `main.py`, with this in place of `firmware_py.board.chip`.

Whenever the firmware has nothing to do, its outputs go to the bench, and the next half cycle comes back.
Every leg's interrupt comes as that half cycle ends, since the plant takes all gates at one crossing.
"""

import builtins
import gc
import sys
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The bench sends a byte for the kind of message. Any other byte means that it has gone.
HALF_CYCLE = 0x48
PYTHON = 0x50
# Then come six integers: the time, the counts of the samples, edges and bytes that follow,
# a bit mask of the dead comparators, and 1 for an open safety chain.
_NOW_US, _SAMPLES, _EDGES, _RECEIVED, _DEAD_COMPARATORS, _CHAIN_OPEN = range(6)
# It gets a byte that no printed text has, these integers, and then that many bytes.
REPLY_MARK = b"\x0e"
REPLY = (
    "l1",
    "l2",
    "l3",
    "coils",
    "valve",
    "deflector",
    "state",
    "trips",
    "cause",
    "alarms",
    "more_alarms",
    "records",
    "bytes",
)
_COILS, _VALVE, _DEFLECTOR, _STATE, _TRIPS, _CAUSE = range(3, 9)
_ALARMS, _MORE_ALARMS, _RECORDS, _BYTES = range(9, len(REPLY))


class Uart:
    """A serial port in memory, in place of the chip's."""

    def __init__(self) -> None:
        self.received = self.sent = b""

    def any(self) -> int:
        return len(self.received)

    def read(self, count: int) -> bytes:
        data, self.received = self.received[:count], self.received[count:]
        return data

    def write(self, data: bytes) -> None:
        self.sent += data


class Chip:
    """The board's hardware as the firmware sees it, served by the bench."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        import micropython

        from firmware_py.board import layout

        self._lock, self._unlock = micropython.heap_lock, micropython.heap_unlock
        self.samples = array("H", bytearray(2 * layout.FRAMES * layout.CHANNELS))
        self.edges = array("I", bytearray(4 * layout.EDGES))
        self.edge_origin_us = 0
        self.reset_cause = 0  # each start is a new process, as after a power cut
        self.timed_by_wave = array("i", [0])  # never: the plant takes each gate at its true crossing
        self.uart = Uart()
        self.late = 0  # half cycles that pass in every step
        self.stall = 0  # half cycles that pass after the next step, without interrupts, as in a flash write
        self.pressed = False
        self.unfed = 0  # half cycles since the watchdog was fed
        self._driver_buffers = bytearray(1500)  # as the real UART and DMA take from the heap
        self._kind = bytearray(1)
        self._header = array("i", [0] * 6)
        self._reply = array("I", [0] * len(REPLY))
        self._sample_view, self._edge_view = memoryview(self.samples), memoryview(self.edges)
        self._sample_place = self._edge_place = self._now_us = 0
        self.samples_left, self.edges_left = array("I", [0]), array("I", [0])
        self.gate_fifos = [memoryview(self._reply)[leg:] for leg in range(3)]
        self._interrupts: list[Callable[[Any], None]] = []
        self._stepping = self._stalled = self._whole_cycles = self._mid_cycle = False
        self._write_reply(b"")
        self._receive()

    def ticks_us(self) -> int:
        return self._now_us

    def sample_place(self) -> int:
        self._stepping = True
        return self._sample_place

    def edge_place(self) -> int:
        return self._edge_place

    def start(self, word: int, interrupts: "list[Callable[[Any], None]]", settings: "Any") -> None:
        self._interrupts, self._whole_cycles = interrupts, settings.drive == "burst"
        self._reply[0] = self._reply[1] = self._reply[2] = word

    def button_pressed(self) -> bool:
        return self.pressed

    def chain_open(self) -> bool:
        return bool(self._header[_CHAIN_OPEN])

    def asked(self) -> bool:
        return False

    def comparators_switched(self) -> int:
        return ~self._header[_DEAD_COMPARATORS]

    def time_by_wave(self, legs: int) -> None:
        pass

    def restore_scan_order(self) -> bool:
        return False

    def expect_reset(self, cause: int) -> None:
        pass

    def set_relays(self, coils: int) -> None:
        if self._stepping:
            self._stepping = False
            for _ in range(self.late):
                self.idle()
        self._reply[_COILS] = coils

    def set_point(self, name: str, duty: int) -> None:
        self._reply[_VALVE if name == "valve" else _DEFLECTOR] = duty

    def feed_watchdog(self) -> None:
        self.unfed = 0
        while self.stall:
            self.stall, self._stalled = self.stall - 1, True
            self.idle()
        self._stalled = False

    def idle(self) -> None:
        self._send(self.uart.sent)
        self.uart.sent = b""
        self.unfed += 1
        while code := self._receive():
            names: dict[str, Any] = {
                "chip": self,
                "loop": firmware_loop(),
                "station": firmware_loop().station,
            }
            exec(code, names)
            self._send(names.get("answer", b""))
            del code, names
            gc.collect()  # this garbage is the bench's, and no part of the firmware's reckoning

    def _interrupt(self) -> None:
        self._mid_cycle = self._whole_cycles and not self._mid_cycle
        if not (self._stalled or self._mid_cycle):
            self._lock()
            try:
                for interrupt in self._interrupts:
                    interrupt(None)
            finally:
                self._unlock()

    def _send(self, data: bytes) -> None:
        reply, station = self._reply, firmware_loop().station
        controller = station.controller
        reply[_STATE], reply[_TRIPS], reply[_CAUSE] = controller.state, controller.trips, controller.cause
        reply[_ALARMS] = controller.protection.alarms & 0xFFFFFFFF
        reply[_MORE_ALARMS] = controller.protection.alarms >> 32
        reply[_RECORDS] = station.recorder.count
        self._write_reply(data)

    def _write_reply(self, data: bytes) -> None:
        self._reply[_BYTES] = len(data)
        sys.stdout.buffer.write(REPLY_MARK)
        sys.stdout.buffer.write(self._reply)
        if data:
            sys.stdout.buffer.write(data)

    def _receive(self) -> bytes:
        """Python to run, or nothing once a half cycle has come."""
        header, source = self._header, sys.stdin.buffer
        came = source.readinto(self._kind)  # type: ignore[union-attr]
        if not came or self._kind[0] not in (HALF_CYCLE, PYTHON):
            raise SystemExit  # the bench has gone, which to the firmware is a power cut
        source.readinto(header)  # type: ignore[union-attr]
        if self._kind[0] == PYTHON:
            return source.read(header[_RECEIVED])
        self._now_us = header[_NOW_US]
        self._sample_place = _fill(self._sample_view, self._sample_place, header[_SAMPLES])
        self.samples_left[0] = len(self.samples) - self._sample_place
        self._interrupt()  # which comes just before the crossing, and so does not know of its edge
        self._edge_place = _fill(self._edge_view, self._edge_place, header[_EDGES])
        self.edges_left[0] = len(self.edges) - self._edge_place
        if header[_RECEIVED]:
            self.uart.received += source.read(header[_RECEIVED])
        return b""

    def stop(self) -> None:
        print("chip: stopped")

    def restart(self) -> None:
        print("chip: restarted")


def firmware_loop() -> "Any":
    return sys.modules["firmware_py.board.start"].loop


def _fill(ring: memoryview, place: int, count: int) -> int:
    while count:
        part = min(count, len(ring) - place)
        sys.stdin.buffer.readinto(ring[place : place + part])  # type: ignore[union-attr]
        place, count = (place + part) % len(ring), count - part
    return place


def boot() -> None:
    to_console = print
    builtins.print = lambda *words: to_console(*words, file=sys.stderr)  # type: ignore[assignment]
    sys.modules["firmware_py.board.chip"] = sys.modules["board_chip"]
    try:
        with open("main.py") as main:
            exec(main.read(), {"__name__": "__main__"})
    except Exception as error:  # the interpreter would print it among the replies
        sys.print_exception(error, sys.stderr)  # type: ignore[attr-defined]
